#include "pbce/lattice/scan_transform.hpp"

#include <map>

namespace pbce {
namespace {

void multiply_rows(Split& tile, const VectorXcd& factors, Index lanes) {
  for (Index k = 0; k < factors.size(); ++k) {
    if (lanes == kLanes) {
      tile.store(k * lanes, 0, tile.load(k * lanes) * ComplexLanes::all(factors[k]));
      continue;
    }
    for (Index s = 0; s < lanes; ++s) tile.set(k * lanes + s, 0, tile(k * lanes + s) * factors[k]);
  }
}

}  // namespace

ScanTransform::Interpolation::Interpolation(const Axis& axis, const AxisSamples& samples,
                                            const ScanAxis& layout) {
  const Index first = axis.observed.indices().front(), length = layout.period_length, span = axis.span();
  const Index margin = (length - span) / 2;
  std::map<Index, std::vector<Index>> by_offset;
  Pacer pace;
  rows.reserve(samples.size());
  for (Index i = 0; i < samples.size(); ++i) {
    pace(20);
    const Index offset = modulo(samples.indices()[i] - first, axis.step);
    const Index position = (samples.indices()[i] - first - offset) / axis.step;
    rows.push_back(layout.is_window() ? i : modulo(position, length));
    const bool reached = position >= -margin && position < span + margin;
    (reached ? by_offset[layout.is_window() ? 0 : offset] : unreached).push_back(i);
  }
  for (auto& [offset, members] : by_offset) {
    VectorXcd twiddles(offset == 0 ? 0 : length);
    for (Index k = 0; k < twiddles.size(); ++k) {
      pace(20);
      const double omega =
          axis.nearest_alias(axis.period * static_cast<double>(k) / static_cast<double>(length));
      twiddles[k] = phasor(-omega * static_cast<double>(offset));
    }
    offsets.push_back({std::move(twiddles), std::move(members)});
  }
  if (!layout.is_window()) return;
  ArrayXd positions(samples.size());
  for (Index i = 0; i < samples.size(); ++i) positions[i] = static_cast<double>(samples.indices()[i] - first);
  window.emplace(layout.band, positions);
}

ScanTransform::ScanTransform(const Axis& axis, const ScanAxis& layout)
    : layout_(layout), to_observed_(axis, axis.observed, layout) {
  if (!layout.is_window()) fft_.emplace(length());
  if (axis.full.indices() != axis.observed.indices()) to_full_.emplace(axis, axis.full, layout);
}

void ScanTransform::forward(const Input& in, double scale, Split& tile, Split& scratch, Index lanes) const {
  const std::vector<Index>& rows = to_observed_.rows;
  const auto size = static_cast<Index>(rows.size());
  const auto gather = [&](Split& to) {
    to.set_zero();
    for (Index s = 0; s < in.count; ++s) {
      const double *re = in.re + s * in.stride, *im = in.im + s * in.stride;
      for (Index i = 0; i < size; ++i) to.set(rows[i] * lanes + s, 0, {scale * re[i], scale * im[i]});
    }
  };
  if (to_observed_.window) {
    Split samples(size * lanes, 1);
    gather(samples);
    to_observed_.window->forward(samples, tile, lanes);
  } else if (fft_) {
    gather(tile);
    fft_->forward(tile, scratch, lanes);
  }
}

Split ScanTransform::spectra(const Input& in, double scale) const {
  Split out(length() * in.count, 1);
  if (in.count <= kLanes) {
    Split scratch(out.rows(), 1);
    forward(in, scale, out, scratch, in.count);
    return out;
  }
  for_each_spectrum(in, scale, [&](Index first, Index lanes, const Split& tile, Split&) {
    const Index used = std::min(lanes, in.count - first), length = this->length();
    for (Index k = 0; k < length && used == lanes; ++k)
      out.store(k * in.count + first, 0, tile.load(k * lanes));
    for (Index k = 0; k < length && used < lanes; ++k) {
      for (Index s = 0; s < used; ++s) out.set(k * in.count + first + s, 0, tile(k * lanes + s));
    }
  });
  return out;
}

void ScanTransform::backward(const std::function<void()>& fill, Extent extent, Split& tile, Split& scratch,
                             Index lanes, const Sequences<double>& out) const {
  const Interpolation& plan = extent == Extent::full && to_full_ ? *to_full_ : to_observed_;
  const auto scatter = [&](const Split& from, const std::vector<Index>& members) {
    for (const Index i : members) {
      for (Index s = 0; s < out.count; ++s) {
        out.re[s * out.stride + i] = from.re()[plan.rows[i] * lanes + s];
        out.im[s * out.stride + i] = from.im()[plan.rows[i] * lanes + s];
      }
    }
  };
  for (const Interpolation::Offset& offset : plan.offsets) {
    fill();
    if (plan.window) {
      Split samples(static_cast<Index>(plan.rows.size()) * lanes, 1);
      plan.window->backward(tile, samples, lanes);
      scatter(samples, offset.members);
    } else if (fft_) {
      multiply_rows(tile, offset.twiddles, lanes);
      fft_->backward(tile, scratch, lanes);
      scatter(tile, offset.members);
    }
  }
  for (const Index i : plan.unreached) {
    for (Index s = 0; s < out.count; ++s) out.re[s * out.stride + i] = out.im[s * out.stride + i] = 0;
  }
}

}  // namespace pbce

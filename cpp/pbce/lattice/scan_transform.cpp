#include "pbce/lattice/scan_transform.hpp"

#include <map>

#include "pbce/base/transpose.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

// Up to so many frequencies, a matrix is as quick as an FFT with its copies.
constexpr Index kMostByMatrix = 12;

void multiply_columns(ConstView from, const VectorXcd& factors, View to, Index lanes) {
  for (Index k = 0; k < factors.size(); ++k) {
    Index s = 0;
    for (; s + kLanes <= lanes; s += kLanes) to.store(s, k, from.load(s, k) * ComplexLanes::all(factors[k]));
    for (; s < lanes; ++s) to.set(s, k, from(s, k) * factors[k]);
  }
}

void set_zero(View values, Index count) {
  std::fill_n(values.re, count, 0);
  std::fill_n(values.im, count, 0);
}

}  // namespace

ScanTransform::Interpolation::Interpolation(const Axis& axis, const AxisSamples& samples,
                                            const ScanAxis& layout) {
  const Index first = axis.observed.indices().front(), length = layout.period_length, span = axis.span();
  const Index margin = (length - span) / 2;
  std::map<Index, std::vector<Index>> by_offset;
  Pacer pace;
  places.reserve(samples.size());
  for (Index i = 0; i < samples.size(); ++i) {
    pace(20);
    const Index offset = modulo(samples.indices()[i] - first, axis.step);
    const Index position = (samples.indices()[i] - first - offset) / axis.step;
    places.push_back(layout.is_window() ? i : modulo(position, length));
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
    : layout_(layout),
      observed_size_(axis.observed.size()),
      full_size_(axis.full.size()),
      observed_(axis, axis.observed, layout) {
  if (!layout.is_window()) fft_.emplace(length());
  if (axis.full.indices() != axis.observed.indices()) full_.emplace(axis, axis.full, layout);
  if (length() <= kMostByMatrix) plan_matrices();
}

/// They are the transforms of unit vectors.
void ScanTransform::plan_matrices() {
  const Split indices = Split::from(MatrixXd::Identity(observed_size_, observed_size_));
  forward_matrix_ = forward(indices.view(), observed_size_, {}, 1).dense().transpose();
  backward_matrix_ = backward(Split::from(MatrixXd::Identity(length(), length())), {}, 1).dense().transpose();
}

void ScanTransform::forward(ConstView samples, View spectra, View scratch, Index lanes) const {
  if (forward_matrix_.size() > 0 && lanes % kLanes == 0)
    return multiply(samples, lanes, forward_matrix_, spectra);
  const bool gapless = observed_.places.back() + 1 == observed_size_;
  const auto spread = [&](View to) {
    if (gapless && samples.stride == lanes) return copy_columns(samples, to, observed_size_ * lanes, 1);
    for (Index i = 0; i < observed_size_; ++i)
      copy_columns(samples.from(0, i), to.with_stride(lanes).from(0, observed_.places[i]), lanes, 1);
  };
  if (observed_.window) {
    Split packed(observed_size_ * lanes, 1);
    spread(packed.view());
    observed_.window->forward(packed.view(), spectra, lanes);
  } else if (fft_) {
    const View padded = fft_->start(spectra, scratch);
    const Index filled = gapless ? observed_size_ * lanes : 0;
    set_zero(padded.from(filled, 0), length() * lanes - filled);
    spread(padded);
    fft_->forward(padded, spectra, scratch, lanes);
  }
}

void ScanTransform::backward(ConstView spectra, View samples, View scratch, Index lanes) const {
  if (backward_matrix_.size() > 0 && lanes % kLanes == 0)
    return multiply(spectra, lanes, backward_matrix_, samples);
  const Interpolation& plan = full_ ? *full_ : observed_;
  const auto pick = [&](ConstView from, const std::vector<Index>& members) {
    for (const Index i : members)
      copy_columns(from.with_stride(lanes).from(0, plan.places[i]), samples.from(0, i), lanes, 1);
  };
  const View out = scratch.with_stride(lanes), spare = out.from(0, length());
  for (const Interpolation::Offset& offset : plan.offsets) {
    if (plan.window) {
      Split packed(full_size_ * lanes, 1);
      plan.window->backward(spectra, packed.view(), lanes);
      pick(packed.view(), offset.members);
    } else if (fft_) {
      const View turned = fft_->start(out, spare);
      multiply_columns(spectra, offset.twiddles, turned, lanes);
      fft_->backward(offset.twiddles.size() > 0 ? ConstView(turned) : spectra, out, spare, lanes);
      pick(out, offset.members);
    }
  }
  for (const Index i : plan.unreached) set_zero(samples.from(0, i), lanes);
}

Split ScanTransform::forward(ConstView columns, Index count, const std::vector<Index>& rows,
                             double scale) const {
  Split result(rows.empty() ? length() : static_cast<Index>(rows.size()), count);
  const Index lanes = std::clamp<Index>(count, 1, kLanes);
  parallel_ranges(round_up(count, lanes) / lanes, 40 * length(), [&](Index first, Index end) {
    Split room((observed_size_ + 2 * length()) * lanes, 1);
    const View samples = room.view().with_stride(lanes), spectra = samples.from(0, observed_size_);
    for (Index j = first * lanes; j < end * lanes; j += lanes) {
      const Index used = std::min(lanes, count - j);
      if (used < lanes) set_zero(samples, observed_size_ * lanes);
      transpose(columns.from(0, j), samples, observed_size_, used, scale);
      if (count == 1 && rows.empty()) return forward(samples, result.view(), spectra, 1);
      forward(samples, spectra, spectra.from(0, length()), lanes);
      const auto row = [&rows](Index k) { return rows.empty() ? k : rows[k]; };
      transpose(spectra, row, result.view().from(0, j), kInOrder, used, result.rows(), 1);
    }
  });
  return result;
}

Split ScanTransform::backward(const Split& spectra, const std::vector<Index>& rows, double scale) const {
  const Index count = spectra.cols(), lanes = std::clamp<Index>(count, 1, kLanes);
  Split result(full_size_, count);
  parallel_ranges(round_up(count, lanes) / lanes, 40 * length(), [&](Index first, Index end) {
    Split room((full_size_ + 3 * length()) * lanes, 1);
    const View samples = room.view().with_stride(lanes), all = samples.from(0, full_size_);
    set_zero(all, length() * lanes);
    for (Index j = first * lanes; j < end * lanes; j += lanes) {
      const Index used = std::min(lanes, count - j);
      const auto row = [&rows](Index k) { return rows.empty() ? k : rows[k]; };
      transpose(spectra.view().from(0, j), kInOrder, all, row, spectra.rows(), used, scale);
      backward(all, samples, all.from(0, length()), lanes);
      transpose(samples, result.view().from(0, j), used, full_size_);
    }
  });
  return result;
}

}  // namespace pbce

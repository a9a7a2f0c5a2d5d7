#include "pbce/dictionary/observation.hpp"

namespace pbce {
namespace {

// The caller's values of so many snapshots and rows stay in the cache while our columns are filled.
constexpr Index kSnapshotsAtOnce = 64, kRowsAtOnce = 128;

/// The observed entries, times `scale`.
template <class Real>
Split gather(const Dictionary& dictionary, ConstSnapshots<Real> y, double scale) {
  const EntryLayout& layout = dictionary.layout(Extent::observed);
  const Index height = layout.height(), width = layout.width(), snapshots = y.cols();
  const Index tiled_rows = std::is_same_v<Real, double> && kLanes > 1 ? height / kLanes * kLanes : 0;
  Split data(height, width * snapshots);
  const Index groups = round_up(snapshots, kSnapshotsAtOnce) / kSnapshotsAtOnce;
  const Index stretches = round_up(height, kRowsAtOnce) / kRowsAtOnce;
  const Index cost = 4 * std::min(height, kRowsAtOnce) * std::min(snapshots, kSnapshotsAtOnce);
  parallel_for_inner(groups * stretches * width, cost, [&](Index task) {
    const Index first = task / (stretches * width) * kSnapshotsAtOnce, j = layout.by_offset[task % width];
    const Index end = std::min(first + kSnapshotsAtOnce, snapshots),
                tiled_end = end / kTileColumns<double> * kTileColumns<double>;
    const Index top = task / width % stretches * kRowsAtOnce, bottom = std::min(top + kRowsAtOnce, height);
    const auto source = [&](Index i) { return y.data() + (layout.columns[j] + layout.rows[i]) * snapshots; };
    for (Index i = top; i < std::min(tiled_rows, bottom); i += kLanes) {
      for (Index t = first; t < tiled_end; t += kTileColumns<double>) {
        const View to = data.view().from(i, t * width + j);
        transpose_tile([&](Index k) { return reinterpret_cast<const double*>(source(i + k) + t); },
                       [&](Index k) { return (k % 2 == 0 ? to.re : to.im) + k / 2 * width * to.stride; },
                       scale);
      }
    }
    for (Index t = first; t < end; ++t) {
      const View to = data.view().from(0, t * width + j);
      for (Index i = t < tiled_end ? std::max(tiled_rows, top) : top; i < bottom; ++i)
        to.set(i, 0, scale * Complex(source(i)[t]));
    }
  });
  if (!dictionary.weighted()) return data;
  data.for_each_column([&](Index j) {
    for (Index i = 0, column = j % width; i < data.rows(); ++i) {
      if (dictionary.entry_gain()(i, column) == 0.0) data.set(i, j, 0);
    }
  });
  return data;
}

bool all_zero(const Split& matrix) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    if ((matrix.parts(j) != 0).any()) return false;
  }
  return true;
}

bool is_normal(double power) { return power > 1e-290 && power < 1e290; }

}  // namespace

template <class Real>
Observation observe(const Dictionary& dictionary, ConstSnapshots<Real> y) {
  const auto values = static_cast<double>(dictionary.observed() * y.cols());
  if constexpr (std::is_same_v<Real, double>) {
    // Where all entries count alike, one straight pass finds their power and brings them into the cache.
    const bool plain = dictionary.observed() == dictionary.values() && !dictionary.weighted();
    const double power = plain ? sum_of_squares(y.data(), y.size()) / values : 0;
    if (is_normal(power))
      return {gather(dictionary, y, 1 / std::sqrt(power)), y.cols(), values, std::sqrt(power)};
  }

  Split data = gather(dictionary, y, 1);
  const double power = data.squared_norm() / values;
  if (power == 0 && all_zero(data)) return {std::move(data), y.cols()};
  if (!is_normal(power)) throw NotFinite();
  data.scale(1 / std::sqrt(power));
  if (dictionary.weighted()) {
    data.for_each_column([&](Index j) {
      for (Index i = 0; i < data.rows(); i += kLanes)
        data.store(
            i, j,
            inner(dictionary.entry_gain().load(i, j % dictionary.entry_gain().cols()), data.load(i, j)));
    });
  }
  return {std::move(data), y.cols(), values, std::sqrt(power)};
}

template <class Real>
void write_gains(const MatrixXcd& gains, Snapshots<Real> to) {
  parallel_ranges(to.cols(), 4 * to.rows() + 1, [&](Index first, Index end) {
    for (Index l = 0; l < gains.rows(); ++l)
      to.row(l).segment(first, end - first) =
          gains.row(l).segment(first, end - first).cast<std::complex<Real>>();
    to.block(gains.rows(), first, to.rows() - gains.rows(), end - first).setZero();
  });
}

template Observation observe(const Dictionary&, ConstSnapshots<float>);
template Observation observe(const Dictionary&, ConstSnapshots<double>);
template void write_gains(const MatrixXcd&, Snapshots<float>);
template void write_gains(const MatrixXcd&, Snapshots<double>);

}  // namespace pbce

#include "pbce/dictionary/observation.hpp"

#include <cstdint>

namespace pbce {
namespace {

// Snapshots at a time: their columns stay in the cache while the caller's array is walked in its own order.
constexpr Index kSnapshotsAtOnce = 64;

// A square tile holds a register of entries, and the real and imaginary parts of half as many snapshots.
constexpr Index kTileSnapshots = std::max<Index>(kLanes / 2, 1);

/// Calls visit(row, column, offset) for each entry, with its place in our matrix and in the caller's array.
/// Where the caller's values are doubles, whole tiles go to visit_tile(row, column, offset less the row's).
template <class Real, class Visit, class VisitTile>
void for_each_entry(const Dictionary& dictionary, Extent extent, Index snapshots, Visit visit,
                    VisitTile visit_tile) {
  const std::vector<Index>&rows = dictionary.layout(extent).rows,
        &columns = dictionary.layout(extent).columns;
  const auto height = static_cast<Index>(rows.size()), width = static_cast<Index>(columns.size());
  const Index tiled_rows = std::is_same_v<Real, double> && kLanes > 1 ? height / kLanes * kLanes : 0;
  Pacer pace;
  for (Index first = 0; first < snapshots; first += kSnapshotsAtOnce) {
    const Index end = std::min(first + kSnapshotsAtOnce, snapshots),
                tiled_end = end / kTileSnapshots * kTileSnapshots;
    for (Index j = 0; j < width; ++j) {
      pace(4 * height * (end - first));
      for (Index i = 0; i < tiled_rows; i += kLanes) {
        for (Index t = first; t < tiled_end; t += kTileSnapshots)
          visit_tile(i, t * width + j, columns[j] * snapshots + t);
      }
      for (Index i = tiled_end == end ? tiled_rows : 0; i < height; ++i) {
        const Index base = (columns[j] + rows[i]) * snapshots;
        for (Index t = i < tiled_rows ? tiled_end : first; t < end; ++t) visit(i, t * width + j, base + t);
      }
    }
  }
}

/// Row k of the tile at (i, j) of our matrix: the real or imaginary parts of one snapshot.
template <class Matrix>
auto tile_rows(Matrix& matrix, Index i, Index j, Index width) {
  return [&matrix, i, j, width](Index k) {
    return (k % 2 == 0 ? matrix.re(j + k / 2 * width) : matrix.im(j + k / 2 * width)) + i;
  };
}

/// Asks for the cache line that the tile below will need. The caller's array is rarely in the cache, and the
/// processor does not foresee a walk along several short rows at once.
double* fetching_ahead(double* row, Index snapshots) {
  const auto bytes = static_cast<std::uintptr_t>(std::max<Index>(kLanes * snapshots, 128)) * sizeof(Complex);
  // As an integer, since it may lie past the array. NOLINTNEXTLINE(performance-no-int-to-ptr)
  Eigen::internal::prefetch(reinterpret_cast<const double*>(reinterpret_cast<std::uintptr_t>(row) + bytes));
  return row;
}

/// The observed entries, times `scale`.
template <class Real>
Split gather(const Dictionary& dictionary, ConstSnapshots<Real> y, double scale) {
  const auto width = dictionary.layout(Extent::observed).width();
  Split data(dictionary.layout(Extent::observed).height(), width * y.cols());
  const std::complex<Real>* source = y.data();
  const Index snapshots = y.cols();
  const Index* rows = dictionary.layout(Extent::observed).rows.data();
  for_each_entry<Real>(
      dictionary, Extent::observed, snapshots,
      [&](Index i, Index j, Index offset) { data.set(i, j, scale * Complex(source[offset])); },
      [&](Index i, Index j, Index offset) {
        const auto theirs = [&](Index k) {
          return reinterpret_cast<const double*>(source + offset + rows[i + k] * snapshots);
        };
        transpose_tile(theirs, tile_rows(data, i, j, width), scale);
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
void write_channel(const Dictionary& dictionary, const Split& channel, double scale, Snapshots<Real> to) {
  std::complex<Real>* target = to.data();
  const Index snapshots = to.cols();
  const Index* rows = dictionary.layout(Extent::full).rows.data();
  const auto width = dictionary.layout(Extent::full).width();
  for_each_entry<Real>(
      dictionary, Extent::full, snapshots,
      [&](Index i, Index j, Index offset) { target[offset] = std::complex<Real>(scale * channel(i, j)); },
      [&](Index i, Index j, Index offset) {
        const auto theirs = [&](Index k) {
          return fetching_ahead(reinterpret_cast<double*>(target + offset + rows[i + k] * snapshots),
                                snapshots);
        };
        transpose_tile(tile_rows(channel, i, j, width), theirs, scale);
      });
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
template void write_channel(const Dictionary&, const Split&, double, Snapshots<float>);
template void write_channel(const Dictionary&, const Split&, double, Snapshots<double>);
template void write_gains(const MatrixXcd&, Snapshots<float>);
template void write_gains(const MatrixXcd&, Snapshots<double>);

}  // namespace pbce

#include "pbce/dictionary/snapshot_summary.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

// Values that are gathered at a time: 1 MB.
constexpr Index kValuesAtOnce = 65'536;

/// Y Y^H, where a column of Y is a whole snapshot.
MatrixXcd scatter_matrix(const Observation& y) {
  const Index width = y.width(), height = y.data.rows(), size = y.values();
  const Index at_once = std::max(kValuesAtOnce / size, kLanes);
  Split sum = Split::zero(size, size);
  for (Index first = 0; first < y.snapshots; first += at_once) {
    checkpoint();
    Split some(size, std::min(at_once, y.snapshots - first));
    for (Index j = 0; j < width; ++j) {
      const ConstView from = y.data.view().from(0, first * width + j);
      copy_columns(from.with_stride(width * from.stride), some.view().from(j * height, 0), height,
                   some.cols());
    }
    add_outer(some, sum);
  }
  mirror_upper(sum);
  return sum.dense();
}

/// The same from the time series.
MatrixXcd scatter_matrix(const Split& series) {
  constexpr Index kAtOnce = 512;
  MatrixXcd sum = MatrixXcd::Zero(series.cols(), series.cols());
  for (Index first = 0; first < series.rows(); first += kAtOnce) {
    if (first % (16 * kAtOnce) == kAtOnce) checkpoint();
    const ConstView some = series.view().from(first, 0);
    for (Index j = 0; j < sum.cols(); ++j) {
      for (Index i = j; i < sum.rows(); ++i)
        sum(i, j) +=
            trace_inner(some.from(0, j), some.from(0, i), std::min(kAtOnce, series.rows() - first), 1);
    }
  }
  return sum.selfadjointView<Eigen::Lower>();
}

/// Data with as many snapshots as entries, and the same Y Y^H: Cholesky's factor, with the largest pivot
/// first. Data without noise makes the matrix singular, and the rounding that is then left must not pass for
/// paths. Eigen's LDLT would keep it, and chooses its pivots before they are updated.
Split square_root(const Observation& y, const TimeSeries& series) {
  const MatrixXcd scatter = series ? scatter_matrix(*series) : scatter_matrix(y);
  const Index size = scatter.rows();
  VectorXd left = scatter.diagonal().real();
  const double rounding = static_cast<double>(size) * kEpsilon * left.maxCoeff();
  MatrixXcd root = MatrixXcd::Zero(size, size);
  for (Index k = 0, pivot = 0; k < size && left.maxCoeff(&pivot) > rounding; ++k) {
    root.col(k) = scatter.col(pivot);
    for (Index j = 0; j < k; ++j) root.col(k) -= std::conj(root(pivot, j)) * root.col(j);
    root.col(k) /= std::sqrt(left[pivot]);
    left -= root.col(k).cwiseAbs2();
    left[pivot] = 0;
  }
  return Split::from(root.reshaped(y.data.rows(), root.size() / y.data.rows()));
}

}  // namespace

bool has_shorter_summary(const Observation& y) {
  return y.snapshots > 2 * y.values() && y.values() <= kMostSummarisedEntries;
}

std::optional<Observation> summarise(const Observation& y, double run, const TimeSeries& series) {
  const bool shorten = has_shorter_summary(y);
  if (!shorten && run == 1) return std::nullopt;
  const Index snapshots = shorten ? y.values() : y.snapshots;
  Observation summary{shorten ? square_root(y, series) : y.data, snapshots, y.energy / run, y.scale,
                      y.independent_snapshots() / (run * static_cast<double>(snapshots))};
  summary.data.scale(1 / std::sqrt(run));
  return summary;
}

}  // namespace pbce

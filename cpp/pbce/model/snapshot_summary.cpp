#include "pbce/model/snapshot_summary.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

// Values that are gathered at a time: 1 MB.
constexpr Index kValuesAtOnce = 65'536;

/// Y Y^H, where a column of Y is a whole snapshot.
MatrixXcd scatter_matrix(const Observation& y) {
  const Index width = y.data.cols() / y.snapshots, height = y.data.rows(), size = width * height;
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

/// Data with as many snapshots as entries, and the same Y Y^H: Cholesky's factor, with the largest pivot
/// first. Data without noise makes the matrix singular, and the rounding that is then left must not pass for
/// paths. Eigen's LDLT would keep it, and chooses its pivots before they are updated.
Split square_root(const Observation& y) {
  const MatrixXcd scatter = scatter_matrix(y);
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

/// The sum of conj(r_t) r_(t + lag) over entries and snapshots; a snapshot takes `width` columns.
Complex lag_product(const Split& residual, Index width, Index lag) {
  const ConstView all = residual.view();
  return trace_inner(all, all.from(0, lag * width), residual.rows(), residual.cols() - lag * width);
}

/// What the fit's paths leave of the first so many snapshots.
Split residual_of_first(const Observation& y, const Fit& fit, Index count) {
  const auto residual_of = [&fit](const Split& data) {
    const Posterior posterior =
        lmmse(fit.grams().aa, fit.atoms().correlate(data), fit.paths().power, fit.noise_var());
    return fit.atoms().residual(data, posterior.gains);
  };
  if (count == y.snapshots) return residual_of(y.data);
  Split first(y.data.rows(), count * (y.data.cols() / y.snapshots));
  copy_columns(y.data.view(), first.view(), first.rows(), first.cols());
  return residual_of(first);
}

}  // namespace

std::optional<Observation> summarise(const Dictionary& dictionary, const Observation& y, double run) {
  const Index size = y.data.rows() * dictionary.layout(Extent::observed).width();
  const bool shorten = y.snapshots > 2 * size && size <= tuning::kMostSummarisedEntries;
  if (!shorten && run == 1) return std::nullopt;
  const Index snapshots = shorten ? size : y.snapshots;
  Observation summary{shorten ? square_root(y) : y.data, snapshots, y.energy / run, y.scale,
                      y.independent_snapshots() / (run * static_cast<double>(snapshots))};
  summary.data.scale(1 / std::sqrt(run));
  return summary;
}

double noise_correlation_run(const Observation& y, const Fit& fit) {
  if (y.snapshots < tuning::kLeastSnapshotsForRun || !(fit.noise_var() > tuning::kNoiseFloor)) return 1;
  const Index width = y.data.cols() / y.snapshots;
  const Index count = std::min(y.snapshots, tuning::kMostSnapshotsForRun);
  const Split residual = residual_of_first(y, fit, count);

  const double energy = residual.squared_norm();
  const double values =
      residual_dof(fit.dictionary(), static_cast<double>(count), fit.well_determinedness().sum());
  double run = 1;
  // A filter's correlation passes through zero, so one small lag does not end the sum, but two do.
  for (Index lag = 1, small = 0; small < 2 && lag <= count / tuning::kSnapshotsPerLag && energy > 0; ++lag) {
    checkpoint();
    const double correlation = std::norm(lag_product(residual, width, lag) / energy);
    const double chance = run / values;  // its mean where there is none
    small =
        correlation > std::max(tuning::kLagSignificance * chance, tuning::kLeastCorrelation) ? 0 : small + 1;
    if (small == 0) run += 2 * (correlation - chance);
  }
  return run < tuning::kLeastRun ? 1 : run;
}

}  // namespace pbce

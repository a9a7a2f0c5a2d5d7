#include "pbce/model/snapshot_summary.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning.hpp"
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
    for (Index j = 0; j < some.cols() * width; ++j) {
      std::copy_n(y.data.re(first * width + j), height, some.re(j / width) + j % width * height);
      std::copy_n(y.data.im(first * width + j), height, some.im(j / width) + j % width * height);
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
  ComplexLanes sum;
  for (Index j = lag * width; j < residual.cols(); ++j) {
    for (Index i = 0; i < residual.rows(); i += kLanes)
      sum = sum + inner(residual.load(i, j - lag * width), residual.load(i, j));
  }
  return sum.sum();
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
  Split first(y.data.rows(), count * width);
  for (Index j = 0; j < first.cols(); ++j) first.parts(j) = y.data.parts(j);
  const Posterior posterior =
      lmmse(fit.grams().aa, fit.atoms().correlate(first), fit.paths().power, fit.noise_var());
  const Split residual = fit.atoms().residual(first, posterior.gains);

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

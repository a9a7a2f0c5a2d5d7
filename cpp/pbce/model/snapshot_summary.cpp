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

MatrixXcd gains_for(const Fit& fit, const Split& data) {
  return lmmse(fit.grams().aa, fit.atoms().correlate(data), fit.paths().power, fit.noise_var()).gains;
}

/// What the fit's paths leave of the first so many snapshots.
Split residual_of_first(const Observation& y, const Fit& fit, Index count) {
  if (count == y.snapshots) return fit.atoms().residual(y.data, gains_for(fit, y.data));
  Split first(y.data.rows(), count * y.width());
  copy_columns(y.data.view(), first.view(), first.rows(), first.cols());
  return fit.atoms().residual(first, gains_for(fit, first));
}

/// The same as a time series, followed by a register of zeros. `count` is all of them, or whole registers.
Split residual_of_first(const Observation& y, const Split& series, const Fit& fit, Index count) {
  Split residual(count + kLanes, series.cols());
  for (Index j = 0; j < residual.cols(); ++j) residual.store(round_up(count, kLanes), j, {});
  copy_columns(series.view(), residual.view(), round_up(count, kLanes), series.cols());
  if (fit.count() == 0) return residual;
  const Split nothing = Split::zero(y.data.rows(), fit.count() * y.width());
  const Split less_paths = fit.atoms().residual(nothing, MatrixXcd::Identity(fit.count(), fit.count()));
  Split gains(count, fit.count());
  multiply(series.view(), count, gains_for(fit, unit_snapshots(y, 1)).transpose(), gains.view());
  multiply(gains.view(), count, snapshots_as_rows(less_paths, fit.count()), residual.view(), Write::add);
  return residual;
}

}  // namespace

bool has_shorter_summary(const Observation& y) {
  return y.snapshots > 2 * y.values() && y.values() <= tuning::kMostSummarisedEntries;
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

double noise_correlation_run(const Observation& y, const Fit& fit, const TimeSeries& series) {
  if (y.snapshots < tuning::kLeastSnapshotsForRun || !(fit.noise_var() > tuning::kNoiseFloor)) return 1;
  const Index width = y.width(), count = std::min(y.snapshots, tuning::kMostSnapshotsForRun);
  const Split residual =
      series ? residual_of_first(y, *series, fit, count) : residual_of_first(y, fit, count);
  // The sum of conj(r_t) r_(t + lag) over entries and snapshots.
  const auto lag_product = [&, all = residual.view()](Index lag) {
    return series ? trace_inner(all, all.from(lag, 0), count - lag, residual.cols())
                  : trace_inner(all, all.from(0, lag * width), residual.rows(), (count - lag) * width);
  };

  const double energy = residual.squared_norm();
  const double values =
      residual_dof(fit.dictionary(), static_cast<double>(count), fit.well_determinedness().sum());
  double run = 1;
  // A filter's correlation passes through zero, so one small lag does not end the sum, but two do.
  for (Index lag = 1, small = 0; small < 2 && lag <= count / tuning::kSnapshotsPerLag && energy > 0; ++lag) {
    checkpoint();
    const double correlation = std::norm(lag_product(lag) / energy);
    const double chance = run / values;  // its mean where there is none
    small =
        correlation > std::max(tuning::kLagSignificance * chance, tuning::kLeastCorrelation) ? 0 : small + 1;
    if (small == 0) run += 2 * (correlation - chance);
  }
  return run < tuning::kLeastRun ? 1 : run;
}

}  // namespace pbce

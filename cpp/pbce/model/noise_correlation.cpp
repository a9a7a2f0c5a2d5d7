#include "pbce/model/noise_correlation.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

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
    small = correlation > std::max(tuning::kSureNats * chance, tuning::kMinor * tuning::kNegligible)
                ? 0
                : small + 1;
    if (small == 0) run += 2 * (correlation - chance);
  }
  return run < 1 + tuning::kMinor ? 1 : run;
}

}  // namespace pbce

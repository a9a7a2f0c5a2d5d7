#pragma once

#include "pbce/dictionary/time_series.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// How many successive snapshots of the noise are worth one independent one: the sum of its squared
/// correlations over all lags. It is one for white noise, and k behind a filter that passes 1 / k of the
/// band. Measured on what the paths leave of the first snapshots of y. Given y's time series, it is quicker.
double noise_correlation_run(const Observation& y, const Fit& fit, const TimeSeries& series = {});

}  // namespace pbce

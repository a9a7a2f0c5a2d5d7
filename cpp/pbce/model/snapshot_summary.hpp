/// What the snapshots say about the paths, in as few of them as will do.
#pragma once

#include "pbce/dictionary/time_series.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// Whether y has over twice as many snapshots as entries, and so few entries that a summary is quick.
bool has_shorter_summary(const Observation& y);

/// An observation with the same sample covariance, and so the same likelihood but for its weight: `run`
/// snapshots count as one. A shorter one has as many snapshots as entries. None if
/// that changes nothing. O(N^2 T). Given y's time series, both functions are quicker.
std::optional<Observation> summarise(const Observation& y, double run = 1, const TimeSeries& series = {});

/// How many successive snapshots of the noise are worth one independent one: the sum of its squared
/// correlations over all lags. It is one for white noise, and k behind a filter that passes 1 / k of the
/// band. Measured on what the paths leave of the first snapshots of y.
double noise_correlation_run(const Observation& y, const Fit& fit, const TimeSeries& series = {});

}  // namespace pbce

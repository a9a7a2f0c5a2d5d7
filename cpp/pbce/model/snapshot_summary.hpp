/// What the snapshots say about the paths, in as few of them as will do.
#pragma once

#include "pbce/model/fit.hpp"

namespace pbce {

/// An observation with the same sample covariance, and so the same likelihood but for its weight: `run`
/// snapshots count as one. It has at most as many snapshots as entries, if y has over twice as many. None if
/// that changes nothing. O(N^2 T).
std::optional<Observation> summarise(const Dictionary& dictionary, const Observation& y, double run = 1);

/// How many successive snapshots of the noise are worth one independent one: the sum of its squared
/// correlations over all lags. It is one for white noise, and k behind a filter that passes 1 / k of the
/// band. Measured on what the paths leave of the first snapshots of y.
double noise_correlation_run(const Observation& y, const Fit& fit);

}  // namespace pbce

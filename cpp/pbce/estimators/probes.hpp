/// Once its paths and spectra are fixed, an estimate is a linear map of each snapshot. On a small array with
/// many snapshots, that map is found once, from unit vectors, and then applied to all of them in one product.
#pragma once

#include "pbce/dictionary/time_series.hpp"
#include "pbce/estimators/estimate.hpp"

namespace pbce {

/// Data with the statistics of `y`, followed by a unit vector for each entry, so faint that it changes none
/// of them. `summary` has as many snapshots as entries.
Observation with_probes(const Observation& summary, const Observation& y);

/// Replaces the channel and the gains of an estimate from such data by those for all snapshots.
void apply_probed_map(const TimeSeries& series, Estimate& estimate);

}  // namespace pbce

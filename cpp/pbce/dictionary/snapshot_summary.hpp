/// What the snapshots say about the paths, in as few of them as will do.
#pragma once

#include "pbce/dictionary/time_series.hpp"

namespace pbce {

/// Whether y has over twice as many snapshots as entries, and so few entries that a summary is quick.
bool has_shorter_summary(const Observation& y);

/// An observation with the same sample covariance, and so the same likelihood but for its weight: `run`
/// snapshots count as one. A shorter one has as many snapshots as entries. None if
/// that changes nothing. O(N^2 T). Given y's time series, it is quicker.
std::optional<Observation> summarise(const Observation& y, double run = 1, const TimeSeries& series = {});

}  // namespace pbce

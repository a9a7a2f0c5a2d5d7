/// What an estimate takes over from the search behind it: the doubts that are left, as flags and as error.
#pragma once

#include "pbce/model/estimate.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// The same paths fitted to y itself, if the fit is to its summary.
std::optional<Fit> on_all_snapshots(const Fit& fit, const Observation& y);

/// What the paths of one fit make of y on the whole grid, less what those of another make of it.
Split channel_gap(const Fit& fit, const Fit& other, const Observation& y);

/// For an estimate that has only its number of paths or its noise level from the search.
void report_search(const Detection& found, Estimate& estimate);

/// For an estimate whose first paths are those that were found, and which should list `paths` if that is
/// given.
void report_paths(const PathSearch& search, const Detection& found, std::optional<Index> paths,
                  Estimate& estimate);

}  // namespace pbce

/// What an estimate takes over from the search behind it.
#pragma once

#include "pbce/estimators/estimate.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// A diffuse part lists no paths of its own, so the list starts from those that stand for it best. To them
/// come the paths beside it, and the likeliest peaks where a number is given.
Paths paths_to_list(Detection& found, const Moves& moves, const Evidence& evidence, Index most, Index fewest);

/// The standard errors' allowance for correlated noise, and the flag of the limit.
void report_search(const Detection& found, Estimate& estimate);

/// The same for an estimate of `y` whose paths are those of `listed`, and which should list `paths` if that
/// is given. It makes the list.
void report_paths(const Observation& y, const Detection& found, const Fit& listed, std::optional<Index> paths,
                  Estimate& estimate);

}  // namespace pbce

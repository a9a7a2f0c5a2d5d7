/// What an estimate takes over from the search behind it.
#pragma once

#include "pbce/estimators/estimate.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// The standard errors' allowance for correlated noise, and the flag of the limit.
void report_search(const Detection& found, Estimate& estimate);

/// The same for an estimate whose paths are those of `listed`, and which should list `paths` if that is
/// given. It makes the list.
void report_paths(const Detection& found, const Fit& listed, std::optional<Index> paths, Estimate& estimate);

}  // namespace pbce

/// From the paths that are fitted to those that are listed.
#pragma once

#include "pbce/estimators/estimate.hpp"

namespace pbce {

/// Leaves out the paths that are not in range, and lists paths that cancel each other as one, with the power
/// of their sum. The estimate's first paths are those of the fit. Its channel is not changed. O(L^3) at most.
void list_paths(const Fit& fit, Estimate& estimate);

}  // namespace pbce

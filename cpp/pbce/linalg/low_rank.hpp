#pragma once

#include "pbce/linalg/eigenpairs.hpp"

namespace pbce {

/// The eigenpairs of V diag(power) V^H, where V is the first columns of `waves`, but for the weakest, whose
/// values sum to `negligible` at most. There is at least one. That matrix is never formed: O(n M r) for n
/// rows, M columns and r pairs.
Eigenpairs low_rank_eigenpairs(const Split& waves, const ArrayXd& power, double negligible);

}  // namespace pbce

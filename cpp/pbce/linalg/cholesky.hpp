#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

/// Replaces a Hermitian positive definite M = L L^H by W = L^-1, so that M^-1 = W^H W: O(n^3 / 3).
/// Reads the lower triangle. A pivot that is lost in rounding is raised, so W is always finite.
/// Returns log det M.
template <class Matrix>
double inverse_cholesky_factor(Matrix& matrix);

/// The square of L's last entry alone: what the other rows leave unexplained of the last.
double last_pivot(MatrixXcd matrix);

/// The solution for one right side, with the same care, in half the operations.
VectorXd cholesky_solve(MatrixXd matrix, VectorXd right);

}  // namespace pbce

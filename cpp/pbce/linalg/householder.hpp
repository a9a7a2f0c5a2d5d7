/// The leading eigenpairs from a reduction of the whole matrix.
///
/// 1. Reduce it to a real tridiagonal matrix by Householder reflections: O(n^3).
/// 2. Solve that by bisection and inverse iteration: O(L n). If their check fails, take the QR iteration.
/// 3. Reflect the vectors back: O(L n^2).
#pragma once

#include "pbce/linalg/eigenpairs.hpp"

namespace pbce {

/// `count` is between one and the order. `shortcut = false` always takes the QR iteration.
Eigenpairs leading_by_householder(Split matrix, Index count, bool shortcut);

/// A whole orthonormal basis, by the QR iteration. Eigenvalues of zero may be slightly negative.
Eigenpairs all_eigenpairs(Split matrix);

}  // namespace pbce

#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

/// A B, for matrices in the space of the paths. They have too few rows to be worth splitting, so a column's
/// real and imaginary parts share a register.
MatrixXcd small_product(const MatrixXcd& a, const MatrixXcd& b);

/// A^H B, for such matrices.
MatrixXcd small_inner(const MatrixXcd& a, const MatrixXcd& b);

/// A^H A.
MatrixXcd small_inner(const MatrixXcd& a);

/// conj(A) A^T: the same for the rows, of which there are few.
MatrixXcd row_products(const MatrixXcd& a);

}  // namespace pbce

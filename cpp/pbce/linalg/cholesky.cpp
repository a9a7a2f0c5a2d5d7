#include "pbce/linalg/cholesky.hpp"

#include <utility>

#include "pbce/base/parallel.hpp"

namespace pbce {

namespace {

/// Subtracts factor(k) times the columns k from `first` to `end` from column `target`, from a row on.
template <class Matrix, class Factor>
EIGEN_ALWAYS_INLINE void subtract_columns(Matrix& matrix, Index row, Index first, Index end, Index target,
                                          Factor factor) {
  using Scalar = typename Matrix::Scalar;
  const Index n = matrix.rows();
  Scalar* __restrict out = &matrix(0, target);
  Index k = first;
  for (; k + 4 <= end; k += 4) {
    const Scalar* __restrict in = &matrix(0, k);
    const Scalar a = factor(k), b = factor(k + 1), c = factor(k + 2), d = factor(k + 3);
    for (Index i = row; i < n; ++i)
      out[i] -= (in[i] * a + in[i + n] * b) + (in[i + 2 * n] * c + in[i + 3 * n] * d);
  }
  for (; k < end; ++k) {
    const Scalar* __restrict in = &matrix(0, k);
    const Scalar a = factor(k);
    for (Index i = row; i < n; ++i) out[i] -= in[i] * a;
  }
}

/// Leaves L below the diagonal, the reciprocals of its diagonal on it, and zeros above.
template <class Matrix>
void factorise(Matrix& matrix) {
  const Index n = matrix.rows();
  for (Index j = 0; j < n; ++j) {
    if (n > 200) checkpoint();
    const double least = std::max(kEpsilon * std::real(matrix(j, j)), 1e-290);
    subtract_columns(matrix, j, 0, j, j, [&](Index k) { return Eigen::numext::conj(matrix(j, k)); });
    const bool pivot_clamped = !(std::real(matrix(j, j)) > least);
    const double reciprocal = 1 / std::sqrt(pivot_clamped ? least : std::real(matrix(j, j)));
    for (Index i = 0; i < j; ++i) matrix(i, j) = 0;
    matrix(j, j) = reciprocal;
    for (Index i = j + 1; i < n; ++i) matrix(i, j) *= pivot_clamped ? 0 : reciprocal;
  }
}

/// Forward substitution on x, whose entries before `first` are zero or done.
template <class Matrix, class Scalar>
void substitute_forward(const Matrix& factor, Index first, Scalar* __restrict x) {
  const Index n = factor.rows();
  Index k = first;
  for (; k + 2 <= n; k += 2) {
    const Scalar* __restrict column = &factor(0, k);
    const Scalar a = x[k] *= std::real(column[k]);
    const Scalar b = x[k + 1] = (x[k + 1] - column[k + 1] * a) * std::real(column[n + k + 1]);
    for (Index i = k + 2; i < n; ++i) x[i] -= column[i] * a + column[n + i] * b;
  }
  if (k < n) x[k] *= std::real(factor(k, k));
}

}  // namespace

template <class Matrix>
double inverse_cholesky_factor(Matrix& matrix) {
  factorise(matrix);
  // Each unit vector needs only the columns to its right.
  // A logarithm is slow, so the diagonal's entries are multiplied while their product cannot overflow.
  constexpr double kSafeProduct = 1e100;
  double log_det = 0, product = 1;
  for (Index j = 0, n = matrix.rows(); j < n; ++j) {
    if (n > 200) checkpoint();
    product *= std::real(matrix(j, j));
    if (j + 1 == n || product > kSafeProduct || product < 1 / kSafeProduct)
      log_det -= 2 * std::log(std::exchange(product, 1));
    for (Index i = j + 1; i < n; ++i) matrix(i, j) *= -std::real(matrix(j, j));
    substitute_forward(matrix, j + 1, &matrix(0, j));
  }
  return log_det;
}

double last_pivot(MatrixXcd matrix) {
  factorise(matrix);
  return 1 / std::norm(matrix(matrix.rows() - 1, matrix.cols() - 1));
}

VectorXd cholesky_solve(MatrixXd matrix, VectorXd right) {
  factorise(matrix);
  substitute_forward(matrix, 0, right.data());
  for (Index k = right.size() - 1, below = 0; k >= 0; --k, ++below)
    right[k] = (right[k] - matrix.col(k).tail(below).dot(right.tail(below))) * matrix(k, k);
  return right;
}

template double inverse_cholesky_factor(MatrixXd&);
template double inverse_cholesky_factor(MatrixXcd&);

}  // namespace pbce

#include "pbce/linalg/low_rank.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/householder.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

Eigen::Map<const ArrayXd> real_part(const Split& matrix, Index j) { return {matrix.re(j), matrix.rows()}; }
Eigen::Map<const ArrayXd> imaginary_part(const Split& matrix, Index j) {
  return {matrix.im(j), matrix.rows()};
}

/// F with F F^H = V diag(power) V^H, up to a trace of `negligible`: Cholesky's factor with the largest pivot
/// first.
Split low_rank_root(const Split& waves, const ArrayXd& power, double negligible) {
  const Index size = waves.rows(), count = power.size();
  ArrayXd left = ArrayXd::Zero(size);
  for (Index m = 0; m < count; ++m)
    left += power[m] * (real_part(waves, m).square() + imaginary_part(waves, m).square());
  const double least = std::max(negligible, 16 * kEpsilon * left.sum());

  Split root(size, std::min(size, count));
  VectorXcd weights(count);
  Index rank = 0;
  Pacer pace;
  for (Index pivot = 0; rank < root.cols() && (rank == 0 || left.sum() > least); ++rank) {
    pace(size * count);
    const double scale = 1 / std::sqrt(left.maxCoeff(&pivot) + kTiny);
    const View column = root.view().from(0, rank);
    for (Index m = 0; m < count; ++m) weights[m] = scale * power[m] * std::conj(waves(pivot, m));
    multiply(waves.view(), size, weights, column);
    for (Index k = 0; k < rank; ++k) weights[k] = -scale * std::conj(root(pivot, k));
    multiply(root.view(), size, weights.head(rank), column, Write::add);
    left -= real_part(root, rank).square() + imaginary_part(root, rank).square();
  }
  Split kept(size, rank);
  copy_columns(root.view(), kept.view(), size, rank);
  return kept;
}

}  // namespace

Eigenpairs low_rank_eigenpairs(const Split& waves, const ArrayXd& power, double negligible) {
  const Split root = low_rank_root(waves, power, negligible);
  const Eigenpairs pairs = all_eigenpairs(Split::from(inner(root)));
  const Index rank = std::max<Index>((pairs.values.array() > 16 * kEpsilon * pairs.values[0]).count(), 1);
  const VectorXd inverse_norms = (pairs.values.head(rank).array() + kTiny).rsqrt();
  Split vectors = multiply(root, pairs.vectors.dense().leftCols(rank) * inverse_norms.asDiagonal());
  // Rounding leaves some of the strong vectors in the weak ones, which the matrix would amplify.
  for (Index k = 1; k < rank; ++k) {
    if (pairs.values[k] > std::sqrt(kEpsilon) * pairs.values[0]) continue;
    for (Index j = 0; j < k; ++j)
      add_multiple(-dot(vectors, j, vectors, k, root.rows()), vectors, j, vectors, k, root.rows());
    vectors.parts(k) /= std::sqrt(vectors.parts(k).square().sum());
  }
  return {pairs.values.head(rank), std::move(vectors)};
}

}  // namespace pbce

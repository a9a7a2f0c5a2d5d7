#include "pbce/linalg/folding.hpp"

#include "pbce/linalg/products.hpp"

namespace pbce {

// Of two mirrored entries, the first holds the real part of the first, and the second its imaginary part.
Split folded(Split matrix) {
  Pacer pace;
  for (Index j = 0, mirror = matrix.cols() - 1; j < mirror; ++j, --mirror) {
    pace(matrix.rows());
    for (Index i = 0; i < matrix.rows(); i += kLanes) {
      const ComplexLanes first = matrix.load(i, j), last = matrix.load(i, mirror);
      matrix.store(i, j, first + last);
      matrix.store(i, mirror, {last.im - first.im, first.re - last.re});  // j (first - last)
    }
  }
  return matrix;
}

Split multiply_folded(const Split& folded_matrix, const Split& columns, Index paths) {
  const Index second = columns.rows() / 2, first = columns.rows() - second;
  MatrixXd parts(columns.rows(), columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    const Eigen::Map<const VectorXd> re(columns.re(j), first), im(columns.im(j), first);
    if (j < paths) {
      parts.col(j) << re, im.head(second).reverse();
    } else {  // The derivative itself has the symmetry, so j is taken out here and put back below.
      parts.col(j) << im, -re.head(second).reverse();
    }
  }
  Split product = multiply_real(folded_matrix, parts);
  for (Index j = paths; j < product.cols(); ++j) {
    for (Index i = 0; i < product.rows(); i += kLanes)
      product.store(i, j, product.load(i, j) * ComplexLanes::all({0, 1}));
  }
  return product;
}

}  // namespace pbce

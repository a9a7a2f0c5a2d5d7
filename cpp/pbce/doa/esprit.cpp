#include "pbce/doa/esprit.hpp"

#include <Eigen/Eigenvalues>

#include "pbce/linalg/cholesky.hpp"

namespace pbce {

VectorXd esprit(const Split& subspace) {
  const Index n = subspace.rows(), count = subspace.cols();
  if (count == 0) return {};
  const MatrixXcd basis = subspace.dense();
  MatrixXcd root = MatrixXcd::Identity(count, count) * (1 + 1e-14) -
                   basis.row(n - 1).adjoint().lazyProduct(basis.row(n - 1));
  inverse_cholesky_factor(root);
  const MatrixXcd overlap = basis.topRows(n - 1).adjoint().lazyProduct(basis.bottomRows(n - 1));
  // W overlap W^H is similar to W^H W overlap, the least-squares solution.
  const MatrixXcd shift = MatrixXcd(root.lazyProduct(overlap)).lazyProduct(root.adjoint());

  // In two steps, as `compute` would also compile the Schur vectors, which are not needed.
  const MatrixXcd hessenberg = Eigen::HessenbergDecomposition<MatrixXcd>(shift).matrixH();
  Eigen::ComplexSchur<MatrixXcd> schur(count);
  schur.computeFromHessenberg(hessenberg, MatrixXcd(), false);
  if (schur.info() != Eigen::Success) throw std::runtime_error("the Schur iteration did not converge");
  VectorXd omega(count);
  for (Index l = 0; l < count; ++l) omega[l] = wrap(-std::arg(schur.matrixT()(l, l)));
  std::sort(omega.data(), omega.data() + count);
  return omega;
}

}  // namespace pbce

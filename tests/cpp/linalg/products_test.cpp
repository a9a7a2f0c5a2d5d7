// Products and the Cholesky factor, against Eigen's plain products.
#include "pbce/linalg/products.hpp"

#include <gtest/gtest.h>

#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/small_product.hpp"
#include "support/dense.hpp"

namespace pbce {
namespace {

TEST(Products, MatchDenseProductsAtEveryRemainder) {
  for (const Index rows : {1, 7, 8, 20, 33}) {
    for (const Index cols : {1, 2, 3, 5, 9}) {
      const MatrixXcd a = random(rows, cols), b = random(rows, 7), x = random(cols, 5);
      const Split split = Split::from(a);
      EXPECT_LT(distance(inner(split, Split::from(b)), product(a.adjoint(), b)), kRounding);
      EXPECT_LT(distance(inner(split), product(a.adjoint(), a)), kRounding);
      EXPECT_LT(distance(outer(split).dense(), product(a, a.adjoint())), kRounding);
      EXPECT_LT(distance(multiply(split, x).dense(), product(a, x)), kRounding);
    }
  }
}

TEST(SmallProduct, MatchesTheDenseProductAtEveryRemainder) {
  for (Index rows = 1; rows <= 9; ++rows) {
    for (Index depth = 1; depth <= 6; ++depth) {
      for (Index cols = 1; cols <= 9; ++cols) {
        const MatrixXcd a = random(rows, depth), b = random(depth, cols);
        EXPECT_LT(distance(small_product(a, b), product(a, b)), kRounding) << rows << " x " << cols;
        EXPECT_LT(distance(small_inner(a.adjoint(), b), product(a, b)), kRounding) << rows << " x " << cols;
        EXPECT_LT(distance(small_inner(b), product(b.adjoint(), b)), kRounding);
        EXPECT_LT(distance(row_products(b), product(b.conjugate(), b.transpose())), kRounding);
      }
    }
  }
}

TEST(Cholesky, InvertsAndGivesTheDeterminant) {
  MatrixXcd root = random(6, 6).triangularView<Eigen::StrictlyLower>();
  root.diagonal().setConstant(2);
  MatrixXcd matrix = product(root, root.adjoint());
  EXPECT_NEAR(last_pivot(matrix), 4, kRounding);
  EXPECT_NEAR(inverse_cholesky_factor(matrix), 6 * std::log(4.0), kRounding);
  EXPECT_LT(distance(product(matrix, root), MatrixXcd::Identity(6, 6)), kRounding);
}

TEST(Cholesky, SolvesAndInvertsAtAnyOrder) {
  for (Index n = 1; n < 12; ++n) {
    const MatrixXcd root = random(n + 9, n), gram = product(root.adjoint(), root);
    MatrixXcd factor = gram;
    inverse_cholesky_factor(factor);
    EXPECT_LT(distance(product(product(factor, gram), factor.adjoint()), MatrixXcd::Identity(n, n)),
              kRounding);
    const VectorXd right = VectorXd::Random(n), solved = cholesky_solve(gram.real(), right);
    EXPECT_LT(real_distance(gram.real().lazyProduct(solved), right), kRounding);
  }
}

}  // namespace
}  // namespace pbce

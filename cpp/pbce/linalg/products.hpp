/// Matrix products on split matrices. Each costs one fused multiply-add for a real product, with no packing.
#pragma once

#include "pbce/base/split.hpp"

namespace pbce {

/// A^H B.
MatrixXcd inner(const Split& a, const Split& b);

/// A^H A, in half the time.
MatrixXcd inner(const Split& a);

/// A X, with as many of A's columns as X has rows.
Split multiply(const Split& a, const MatrixXcd& x);

/// The same for a real X, in half the time.
Split multiply_real(const Split& a, const MatrixXd& x);

enum class Write { set, add };

/// A X on so many rows, which are taken in whole registers, by one thread.
void multiply(ConstView a, Index rows, const Eigen::Ref<const MatrixXcd>& x, View to,
              Write write = Write::set);
void multiply(SplitView<const float> a, Index rows, const Eigen::Ref<const Eigen::MatrixXcf>& x,
              SplitView<float> to, Write write = Write::set);

/// Sets the one column of `to` to A times column j of X.
void multiply_column(const Split& a, const Split& x, Index j, Split& to);

/// Takes from the one column of `x` its part along A's first `count` columns, which are orthonormal. Leaves
/// the coordinates of that part in `weights`.
void remove_span(const Split& a, Index count, Split& x, VectorXcd& weights);

/// Adds A A^H to the upper triangle of `sum`, and leaves the rest undefined until `mirror_upper`.
template <class Real>
void add_outer(const SplitMatrix<Real>& a, SplitMatrix<Real>& sum);

/// Makes a matrix Hermitian from its upper triangle.
template <class Real>
void mirror_upper(SplitMatrix<Real>& matrix);

/// A A^H.
Split outer(const Split& a);

}  // namespace pbce

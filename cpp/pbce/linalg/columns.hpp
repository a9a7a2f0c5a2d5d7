/// Sums and updates of whole matrices, and of single columns: over their first `rows` rows rounded up to
/// whole registers.
#pragma once

#include "pbce/base/split.hpp"

namespace pbce {

/// Column i of `a`, conjugated, times column j of `b`.
inline Complex dot(const Split& a, Index i, const Split& b, Index j, Index rows) {
  ComplexLanes sum;
  for (Index r = 0; r < rows; r += kLanes) sum.add_inner(a.load(r, i), b.load(r, j));
  return sum.sum();
}

/// Adds a multiple of column i of `a` to column j of `b`.
inline void add_multiple(Complex factor, const Split& a, Index i, Split& b, Index j, Index rows) {
  const ComplexLanes multiple = ComplexLanes::all(factor);
  for (Index r = 0; r < rows; r += kLanes) {
    ComplexLanes sum = b.load(r, j);
    sum.add_product(multiple, a.load(r, i));
    b.store(r, j, sum);
  }
}

/// Some rows of a matrix, in this order.
inline Split rows_of(const Split& matrix, const std::vector<Index>& rows) {
  Split some(static_cast<Index>(rows.size()), matrix.cols());
  some.for_each_column([&](Index j) {
    for (Index i = 0; i < some.rows(); ++i) some.set(i, j, matrix(rows[i], j));
  });
  return some;
}

inline Split scaled_rows(Split matrix, const Eigen::Ref<const ArrayXd>& weights) {
  matrix.for_each_column([&](Index j) {
    Eigen::Map<ArrayXd>(matrix.re(j), matrix.rows()) *= weights.head(matrix.rows());
    Eigen::Map<ArrayXd>(matrix.im(j), matrix.rows()) *= weights.head(matrix.rows());
  });
  return matrix;
}

/// x = scale * x + factor * y.
inline void combine(double scale, Split& x, double factor, const Split& y) {
  y.on_all_columns([=, to = x.view(), from = y.view(), rows = y.rows()](Index j) {
    for (Index i = 0; i < rows; i += kLanes)
      to.store(i, j, to.load(i, j) * Lanes::all(scale) + from.load(i, j) * Lanes::all(factor));
  });
}

/// Adds a multiple of one matrix to another.
inline void add_scaled(double factor, const Split& term, Split& sum) { combine(1, sum, factor, term); }

/// trace(A^H B) over so many columns of each.
inline Complex trace_inner(ConstView a, ConstView b, Index rows, Index cols) {
  ComplexLanes sum;
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; i += kLanes) sum = sum + inner(a.load(i, j), b.load(i, j));
  }
  return sum.sum();
}

/// The real part of trace(A^H B).
inline double real_inner(const Split& a, const Split& b) {
  return a.sum_over_columns([&](Index first, Index count) {
    return trace_inner(a.view().from(0, first), b.view().from(0, first), a.rows(), count).real();
  });
}

}  // namespace pbce

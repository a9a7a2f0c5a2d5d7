#include "pbce/linalg/products.hpp"

#include "pbce/base/parallel.hpp"

namespace pbce {
namespace {

// The complex sums that a tile keeps in registers. Four fill the two multiply-add pipes; more save loads.
constexpr int kTileSums = kLanes == 8 ? 8 : 4;
constexpr int kColumns = 4;

/// Which part of `to` a combination of A's columns covers, and whether it adds to what is there.
struct Cover {
  Index rows;
  Index depth;  ///< the number of A's columns
  bool accumulate;
};

/// `add_term(sum, entries, k, j)` adds to column j's sum the term of some entries of A's column k.
template <int Registers, int Count, class Real, class AddTerm>
EIGEN_ALWAYS_INLINE void combine_tile(SplitView<const Real> a, Cover cover, SplitView<Real> to, Index row,
                                      Index first, AddTerm add_term) {
  constexpr Index kWidth = Pack<Real>::width;
  ComplexPack<Real> sum[Count][Registers];
  for (int c = 0; c < Count && cover.accumulate; ++c) {
    for (int r = 0; r < Registers; ++r) sum[c][r] = to.load(row + r * kWidth, first + c);
  }
  for (Index k = 0; k < cover.depth; ++k) {
    for (int r = 0; r < Registers; ++r) {
      const ComplexPack<Real> entries = a.load(row + r * kWidth, k);
      for (int c = 0; c < Count; ++c) add_term(sum[c][r], entries, k, first + c);
    }
  }
  for (int c = 0; c < Count; ++c) {
    for (int r = 0; r < Registers; ++r) to.store(row + r * kWidth, first + c, sum[c][r]);
  }
}

/// Combines A's columns into `Count` columns of `to`, in tiles as tall as the registers allow.
template <int Count, class Real, class AddTerm>
void combine_columns(SplitView<const Real> a, Cover cover, SplitView<Real> to, Index first,
                     AddTerm add_term) {
  constexpr int kRegisters = std::min(kTileSums / Count, 4);
  constexpr Index kWidth = Pack<Real>::width;
  Index row = 0;
  for (; kRegisters > 1 && row + (kRegisters - 1) * kWidth < cover.rows; row += kRegisters * kWidth)
    combine_tile<kRegisters, Count>(a, cover, to, row, first, add_term);
  for (; row < cover.rows; row += kWidth) combine_tile<1, Count>(a, cover, to, row, first, add_term);
}

template <class Real>
EIGEN_ALWAYS_INLINE void add_weighted(ComplexPack<Real>& sum, const ComplexPack<Real>& entries,
                                      const std::complex<Real>& weight) {
  sum.add_product(entries, ComplexPack<Real>::all(weight));
}

EIGEN_ALWAYS_INLINE void add_weighted(ComplexLanes& sum, const ComplexLanes& entries, double weight) {
  sum.add_product(entries, Lanes::all(weight));
}

/// `count` columns of A X, where `weights` points at the first of those of X.
template <class Real, class Scalar>
void combine(SplitView<const Real> a, Cover cover, const Scalar* weights, Index stride, Index count,
             SplitView<Real> to) {
  const auto add_term = [weights, stride](ComplexPack<Real>& sum, const ComplexPack<Real>& entries, Index k,
                                          Index j) { add_weighted(sum, entries, weights[k + j * stride]); };
  Index j = 0;
  for (; j + kColumns <= count; j += kColumns) combine_columns<kColumns>(a, cover, to, j, add_term);
  if (count - j == 3) combine_columns<3>(a, cover, to, j, add_term);
  if (count - j == 2) combine_columns<2>(a, cover, to, j, add_term);
  if (count - j == 1) combine_columns<1>(a, cover, to, j, add_term);
}

template <class Matrix>
Split combinations(const Split& a, const Matrix& x) {
  Split product(a.rows(), x.cols());
  const Index groups = round_up(x.cols(), kColumns) / kColumns;
  parallel_ranges(groups, 2 * a.rows() * (x.rows() + 1), [&](Index first, Index end) {
    const Index j = first * kColumns;
    combine(a.view(), {a.rows(), x.rows(), false}, x.data() + j * x.rows(), x.rows(),
            std::min(end * kColumns, x.cols()) - j, product.view().from(0, j));
  });
  return product;
}

template <int Rows, int Cols>
EIGEN_ALWAYS_INLINE void inner_tile(const Split& a, const Split& b, Index row, Index col, Complex* to,
                                    Index stride) {
  ComplexLanes sum[Rows][Cols];
  for (Index i = 0; i < a.padded_rows(); i += kLanes) {
    for (int r = 0; r < Rows; ++r) {
      for (int c = 0; c < Cols; ++c) sum[r][c].add_inner(a.load(i, row + r), b.load(i, col + c));
    }
  }
  for (int r = 0; r < Rows; ++r) {
    for (int c = 0; c < Cols; ++c) to[row + r + c * stride] = sum[r][c].sum();
  }
}

/// The first `rows` rows of `Cols` columns of A^H B. `to` points at the first of them.
template <int Cols>
void inner_columns(const Split& a, const Split& b, Index rows, Index col, Complex* to, Index stride) {
  constexpr int kRows = std::min(kTileSums / Cols, 4);
  Index row = 0;
  for (; row + kRows <= rows; row += kRows) inner_tile<kRows, Cols>(a, b, row, col, to, stride);
  if (kRows > 2 && rows - row == 3) return inner_tile<3, Cols>(a, b, row, col, to, stride);
  if (kRows > 2 && rows - row == 2) return inner_tile<2, Cols>(a, b, row, col, to, stride);
  if (row < rows) inner_tile<1, Cols>(a, b, row, col, to, stride);
}

MatrixXcd inner_product(const Split& a, const Split& b, bool upper_only) {
  MatrixXcd product(a.cols(), b.cols());
  const auto column = [&product](Index j) { return product.data() + j * product.rows(); };
  parallel_for_inner(b.cols() / 2, a.rows() * a.cols(), [&](Index pair) {
    inner_columns<2>(a, b, upper_only ? 2 * pair + 2 : a.cols(), 2 * pair, column(2 * pair), a.cols());
  });
  if (b.cols() % 2 == 1) inner_columns<1>(a, b, a.cols(), b.cols() - 1, column(b.cols() - 1), 0);
  return product;
}

/// The upper triangle of A A^H, in whole tiles.
template <class Real>
void upper_outer(const SplitMatrix<Real>& a, SplitMatrix<Real>& to, bool accumulate) {
  const auto add_term = [&a](ComplexPack<Real>& total, const ComplexPack<Real>& entries, Index k, Index j) {
    total.add_inner(ComplexPack<Real>::all(a(j, k)), entries);
  };
  Pacer pace;
  Index j = 0;
  for (; j + kColumns <= a.rows(); j += kColumns) {
    pace(kColumns * (j + kColumns) * a.cols());
    combine_columns<kColumns>(a.view(), {j + kColumns, a.cols(), accumulate}, to.view(), j, add_term);
  }
  for (; j < a.rows(); ++j)
    combine_columns<1>(a.view(), {j + 1, a.cols(), accumulate}, to.view(), j, add_term);
}

}  // namespace

MatrixXcd inner(const Split& a, const Split& b) { return inner_product(a, b, false); }

MatrixXcd inner(const Split& a) {
  MatrixXcd product = inner_product(a, a, true);
  Pacer pace;
  for (Index j = 0; j < a.cols(); ++j) {
    pace(10 * j);
    product(j, j).imag(0);
    for (Index i = 0; i < j; ++i) product(j, i) = std::conj(product(i, j));
  }
  return product;
}

Split multiply(const Split& a, const MatrixXcd& x) { return combinations(a, x); }

Split multiply_real(const Split& a, const MatrixXd& x) { return combinations(a, x); }

void multiply(ConstView a, Index rows, const Eigen::Ref<const MatrixXcd>& x, View to, Write write) {
  combine(a, {rows, x.rows(), write == Write::add}, x.data(), x.outerStride(), x.cols(), to);
}

void multiply(SplitView<const float> a, Index rows, const Eigen::Ref<const Eigen::MatrixXcf>& x,
              SplitView<float> to, Write write) {
  combine(a, {rows, x.rows(), write == Write::add}, x.data(), x.outerStride(), x.cols(), to);
}

void multiply_column(const Split& a, const Split& x, Index j, Split& to) {
  combine_columns<1>(a.view(), {a.rows(), a.cols(), false}, to.view(), 0,
                     [&x, j](ComplexLanes& sum, const ComplexLanes& entries, Index k, Index) {
                       sum.add_product(entries, ComplexLanes::all(x(k, j)));
                     });
}

void remove_span(const Split& a, Index count, Split& x, VectorXcd& weights) {
  inner_columns<1>(a, x, count, 0, weights.data(), 0);
  combine_columns<1>(a.view(), {a.rows(), count, true}, x.view(), 0,
                     [&weights](ComplexLanes& sum, const ComplexLanes& entries, Index k, Index) {
                       sum.subtract_product(entries, ComplexLanes::all(weights[k]));
                     });
}

template <class Real>
void add_outer(const SplitMatrix<Real>& a, SplitMatrix<Real>& sum) {
  upper_outer(a, sum, true);
}

template <class Real>
void mirror_upper(SplitMatrix<Real>& matrix) {
  const Index n = matrix.cols(), tiled = std::is_same_v<Real, double> && kLanes > 1 ? n / kLanes * kLanes : 0;
  Pacer pace;
  for (Index j = 0; j < n; ++j) {
    pace(j < tiled ? kLanes : 10 * j);
    matrix.im(j)[j] = 0;
    for (Index i = j < tiled ? j / kLanes * kLanes : 0; i < j; ++i) matrix.set(j, i, std::conj(matrix(i, j)));
  }
  if constexpr (std::is_same_v<Real, double>) {
    for (Index j = 0; j < tiled; j += kLanes) {
      pace(10 * j);
      for (Index i = 0; i < j; i += kLanes) {
        transpose_tile([&](Index k) { return matrix.re(j + k) + i; },
                       [&](Index k) { return matrix.re(i + k) + j; }, 1);
        transpose_tile([&](Index k) { return matrix.im(j + k) + i; },
                       [&](Index k) { return matrix.im(i + k) + j; }, -1);
      }
    }
  }
}

Split outer(const Split& a) {
  Split product(a.rows(), a.rows());
  upper_outer(a, product, false);
  mirror_upper(product);
  return product;
}

template void add_outer(const SplitMatrix<float>&, SplitMatrix<float>&);
template void add_outer(const Split&, Split&);
template void mirror_upper(SplitMatrix<float>&);
template void mirror_upper(Split&);

}  // namespace pbce

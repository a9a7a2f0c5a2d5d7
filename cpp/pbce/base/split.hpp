/// The matrix that the hot loops work on.
#pragma once

#include <numeric>

#include "pbce/base/pages.hpp"
#include "pbce/base/parallel.hpp"
#include "pbce/base/simd.hpp"

namespace pbce {

/// Some columns of complex values with their parts apart, in memory that belongs to something else. `Real` is
/// const for one that is only read.
template <class Real>
struct SplitView {
  using Plain = std::remove_const_t<Real>;

  Real* re = nullptr;
  Real* im = nullptr;
  Index stride = 0;  ///< from one column to the next, in reals

  operator SplitView<const Real>() const { return {re, im, stride}; }
  /// The view that starts at row i of column j.
  SplitView from(Index i, Index j) const { return {re + i + j * stride, im + i + j * stride, stride}; }
  /// The same memory with columns so far apart.
  SplitView with_stride(Index reals) const { return {re, im, reals}; }

  std::complex<Plain> operator()(Index i, Index j) const { return {re[i + j * stride], im[i + j * stride]}; }
  void set(Index i, Index j, std::complex<Plain> value) const {
    re[i + j * stride] = value.real();
    im[i + j * stride] = value.imag();
  }
  ComplexPack<Plain> load(Index i, Index j) const {
    return ComplexPack<Plain>::load(re + i + j * stride, im + i + j * stride);
  }
  void store(Index i, Index j, const ComplexPack<Plain>& value) const {
    value.store(re + i + j * stride, im + i + j * stride);
  }
};

using View = SplitView<double>;
using ConstView = SplitView<const double>;

inline void copy_columns(ConstView from, View to, Index rows, Index cols) {
  for (Index j = 0; j < cols; ++j) {
    Index i = 0;
    for (; i + kLanes <= rows; i += kLanes) to.store(i, j, from.load(i, j));
    for (; i < rows; ++i) to.set(i, j, from(i, j));
  }
}

/// A complex column-major matrix whose columns hold their real and imaginary parts apart, so that a complex
/// product needs no shuffle. Columns are padded with zeros to whole registers; kernels keep them zero.
template <class Real>
class SplitMatrix {
 public:
  using Value = std::complex<Real>;
  static constexpr Index width = Pack<Real>::width;

  SplitMatrix() = default;

  /// The entries are left unset.
  SplitMatrix(Index rows, Index cols)
      : rows_(rows),
        cols_(cols),
        padded_(round_up(rows, width)),
        stride_(stride_for(padded_)),
        data_(unset_array<Real>(stride_ * cols)) {
    if (rows < padded_) for_each_column([&](Index j) { store(padded_ - width, j, {}); });
  }

  // Eigen's own copy would neither ask for huge pages nor hear an interrupt.
  SplitMatrix(const SplitMatrix& other)
      : rows_(other.rows_),
        cols_(other.cols_),
        padded_(other.padded_),
        stride_(other.stride_),
        data_(unset_array<Real>(other.data_.size())) {
    parallel_ranges(data_.size(), 1, [&](Index first, Index end) {
      std::copy(other.data_.data() + first, other.data_.data() + end, data_.data() + first);
    });
  }
  SplitMatrix& operator=(const SplitMatrix& other) { return *this = SplitMatrix(other); }
  SplitMatrix(SplitMatrix&&) noexcept = default;
  SplitMatrix& operator=(SplitMatrix&&) noexcept = default;
  ~SplitMatrix() = default;

  static SplitMatrix zero(Index rows, Index cols) {
    SplitMatrix matrix(rows, cols);
    matrix.set_zero();
    return matrix;
  }

  template <class Derived>
  static SplitMatrix from(const Eigen::MatrixBase<Derived>& source) {
    SplitMatrix matrix(source.rows(), source.cols());
    matrix.for_each_column([&](Index j) {
      for (Index i = 0; i < source.rows(); ++i) matrix.set(i, j, Value(source(i, j)));
    });
    return matrix;
  }

  MatrixXcd dense() const {
    MatrixXcd matrix(rows_, cols_);
    prefer_huge_pages(matrix.data(), matrix.size() * sizeof(Complex));
    for_each_column([to = matrix.data(), from = view(), rows = rows_](Index j) {
      for (Index i = 0; i < rows; ++i) to[i + j * rows] = Complex(from(i, j));
    });
    return matrix;
  }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index padded_rows() const { return padded_; }
  /// The distance from one column to the next, in reals.
  Index stride() const { return stride_; }

  Real* re(Index j = 0) { return data_.data() + j * stride_; }
  Real* im(Index j = 0) { return re(j) + padded_; }
  const Real* re(Index j = 0) const { return data_.data() + j * stride_; }
  const Real* im(Index j = 0) const { return re(j) + padded_; }

  SplitView<Real> view() { return {re(), im(), stride_}; }
  SplitView<const Real> view() const { return {re(), im(), stride_}; }

  Value operator()(Index i, Index j = 0) const { return {re(j)[i], im(j)[i]}; }
  void set(Index i, Index j, Value value) {
    re(j)[i] = value.real();
    im(j)[i] = value.imag();
  }
  ComplexPack<Real> load(Index i, Index j = 0) const { return ComplexPack<Real>::load(re(j) + i, im(j) + i); }
  void store(Index i, Index j, const ComplexPack<Real>& value) { value.store(re(j) + i, im(j) + i); }

  /// Column j's real and then imaginary parts, for arithmetic that treats them alike.
  auto parts(Index j) { return data_.segment(j * stride_, 2 * padded_); }
  auto parts(Index j) const { return data_.segment(j * stride_, 2 * padded_); }

  /// Calls body(j) in order, for work of a few operations an entry, and hears an interrupt.
  template <class Body>
  void for_each_column(Body body) const {
    const Index step = stride_ * cols_ <= kTaskCost ? cols_ : std::max<Index>(kTaskCost / stride_, 1);
    for (Index first = 0; first < cols_; first += step) {
      if (first > 0) checkpoint();
      for (Index j = first, end = std::min(first + step, cols_); j < end; ++j) body(j);
    }
  }

  /// The same in any order, with the help of idle threads.
  template <class Body>
  void on_all_columns(const Body& body) const {
    parallel_for_inner(cols_, stride_ + 1, body);
  }

  /// The sum of body(first, count) over groups of columns, which do not depend on the number of threads.
  template <class Body>
  auto sum_over_columns(const Body& body) const {
    if (stride_ * cols_ <= kTaskCost) return body(Index{0}, cols_);
    const Index step = std::max<Index>(kTaskCost / stride_, 1);
    std::vector<decltype(body(Index{0}, cols_))> sums(round_up(cols_, step) / step);
    parallel_for_inner(static_cast<Index>(sums.size()), kTaskCost,
                       [&](Index k) { sums[k] = body(k * step, std::min(step, cols_ - k * step)); });
    return std::accumulate(sums.begin() + 1, sums.end(), sums[0]);
  }

  Real squared_norm() const {
    return sum_over_columns([this](Index first, Index count) {
      ComplexPack<Real> sums[2];  // the columns take turns, so that no sum waits for the last
      for (Index j = first; j < first + count; ++j) {
        for (Index i = 0; i < padded_; i += width) sums[0].add_squares(load(i, j));
        std::swap(sums[0], sums[1]);
      }
      const ComplexPack<Real> sum = sums[0] + sums[1];
      return (sum.re + sum.im).sum();
    });
  }

  void set_zero() {
    parallel_ranges(data_.size(), 1,
                    [&](Index first, Index end) { data_.segment(first, end - first).setZero(); });
  }

  void scale(Real factor) {
    on_all_columns([factor, values = view(), rows = rows_](Index j) {
      for (Index i = 0; i < rows; i += width) values.store(i, j, values.load(i, j) * Pack<Real>::all(factor));
    });
  }

  /// Sets the rows from `rows()` to `padded_rows()` back to zero, after whole registers were written.
  void clear_padding(Index j) {
    for (Index i = rows_; i < padded_; ++i) set(i, j, {});
  }

 private:
  // Columns a power of two apart would share a few sets of the cache.
  static Index stride_for(Index padded) {
    return 2 * padded + (padded % 32 == 0 ? 64 / Index{sizeof(Real)} : 0);
  }

  Index rows_ = 0;
  Index cols_ = 0;
  Index padded_ = 0;
  Index stride_ = 0;
  Eigen::Array<Real, Eigen::Dynamic, 1> data_;
};

using Split = SplitMatrix<double>;

/// One item as NumPy holds it: a row for each entry of the grid, a column for each snapshot.
template <class Real>
using RowMatrix = Eigen::Matrix<std::complex<Real>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
template <class Real>
using ConstSnapshots = Eigen::Map<const RowMatrix<Real>>;
template <class Real>
using Snapshots = Eigen::Map<RowMatrix<Real>>;

}  // namespace pbce

#include "pbce/linalg/small_product.hpp"

#include "pbce/base/pages.hpp"
#include "pbce/base/parallel.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/linalg/unrolled.hpp"

namespace pbce {
namespace {

constexpr int kColumnsAtOnce = 4;

// Up to so many terms in all, a product is done before its factors could be arranged for the registers.
constexpr Index kMostPlainTerms = 64;

// More columns than these, which are then snapshots, are taken in blocks that hear an interrupt.
constexpr Index kMostColumnsUnheard = 16'384;

/// The matrix whose entry (i, j) is the sum over k of term(i, k, j).
template <class Term>
EIGEN_ALWAYS_INLINE MatrixXcd plain_sums(Index rows, Index depth, Index cols, Term term) {
  MatrixXcd sums(rows, cols);
  unrolled(depth, [&](auto terms) {
    for (Index j = 0; j < cols; ++j) {
      for (Index i = 0; i < rows; ++i) {
        Complex sum = 0;
        for (Index k = 0; k < terms; ++k) sum += term(i, k, j);
        sums(i, j) = sum;
      }
    }
  });
  return sums;
}

/// The same for a Hermitian matrix, in half the time.
template <class Term>
EIGEN_ALWAYS_INLINE MatrixXcd hermitian_sums(Index order, Index depth, Term term) {
  MatrixXcd sums(order, order);
  unrolled(depth, [&](auto terms) {
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i <= j; ++i) {
        Complex sum = 0;
        for (Index k = 0; k < terms; ++k) sum += term(i, k, j);
        sums(j, i) = std::conj(sum);
        sums(i, j) = sum;
      }
    }
  });
  return sums;
}

/// Whether the columns of a matrix of this size are worth splitting, for their inner products.
bool is_worth_splitting(Index rows, Index cols) { return rows >= 32 || (rows >= 4 && cols >= 8); }

/// The real matrix that acts on alternating real and imaginary parts as A does, padded to whole registers.
template <class Matrix>
void write_real_form(const MatrixXcd& a, Matrix& real) {
  real.setZero();
  for (Index k = 0; k < a.cols(); ++k) {
    for (Index i = 0; i < a.rows(); ++i) {
      real(2 * i, 2 * k) = real(2 * i + 1, 2 * k + 1) = a(i, k).real();
      real(2 * i + 1, 2 * k) = a(i, k).imag();
      real(2 * i, 2 * k + 1) = -a(i, k).imag();
    }
  }
}

/// Stores the lanes that fit before `end`.
EIGEN_ALWAYS_INLINE void store_before(Lanes lanes, double* to, const double* end) {
  if (end - to >= kLanes) return lanes.store(to);
  double all[kLanes];
  lanes.store(all);
  std::copy_n(all, end - to, to);
}

/// One register of rows of some columns of the product. What reaches past a column spills into the next.
template <int Count>
void multiply_register(const MatrixXd& a, Index row, const MatrixXcd& b, Index first, MatrixXcd& to) {
  const auto* weights = reinterpret_cast<const double*>(&b(0, first));
  Lanes sum[Count];
  for (Lanes& lanes : sum) lanes = Lanes::all(0);
  for (Index k = 0; k < a.cols(); ++k) {
    const Lanes entries = Lanes::load(&a(row, k));
    for (int c = 0; c < Count; ++c) sum[c] = sum[c] + entries * Lanes::all(weights[c * a.cols() + k]);
  }
  auto* parts = reinterpret_cast<double*>(to.data());
  for (int c = 0; c < Count; ++c)
    store_before(sum[c], parts + 2 * to.rows() * (first + c) + row, parts + 2 * to.size());
}

/// The product with a square A so small that the loops over it unroll, and its real form stays in registers.
template <int Order>
MatrixXcd square_product(const MatrixXcd& a, const MatrixXcd& b) {
  constexpr int kParts = 2 * Order, kRegisters = (kParts + kLanes - 1) / kLanes;
  Eigen::Matrix<double, kRegisters * kLanes, kParts> real;
  write_real_form(a, real);
  MatrixXcd product(Order, b.cols());
  const auto* from = reinterpret_cast<const double*>(b.data());
  auto* to = reinterpret_cast<double*>(product.data());
  const double* const end = to + kParts * b.cols();
  for (; to != end; from += kParts, to += kParts) {
    Lanes sums[kRegisters];
    for (int k = 0; k < kParts; ++k) {
      for (int r = 0; r < kRegisters; ++r) {
        const Lanes term = Lanes::load(&real(r * kLanes, k)) * Lanes::all(from[k]);
        sums[r] = k == 0 ? term : sums[r] + term;
      }
    }
    for (int r = 0; r < kRegisters; ++r) store_before(sums[r], to + r * kLanes, end);
  }
  return product;
}

MatrixXcd product_at_once(const MatrixXcd& a, const MatrixXcd& b) {
  if (b.cols() == 1 || a.size() * b.cols() <= kMostPlainTerms)
    return plain_sums(a.rows(), a.cols(), b.cols(),
                      [&](Index i, Index k, Index j) { return a(i, k) * b(k, j); });
  if (a.rows() == 1 && a.cols() == 1) return a(0, 0) * b;
  if (a.rows() == 2 && a.cols() == 2) return square_product<2>(a, b);
  if (a.rows() == 3 && a.cols() == 3) return square_product<3>(a, b);
  if (a.rows() == 4 && a.cols() == 4) return square_product<4>(a, b);
  MatrixXd real(round_up(2 * a.rows(), kLanes), 2 * a.cols());
  write_real_form(a, real);
  MatrixXcd product(a.rows(), b.cols());
  // From the bottom up and from left to right, so that each spill is overwritten.
  for (Index row = real.rows() - kLanes; row >= 0; row -= kLanes) {
    Index j = 0;
    for (; j + kColumnsAtOnce <= b.cols(); j += kColumnsAtOnce)
      multiply_register<kColumnsAtOnce>(real, row, b, j, product);
    for (; j < b.cols(); ++j) multiply_register<1>(real, row, b, j, product);
  }
  return product;
}

}  // namespace

MatrixXcd small_product(const MatrixXcd& a, const MatrixXcd& b) {
  if (b.cols() <= kMostColumnsUnheard) return product_at_once(a, b);
  MatrixXcd product(a.rows(), b.cols());
  prefer_huge_pages(product.data(), product.size() * sizeof(Complex));
  parallel_ranges(b.cols(), a.size() + 1, [&](Index first, Index end) {
    product.middleCols(first, end - first) = product_at_once(a, b.middleCols(first, end - first));
  });
  return product;
}

MatrixXcd small_inner(const MatrixXcd& a, const MatrixXcd& b) {
  if (b.cols() > 1 && a.size() * b.cols() > kMostPlainTerms) return small_product(a.adjoint(), b);
  return plain_sums(a.cols(), a.rows(), b.cols(),
                    [&](Index i, Index k, Index j) { return std::conj(a(k, i)) * b(k, j); });
}

MatrixXcd small_inner(const MatrixXcd& a) {
  if (is_worth_splitting(a.rows(), a.cols())) return inner(Split::from(a));
  return hermitian_sums(a.cols(), a.rows(),
                        [&](Index i, Index k, Index j) { return std::conj(a(k, i)) * a(k, j); });
}

MatrixXcd row_products(const MatrixXcd& a) {
  if (is_worth_splitting(a.cols(), a.rows())) return inner(Split::from(a.transpose()));
  return hermitian_sums(a.rows(), a.cols(),
                        [&](Index i, Index k, Index j) { return std::conj(a(i, k)) * a(j, k); });
}

}  // namespace pbce

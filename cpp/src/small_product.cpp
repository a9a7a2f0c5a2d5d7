#include "pbce/small_product.hpp"

#include "pbce/simd.hpp"

namespace pbce {
namespace {

constexpr int kColumnsAtOnce = 4;

/// The real matrix that acts on alternating real and imaginary parts as A does, padded to whole registers.
MatrixXd real_form(const MatrixXcd& a) {
  MatrixXd real = MatrixXd::Zero(round_up(2 * a.rows(), kLanes), 2 * a.cols());
  for (Index k = 0; k < a.cols(); ++k) {
    for (Index i = 0; i < a.rows(); ++i) {
      real(2 * i, 2 * k) = real(2 * i + 1, 2 * k + 1) = a(i, k).real();
      real(2 * i + 1, 2 * k) = a(i, k).imag();
      real(2 * i, 2 * k + 1) = -a(i, k).imag();
    }
  }
  return real;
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
  for (int c = 0; c < Count; ++c) {
    const Index start = 2 * to.rows() * (first + c) + row, room = 2 * to.size() - start;
    if (room >= kLanes) {
      sum[c].store(parts + start);
      continue;
    }
    double last[kLanes];
    sum[c].store(last);
    std::copy_n(last, room, parts + start);
  }
}

}  // namespace

MatrixXcd small_product(const MatrixXcd& a, const MatrixXcd& b) {
  if (b.cols() < 3 || a.size() == 0) return a.lazyProduct(b);
  const MatrixXd real = real_form(a);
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

}  // namespace pbce

/// Plain dense algebra, as the reference for the kernels.
#pragma once

#include <random>

#include "pbce/base/types.hpp"

namespace pbce {

// Sums of some hundred terms lose up to three of the sixteen digits.
constexpr double kRounding = 1e-12;

inline double distance(const MatrixXcd& got, const MatrixXcd& want) {
  if (got.rows() != want.rows() || got.cols() != want.cols()) return kInfinity;
  return (got - want).norm() / want.norm();
}

inline double real_distance(const ArrayXd& got, const ArrayXd& want) {
  return got.size() == want.size() ? (got - want).matrix().norm() / want.matrix().norm() : kInfinity;
}

/// By plain loops: the tests are not optimised, and Eigen's expressions are then far slower.
inline MatrixXcd product(const MatrixXcd& a, const MatrixXcd& b) {
  if (a.cols() != b.rows()) throw std::invalid_argument("the factors do not fit");
  const Index height = 2 * a.rows(), depth = a.cols();
  MatrixXcd sum = MatrixXcd::Zero(a.rows(), b.cols());
  const auto *left = reinterpret_cast<const double*>(a.data()),
             *right = reinterpret_cast<const double*>(b.data());
  for (Index j = 0; j < b.cols(); ++j) {
    double* to = reinterpret_cast<double*>(sum.data()) + j * height;
    for (Index k = 0; k < depth; ++k, right += 2) {
      const double* from = left + k * height;
      for (Index i = 0; i < height; i += 2) {
        to[i] += from[i] * right[0] - from[i + 1] * right[1];
        to[i + 1] += from[i] * right[1] + from[i + 1] * right[0];
      }
    }
  }
  return sum;
}

inline MatrixXcd random(Index rows, Index cols) { return MatrixXcd::Random(rows, cols); }

/// Of a uniform array, with unit norm and phase zero at the first antenna.
inline MatrixXcd steering(double omega, Index n) {
  return MatrixXcd::NullaryExpr(n, 1, [&](Index k, Index) { return phasor(-omega * k) / std::sqrt(n); });
}

/// Draws of independent complex Gaussians of unit variance.
class Gaussian {
 public:
  explicit Gaussian(unsigned seed) : engine_(seed) {}

  MatrixXcd operator()(Index rows, Index cols) {
    MatrixXcd values(rows, cols);
    for (Index i = 0; i < values.size(); ++i) {
      const double size = std::sqrt(-std::log(uniform()));
      values(i) = size * phasor(2 * kPi * uniform());
    }
    return values;
  }

 private:
  // The standard library's own distributions differ between its makers.
  double uniform() { return (static_cast<double>(engine_()) + 0.5) * 0x1p-32; }

  std::mt19937 engine_;
};

/// exp(2 pi j row (column + first) / rows).
inline MatrixXcd fourier(Index rows, Index cols, Index first = 0) {
  return MatrixXcd::NullaryExpr(rows, cols, [&](Index p, Index k) {
    return phasor(2 * kPi * static_cast<double>(p * (k + first) % rows) / static_cast<double>(rows));
  });
}

}  // namespace pbce

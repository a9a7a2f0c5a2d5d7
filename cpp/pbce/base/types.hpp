/// Scalar and matrix names that the whole core shares.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <optional>
#include <stdexcept>
#include <vector>

#include "pbce/base/eigen.hpp"

namespace pbce {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;
using Complex = std::complex<double>;

constexpr double kPi = 3.14159265358979323846;
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr Index kMaxAxes = 4;
/// An axis may give a path two parameters, such as azimuth and elevation.
constexpr Index kMaxParameters = 6;

/// Added to a divisor that may be zero. It is a normal number, and below any value that counts.
constexpr double kTiny = 1e-300;
/// The least argument that is given to exp: lower ones give subnormal numbers, which are slow.
constexpr double kLeastExponent = -600;

/// One value for each parameter of a path, on the stack. It is aligned for registers, so nothing that holds
/// one may go through std::stable_sort, whose buffer is not.
using PerAxis = Eigen::Matrix<double, 1, Eigen::Dynamic, Eigen::RowMajor, 1, kMaxParameters>;

inline double square(double x) { return x * x; }

/// The angle in [-pi, pi) that equals x modulo 2 pi.
inline double wrap(double x) {
  if (x >= -kPi && x < kPi) return x;
  const double wrapped = x - 2 * kPi * std::floor(x / (2 * kPi) + 0.5);
  return wrapped < -kPi || wrapped >= kPi ? -kPi : wrapped;
}

inline Complex phasor(double angle) { return {std::cos(angle), std::sin(angle)}; }

/// The remainder that is not negative.
inline Index modulo(Index value, Index period) { return (value % period + period) % period; }

inline Index round_up(Index n, Index multiple) { return (n + multiple - 1) / multiple * multiple; }

/// Thrown where data holds NaN or infinity, or values whose squares leave the range of the type.
struct NotFinite : std::domain_error {
  NotFinite() : std::domain_error("the data is not finite, or its power is out of range") {}
};

}  // namespace pbce

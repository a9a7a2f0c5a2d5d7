#pragma once

#include <cstdint>
#include <cstring>
#include <initializer_list>

namespace pbce {

/// exp(x) for |x| < 700, with a relative error below 1e-11. A loop over it vectorises, and then takes about
/// 0.6 of the time of Eigen's, which divides and allows for any argument.
inline double quick_exp(double x) {
  // Adding this rounds to a whole number k, which the low bits then hold. So exp(x) = 2^k exp(rest).
  constexpr double kRounder = 0x1.8p52, kLog2 = 0.693147180559945309;
  const double shifted = x * (1 / kLog2) + kRounder, rest = x - (shifted - kRounder) * kLog2;
  double series = 1.0 / 362880;
  for (const double factorial : {40320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0})
    series = series * rest + 1 / factorial;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &shifted, sizeof bits);
  bits = (bits + 1023U) << 52U;
  double power = 0;
  std::memcpy(&power, &bits, sizeof bits);
  return series * power;
}

}  // namespace pbce

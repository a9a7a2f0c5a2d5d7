#pragma once

#include "pbce/base/simd.hpp"

namespace pbce {

/// exp(j angle) in each lane, several times as fast as the library's sine and cosine, which Eigen does not
/// vectorise for doubles. The error is a few roundings of the angle, or of one.
inline ComplexLanes phasors(Lanes angle) {
  const Lanes turns{Eigen::internal::print((angle * Lanes::all(0.5 / kPi)).raw)};
  // Taylor's series at a quarter of the angle, which is within pi / 4; then two doublings.
  const Lanes x = (angle - turns * Lanes::all(2 * kPi)) * Lanes::all(0.25), one = Lanes::all(1), xx = x * x;
  Lanes sine = one, cosine = one;
  for (int k = 16; k > 0; k -= 2) {
    sine = one - sine * (xx * Lanes::all(1.0 / (k * (k + 1))));
    cosine = one - cosine * (xx * Lanes::all(1.0 / (k * (k - 1))));
  }
  const ComplexLanes quarter{cosine, sine * x}, half = quarter * quarter;
  return half * half;
}

}  // namespace pbce

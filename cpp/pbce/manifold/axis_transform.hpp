/// Goes from the entries of one axis to a scan's points along its parameters, the first of them fastest.
/// Each point has a vector, which is the axis's response there or close to it.
#pragma once

#include "pbce/dictionary/response.hpp"
#include "pbce/fourier/nufft.hpp"

namespace pbce {

class AxisTransform {
 public:
  virtual ~AxisTransform() = default;

  /// The inner products of each column with the points' vectors.
  virtual Split forward(const MatrixXcd& lines) const = 0;
};

}  // namespace pbce

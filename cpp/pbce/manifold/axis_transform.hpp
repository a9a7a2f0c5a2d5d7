/// Goes between the entries of one axis and a scan's points along its parameters, the first of them fastest.
/// Each point has a vector, which is the axis's response there or close to it.
#pragma once

#include "pbce/fourier/nufft.hpp"
#include "pbce/manifold/response.hpp"

namespace pbce {

class AxisTransform {
 public:
  virtual ~AxisTransform() = default;

  /// The inner products of each column with the points' vectors.
  virtual Split forward(const MatrixXcd& lines) const = 0;
  /// The adjoint: the sums of those vectors, with each column as their weights.
  virtual MatrixXcd backward(const Split& spectra) const = 0;
};

}  // namespace pbce

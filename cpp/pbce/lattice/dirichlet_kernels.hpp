#pragma once

#include "pbce/lattice/axis.hpp"

namespace pbce {

/// The spectra of paths along an axis that is evenly spaced and weighted, without an FFT. With phase zero at
/// the middle of its n indices they are real: sin(n x) / sin(x), where x is half of the distance from the
/// path in radians a step. Both sines follow from those of the row's x, which are held, and of the path's.
class DirichletKernels {
 public:
  /// For a scan that has so many rows in the axis's period.
  DirichletKernels(const Axis& axis, Index length);
  /// The same on some of those rows, which ascend.
  DirichletKernels(const DirichletKernels& whole, std::vector<Index> rows);

  /// A column for each frequency, times `size`, and padded with zeros to whole registers.
  MatrixXd operator()(const Eigen::Ref<const VectorXd>& omega, double size) const;

 private:
  double exactly(double x) const;
  std::optional<Index> place_of(Index row) const;

  Index indices_, step_, length_;
  std::vector<Index> rows_;  // empty for all
  Split phasors_;            // exp(j x) and exp(j n x) of each row
};

}  // namespace pbce

#pragma once

#include <functional>

#include "pbce/dictionary/scan.hpp"

namespace pbce {

/// A convolution over the points of a scan, with a kernel that is a product of one shape on each axis. It is
/// circular where the axis wraps, and mirrors the values at any other end.
class ScanConvolution {
 public:
  /// `shape` takes a distance in beamwidths, and counts as zero beyond `reach`. If an axis is given, the
  /// kernel is a line along it.
  ScanConvolution(const Scan& scan, double reach, const std::function<double(double)>& shape,
                  std::optional<Index> axis = {});

  /// O(points * taps along all axes).
  ArrayXd operator()(const ArrayXd& values) const;
  /// The same, in the memory of its argument.
  ArrayXd operator()(ArrayXd&& values) const;

  /// The first point of the result alone, as if every axis wrapped.
  double at_origin(const ArrayXd& values) const;

  /// The sum of the kernel.
  double total() const { return total_; }

 private:
  std::vector<Index> lengths_;
  std::vector<bool> wraps_;
  std::vector<std::vector<double>> taps_;  // from the centre outwards
  double total_ = 1;
};

}  // namespace pbce

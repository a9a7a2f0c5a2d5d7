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

  /// The same kernel over a narrowed form of its scan.
  ScanConvolution narrowed(const Scan& scan) const;

  /// O(points * taps along all axes). The rows that a narrowed scan leaves out count as `left_out`.
  ArrayXd operator()(const ArrayXd& values, double left_out = 0) const;

  /// The first point of the result alone, as if every axis wrapped.
  double at_origin(const ArrayXd& values) const;

  /// The sum of the kernel.
  double total() const { return total_; }

 private:
  /// Adjacent rows of the scan, and where they start on the line along which they are convolved.
  struct Run {
    Index row, size, place;
  };
  void along_first(const ArrayXd& in, double left_out, ArrayXd& out) const;
  void along_other(std::size_t d, Index stride, const ArrayXd& in, ArrayXd& out) const;

  std::vector<Run> runs_;
  Index line_length_ = 0;  // with the gaps between the runs, of which no more is kept than the kernel reaches
  std::vector<Index> lengths_;
  std::vector<bool> wraps_;
  std::vector<std::vector<double>> taps_;  // from the centre outwards
  double total_ = 1;
};

}  // namespace pbce

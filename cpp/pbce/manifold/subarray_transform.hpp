#pragma once

#include <cstdint>

#include "pbce/manifold/axis_transform.hpp"

namespace pbce {

/// Spherical or squinted waves on a line with whole indices. On a short subarray such a wave is nearly plane.
///
/// 1. Take an oversampled FFT of each of S subarrays.
/// 2. For each point, add one value of each FFT, with the phase that the wave has at that subarray.
///
/// O(n log n + S P) for n entries and P points, where a table would take O(n P). S is one for plane waves,
/// and grows as the square root of the wavefront's bend.
class SubarrayTransform final : public AxisTransform {
 public:
  SubarrayTransform(const LineResponse& line, const MatrixXd& points, double scale);

  /// The number of steps that the line covers, plus one.
  static Index span(const LineResponse& line);
  /// S.
  static Index subarrays(const LineResponse& line, const MatrixXd& points, double scale);

  Split forward(const MatrixXcd& lines) const override;

 private:
  /// The spectra of all subarrays are one tile, which has frequency k of subarray s in row k * S + s.
  struct Term {
    std::int32_t row;
    float re, im;
  };
  /// The FFTs of `lanes` columns, side by side.
  Split subarray_spectra(const MatrixXcd& lines, Index first, Index lanes) const;
  // A register holds the same value of several columns, or the two parts of one column's.
  void forward_some(const MatrixXcd& lines, Index first, Split& spectra) const;
  void forward_one(const MatrixXcd& lines, Index column, Split& spectra) const;

  Index points_;
  Index subarrays_;
  Index length_;  // of a subarray, in steps
  Fft<double> fft_;
  std::vector<Index> rows_;  // of each entry in the tile
  std::vector<Term> terms_;  // S for each point
};

}  // namespace pbce

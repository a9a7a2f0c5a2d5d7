/// One axis of a grid: the indices at which it is sampled, and the frequencies that a path may have along it.
#pragma once

#include "pbce/base/split.hpp"

namespace pbce {

/// Some indices of one axis, measured from the centre of the observed entries.
class AxisSamples {
 public:
  AxisSamples() = default;
  AxisSamples(std::vector<Index> indices, std::vector<Index> offsets, double centre);

  Index size() const { return static_cast<Index>(indices_.size()); }
  const std::vector<Index>& indices() const { return indices_; }
  /// How far each index moves in the caller's flattened grid.
  const std::vector<Index>& offsets() const { return offsets_; }
  /// index - centre, padded with zeros to whole registers.
  const ArrayXd& positions() const { return positions_; }
  /// Whether the indices are evenly spaced.
  bool is_uniform() const { return uniform_; }

  /// Writes size * exp(-j omega position) to a column.
  void write_phasors(double omega, double size, Split& to, Index column) const;

 private:
  std::vector<Index> indices_;
  std::vector<Index> offsets_;
  ArrayXd positions_;
  bool uniform_ = true;
};

struct Axis {
  Index caller_axis = 0;  ///< its number in the caller's order of axes
  AxisSamples observed;   ///< ascending
  AxisSamples full;       ///< in the order of the data
  double centre = 0;      ///< the mean of the observed indices, weighted by |entry_gain|^2
  double variance = 0;    ///< of the observed positions
  Index step = 1;         ///< the observed indices differ by multiples of this
  double low = 0;         ///< the frequencies that are searched
  double high = 0;
  bool bounded = false;        ///< whether they are less than a period
  double horizon = kInfinity;  ///< the largest |omega| that a real direction has

  /// The observed entries repeat in omega with this period.
  double period() const { return 2 * kPi / static_cast<double>(step); }
  /// The number of steps that the observed indices cover, plus one.
  Index span() const { return (observed.indices().back() - observed.indices().front()) / step + 1; }
  /// The beamwidths in a period. Indices that crowd at the ends have a narrower beam than their span
  /// suggests.
  double beams_per_period() const {
    return std::max(static_cast<double>(span()), std::sqrt(12 * variance) / static_cast<double>(step));
  }
  /// The width of the frequencies that a path may have.
  double width() const { return high - low; }
  /// The variance of a frequency about which only its range is known.
  double prior_variance() const { return std::max(square(width()) / 12, 1e-30); }
  /// The alias of omega that is in this range, or nearest to it.
  double nearest_alias(double omega) const;
};

}  // namespace pbce

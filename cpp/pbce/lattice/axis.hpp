/// One axis of a grid: the indices at which it is sampled, and the frequencies that a path may have along it.
#pragma once

#include <array>

#include "pbce/base/split.hpp"
#include "pbce/dictionary/parameters.hpp"

namespace pbce {

/// The sums of position^k * exp(j omega position) along an axis, for k = 0, 1, 2.
using AxisMoments = std::array<Complex, 3>;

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

  /// Whether the indices are evenly spaced, and so many that a closed form is quicker than their sum.
  bool has_quick_moments() const { return uniform_ && size() >= kLeastForClosedForm; }
  /// By that closed form: the Dirichlet kernel and its derivatives.
  AxisMoments quick_moments(double omega) const;

 private:
  static constexpr Index kLeastForClosedForm = 100;

  std::vector<Index> indices_;
  std::vector<Index> offsets_;
  ArrayXd positions_;
  bool uniform_ = true;
  std::array<double, 9> even_powers_ = {};  // their sums, of the distances from the middle in half spans
};

/// Its centre is weighted by |entry_gain|^2.
struct Axis : Parameter {
  AxisSamples observed;        ///< ascending
  AxisSamples full;            ///< in the order of the data
  std::vector<Index> places;   ///< of the observed indices among all
  Index step = 1;              ///< the observed indices differ by multiples of this
  double horizon = kInfinity;  ///< the largest |omega| that a real direction has

  /// The number of steps that the observed indices cover, plus one.
  Index span() const { return (observed.indices().back() - observed.indices().front()) / step + 1; }
  /// The beamwidths in a period. Indices that crowd at the ends have a narrower beam than their span
  /// suggests.
  double beams_per_period() const {
    return std::max(static_cast<double>(span()), std::sqrt(12 * variance) / static_cast<double>(step));
  }
};

}  // namespace pbce

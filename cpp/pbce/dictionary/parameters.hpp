/// The parameters of a path: their ranges, how finely the data resolves them, and which of their values give
/// the same observations. They are called frequencies, or omega, whatever they stand for.
#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

constexpr double kWholePeriod = 1 - 1e-12;  // of a range's width in periods, allowing for rounding

struct Interval {
  double low = -kInfinity;
  double high = kInfinity;
};

/// What a frequency along a line stands for. Pilots are spaced so that delays and Doppler shifts are small.
enum class Quantity { other, delay, doppler };

struct Parameter {
  Index caller_index = 0;  ///< its number in the caller's order
  double low = 0;          ///< the values that are searched
  double high = 0;
  bool bounded = false;       ///< whether they are less than a period
  double period = kInfinity;  ///< with which the observations repeat
  Interval limits = {};       ///< beyond which there is no steering vector
  /// The squared norm of a unit steering vector's derivative: along a line, the variance of the observed
  /// positions. It is the highest value where that varies, and zero if the data says nothing.
  double variance = 0;
  double beamwidth = 2 * kPi;  ///< the distance from a peak to its first null
  /// Whether the derivative can vanish, as that by azimuth does at a pole.
  bool may_stall = false;
  Quantity quantity = Quantity::other;
  Interval blind_beyond = {};  ///< where the scan ends, if real paths can lie further out

  // How an error of the parameter shows in the entries of the whole grid.
  double centre = 0;            ///< along a line, the mean of the observed indices
  double spread = 0;            ///< the mean squared distance of all indices from it; `variance` elsewhere
  Interval observed_span = {};  ///< along a line, the first and the last observed index
  /// On a line with two observed indices, the mean square of the parabola that is zero at both.
  double bend = 0;

  double width() const { return high - low; }
  /// The variance of a value about which only its range is known.
  double prior_variance() const { return std::max(square(width()) / 12, 1e-30); }
  /// The half width of the values that are usual for its quantity, and their middle. Infinite if none are.
  double usual_width() const;
  double usual_value() const { return quantity == Quantity::delay ? usual_width() / 2 : 0; }
  /// The alias of omega that is in this range, or nearest to it.
  double nearest_alias(double omega) const;
};

/// Which parameters are a direction's angles, in radians. Past a pole, they continue on its other side.
struct Direction {
  Index azimuth = 0;
  std::optional<Index> elevation = {};
  /// The normal of a plane in which the array lies. Of a direction and its mirror image, the one on this
  /// side is taken, unless the ranges hold only the other.
  std::optional<Eigen::Vector3d> mirror = {};
};

/// The unit vector (cos az cos el, sin az cos el, sin el).
Eigen::Vector3d unit_vector(double azimuth, double elevation);

class ParameterSpace {
 public:
  Index dimensions() const { return static_cast<Index>(parameters_.size()); }
  const Parameter& parameter(Index d) const { return parameters_[d]; }
  /// The parameters that the data says something about.
  Index free_parameters() const;

  /// Of the values that give the same observations as `omega`, the most usual one in range.
  /// If none is in range, the one nearest to it.
  PerAxis nearest_alias(const PerAxis& omega) const;
  /// The point in range that is nearest to `nearest_alias`.
  PerAxis canonical_alias(const PerAxis& omega) const;
  /// Whether `omega`, as `nearest_alias` gives it, is in range.
  bool in_range(const PerAxis& omega) const;
  /// From one point to another, the short way round each period.
  PerAxis offset(const PerAxis& from, const PerAxis& to) const;
  /// The length of that offset, in beamwidths.
  double beams_apart(const PerAxis& from, const PerAxis& to) const;

  /// How many points within the parameters' own periods give the same observations: one, but for staggered
  /// masks and flat arrays.
  Index aliases() const;
  /// The shifts that lead to those of a staggered mask, zero among them.
  const std::vector<PerAxis>& alias_shifts() const { return alias_shifts_; }
  /// Whether `canonical_alias` does more than wrap each parameter.
  bool restricted() const;

 protected:
  std::vector<Parameter> parameters_;
  std::vector<PerAxis> alias_shifts_;
  std::vector<Direction> directions_;

 private:
  void choose_side(const Direction& direction, PerAxis& omega) const;
};

}  // namespace pbce

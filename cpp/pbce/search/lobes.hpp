/// Quasi-grating lobes: unevenly spaced indices give frequencies far apart nearly the same steering vector.
/// A comb of pilots across a null tone does, and so do three pilot symbols in a slot. Refining cannot take a
/// path from one lobe to another, and the scan is too coarse to rank them.
///
/// A few beams or a sparse circle have such lobes too, at places that depend on the path: irregular lobes.
#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// The lobes of one scan, which must outlive this.
class Lobes {
 public:
  explicit Lobes(const Scan& scan);

  /// Whether there are lobes at fixed shifts, and so a home zone.
  bool has_zones() const { return shifts_.rows() > 0; }
  bool empty() const { return !has_zones() && !scan_->has_irregular_lobes(); }

  /// Of each point of the scan: one in the home zone, less in the other zones. The home zone is a box round
  /// zero that holds no two lobes of a path. Pilots are spaced so that delays and Doppler shifts lie in it.
  const ArrayXd& home_preference() const { return home_preference_; }

  /// The frequency itself, and those of its lobes at fixed shifts that are in range.
  MatrixXd of(const PerAxis& omega) const;

  /// The nats by which the prior disfavours a frequency, against its lobe nearest zero.
  double remoteness(const PerAxis& omega) const;

  /// The nats by which the prior disfavours a place that is seen less well than most. A path there must be so
  /// much stronger than others to show as they do.
  double dimness(const PerAxis& omega) const;

  /// The paths, each on its lobe nearest zero, or on the edge of the ranges if that is outside them.
  Paths nearest_zero(Paths paths) const;

  /// The fit's paths, each on the lobe that is likeliest while the others stay. O(N L T) for each lobe.
  Paths likeliest(const Fit& fit) const;

  struct Doubt {
    bool ambiguous = false;  ///< whether a path in range fits about as well on another lobe
    double misplaced_power =
        0;  ///< the paths' powers in an entry, each times the probability that its lobe is wrong
  };
  Doubt doubt(const Fit& fit) const;

 private:
  struct Rated;
  Rated rate(const Fit& fit, const Split& residual, Index path) const;

  const Dictionary* dictionary_;
  const Scan* scan_;
  MatrixXd shifts_;
  ArrayXd home_preference_;
};

}  // namespace pbce

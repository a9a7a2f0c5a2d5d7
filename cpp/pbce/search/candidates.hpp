/// Where the search tries new paths.
#pragma once

#include "pbce/base/tuning.hpp"
#include "pbce/model/unexplained.hpp"
#include "pbce/search/score.hpp"
#include "pbce/search/texture.hpp"

namespace pbce {

/// Peaks of the residual at which a new path would raise the score most, best first. Prices have a say in
/// that order, so the statistics need not descend.
struct Candidates {
  Paths paths;
  ArrayXd statistic;                               ///< the detection statistic of each, on the scan's points
  double price = 0;                                ///< of the first
  double most_growth = tuning::kRefinementGrowth;  ///< of its excess, by refining
};

/// The prices favour places near the fit's paths. That misleads while some of those may be noise.
enum class Ranking { by_score, by_height };

/// The detection statistic of a fit's residual on the points of a scan. Both must outlive it.
class ResidualScan {
 public:
  ResidualScan(const Fit& fit, const Scan& scan);

  /// Measures each point against the mean of its neighbourhood, where that is above the noise. Diffuse power
  /// then gives no candidates.
  void divide_by_background(const Texture& texture);

  const ArrayXd& statistic() const { return statistic_; }
  LastScan hand_on() && { return {std::move(statistic_), std::move(unexplained_)}; }

  /// Up to `most` peaks in range. Each point's excess is multiplied by `preference`, if that is given.
  Candidates in_range(const Score& score, Index most, Ranking ranking = Ranking::by_score,
                      const ArrayXd* preference = nullptr) const;

  /// The highest peak of all, if it lies outside the ranges and nothing inside could stand for it.
  Candidates outside(const Score& score) const;

  /// Whether `preference` is less than one at the highest point in range.
  bool is_overruled_by(const ArrayXd& preference) const;

 private:
  /// Calls change(block) on the statistic, and finds its highest values.
  template <class Change>
  void measure(Change change);
  double most_growth(Index point) const;
  double power_at(Index point) const;
  Candidates at(const std::vector<Index>& points) const;

  const Fit* fit_;
  const Scan* scan_;
  ArrayXd unexplained_;  // empty where it is taken as one
  ArrayXd statistic_;
  double highest_ = 0;
  double top_ = 0;  // the same in range
};

/// The fit's paths, and those candidates that are not due to the sidelobes of better ones: the first `least`,
/// and others whose statistic exceeds `clear`.
Paths with_candidates(const Fit& fit, const Candidates& candidates, Index least = 1,
                      double clear = kInfinity);

}  // namespace pbce

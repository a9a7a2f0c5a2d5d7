/// Greedy growth of a fit. Each round adds the residual's best peaks and refines all paths together.
///
/// With the noise level unknown, paths that are not yet found pass for noise and hide each other: no single
/// one raises the score, though all together do. So growth goes on until the residual looks like noise, and
/// the best fit on the way is its result.
#pragma once

#include <functional>

#include "pbce/model/noise_bound.hpp"
#include "pbce/model/refine.hpp"
#include "pbce/search/candidates.hpp"

namespace pbce {

/// What the caller knows; the noise variance is in the units of the scaled observation.
struct SideInformation {
  std::optional<Index> paths;  ///< in range
  std::optional<double> noise_var;
  const PathPrior* site = nullptr;  ///< what other captures have shown of their paths
};

/// The tables that all searches on one grid share. The grid must outlive them.
struct SearchPlan {
  SearchPlan(const Dictionary& dictionary, Index max_paths)
      : scan(dictionary.make_scan()), lobes(*scan), texture(*scan), max_paths(max_paths) {}

  std::unique_ptr<const Scan> scan;
  Lobes lobes;
  Texture texture;
  Index max_paths;  ///< where their number is not given
};

/// Is shown the first fit that has many paths, and says whether another model explains the data better.
using Alternative = std::function<bool(const Fit&)>;

struct Grown {
  Fit fit;
  /// A fit with more paths and far less noise, which the data does not rule out; and its probability.
  std::optional<Fit> richer = {};
  double doubt = 0;
  bool explained_otherwise = false;  ///< whether an `Alternative` ended the growth
  bool passed_over_remote = false;   ///< whether a peak outside the home zone was ever the highest
  Lobes::Doubt lobe_doubt = {};      ///< from `refit_remote_paths`
  LastScan last_scan = {};           ///< of the fit's residual, if the growth has ended with one
};

/// For one observation. It and the plan must outlive this.
class Growth {
 public:
  Growth(const Dictionary& dictionary, const SearchPlan& plan, const Observation& y,
         const SideInformation& known, const NoiseBound& bound);

  const Score& score() const { return score_; }
  const RefineOptions& options() const { return options_; }

  /// Where new paths are sought. Only with `anywhere` do they change lobes on the way.
  enum class Zone { home, anywhere, as_they_come };
  /// Ends as soon as the best fit has more than `most` paths. It can have more than were asked for, too.
  Grown from(Fit fit, Zone zone, Index most, const Alternative& alternative = {}) const;

  /// Grows a fit on the rows where the data's energy is, whose scans cost a fraction of the whole one's. It
  /// does not look elsewhere, nor for hidden paths, so `from` must follow.
  Fit head_start(Fit fit, Index most) const;

 private:
  Index room(const Fit& fit) const;
  double scale_excess(double statistic, double factor) const {
    return snapshots_ + factor * (statistic - snapshots_);
  }
  bool may_pay(const Candidates& candidates) const;
  Candidates best_of(const ResidualScan& residual, const Fit& fit, Ranking ranking,
                     const ArrayXd* preference) const;
  bool may_hide_paths(const Fit& fit, const ResidualScan& residual, const Candidates& candidates) const;
  bool is_hopeless(const Fit& fit, const Fit& best, double log_odds) const;
  void weigh_richer(const Fit& fit, double log_odds, Grown& best) const;

  const SearchPlan* plan_;
  SideInformation known_;
  RefineOptions options_;
  double snapshots_;
  Score score_;
  NoiseBound noise_bound_;
  Index limit_;  // of the paths in any fit on the way
};

}  // namespace pbce

#include "pbce/search/search.hpp"

#include <cstdio>
#include <utility>

#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/noise_bound.hpp"
#include "pbce/model/snapshot_summary.hpp"
#include "pbce/search/candidates.hpp"
#include "pbce/search/local_moves.hpp"

namespace pbce {
namespace {

/// With the noise variance unknown, all of the data starts as noise.
Fit no_paths(const Grid& grid, const Observation& y, const SideInformation& known) {
  return {grid,
          y,
          {MatrixXd(0, grid.dimensions()), VectorXd(0)},
          std::max(known.noise_var.value_or(1), tuning::kNoiseFloor)};
}

/// The search on one observation.
class Growth {
 public:
  Growth(const PathSearch& plan, const Observation& y, const SideInformation& known, Index max_paths)
      : plan_(plan),
        known_(known),
        options_{!known.noise_var},
        snapshots_(y.independent_snapshots()),
        score_(plan.grid(), plan.lobes(), snapshots_),
        max_paths_(max_paths),
        limit_(std::max(known.paths.value_or(0), std::min(max_paths + known.paths.value_or(0), identifiable_paths(plan.grid(), snapshots_)))),
        noise_bound_(known.noise_var ? kInfinity : noise_upper_bound(plan.grid(), y)) {}

  enum class Zone { home, anywhere };
  Detection grow(Fit fit, Zone zone, Index most = 100000);
  Detection best_of_zones(const Fit& start);
  void finish(Detection& found) const;
  const Alternative* alternative_ = nullptr;

 private:
  double scale_excess(double statistic, double factor) const { return snapshots_ + factor * (statistic - snapshots_); }
  Index room(const Fit& fit) const {
    const Index left = limit_ - fit.count();
    const Index spare = known_.paths && options_.learn_noise ? static_cast<Index>(KNOB("SPARE", 0.3) * static_cast<double>(*known_.paths)) : 0;
    return known_.paths ? std::min(left, missing(fit) + spare) : left;
  }
  Index missing(const Fit& fit) const { return *known_.paths - static_cast<Index>(paths_in_range(fit).size()); }
  bool may_pay(const Candidates& candidates) const {
    return candidates.paths.count() > 0 &&
           log_likelihood_ratio(scale_excess(candidates.statistic[0], tuning::kRefinementGrowth), snapshots_) > candidates.price;
  }
  bool may_hide_paths(const Fit& fit, const ResidualScan& residual, const Candidates& candidates) const {
    const bool near_miss = log_likelihood_ratio(candidates.statistic[0], snapshots_) > candidates.price - KNOB("NEAR", 2.25) && candidates.statistic[0] - snapshots_ > KNOB("SHARE", 0.03) * fit.residual_dof();
    return options_.learn_noise && fit.noise_var() > tuning::kNoiseFloor &&
           ((known_.paths && missing(fit) > 0) || near_miss || fit.noise_var() > noise_bound_ || plan_.texture().may_be_peaky(residual.statistic(), snapshots_, fit.residual_dof()));
  }

  const PathSearch& plan_;
  SideInformation known_;
  RefineOptions options_;
  double snapshots_;
  Score score_;
  Index max_paths_;
  Index limit_;
  double noise_bound_;
  bool left_home_ = false;
};

Detection Growth::grow(Fit fit, Zone zone, Index most) {
  const ArrayXd* preference = zone == Zone::home ? &plan_.lobes().home_preference() : nullptr;
  const double clear = scale_excess(score_.threshold(), tuning::kClearCandidate);
  Detection best{fit};
  Index ahead = 0;  // rounds since the best fit
  // Pruning can undo a round, so the rounds are counted too.
  for (Index round = 0; round < limit_ + tuning::kSwapRounds && fit.count() < most; ++round) {
    if (room(fit) <= 0 && known_.paths && !plan_.grid().restricted()) break;
    ResidualScan residual(fit, plan_.scan());
    const bool many = !known_.paths && fit.count() >= KNOB("FREE", 64);
    if (many) residual.divide_by_background(plan_.texture());
    if (fit.count() >= limit_) {
      const Candidates left = residual.in_range(score_, 1);
      best.at_limit = ahead == 0 && !known_.paths && limit_ == max_paths_ && left.paths.count() > 0 && left.statistic[0] > score_.threshold();
      break;
    }
    const Index batch = std::min(room(fit), std::max<Index>(tuning::kMostCandidates, fit.count() / 2));
    Candidates candidates = residual.outside(score_);
    if (!may_pay(candidates)) candidates = residual.in_range(score_, batch, preference);
    if (candidates.paths.count() == 0) break;
    const bool hidden = may_hide_paths(fit, residual, candidates);
    if (KNOB("DEBUG", 0)) printf("zone %d L %ld noise %.3g hidden %d top %.1f price %.1f odds %.1f\n", (int)zone, fit.count(), fit.noise_var(), hidden, candidates.paths.count() ? candidates.statistic[0] : 0., candidates.price, score_.log_odds(fit, best.fit));
    if (candidates.paths.count() == 0 || !(hidden || (many ? candidates.statistic[0] > clear : may_pay(candidates)))) break;
    if (preference != nullptr && residual.overrules(*preference)) left_home_ = true;

    const bool look_ahead = hidden && candidates.statistic[0] < score_.threshold();
    const Index least = look_ahead ? 1 + static_cast<Index>(KNOB("BATCH", 0.25) * static_cast<double>(fit.count())) : 1;
    Fit trial = refined(fit, with_candidates(fit, candidates, least, clear), options_);
    if (zone == Zone::anywhere) change_lobes(trial, plan_.lobes(), score_, options_);
    const double log_odds = score_.log_odds(trial, best.fit);
    if (log_odds > 0) {
      Fit pruned = trial;
      prune(pruned, score_, options_);
      if (pruned.count() == trial.count() || score_.log_odds(pruned, trial) > 0) trial = std::move(pruned);
      best = {trial};
      ahead = 0;
      if (alternative_ != nullptr && trial.count() >= tuning::kPathsBeforeKronecker) {
        best.explained_otherwise = (*std::exchange(alternative_, nullptr))(trial);
        if (best.explained_otherwise) break;
      }
    } else if (hidden || (ahead > 0 && score_.log_odds(trial, fit) > 0)) {
      const double odds = log_odds + KNOB("R0", 1) + KNOB("R1", 7) * best.fit.noise_var();
      const double doubt = 1 / (1 + std::exp(-odds / KNOB("RT", 1.5)));
      if (doubt > std::max(best.doubt, KNOB("RMIN", 0.05)) && trial.noise_var() < KNOB("RICHR", 0.55) * best.fit.noise_var() && (!known_.paths || missing(trial) >= 0)) {
        best.richer = trial;
        best.doubt = doubt;
      }
      ++ahead;
    } else {
      break;
    }
    fit = std::move(trial);
  }
  return best;
}

Detection Growth::best_of_zones(const Fit& start) {
  if (plan_.lobes().empty()) return grow(start, Zone::anywhere);
  Detection best = grow(start, Zone::home);
  if (best.explained_otherwise) return best;
  if (left_home_) {
    Detection other = grow(start, Zone::anywhere, 2 * best.fit.count() + 4);
    if (other.explained_otherwise) return other;
    // Each may have found some paths and only imitated the others, which pruning both together then shows.
    Paths both = best.fit.paths();
    for (Index l = 0; l < other.fit.count(); ++l) both.add(other.fit.paths().omega.row(l), other.fit.paths().power[l]);
    if (score_.log_odds(other.fit, best.fit) > 0) best = std::move(other);
    if (KNOB("UNION", 1) && both.count() < plan_.grid().observed()) {
      Fit joined = refined(best.fit, std::move(both), options_);
      prune(joined, score_, options_);
      if (room(joined) >= 0 && score_.log_odds(joined, best.fit) > 0) best = {std::move(joined)};
    }
  }
  change_lobes(best.fit, plan_.lobes(), score_, options_);
  return best;
}

void Growth::finish(Detection& found) const {
  Fit& fit = found.fit;
  clip_to_range(fit, options_);
  // A path that has come in from outside the range can be one too many.
  while (known_.paths && missing(fit) < 0) {
    const std::vector<Index> inside = paths_in_range(fit);
    Index weakest = 0;
    fit.detection_statistic()(inside).minCoeff(&weakest);
    Paths paths = fit.paths();
    paths.remove(inside[weakest]);
    fit = refined(fit, std::move(paths), options_);
  }
  if (known_.paths && missing(fit) == 0) swap_paths(fit, plan_.scan(), score_, options_);
  if (!options_.learn_noise || found.explained_otherwise || !(fit.noise_var() > tuning::kNoiseFloor)) return;
  const bool saturated = !known_.paths && fit.count() >= identifiable_paths(plan_.grid(), snapshots_);
  if (saturated || noise_bound_ < tuning::kNoiseBoundApplies * fit.noise_var())
    found.noise_bound = std::max(std::min(noise_bound_, fit.noise_var()), tuning::kNoiseFloor);
}

}  // namespace

PathSearch::PathSearch(const Grid& grid, Index max_paths)
    : grid_(&grid), max_paths_(max_paths), scan_(grid), lobes_(grid, scan_), texture_(grid, scan_) {}

Detection PathSearch::detect(const Observation& y, const SideInformation& known, const Alternative& alternative) const {
  const auto search_summary = [&](double run) {
    std::optional<Observation> summary = summarise(*grid_, y, run);
    const auto kept = summary ? std::make_shared<const Observation>(*std::move(summary)) : nullptr;
    Growth growth(*this, kept ? *kept : y, known, max_paths_);
    growth.alternative_ = alternative ? &alternative : nullptr;
    Detection found = growth.best_of_zones(no_paths(*grid_, kept ? *kept : y, known));
    growth.finish(found);
    found.run = run;
    found.summary = kept;
    return found;
  };
  Detection found = search_summary(1);
  const double run = noise_correlation_run(y, found.fit);
  return run > 1 ? search_summary(run) : found;
}

Detection PathSearch::detect_more(const Detection& before, const SideInformation& known) const {
  Fit fit = before.fit;
  if (known.noise_var) fit.reweigh(fit.paths().power, std::max(*known.noise_var, tuning::kNoiseFloor));
  refine(fit, {!known.noise_var});
  Growth growth(*this, fit.observation(), known, max_paths_);
  Detection found = growth.best_of_zones(fit);
  growth.finish(found);
  found.run = before.run;
  found.summary = before.summary;
  return found;
}

Detection PathSearch::maximum_likelihood(const Observation& y, const SideInformation& known) const {
  Detection found = detect(y, known);
  Fit& fit = found.fit;
  const RefineOptions options{!known.noise_var};
  const Score score(*grid_, lobes_, fit.observation().independent_snapshots());
  while (static_cast<Index>(paths_in_range(fit).size()) < known.paths.value_or(0) && fit.count() + 1 < grid_->observed()) {
    const Candidates candidates = ResidualScan(fit, scan_).in_range(score, 1);
    if (candidates.paths.count() == 0) break;
    fit = refined(fit, with_candidates(fit, candidates), options);
    change_lobes(fit, lobes_, score, options);
  }
  refine(fit, {options.learn_noise, tuning::kFinalTolerance, tuning::kFinalSteps});
  return found;
}

}  // namespace pbce

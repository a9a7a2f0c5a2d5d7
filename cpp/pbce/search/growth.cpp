#include "pbce/search/growth.hpp"

#include "pbce/base/median.hpp"
#include "pbce/dictionary/row_set.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/search/local_moves.hpp"

namespace pbce {
namespace {

/// The paths by which a fit of so many may overshoot in one round, to see whether more lie hidden.
Index look_ahead(Index paths) {
  return static_cast<Index>(tuning::kLookAheadFraction * static_cast<double>(paths));
}

/// The rows whose energy stands out of the others', and those near them.
std::unique_ptr<const Scan> rows_with_energy(const Scan& scan, const Observation& y) {
  if (!y.spectra || !is_worth_narrowing(scan)) return nullptr;
  const ArrayXd energy = y.spectra->row_energy();
  if (energy.size() == 0) return nullptr;
  const double dof = y.weight * static_cast<double>(y.data.cols());
  const double least = median(energy) * std::exp(tuning::kHeadStartSigmas / std::sqrt(dof));
  return narrowed_to(scan, widened(scan, energy > least, tuning::kBusyPathReach));
}

}  // namespace

Growth::Growth(const Dictionary& dictionary, const SearchPlan& plan, const Observation& y,
               const SideInformation& known, const NoiseBound& bound)
    : plan_(&plan),
      known_(known),
      options_{!known.noise_var},
      snapshots_(y.independent_snapshots()),
      score_(dictionary, plan.lobes, snapshots_, known.site),
      noise_bound_(bound),
      // A low `max_paths` must not keep the search from seeing that there are more.
      limit_(std::max(known.paths.value_or(0), std::min(identifiable_paths(dictionary, snapshots_),
                                                        std::max(plan.max_paths, tuning::kMostPaths) + 1))) {}

/// How many more paths in range the fit may take.
Index Growth::room(const Fit& fit) const {
  const Index left = limit_ - fit.count();
  if (!known_.paths) return left;
  const Index spare = options_.learn_noise ? look_ahead(*known_.paths) : 0;
  return std::min(left, *known_.paths + spare - static_cast<Index>(paths_in_range(fit).size()));
}

/// Whether the best candidate could be worth its price once it is refined.
bool Growth::may_pay(const Candidates& candidates) const {
  if (candidates.paths.count() == 0) return false;
  const double refined = scale_excess(candidates.statistic[0], candidates.most_growth);
  return log_likelihood_ratio(refined, snapshots_) > candidates.price;
}

/// A path outside the ranges goes first.
Candidates Growth::best_of(const ResidualScan& residual, const Fit& fit, Ranking ranking,
                           const ArrayXd* preference) const {
  if (Candidates outside = residual.outside(score_); may_pay(outside)) return outside;
  const Index wanted = std::min(room(fit), std::max(tuning::kMostCandidates, fit.count() / 2));
  return residual.in_range(score_, wanted, ranking, preference);
}

/// Whether anything speaks against the residual being all noise.
bool Growth::may_hide_paths(const Fit& fit, const ResidualScan& residual,
                            const Candidates& candidates) const {
  if (!options_.learn_noise || !(fit.noise_var() > tuning::kNoiseFloor)) return false;
  const double best = candidates.statistic[0], dof = fit.residual_dof();
  const bool near_miss = log_likelihood_ratio(best, snapshots_) > candidates.price - tuning::kNearMissNats &&
                         best - snapshots_ > tuning::kNearMissFraction * dof;
  return near_miss || fit.count() < known_.paths.value_or(0) || fit.noise_var() > noise_bound_.upper ||
         plan_->texture.may_be_peaky(residual.statistic(), snapshots_, dof);
}

/// Where many beams share the same values, the residual's texture cannot rule hidden paths out, and growth
/// would always run to its limit. But hidden paths each nearly pay their price, and those in noise fall
/// short.
bool Growth::is_hopeless(const Fit& fit, const Fit& best, double log_odds) const {
  const bool more_is_known = fit.count() < known_.paths.value_or(0) || fit.noise_var() > noise_bound_.upper;
  if (plan_->scan->redundancy() == 1 || more_is_known) return false;
  const auto ahead = static_cast<double>(fit.count() - best.count());
  return -log_odds > tuning::kHopelessNats + tuning::kHopelessNatsPerPath * ahead;
}

/// The score is strict, so that noise is rarely listed as a path. For the channel the greater risk is the
/// other one, so there a prior favours data that is not mostly noise.
void Growth::weigh_richer(const Fit& fit, double log_odds, Grown& best) const {
  const double level = best.fit.noise_var();
  if (fit.noise_var() > tuning::kRicherNoiseFraction * level || fit.count() > known_.paths.value_or(limit_))
    return;
  // Where many beams share the same values, such a fit is easier to find by chance, and the prior counts
  // less.
  const double prior = tuning::kAllNoiseNats / std::sqrt(plan_->scan->redundancy());
  const double nats = log_odds + prior * (level - fit.noise_var());
  const double probability = 1 / (1 + std::exp(-std::max(nats, kLeastExponent)));
  if (probability < std::max(best.doubt, tuning::kLeastDoubt)) return;
  best.richer = fit;
  best.doubt = probability;
}

Fit Growth::head_start(Fit fit, Index most) const {
  const std::unique_ptr<const Scan> rows = rows_with_energy(*plan_->scan, fit.observation());
  const double clear = scale_excess(score_.threshold(), tuning::kClearCandidate);
  const RefineOptions roughly{options_.learn_noise, tuning::kHeadStartTolerance};
  while (rows && room(fit) > 0 && fit.count() < std::min(most + 1, tuning::kPathsForDiffusePower)) {
    const Candidates candidates = best_of(ResidualScan(fit, *rows), fit, Ranking::by_score, nullptr);
    if (!may_pay(candidates)) break;
    Fit more = refined(fit, with_candidates(fit, candidates, 1, clear), roughly);
    if (!(score_.log_odds(more, fit) > 0)) break;
    prune(more, score_, roughly);
    const bool has_grown = more.count() > fit.count();
    fit = std::move(more);
    if (!has_grown) break;
  }
  if (fit.count() > 0) refine(fit, options_);
  return fit;
}

Grown Growth::from(Fit fit, Zone zone, Index most, const Alternative& alternative) const {
  const ArrayXd* preference = zone == Zone::home ? &plan_->lobes.home_preference() : nullptr;
  const double clear = scale_excess(score_.threshold(), tuning::kClearCandidate);
  Grown best{fit};
  bool ahead = false;  // whether `fit` has paths beyond those of the best
  bool asked = !alternative;
  // Pruning can undo a round, so the rounds are counted too.
  for (Index round = 0; round < 2 * limit_ && fit.count() < limit_ && best.fit.count() <= most; ++round) {
    if (room(fit) <= 0 && !fit.dictionary().restricted()) break;
    ResidualScan residual(fit, *plan_->scan);
    // Diffuse power would take paths without end. So once they are many, a further one must be sharp.
    const bool many = !known_.paths && fit.count() >= tuning::kPathsForDiffusePower;
    if (many) residual.divide_by_background(plan_->texture);

    const Candidates candidates =
        best_of(residual, fit, ahead ? Ranking::by_height : Ranking::by_score, preference);
    if (candidates.paths.count() == 0) break;
    const bool hidden = may_hide_paths(fit, residual, candidates);
    const bool goes_on = hidden || (many ? candidates.statistic[0] > clear : may_pay(candidates));
    if (goes_on && preference != nullptr && residual.is_overruled_by(*preference))
      best.passed_over_remote = true;
    if (!ahead && !many) best.last_scan = std::move(residual).hand_on();
    if (!goes_on) break;

    const bool in_doubt = hidden && candidates.statistic[0] < score_.threshold();
    fit = refined(fit, with_candidates(fit, candidates, 1 + (in_doubt ? look_ahead(fit.count()) : 0), clear),
                  options_);
    if (zone == Zone::anywhere) change_lobes(fit, plan_->lobes, score_, options_);
    const double log_odds = score_.log_odds(fit, best.fit);
    ahead = !(log_odds > 0);
    if (ahead) {
      if (!hidden) break;
      weigh_richer(fit, log_odds, best);
      if (is_hopeless(fit, best.fit, log_odds)) break;
      continue;
    }
    prune(fit, score_, options_);
    best.fit = fit;
    best.last_scan = {};
    best.richer.reset();
    best.doubt = 0;
    if (!asked && fit.count() >= tuning::kPathsBeforeKronecker) {
      asked = true;
      best.explained_otherwise = alternative(fit);
      if (best.explained_otherwise) break;
    }
  }
  return best;
}

}  // namespace pbce

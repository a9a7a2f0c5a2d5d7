#include "pbce/search/search.hpp"

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/tuning_of_others.hpp"
#include "pbce/dictionary/row_set.hpp"
#include "pbce/dictionary/snapshot_summary.hpp"
#include "pbce/model/noise_correlation.hpp"
#include "pbce/search/spectrum_start.hpp"

namespace pbce {
namespace {

using Ranking = ResidualScan::Ranking;

Index count_in_range(const Fit& fit) { return static_cast<Index>(paths_in_range(fit).size()); }

/// The search of one observation.
class Search {
 public:
  Search(const PathSearch& plan, const Observation& y, const SideInformation& known, bool with_diffuse)
      : plan_(&plan),
        dictionary_(&plan.dictionary()),
        y_(&y),
        known_(&known),
        evidence_(plan.dictionary(), y.independent_snapshots(), known.site),
        moves_(plan.scan(), plan.lobes(), evidence_, !known.noise_var),
        most_(known.paths.value_or(plan.max_paths())),
        identifiable_(identifiable_paths(plan.dictionary(), evidence_.snapshots())),
        // One more shows that there are more. Paths outside the ranges do not count.
        limit_(std::min(std::max(identifiable_, known.paths.value_or(0)),
                        most_ + 1 + (known.paths && dictionary_->restricted() ? plan.max_paths() : 0))),
        with_diffuse_(uses::kDiffusePart && with_diffuse) {}

  Detection run() const {
    Detection found{empty()};
    if (known_->earlier != nullptr) offer(found.sharp, resumed(known_->earlier->sharp.fit));
    const bool paused = grow_sharp(found);
    const bool spiky = !paused && shows_only_spikes(found.sharp);
    if (spiky) lower_noise(found);
    if (!found.diffuse) try_diffuse(found);
    const double before = found.sharp.evidence;
    if (!spiky && (found.best().fit.diffuse() == nullptr ||
                   (!paused && noise_doubt(found.best().fit) > tuning::kNegligible)))
      lower_noise(found);
    // Paths that have overtaken a diffuse part are a better start for it.
    if (uses::kSecondSpectrum && found.diffuse &&
        found.sharp.evidence > std::max(before, found.diffuse->evidence))
      try_diffuse(found);
    const double behind = found.best().evidence - found.sharp.evidence;
    if (behind <= tuning::kSureNats * (paused ? 0 : 2))
      moves_.merge(found.sharp, known_->paths.value_or(0));
    else
      describe(found);
    const Fit& fit = found.sharp.fit;
    const bool misfit = known_->noise_var && fit.residual_energy() > 2 * fit.residual_dof() * fit.noise_var();
    found.at_limit = !known_->paths && (fit.count() > most_ || (fit.count() >= identifiable_ && misfit));
    trim(found.sharp);
    if (found.diffuse) trim(*found.diffuse);
    return found;
  }

 private:
  /// With the noise variance unknown, all of the data starts as noise.
  Judged empty() const {
    return moves_.judge({*dictionary_,
                         *y_,
                         {MatrixXd(0, dictionary_->dimensions()), VectorXd(0)},
                         std::max(known_->noise_var.value_or(1), tuning::kNoiseFloor)});
  }

  /// An earlier fit is only a proposal, so a channel that has changed costs no more than time.
  Judged resumed(const Fit& earlier) const {
    Fit fit = earlier.on(*y_, earlier.paths());
    if (known_->noise_var) fit.reweigh(fit.paths().power, std::max(*known_->noise_var, tuning::kNoiseFloor));
    Judged judged = moves_.refit(fit, fit.paths());
    if (fit.diffuse() != nullptr) moves_.fit_spectrum(judged, -kInfinity);
    moves_.prune(judged);
    return judged;
  }

  /// The paths at the first pause.
  Index first_pause() const { return tuning::kPause / std::max<Index>(dictionary_->free_parameters(), 2); }

  /// On one axis, high spikes in the residual can only be sharp paths.
  bool shows_only_spikes(Judged& judged) const {
    return dictionary_->free_parameters() == 1 &&
           moves_.residual(judged).shape(evidence_.snapshots()).spikes > tuning::kHighSpikes;
  }

  /// Step 1. Diffuse power would take paths without end, so growth pauses each time their number doubles,
  /// and more often once there is a diffuse part to catch up with.
  /// Returns whether it came to a pause.
  bool grow_sharp(Detection& found) const {
    Judged& sharp = found.sharp;
    const Index first = std::min(first_pause(), limit_);
    const bool has_lobes = !plan_->lobes().empty();
    const Ranking ranking = uses::kUsualStart && has_lobes ? Ranking::usual : Ranking::by_evidence;
    double gain = 0;
    if (const auto rows = uses::kHeadStart && !has_lobes ? rows_with_energy(plan_->scan(), *y_) : nullptr) {
      gain = moves_.roughly_on(*rows).grow(sharp, first);
      sharp = moves_.refit(sharp.fit, sharp.fit.paths());
    }
    Index pause = first;
    for (;; pause = std::min(pause + (found.diffuse ? first : pause), limit_)) {
      if (sharp.fit.count() < pause) gain = moves_.grow(sharp, pause, ranking);
      if (sharp.fit.count() < pause || pause == limit_) break;
      if (uses::kPause && !found.diffuse && !shows_only_spikes(sharp)) try_diffuse(found, gain);
      if (found.diffuse &&
          !may_catch_up(sharp, gain, found.diffuse->evidence, found.diffuse->fit.noise_var()))
        return true;
    }
    moves_.relocate(sharp);
    if (pause > first) return true;
    if (uses::kSecondStart && has_lobes && sharp.fit.count() > 0) {
      moves_.grow(sharp, pause);
      Judged other = empty();
      moves_.grow(other, std::min(pause, 2 * sharp.fit.count() + 2));
      compete(sharp, std::move(other), found.rivals);
    }
    moves_.regrow(sharp, pause, found.rivals);
    return false;
  }

  /// Whether as many paths again, which each gain so many nats, would overtake a diffuse part of this
  /// evidence before they reach its noise.
  bool may_catch_up(const Judged& sharp, double gain, double evidence, double noise_var) const {
    const Fit& fit = sharp.fit;
    const auto count = static_cast<double>(fit.count());
    const double dof = fit.residual_dof(), ratio = fit.residual_energy() / (dof * noise_var);
    const double price =
        std::max(evidence_.snapshots() * fit.posterior().log_det - fit.cost() - sharp.evidence, kTiny) /
        count;
    const double hope = dof * (known_->noise_var ? ratio - 1 : std::log(ratio)) * gain / (gain + price);
    return sharp.evidence + std::clamp(hope, 0.0, gain * count) > evidence;
  }

  /// Returns the fit of a proposal that promises more than paths would, which each still `gain` so much.
  std::optional<Judged> propose_diffuse(Judged& from, double to_beat, double gain = 0) const {
    if (!with_diffuse_ || !(from.fit.noise_var() > (known_->noise_var ? 0 : tuning::kNoiseFloor)))
      return std::nullopt;
    const SpectrumStart start(from, moves_.residual(from), evidence_, !known_->noise_var, gain > 0);
    const bool promising = start.promise() > (from.fit.diffuse() != nullptr ? tuning::kMarginNats : 0) &&
                           !may_catch_up(from, gain, from.evidence + start.promise(), start.noise_var());
    std::optional<Fit> fit =
        promising || (!uses::kPromise && start.promise() > -kInfinity) ? start.fit() : std::nullopt;
    if (!fit) return std::nullopt;
    Judged trial = moves_.judge(*std::move(fit));
    moves_.fit_spectrum(trial, to_beat);
    return trial;
  }

  /// On few values, a floor that is in any doubt may be channel too. Returns whether the spectrum took it.
  bool deepen(Judged& best) const {
    const double flat = best.fit.residual_dof() - evidence_.snapshots() * best.fit.diffuse()->determined();
    if (!uses::kDeepening || known_->noise_var || flat > tuning::kFewValues || flat < 1) return false;
    if (noise_doubt(best.fit) < square(tuning::kNegligible)) return false;
    std::optional<Fit> fit = with_white_part(best.fit, 1 - tuning::kNegligible);
    if (!fit) return false;
    Judged trial = moves_.judge(*std::move(fit));
    moves_.fit_spectrum(trial, best.evidence);
    return offer(best, std::move(trial), tuning::kMarginNats);
  }

  /// Step 2.
  void try_diffuse(Detection& found, double gain = 0) const {
    const double to_beat = found.sharp.evidence - tuning::kSureNats;
    if (with_diffuse_ && known_->earlier != nullptr && known_->earlier->diffuse)
      found.diffuse = resumed(known_->earlier->diffuse->fit);
    if (!found.diffuse || found.diffuse->evidence < found.sharp.evidence)
      found.diffuse = propose_diffuse(found.sharp, to_beat, gain);
    bool extend = uses::kMoreNodes;
    for (Index round = 0; round < tuning::kCandidates && found.diffuse && found.diffuse->evidence > to_beat;
         ++round) {
      Judged& best = *found.diffuse;
      // Next to nothing will be removed, however far the noise still falls.
      if (!known_->noise_var && !known_->paths && round > 0 && noise_doubt(best.fit) > 1 - tuning::kMinor)
        return;
      const double before = best.evidence;
      if (std::optional<Judged> more = extend ? propose_diffuse(best, before) : std::nullopt) {
        extend = offer(best, *std::move(more), tuning::kMarginNats);
        if (extend) continue;
      }
      moves_.prune(best);
      // Each pair of paths costs a sum over all modes. Further ones join the average as peaks.
      if (uses::kPathsBesideDiffuse) moves_.grow(best, std::min(limit_, 2 * first_pause()));
      if (best.evidence < before + tuning::kSureNats && !deepen(best)) return;
      moves_.fit_spectrum(best, -kInfinity);
    }
  }

  /// Of the residual, in standard deviations. Where little has been found, a ripple counts too.
  double spikiness(Judged& judged) const {
    const double snapshots = evidence_.snapshots();
    const ResidualScan::Shape shape = moves_.residual(judged).shape(snapshots);
    return (shape.spikes + shape.ripple * std::min(judged.fit.noise_var(), 1.0) / snapshots) *
           std::sqrt(judged.fit.residual_dof() * snapshots);
  }

  /// Paths that are not yet found pass for noise and hide each other: no single one pays, though all do. They
  /// show as spikes, unless the values are too few, or fewer than the beams.
  bool may_hide_paths(Judged& judged) const {
    const Fit& fit = judged.fit;
    if (known_->noise_var || !(fit.noise_var() > tuning::kNoiseFloor) || fit.count() >= limit_) return false;
    // On so many values, even the most paths would stand out of each other.
    if (static_cast<double>(dictionary_->observed()) * evidence_.snapshots() >
            static_cast<double>(tuning::kMostPaths) * evidence_.threshold() &&
        identifiable_ > tuning::kMostPaths)
      return false;
    const Scan& scan = plan_->scan();
    double beams = static_cast<double>(scan.points()) /
                   static_cast<double>(dictionary_->observed() * dictionary_->aliases());
    for (Index d = 0; d < scan.dimensions(); ++d) beams /= scan.points_per_beam(d);
    // Further snapshots add no beams, and only make each of them surer.
    const double few = tuning::kFewValues * std::sqrt(evidence_.snapshots()) / fit.residual_dof();
    // In one snapshot of many values, as many paths as can be decided look almost like noise.
    const double crowd =
        uses::kHiddenCrowd && evidence_.snapshots() == 1 ? std::min(1 / square(2 * few), 2.0) : 0;
    return spikiness(judged) + fit.noise_var() * (crowd + square(few * std::max(beams, 1.0))) >
           tuning::kSpikiness;
  }

  /// Step 3.
  void lower_noise(Detection& found) const {
    if (!uses::kLowerNoise || !may_hide_paths(found.sharp)) return;
    const Moves fixed = moves_.in_fixed_noise();
    Fit deep = found.sharp.fit;
    for (bool settled = false; deep.count() < limit_ && deep.noise_var() > tuning::kNoiseFloor;) {
      deep.reweigh(deep.paths().power, std::max(deep.noise_var() / tuning::kRung, tuning::kNoiseFloor));
      Judged grown = fixed.judge(deep);
      fixed.grow(grown, std::min(limit_, 2 * deep.count() + first_pause()));
      deep = grown.fit;
      Judged freed = moves_.refit(deep, deep.paths());
      const double loss = found.sharp.evidence - freed.evidence;
      moves_.prune(freed);
      if (freed.evidence > found.sharp.evidence) moves_.grow(freed, limit_);
      if (freed.fit.noise_var() < deep.noise_var()) deep = freed.fit;
      const bool better = compete(found.sharp, std::move(freed), found.rivals);
      // On the way down, true paths lose little.
      if (!better && (settled || loss > tuning::kSureNats +
                                            tuning::kMarginNats *
                                                static_cast<double>(deep.count() - found.sharp.fit.count())))
        return;
      settled = better && !may_hide_paths(found.sharp);
    }
  }

  /// Where a diffuse part has won, the paths alone serve only the list. They must stand for most of the
  /// power.
  void describe(Detection& found) const {
    const double noise_var = std::max(found.best().fit.noise_var(), tuning::kNegligible);
    if (found.sharp.fit.noise_var() < tuning::kRung * noise_var) return;
    const Moves fixed = moves_.in_fixed_noise();
    found.sharp = fixed.judge(found.sharp.fit.with(found.sharp.fit.paths(), noise_var));
    fixed.grow(found.sharp, std::min(first_pause(), limit_ - 1));
  }

  /// Drops the weakest paths beyond the most that may be listed.
  void trim(Judged& judged) const {
    for (auto inside = paths_in_range(judged.fit); static_cast<Index>(inside.size()) > most_;
         inside = paths_in_range(judged.fit)) {
      Index weakest = 0;
      judged.fit.detection_statistic()(inside).minCoeff(&weakest);
      Paths paths = judged.fit.paths();
      paths.remove(inside[weakest]);
      judged = moves_.refit(judged.fit, std::move(paths));
    }
  }

  const PathSearch* plan_;
  const Dictionary* dictionary_;
  const Observation* y_;
  const SideInformation* known_;
  Evidence evidence_;
  Moves moves_;
  Index most_, identifiable_, limit_;  // of the paths in range; and of all in any fit on the way
  bool with_diffuse_;
};

}  // namespace

Detection PathSearch::detect(const Observation& y, const SideInformation& known, Model model) const {
  const TimeSeries series = time_series(y);
  const auto search_summary = [&](double run) {
    std::optional<Observation> summary = summarise(y, run, series);
    const auto kept = summary ? std::make_shared<const Observation>(*std::move(summary)) : nullptr;
    Detection found = Search(*this, kept ? *kept : y, known, model == Model::paths_and_diffuse).run();
    found.run = run;
    found.summary = kept;
    found.series = series;
    return found;
  };
  // Only what the paths leave shows whether the noise is correlated in time, as they may be themselves.
  Detection found = search_summary(1);
  const double run = uses::kNoiseCorrelation ? noise_correlation_run(y, found.sharp.fit, series) : 1;
  if (run > 1) return search_summary(run);
  return found;
}

Detection PathSearch::maximum_likelihood(const Observation& y, const SideInformation& known) const {
  Detection found = detect(y, known);
  const Evidence evidence(dictionary(), found.sharp.fit.observation().independent_snapshots());
  const Moves moves(scan(), lobes(), evidence, !known.noise_var);
  Judged& best = found.sharp;
  while (count_in_range(best.fit) < known.paths.value_or(0) &&
         best.fit.count() + 1 < dictionary().observed()) {
    Peaks peaks = moves.residual(best).peaks(best.fit, evidence, 1, 1);
    if (peaks.paths.count() == 0) break;
    peaks.paths.omega.row(0) = dictionary().canonical_alias(peaks.paths.omega.row(0));
    best = moves.refit(best.fit, with_peaks(best.fit, peaks, {0}));
    moves.relocate(best);
  }
  refine(best.fit, {!known.noise_var, tuning::kFinalTolerance, tuning::kFinalSteps, false});
  return found;
}

/// Noise shows as a flat floor at the foot of a cliff. A spectrum that slopes into its floor may go on below
/// it.
double noise_doubt(const Fit& fit) {
  if (!(fit.noise_var() > tuning::kNoiseFloor)) return 0;
  const auto in_between = [](const auto& gain) { return 4 * (gain * (1 - gain)).sum(); };
  double flat = fit.residual_dof() / fit.observation().independent_snapshots(),
         sloping = 0.5 + in_between(fit.well_determinedness());
  if (const Diffuse* diffuse = fit.diffuse()) {
    flat -= diffuse->determined();
    sloping += in_between(diffuse->gains()) + diffuse->determined() / 4;
  }
  return 1 / (1 + std::pow(std::max(flat, 0.0) / (tuning::kFlatShare * sloping), tuning::kFlatExponent));
}

}  // namespace pbce

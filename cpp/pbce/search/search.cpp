#include "pbce/search/search.hpp"

#include "pbce/model/snapshot_summary.hpp"
#include "pbce/search/local_moves.hpp"

namespace pbce {
namespace {

/// With the noise variance unknown, all of the data starts as noise.
Fit no_paths(const Dictionary& dictionary, const Observation& y, const SideInformation& known) {
  return {dictionary,
          y,
          {MatrixXd(0, dictionary.dimensions()), VectorXd(0)},
          std::max(known.noise_var.value_or(1), tuning::kNoiseFloor)};
}

Index count_in_range(const Fit& fit) { return static_cast<Index>(paths_in_range(fit).size()); }

/// What tells whether a fit has changed since it was scanned.
class Stamp {
 public:
  explicit Stamp(const Fit& fit) : count_(fit.count()), cost_(fit.cost()), left_(fit.residual_energy()) {}

  bool is_same(const Fit& fit) const { return fit.count() == count_ && fit.cost() == cost_; }
  bool is_near(const Fit& fit) const {
    const double standard_error = left_ / std::sqrt(fit.residual_dof());
    return fit.count() == count_ &&
           std::abs(fit.residual_energy() - left_) <= tuning::kSameResidualSigmas * standard_error;
  }

 private:
  Index count_;
  double cost_, left_;
};

}  // namespace

Grown PathSearch::grow_in_zones(const Growth& growth, const Fit& empty, Index most) const {
  Grown best = growth.from(empty, Growth::Zone::home, most);
  const auto offer = [&](Grown other) {
    if (growth.score().log_odds(other.fit, best.fit) > 0) best = std::move(other);
  };
  const auto pruned = [&](Paths paths) {
    Fit fit = refined(best.fit, std::move(paths), growth.options());
    prune(fit, growth.score(), growth.options());
    return fit;
  };
  // A rival that has got lost imitates each path by ever more on the wrong lobes.
  const Index most_in_rival = std::min(most, 2 * best.fit.count() + tuning::kSparePathsOfRival);

  if (best.passed_over_remote) {
    Grown anywhere = growth.from(empty, Growth::Zone::anywhere, most_in_rival);
    // Each may have found some paths and only imitated the others, which pruning all of them together shows.
    Paths both = best.fit.paths();
    for (Index l = 0; l < anywhere.fit.count(); ++l)
      both.add(anywhere.fit.paths().omega.row(l), anywhere.fit.paths().power[l]);
    offer(std::move(anywhere));
    if (both.count() < dictionary_->observed()) offer({pruned(std::move(both))});
  }
  // Paths that cancel each other stray together, and none of them can come back alone.
  if (Paths home = lobes().nearest_zero(best.fit.paths()); home.omega != best.fit.paths().omega)
    offer(growth.from(pruned(std::move(home)), Growth::Zone::home, most_in_rival));
  change_lobes(best.fit, lobes(), growth.score(), growth.options());
  best.lobe_doubt = refit_remote_paths(best.fit, lobes(), growth.score(), growth.options());
  return best;
}

Detection PathSearch::search(const Observation& y, const SideInformation& known, const NoiseBound& bound,
                             const Alternative& alternative) const {
  const Growth growth(*dictionary_, plan_, y, known, bound);
  const Fit empty = no_paths(*dictionary_, y, known);
  const Index most = plan_.max_paths + known.paths.value_or(0);
  Detection found{lobes().has_zones() ? grow_in_zones(growth, empty, most)
                                      : growth.from(alternative ? empty : growth.head_start(empty, most),
                                                    Growth::Zone::anywhere, most, alternative),
                  bound};
  Fit& fit = found.fit;
  const Stamp scanned(fit);
  found.rivals = try_rivals(fit, growth, scan(), most);
  if (!found.explained_otherwise)
    found.coupling = simplify(fit, known.paths.value_or(0), growth.score(), growth.options());
  const Stamp simplified(fit);
  found.at_limit = fit.count() > most || (known.noise_var && !known.paths && is_overfull(fit));
  clip_to_range(fit, growth.options());
  drop_weakest(fit, known.paths.value_or(most), growth.options());
  if (count_in_range(fit) == known.paths) swap_paths(fit, scan(), growth.score(), growth.options());
  if (!simplified.is_same(fit)) found.coupling.reset();
  // Those moves are short, unless they change lobes or swap paths.
  if (!scanned.is_same(fit)) found.last_scan.unexplained = ArrayXd();
  if (!lobes().empty() || (known.paths && !scanned.is_same(fit)) || !scanned.is_near(fit))
    found.last_scan = {};
  found.crowded = !known.noise_var && !known.paths && !found.explained_otherwise && is_crowded(fit);
  return found;
}

Detection PathSearch::detect(const Observation& y, const SideInformation& known,
                             const Alternative& alternative) const {
  const TimeSeries series = time_series(y);
  const auto search_summary = [&](double run) {
    std::optional<Observation> summary = summarise(y, run, series);
    const auto kept = summary ? std::make_shared<const Observation>(*std::move(summary)) : nullptr;
    const Observation& searched = kept ? *kept : y;
    const NoiseBound bound = known.noise_var ? NoiseBound{} : noise_upper_bound(*dictionary_, y, searched);
    Detection found = search(searched, known, bound, alternative);
    found.run = run;
    found.summary = kept;
    found.series = series;
    return found;
  };
  // Only what the paths leave shows whether the noise is correlated in time, as they may be themselves.
  Detection found = search_summary(1);
  const double run = noise_correlation_run(y, found.fit, series);
  if (run > 1) return search_summary(run);
  return found;
}

Detection PathSearch::maximum_likelihood(const Observation& y, const SideInformation& known) const {
  Detection found = detect(y, known);
  Fit& fit = found.fit;
  found.coupling.reset();
  const RefineOptions options{!known.noise_var};
  const Score score(*dictionary_, lobes(), fit.observation().independent_snapshots());
  while (count_in_range(fit) < known.paths.value_or(0) && fit.count() + 1 < dictionary_->observed()) {
    const Candidates candidates = ResidualScan(fit, scan()).in_range(score, 1);
    if (candidates.paths.count() == 0) break;
    fit = refined(fit, with_candidates(fit, candidates), options);
    change_lobes(fit, lobes(), score, options);
  }
  refine(fit, {options.learn_noise, tuning::kFinalTolerance, tuning::kFinalSteps});
  if (known.paths) drop_weakest(fit, *known.paths, options);  // a path may have come into range
  return found;
}

}  // namespace pbce

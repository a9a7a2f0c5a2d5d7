#include "pbce/estimators/trials.hpp"

#include "pbce/base/tuning_of_others.hpp"

namespace pbce {
namespace {

// With this many, the error of a weight adds about a three-hundredth of one noise variance to a capture's.
constexpr Index kEnoughTrials = 1024;
constexpr double kMostRepeatedValues = 1e6;  // large captures give a sure verdict at once
constexpr Index kMostRepeats = 8;            // beyond them, the captures' own noise decides
// The choice of the baseline runs the default method without any help, which can take ten times as long.
constexpr Index kEnoughComparisons = 256;
constexpr int kTrustSweeps = 4;

using Trials = std::vector<Learned::Trial>;  // all captures with one draw, then all with the next

/// In units of the noise that the capture has.
Learned::Trial run_trial(const Learned& plan, const Tested& tested, const Adaptation& adaptation,
                         Index seed) {
  const Capture& capture = *tested.capture;
  const Dictionary& dictionary = plan.soft().dictionary();
  const double noise = std::max(tested.noise_var, tuning::kNoiseFloor), raised = 1 + tuning::kTrialNoise;
  Split first = observed_values(dictionary, capture.y), second = first;
  const Split draw = gaussian_matrix(first.rows(), first.cols(), seed);
  add_scaled(std::sqrt(noise * tuning::kTrialNoise), draw, first);
  add_scaled(-std::sqrt(noise / tuning::kTrialNoise), draw, second);
  const double power = first.squared_norm() / capture.y.energy;
  first.scale(1 / std::sqrt(power));
  second.scale(1 / std::sqrt(power));

  const Observation y{as_data(dictionary, first), first.cols(), capture.y.energy,
                      capture.y.scale * std::sqrt(power)};
  const auto given = capture.noise_var ? std::optional(*capture.noise_var * raised / power) : std::nullopt;
  Learned::Trial trial = plan.trial(y, second, given, adaptation, capture.noise_unit / raised);
  trial.distance *= power / noise;
  trial.gram *= power / noise;
  trial.correlation *= power / noise;
  trial.whole *= power / noise;
  trial.error *= power / noise;
  return trial;
}

/// Few captures give a poor standard error. This roughly follows Student's distribution.
double clear_errors(Index captures) { return tuning::kTrustErrors * (1 + 3 / static_cast<double>(captures)); }

/// Whether the second kind of trials is the better, by so many standard errors.
bool is_better(const Trials& first, const Trials& second, Index captures, double errors) {
  ArrayXd gain = ArrayXd::Zero(captures);
  for (Index k = 0; k < static_cast<Index>(first.size()); ++k)
    gain[k % captures] += first[k].distance - second[k].distance;
  return gain.sum() > errors * std::sqrt(gain.square().sum());
}

/// The estimate is linear in each weight, so the best one is a regression's slope. The captures' scatter
/// round it gives its standard error, which is at least what their noise causes.
double best_weight(const Trials& trials, Index captures, Trust trust, double Trust::* weight, double prior) {
  const Index repeats = static_cast<Index>(trials.size()) / captures;
  ArrayXd gain = ArrayXd::Zero(captures), size = gain;
  for (Index k = 0; k < captures * repeats; ++k) {
    const Learned::Trial& trial = trials[k];
    trust.*weight = 0;
    const Eigen::Vector2d base = Learned::term_weights(trust, trial.gates);
    trust.*weight = 1;
    const Eigen::Vector2d step = Learned::term_weights(trust, trial.gates) - base;
    gain[k % captures] += step.dot(trial.correlation - trial.gram * base) / static_cast<double>(repeats);
    size[k % captures] += step.dot(trial.gram * step) / static_cast<double>(repeats);
  }
  if (!(size.sum() > kEpsilon)) return prior;
  const double slope = gain.sum() / size.sum();
  const double by_noise = (1 + 1 / (tuning::kTrialNoise * static_cast<double>(repeats))) / (2 * size.sum());
  const double variance = std::max((gain - slope * size).square().sum() / square(size.sum()), by_noise);
  // Trust is lost on any evidence, and gained only on clear evidence: by Breiman's non-negative garrotte.
  const double change = slope - prior;
  const double kept =
      change < 0 ? 1 / (1 + variance / square(tuning::kTrustPrior))
                 : std::max(1 - square(clear_errors(captures)) * variance / (square(change) + kTiny), 0.0);
  return std::clamp(prior + kept * change, 0.0, 1.0);
}

/// Trials see only the observed values. Where the mixture is further from the baseline on the whole grid than
/// that expects to err, the rest is the mixture's own error. This weight is then the best, if the two errors
/// are independent.
double most_weight(const Trials& trials, Trust trust) {
  trust.mixture = 1;
  double error = 0, distance = kTiny;
  for (const Learned::Trial& trial : trials) {
    error += trial.gates[0] * trial.error;
    distance += Learned::term_weights(trust, trial.gates).cwiseAbs2().dot(trial.whole);
  }
  return error / distance;
}

}  // namespace

Trust fit_trust(const std::vector<const Learned*>& plans, const std::vector<Tested>& tested,
                const Adaptation& start, Repeats repeats, const Workers& workers) {
  if (start.conditions.noise && start.conditions.noise->doubted) return kNoTrust;
  const auto count = static_cast<Index>(tested.size());
  const auto affordable = static_cast<Index>(kMostRepeatedValues / tested[0].capture->y.energy) / count;
  const Index most = repeats == Repeats::never ? 1 : std::clamp<Index>(affordable, 1, kMostRepeats);
  const auto extend = [&](Trials& trials, const Adaptation& adaptation, Index enough) {
    const auto done = static_cast<Index>(trials.size());
    trials.resize(count * std::clamp<Index>(enough / count, 1, most));
    workers(static_cast<Index>(trials.size()) - done, [&](Index k) {
      const Tested& one = tested[(done + k) % count];
      trials[done + k] = run_trial(*plans[one.capture->setup], one, adaptation, done + k);
    });
  };
  bool has_gaps = false, has_lobes = false;
  for (const Tested& one : tested) {
    const Soft& soft = plans[one.capture->setup]->soft();
    has_gaps = has_gaps || soft.dictionary().unobserved() > 0;
    has_lobes = has_lobes || (!soft.scan().is_even() && soft.dictionary().compression() == 1);
  }
  Adaptation chosen = start, other = start;
  other.trust.paths = !start.trust.paths;
  Trials trials, others;
  if (has_gaps && has_lobes) {
    // Under an uneven mask, a search that is told the noise ends on sidelobes more often, which shows only in
    // the gaps.
    chosen.trust.paths = false;
  } else {
    extend(trials, chosen, kEnoughComparisons);
    extend(others, other, kEnoughComparisons);
    if (is_better(trials, others, count, start.trust.paths ? 1 : clear_errors(count))) {
      chosen = other;
      trials = std::move(others);
    }
  }
  extend(trials, chosen, kEnoughTrials);

  Trust trust = chosen.trust;
  for (int sweep = 0; sweep < kTrustSweeps; ++sweep) {
    for (const auto weight : {&Trust::mixture, &Trust::basis})
      trust.*weight = best_weight(trials, count, trust, weight, start.trust.*weight);
  }
  if (has_gaps) trust.mixture = std::min(trust.mixture, most_weight(trials, trust));
  return trust;
}

}  // namespace pbce

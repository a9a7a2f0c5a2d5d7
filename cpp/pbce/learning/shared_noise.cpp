#include "pbce/learning/shared_noise.hpp"

#include "pbce/base/median.hpp"
#include "pbce/base/tuning_of_others.hpp"

namespace pbce {
namespace {

constexpr double kClearErrors = 2;             // standard errors, by which two readings must differ
constexpr double kDeviationsPerMedian = 1.48;  // of a Gaussian, for its median absolute deviation

double margin_of(const NoiseReading& reading) { return std::exp(kClearErrors / std::sqrt(reading.dof)); }

bool is_clearly_below(const NoiseReading& reading, double level) {
  return reading.dof > 0 && reading.level * margin_of(reading) < level;
}

bool may_be_chance(double count, double captures) {
  return count <= tuning::kChanceShare * captures + kClearErrors * std::sqrt(tuning::kChanceShare * captures);
}

/// By their upper ends, which are wide, so that a rough reading does not win by chance.
NoiseReading lower_of(const NoiseReading& a, const NoiseReading& b) {
  return a.level * square(margin_of(a)) < b.level * square(margin_of(b)) ? a : b;
}

/// The mean of several readings.
struct ReadingSum {
  double energy = 0, dof = 0;

  void add(const NoiseReading& reading) {
    energy += reading.level * reading.dof;
    dof += reading.dof;
  }
  NoiseReading mean() const { return {dof > 0 ? energy / dof : kInfinity, dof}; }
};

}  // namespace

bool NoiseEvidence::mixture_counts() const { return by_mixture.dof >= tuning::kLeastQuietShare * values; }

bool NoiseEvidence::mixture_is_lower() const {
  return mixture_counts() && is_clearly_below(by_mixture, by_paths.level);
}

std::optional<NoiseReading> NoiseEvidence::own() const {
  if (!doubted) return mixture_is_lower() ? by_mixture : by_paths;
  const bool settled = mixture_counts() && by_mixture.level < by_paths.level * margin_of(by_mixture);
  return settled ? std::optional(by_mixture) : std::nullopt;
}

NoiseEvidence NoiseEvidence::scaled(double factor) const {
  NoiseEvidence copy = *this;
  for (double* level : {&copy.by_paths.level, &copy.by_mixture.level, &copy.power}) *level *= factor;
  return copy;
}

bool SharedNoise::covers(const NoiseEvidence& evidence) const {
  if (doubted) return false;
  const auto is_inside = [this](double reading) { return reading >= low && reading <= high; };
  // Now and then, the default method takes up to half of pure noise for a diffuse channel.
  if (evidence.mixture_counts() && is_inside(evidence.by_mixture.level) && 2 * evidence.by_paths.level >= low)
    return true;
  if (const auto own = evidence.own()) return is_inside(own->level);
  return evidence.by_paths.level <= high && !is_clearly_below(evidence.by_mixture, low);
}

std::optional<SharedNoise> shared_noise(const std::vector<NoiseEvidence>& captures) {
  std::vector<double> logs, dofs;
  for (const NoiseEvidence& capture : captures) {
    if (const auto own = capture.own(); own && own->level > 0) {
      logs.push_back(std::log(own->level));
      dofs.push_back(own->dof);
    }
  }
  if (2 * logs.size() <= captures.size()) return {};
  const double centre = median(logs), by_chance = 1 / median(dofs);
  for (double& value : logs) value = std::abs(value - centre);
  const double variance = square(kDeviationsPerMedian * median(logs));
  if (variance > tuning::kSharedNoiseVariance * by_chance) return {};

  const double reach = tuning::kNoiseOutlier * std::sqrt(std::max(variance, by_chance));
  SharedNoise shared{0, std::exp(centre - reach), std::exp(centre + reach)};
  ReadingSum by_paths, at_level, by_mixture, power;
  double with_paths = 0, untold = 0, in_doubt = 0;
  for (const NoiseEvidence& capture : captures) {
    with_paths += capture.has_paths ? 1 : 0;
    untold += capture.told ? 0 : 1;
    in_doubt += capture.doubted ? 1 : 0;
    if (!shared.covers(capture)) continue;
    if (!capture.doubted) (capture.told ? at_level : by_paths).add(capture.by_paths);
    by_mixture.add(capture.by_mixture);
    power.add({capture.power, capture.values});
  }
  const NoiseReading level = lower_of(by_mixture.mean(), by_paths.mean());
  shared.is_everything = may_be_chance(with_paths, static_cast<double>(captures.size())) &&
                         level.level > tuning::kAllNoise * power.mean().level;
  shared.doubted = shared.is_everything && !may_be_chance(in_doubt, untold);
  // Weak paths that lie anywhere raise both bounds. An estimate that is told a level allows for them.
  at_level.energy *= 1 + tuning::kToldAllowance;
  shared.level = shared.is_everything ? level.level : lower_of(level, at_level.mean()).level;
  if (std::isfinite(level.level)) shared.level = std::max(shared.level, tuning::kLeastOfBound * level.level);
  return std::isfinite(shared.level) ? std::optional(shared) : std::nullopt;
}

double noise_level(const NoiseEvidence& evidence, const std::optional<SharedNoise>& shared) {
  if (shared && shared->covers(evidence)) return shared->level;
  return evidence.own().value_or(evidence.by_paths).level;
}

}  // namespace pbce

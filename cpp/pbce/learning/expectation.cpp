#include "pbce/learning/expectation.hpp"

#include "pbce/base/tuning_of_others.hpp"

namespace pbce {
namespace {

// At a low SNR the levels are hard to tell apart, and their weights converge far more slowly than the rest.
constexpr int kLevelIterations = 30;

}  // namespace

Expectation::Expectation(std::vector<ReducedCapture> captures)
    : captures_(std::move(captures)), posteriors_(captures_.size()) {
  pool_noise(false);
}

double Expectation::noise_level(Index capture) const {
  const ReducedCapture& one = captures_[capture];
  std::optional<SharedNoise> shared = conditions_.noise;
  if (shared) shared = shared->scaled(1 / one.unit);
  return one.given_noise.value_or(pbce::noise_level(one.evidence, shared));
}

void Expectation::step(const std::vector<const MixtureView*>& views, bool hold_out, const Workers& workers) {
  workers(static_cast<Index>(captures_.size()), [&](Index i) {
    ReducedCapture& capture = captures_[i];
    const MixtureView& view = *views[capture.setup];
    posteriors_[i] =
        view.weigh(capture.z, view.energies(capture.z), noise_level(i), conditions_.level_weights);
    capture.evidence.by_mixture = posteriors_[i].quiet;
  });
  pool_noise(hold_out);
  fit_level_weights(hold_out);
}

void Expectation::pool_noise(bool hold_out) {
  std::vector<NoiseEvidence> all;
  for (const ReducedCapture& capture : captures_) {
    if (!capture.given_noise && !(hold_out && capture.held_out))
      all.push_back(capture.evidence.scaled(capture.unit));
  }
  conditions_.noise = shared_noise(all);
}

/// One capture of any level is imagined, so that none is ruled out.
void Expectation::fit_level_weights(bool hold_out) {
  Levels& weights = conditions_.level_weights;
  // Where all may be noise, the noisiest captures would be given a level of their own.
  const bool all_noise = conditions_.noise && conditions_.noise->is_everything;
  const Levels allowed = (level_snrs() < (all_noise ? 1 - tuning::kAllNoise : kInfinity)).cast<double>();
  for (int iteration = 0; iteration < kLevelIterations; ++iteration) {
    Levels slope = Levels::Zero();
    for (std::size_t i = 0; i < captures_.size(); ++i) {
      const Levels& likelihood = posteriors_[i].level_likelihood;
      if (!(hold_out && captures_[i].held_out)) slope += likelihood * (1 / (likelihood * weights).sum());
    }
    weights = weights * slope * allowed + 1.0 / kLevels;
    weights /= weights.sum();
  }
}

}  // namespace pbce

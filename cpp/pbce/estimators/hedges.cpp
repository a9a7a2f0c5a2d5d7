#include "pbce/estimators/hedges.hpp"

#include "pbce/estimators/report.hpp"

namespace pbce {
namespace {

/// Returns the mean squared distance of an entry, before the move.
double move_channel(const Dictionary& dictionary, const Split& towards, double weight, Estimate& estimate) {
  Split channel = std::move(estimate.channel).entries();
  double distance = 0;
  towards.for_each_column([&](Index j) {
    distance += (towards.parts(j) - channel.parts(j)).square().sum();
    channel.parts(j) += weight * (towards.parts(j) - channel.parts(j));
  });
  estimate.channel = std::move(channel);
  return distance / static_cast<double>(dictionary.entries() * estimate.gains.cols());
}

}  // namespace

void blend(const Dictionary& dictionary, const Estimate& other, double weight, Estimate& estimate) {
  const double distance = move_channel(dictionary, other.channel.entries(), weight, estimate);
  ErrorModel& error = estimate.error;
  error.level += weight * (other.error.level - error.level + (1 - weight) * distance);
  error.growth += weight * (other.error.growth - error.growth);
  error.unobserved += weight * (other.error.unobserved - error.unobserved);
}

void lean_towards_rivals(const Detection& found, const Observation& y, Estimate& estimate) {
  const ArrayXd probabilities = found.rivals.probabilities(tuning::kRivalTemperature);
  for (Index k = 0; k < probabilities.size(); ++k) {
    if (probabilities[k] < tuning::kLeastDoubt) continue;
    estimate.channel.add(channel_gap(found.rivals.fits[k], found.fit, y), probabilities[k]);
  }
}

void keep_residual(const Fit& fit, const Scan& scan, double removed, Estimate& estimate) {
  const Dictionary& dictionary = fit.dictionary();
  Channel observation = fit.atoms().channel(fit.posterior().gains);
  observation.add(scan.restore(fit.residual()));
  move_channel(dictionary, std::move(observation).entries(), 1 - removed, estimate);

  // At the observed entries the error becomes the noise. Elsewhere, the paths still decide it.
  ErrorModel& error = estimate.error;
  const double noise =
      estimate.noise_var * static_cast<double>(dictionary.observed()) / dictionary.total_weight();
  error.level += (1 - removed) * (noise - error.mean(dictionary));
  error.level = std::max(error.level, 0.0);
}

}  // namespace pbce

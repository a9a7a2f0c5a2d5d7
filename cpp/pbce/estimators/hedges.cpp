#include "pbce/estimators/hedges.hpp"

#include "pbce/estimators/report.hpp"

namespace pbce {
namespace {

/// Returns the mean squared distance of an entry, before the move.
double move_channel(const Dictionary& dictionary, const Split& towards, double weight, Estimate& estimate) {
  double distance = 0;
  towards.for_each_column([&](Index j) {
    distance += (towards.parts(j) - estimate.channel.parts(j)).square().sum();
    estimate.channel.parts(j) += weight * (towards.parts(j) - estimate.channel.parts(j));
  });
  return distance / static_cast<double>(dictionary.entries() * estimate.gains.cols());
}

}  // namespace

void blend(const Dictionary& dictionary, const Estimate& other, double weight, Estimate& estimate) {
  const double distance = move_channel(dictionary, other.channel, weight, estimate);
  ErrorModel& error = estimate.error;
  error.level += weight * (other.error.level - error.level + (1 - weight) * distance);
  error.growth += weight * (other.error.growth - error.growth);
  error.unobserved += weight * (other.error.unobserved - error.unobserved);
}

void lean_towards_rivals(const Detection& found, const Observation& y, Estimate& estimate) {
  const ArrayXd probabilities = found.rivals.probabilities(tuning::kRivalTemperature);
  for (Index k = 0; k < probabilities.size(); ++k) {
    if (probabilities[k] < tuning::kLeastDoubt) continue;
    const Split gap = channel_gap(found.rivals.fits[k], found.fit, y);
    gap.for_each_column([&](Index j) { estimate.channel.parts(j) += probabilities[k] * gap.parts(j); });
  }
}

void keep_residual(const Fit& fit, const Scan& scan, double removed, Estimate& estimate) {
  const Dictionary& dictionary = fit.dictionary();
  const Split residual = scan.restore(fit.residual());
  Split observation = fit.atoms().channel(fit.posterior().gains);
  residual.for_each_column([&](Index j) { observation.parts(j) += residual.parts(j); });
  move_channel(dictionary, observation, 1 - removed, estimate);

  // At the observed entries the error becomes the noise. Elsewhere, the paths still decide it.
  ErrorModel& error = estimate.error;
  const double noise =
      estimate.noise_var * static_cast<double>(dictionary.observed()) / dictionary.total_weight();
  error.level += (1 - removed) * (noise - error.mean(dictionary));
  error.level = std::max(error.level, 0.0);
}

}  // namespace pbce

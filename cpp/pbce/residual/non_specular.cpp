#include "pbce/residual/non_specular.hpp"

#include <utility>

#include "pbce/base/tuning.hpp"
#include "pbce/linalg/columns.hpp"

namespace pbce {
namespace {

using pbce::combine;

void combine(double scale, Scan::Filtered& x, double factor, const Scan::Filtered& y) {
  combine(scale, x.observed, factor, y.observed);
  x.full.scale(scale);
  x.full.add(y.full.entries(), factor);
}

/// What the fit's paths would take of this data.
Posterior taken_by_paths(const Fit& fit, const Split& data) {
  return lmmse(fit.grams().aa, fit.atoms().correlate(data), fit.paths().power, fit.noise_var());
}

}  // namespace

/// With S the covariance in units of the noise, and U the map from data to what the paths leave of it, d
/// solves (S^-1 + U) d = r. S preconditions that, so its inverse is never needed, and each step brings d
/// closer to the mean: stopping early only leaves some of the diffuse part out.
Scan::Filtered diffuse_mean(const Fit& fit, const Scan& scan, const Split& residual, const ArrayXd& snr) {
  Split gradient = residual, unfiltered = residual;  // the second is S^-1 times the direction
  Scan::Filtered direction = scan.filter(gradient, snr), mean = direction;
  double slope = real_inner(gradient, direction.observed);
  const double least_gain =
      tuning::kDiffuseMeanTolerance * fit.noise_var() * static_cast<double>(fit.observation().snapshots);
  for (int round = 0; round < tuning::kDiffuseMeanSteps && slope > 0; ++round) {
    checkpoint();
    Split change = direction.observed;
    fit.dictionary().apply_weights(change);
    change = fit.atoms().residual(change, taken_by_paths(fit, change).gains);
    combine(1, change, 1, unfiltered);
    const double step = slope / real_inner(direction.observed, change);
    combine(round == 0 ? 0 : 1, mean, step, direction);
    if (!(step * slope > least_gain)) break;

    combine(1, gradient, -step, change);
    const Scan::Filtered filtered = scan.filter(gradient, snr);
    const double last_slope = std::exchange(slope, real_inner(gradient, filtered.observed));
    combine(slope / last_slope, direction, 1, filtered);
    combine(slope / last_slope, unfiltered, 1, gradient);
  }
  return mean;
}

NonSpecular filter_residual(const Fit& fit, const Scan& scan, const Split& residual, const ArrayXd& weights,
                            const std::optional<Scan::Filtered>& diffuse) {
  Scan::Filtered sum = scan.filter(residual, weights);
  if (diffuse) combine(1, sum, 1, *diffuse);
  Split weighted = sum.observed;
  fit.dictionary().apply_weights(weighted);
  const Posterior overlap = taken_by_paths(fit, weighted);
  // After the detected paths are projected out, neighbouring scan vectors are nearly parallel, so their sum
  // can overshoot. The best multiple of d is d^H C^-1 y / d^H C^-1 d, and both are known here times the
  // noise.
  const double energy = real_inner(sum.observed, weighted) - overlap.explained;
  const double correlation = std::max(real_inner(sum.observed, residual), 0.0);
  const double step = energy > correlation ? correlation / energy : 1;
  NonSpecular result{std::move(sum).on_whole_grid(), fit.posterior().gains - step * overlap.gains};
  result.channel.scale(step);
  return result;
}

}  // namespace pbce

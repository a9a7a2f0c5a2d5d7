#include "pbce/residual/non_specular.hpp"

namespace pbce {
namespace {

double real_inner(const Split& a, const Split& b) {
  double sum = 0;
  a.for_each_column([&](Index j) { sum += (a.parts(j) * b.parts(j)).sum(); });
  return sum;
}

}  // namespace

NonSpecular filter_residual(const Fit& fit, const Scan& scan, const Split& residual, const ArrayXd& weights) {
  Scan::Filtered sum = scan.filter(residual, weights);
  Split weighted = sum.observed;
  apply_weights(fit.grid(), weighted);
  const Posterior overlap =
      lmmse(fit.grams().aa, fit.atoms().correlate(weighted), fit.paths().power, fit.noise_var());
  // After the detected paths are projected out, neighbouring scan vectors are nearly parallel, so their sum
  // can overshoot. The best multiple of d is d^H C^-1 y / d^H C^-1 d, and both are known here times the
  // noise.
  const double energy = real_inner(sum.observed, weighted) - overlap.explained;
  const double correlation = std::max(real_inner(sum.observed, residual), 0.0);
  const double step = energy > correlation ? correlation / energy : 1;
  NonSpecular result{std::move(fit.grid().fully_observed() ? sum.observed : sum.full),
                     fit.posterior().gains - step * overlap.gains};
  result.channel.scale(step);
  return result;
}

}  // namespace pbce

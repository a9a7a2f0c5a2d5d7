#include "pbce/estimators/parametric.hpp"

#include "pbce/lattice/peaks.hpp"
#include "pbce/model/given_frequencies.hpp"

namespace pbce {

Parametric::Parametric(const Grid& grid, Index snapshots, std::optional<Index> paths,
                       ParametricOptions options)
    : grid_(&grid), paths_(paths), options_(std::move(options)), search_(grid) {
  const bool by_roots = options_.angles == Angles::root_music;
  if (by_roots || options_.angles == Angles::esprit)
    by_subspace_.emplace(grid, snapshots, paths.value_or(1), by_roots, options_.subarray);
}

MatrixXd Parametric::frequencies(const Observation& y, Index count) const {
  return by_subspace_ ? (*by_subspace_)(y, count) : bartlett_peaks(*grid_, search_.scan(), y, count);
}

Fit Parametric::fit_paths(const Observation& y, std::optional<double> noise_var) const {
  if (options_.angles == Angles::maximum_likelihood)
  { const Detection d = search_.maximum_likelihood(y, {paths_, noise_var}); return Fit(*grid_, y, d.fit.paths(), d.fit.noise_var()); }
  if (paths_ && noise_var)
    return fit_frequencies(*grid_, y, frequencies(y, *paths_), std::nullopt, noise_var);

  const Detection dd = search_.detect(y, {paths_, noise_var}); const Fit& detected = dd.fit;
  const MatrixXd omega = frequencies(y, paths_.value_or(detected.count()));
  // Each fit can only overstate the noise: the search by missing a weak path, and these frequencies by being
  // wrong. So the lower level is taken.
  return fit_frequencies(*grid_, y, omega, std::nullopt, noise_var, detected.noise_var());
}

Estimate Parametric::operator()(const Observation& y, std::optional<double> noise_var) const {
  if (y.energy == 0) return empty_estimate(*grid_, y.snapshots, noise_var.value_or(0));
  Fit fit = fit_paths(y, noise_var);
  if (options_.power.size() > 0) impose_powers(fit, options_.power);

  const MatrixXcd& projection = fit.projections().a;
  if (options_.filter == Filter::least_squares)
    return make_suboptimal_estimate(fit, least_squares(fit.grams().aa, projection).gains);
  if (options_.filter == Filter::favourable)
    return make_suboptimal_estimate(fit, favourable_gains(projection, fit.paths().power, fit.noise_var()));
  return make_estimate(fit);
}

}  // namespace pbce

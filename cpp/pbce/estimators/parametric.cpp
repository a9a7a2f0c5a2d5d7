#include "pbce/estimators/parametric.hpp"

#include "pbce/dictionary/peaks.hpp"
#include "pbce/estimators/given_frequencies.hpp"
#include "pbce/estimators/report.hpp"
#include "pbce/model/fit_error.hpp"

namespace pbce {

Parametric::Parametric(const Dictionary& dictionary, Index snapshots, std::optional<Index> paths,
                       ParametricOptions options)
    : dictionary_(&dictionary), paths_(paths), options_(std::move(options)), search_(dictionary) {
  const bool by_roots = options_.angles == Angles::root_music;
  if (by_roots || options_.angles == Angles::esprit)
    by_subspace_.emplace(dynamic_cast<const Grid&>(dictionary), snapshots, paths.value_or(1), by_roots,
                         options_.subarray);
}

MatrixXd Parametric::frequencies(const Observation& y, Index count) const {
  return by_subspace_ ? (*by_subspace_)(y, count) : bartlett_peaks(search_.scan(), y, count);
}

Estimate Parametric::filter(Fit fit) const {
  if (options_.power.size() > 0) impose_powers(fit, options_.power);
  const MatrixXcd& projection = fit.projections().a;
  if (options_.filter == Filter::least_squares)
    return make_suboptimal_estimate(fit, least_squares(fit.grams().aa, projection).gains);
  if (options_.filter == Filter::favourable)
    return make_suboptimal_estimate(fit, favourable_gains(projection, fit.paths().power, fit.noise_var()));
  return make_estimate(fit);
}

Estimate Parametric::operator()(const Observation& y, std::optional<double> noise_var) const {
  if (y.energy == 0) return empty_estimate(*dictionary_, y.snapshots, noise_var.value_or(0));
  if (options_.angles == Angles::maximum_likelihood) {
    const Detection found = search_.maximum_likelihood(y, {paths_, noise_var});
    const Fit& best = found.sharp.fit;
    const Fit fit = best.on(y, best.paths());
    Estimate estimate = filter(fit);
    estimate.error.unobserved = unobserved_error(fit, estimate.error);
    report_paths(y, found, fit, paths_, estimate);
    return estimate;
  }
  if (paths_ && noise_var)
    return filter(fit_frequencies(*dictionary_, y, frequencies(y, *paths_), std::nullopt, noise_var));

  const Detection found = search_.detect(y, {paths_, noise_var});
  const MatrixXd omega =
      frequencies(y, paths_.value_or(static_cast<Index>(paths_in_range(found.sharp.fit).size())));
  // Each fit can only overstate the noise: the search by missing a weak path, and these frequencies by being
  // wrong. So the lower level is taken.
  Estimate estimate =
      filter(fit_frequencies(*dictionary_, y, omega, std::nullopt, noise_var, found.sharp.fit.noise_var()));
  report_search(found, estimate);
  return estimate;
}

}  // namespace pbce

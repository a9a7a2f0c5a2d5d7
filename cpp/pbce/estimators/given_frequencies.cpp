#include "pbce/estimators/given_frequencies.hpp"

#include <tuple>

namespace pbce {

Fit fit_frequencies(const Dictionary& dictionary, const Observation& y, MatrixXd omega,
                    std::optional<VectorXd> power, std::optional<double> noise_var, double most_noise) {
  const Index count = omega.rows();
  // Without noise the gains are least squares.
  Fit fit(dictionary, y, {std::move(omega), VectorXd::Ones(count)}, 0, Fit::Use::filter);
  const double dof = residual_dof(dictionary, y.independent_snapshots(), static_cast<double>(count));
  const double noise = noise_var ? *noise_var : std::min(fit.residual_energy() / dof, most_noise);
  fit.reweigh(power ? *std::move(power) : estimate_powers(fit.posterior(), noise), noise);
  return fit;
}

VectorXd power_scales(const Dictionary& dictionary, const Observation& y, const MatrixXd& omega) {
  return square(y.scale) * dictionary.caller_gains(omega).cwiseAbs2();
}

void impose_powers(Fit& fit, const VectorXd& known) {
  const VectorXd scales = power_scales(fit.dictionary(), fit.observation(), fit.paths().omega);
  const VectorXd found = fit.paths().power.cwiseProduct(scales);
  // Paths whose power was clipped to zero are ranked by |a^H Y|^2. It is computed once and kept, as two sums
  // of one row may round differently, and would then rank a path above itself.
  const VectorXd alone = fit.projections().a.rowwise().squaredNorm();
  const auto strength = [&](Index l) { return std::tuple(found[l], alone[l], l); };
  VectorXd matched = fit.paths().power;
  const std::vector<Index> listed = paths_in_range(fit);
  for (const Index l : listed) {
    Index stronger = 0;
    for (const Index other : listed) stronger += strength(other) > strength(l) ? 1 : 0;
    if (stronger < known.size()) matched[l] = known[stronger] / scales[l];
  }
  fit.reweigh(matched, fit.noise_var());
}

}  // namespace pbce

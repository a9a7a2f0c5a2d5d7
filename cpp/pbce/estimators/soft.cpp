#include "pbce/estimators/soft.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/noise_bound.hpp"
#include "pbce/residual/non_specular.hpp"

namespace pbce {
namespace {

// A non-specular part with less variance than this, against the noise, is not worth its two FFTs.
constexpr double kNegligibleVariance = 1e-9;

/// The error of paths near the threshold beyond what their Hessian says, in units of the noise variance.
double marginal_fit_variance(const Fit& fit) {
  const double snapshots = fit.observation().independent_snapshots();
  const ArrayXd excess = (fit.detection_statistic() - snapshots).max(kEpsilon);
  const auto axes = static_cast<double>(std::max<Index>(fit.grid().free_axes(), 1));
  return (tuning::kMarginalFitExcess * std::sqrt(snapshots) / excess).min(1.0).sum() / (snapshots * axes);
}

}  // namespace

/// The outcome of steps 1 and 2.
struct Soft::Model {
  Detection found;
  Fit fit;
  ResidualSpectrum residual;
  ArrayXd prior;  ///< `location_prior`
  Diffuse diffuse;

  double noise_var() const { return fit.noise_var() * diffuse.noise; }
};

Soft::Model Soft::fit_model(Detection found, bool learn_noise) const {
  Fit fit = found.richer && KNOB("RICH", 1) ? *found.richer : found.fit;
  ResidualSpectrum residual = residual_spectrum(fit, scan(), kernels_);
  ArrayXd prior = location_prior(grid(), fit.paths().omega, scan());
  Diffuse diffuse = fit_diffuse(fit, scan(), kernels_, residual, prior, learn_noise);
  return {std::move(found), std::move(fit), std::move(residual), std::move(prior), std::move(diffuse)};
}

Soft::Model Soft::fit_model_and_noise(const Observation& y) const {
  Model model = fit_model(search_.detect(y, {paths_, std::nullopt}), true);
  for (int round = 0; round < KNOB("NR", 4); ++round) {
    // A quiet part of the spectrum may show that much of the supposed noise is channel. Then search at the
    // lower level, and let the paths that it finds revise the level.
    const double noise_var = model.noise_var();
    if (!(model.diffuse.noise < tuning::kNoiseLeftToSearchAgain && noise_var > tuning::kNoiseFloor)) break;
    model.residual = {};  // to save memory
    Detection deeper = search_.detect_more(model.found, {paths_, noise_var});
    model = fit_model(search_.detect_more(std::move(deeper), {paths_, std::nullopt}), true);
  }

  // What the snapshots have in common is channel too, even if no steering vector describes it.
  double bound = std::max(noise_upper_bound(grid(), y), tuning::kNoiseFloor) / model.fit.noise_var();
  const auto values = static_cast<double>(grid().observed() * y.snapshots);
  if (model.fit.residual_dof() < tuning::kCrowdedDofFraction * values && !paths_)
    bound = std::min(bound, model.diffuse.noise / tuning::kCrowdedNoiseCut);
  if (bound < tuning::kNoiseBoundApplies * model.diffuse.noise) {  // the difference becomes white channel
    if (model.diffuse.spectrum.size() == 0) model.diffuse.spectrum.setZero(scan().points());
    model.diffuse.spectrum += scan().searched() * (model.diffuse.noise - bound);
    model.diffuse.noise = bound;
  }
  return model;
}

/// Step 4. Variances here are those of a whole snapshot, in units of the fit's noise variance.
Estimate Soft::posterior_mean(const Observation& y, const Model& model, const WeakPathPosterior& weak) const {
  const Fit fit = model.found.summary ? Fit(grid(), y, model.fit.paths(), model.fit.noise_var(), Fit::Use::filter) : model.fit;
  const ResidualSpectrum& residual = model.residual;
  ArrayXd weights = kernels_.main_lobe(weak.probability);  // each block is read, then becomes the filter's
  const double variance = sum_blocks(scan().points(), [&](Block b) {
    const BlockArray existence_probability = b(weights).min(1.0);
    // The diffuse part's Wiener filter comes first, and a weak path gets what that leaves.
    const BlockArray noise_fraction = model.diffuse.noise / model.diffuse.background(b);
    const BlockArray diffuse_gain = scan().cells_per_point() * (1 - noise_fraction);
    const BlockArray weak_gain = noise_fraction * b(weak.wiener_gain);
    b(weights) = diffuse_gain + weak_gain / b(residual.unexplained);
    // A Wiener filter's error is its gain times the noise. A weak path adds its power too, as far as its
    // existence or its frequency is in doubt.
    const auto doubt = 1 - (1 - tuning::kLeastWeakPathError) * existence_probability;
    const double existence_variance =
        (doubt * weak_gain.square() * b(residual.periodogram) / (b(weak.probability) + kTiny)).sum();
    return model.diffuse.noise * (b(weights) * b(residual.unexplained)).sum() + existence_variance;
  });
  if (!(variance > kNegligibleVariance * model.diffuse.noise)) return make_estimate(fit);

  const NonSpecular rest = filter_residual(fit, scan(), model.found.summary ? fit.residual() : residual.data, weights);
  Estimate estimate = make_estimate(fit, rest.specular_gains);
  for (Index j = 0; j < estimate.channel.cols(); ++j) estimate.channel.parts(j) += rest.channel.parts(j);

  const double unfiltered =
      model.diffuse.unfiltered_power * fit.residual_dof() / fit.observation().independent_snapshots();
  const double non_specular = std::max(variance, unfiltered + tuning::kVarianceBesideWhite * variance);
  estimate.error.level +=
      (non_specular + marginal_fit_variance(fit)) * fit.noise_var() / grid().total_weight();
  return estimate;
}

/// Adds the likeliest weak paths to the estimate's list, so that the caller gets as many as were asked for.
void Soft::list_weak_paths(const Model& model, const WeakPathPosterior& weak, Index count,
                           Estimate& estimate) const {
  const Fit& fit = model.fit;
  const ResidualSpectrum& residual = model.residual;
  const ArrayXd existence_probability = kernels_.main_lobe(weak.probability).min(1.0);
  const std::vector<Index> peaks = scan().peaks(weak.wiener_gain, 0, count);
  Paths paths = fit.paths();
  for (const Index point : peaks) {
    const double snr = std::max(residual.periodogram[point] - 1, 0.0) * existence_probability[point];
    paths.add(scan().interpolate(residual.periodogram, point),
              snr * fit.noise_var() / std::max(residual.unexplained[point], tuning::kLeastListedUnexplained));
  }
  const Fit all(grid(), fit.observation(), std::move(paths), fit.noise_var(), Fit::Use::filter);
  estimate.paths = all.paths();
  estimate.gains = all.posterior().gains;
  estimate.omega_std.conservativeResize(all.count(), Eigen::NoChange);
  const MatrixXd variances = frequency_variances(all);
  for (Index l = fit.count(); l < all.count(); ++l) {
    // If the path is not in this lobe, it may be anywhere in the range.
    const double doubt = 1 - existence_probability[peaks[l - fit.count()]];
    for (Index d = 0; d < variances.cols(); ++d) {
      estimate.omega_std(l, d) =
          std::sqrt((1 - doubt) * variances(l, d) + doubt * square(grid().axis(d).width()) / 12);
    }
  }
}

Estimate Soft::operator()(const Observation& y, std::optional<double> noise_var) const {
  if (y.energy == 0 || paths_ == 0)
    return empty_estimate(grid(), y.snapshots, noise_var.value_or(y.energy > 0 ? 1 : 0));
  const auto values = static_cast<double>(grid().observed() * y.snapshots);
  if (!noise_var && (grid().observed() == 1 || values < tuning::kLeastValuesToLearnNoise)) noise_var = 0;
  const Model model =
      noise_var ? fit_model(search_.detect(y, {paths_, noise_var}), false) : fit_model_and_noise(y);
  const Fit& fit = model.fit;

  const auto missing = paths_ ? std::optional(*paths_ - fit.count()) : std::nullopt;
  const WeakPathPosterior weak =
      weak_path_posterior(fit, kernels_, model.residual, model.diffuse, model.prior, missing, !noise_var);

  Estimate estimate = posterior_mean(y, model, weak);
  // Diffuse power at a path's frequency disturbs it as noise does.
  for (Index l = 0; l < fit.count(); ++l) {
    estimate.omega_std.row(l) *=
        std::sqrt(model.diffuse.background({scan().nearest(fit.paths().omega.row(l)), 1})[0]);
  }
  if (missing && *missing > 0) list_weak_paths(model, weak, *missing, estimate);
  estimate.noise_var = model.noise_var();
 estimate.omega_std *= std::sqrt(model.found.run);
  return estimate;
}

}  // namespace pbce

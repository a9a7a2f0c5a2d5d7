#include "pbce/estimators/soft.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/estimators/report.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/interpolation_error.hpp"
#include "pbce/model/noise_bound.hpp"
#include "pbce/residual/kronecker.hpp"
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

/// Whether the fit has the many like paths that diffuse clusters give.
bool may_be_diffuse(const Fit& fit) {
  VectorXd power = fit.paths().power;
  const auto median = power.begin() + power.size() / 2;
  std::nth_element(power.begin(), median, power.end());
  return *median > tuning::kLeastMedianShare * static_cast<double>(fit.grid().observed());
}

/// Moves an estimate towards another that has the probability `weight`. The error allows for their distance.
void blend(const Grid& grid, const Estimate& other, double weight, Estimate& estimate) {
  double distance = 0;
  for (Index j = 0; j < estimate.channel.cols(); ++j) {
    distance += (other.channel.parts(j) - estimate.channel.parts(j)).square().sum();
    estimate.channel.parts(j) += weight * (other.channel.parts(j) - estimate.channel.parts(j));
  }
  distance /= static_cast<double>(grid.entries() * estimate.gains.cols());
  ErrorModel& error = estimate.error;
  error.level += weight * (other.error.level - error.level + (1 - weight) * distance);
  error.growth += weight * (other.error.growth - error.growth);
  error.unobserved += weight * (other.error.unobserved - error.unobserved);
}

}  // namespace

/// The outcome of steps 1 and 2.
struct Soft::Model {
  Fit fit;
  ResidualSpectrum residual;
  ArrayXd prior;  ///< `location_prior`
  Diffuse diffuse;

  double noise_var() const { return fit.noise_var() * diffuse.noise; }
};

Soft::Model Soft::fit_model(Fit fit, bool learn_noise) const {
  ResidualSpectrum residual = residual_spectrum(fit, scan(), kernels_);
  ArrayXd prior = location_prior(grid(), fit.paths().omega, scan());
  Diffuse diffuse = fit_diffuse(fit, scan(), kernels_, residual, prior, learn_noise);
  return {std::move(fit), std::move(residual), std::move(prior), std::move(diffuse)};
}

/// A quiet part of the spectrum may show that much of the supposed noise is channel. Then search at the lower
/// level, and let the paths that it finds revise the level.
Soft::Model Soft::fit_model_and_noise(Detection& found) const {
  Model model = fit_model(found.fit, true);
  for (int round = 0; round < KNOB("NR", tuning::kNoiseRounds); ++round) {
    const double noise_var = model.noise_var();
    if (!(model.diffuse.noise < tuning::kNoiseLeftToSearchAgain && noise_var > tuning::kNoiseFloor)) break;
    model.residual = {};  // to save memory
    found = search_.detect_more(search_.detect_more(found, {paths_, noise_var}), {paths_, std::nullopt});
    model = fit_model(found.fit, true);
  }
  return model;
}

/// Step 4. Variances here are those of a whole snapshot, in units of the fit's noise variance.
Estimate Soft::posterior_mean(const Observation& y, const Model& model, const WeakPathPosterior& weak) const {
  const std::optional<Fit> whole = on_all_snapshots(model.fit, y);
  const Fit& fit = whole ? *whole : model.fit;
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
  if (!(variance > kNegligibleVariance * model.diffuse.noise)) { Estimate e = make_estimate(fit); e.error.unobserved = unobserved_error(fit, e.error); return e; }

  const NonSpecular rest = filter_residual(fit, scan(), whole ? fit.residual() : residual.data, weights);
  Estimate estimate = make_estimate(fit, rest.specular_gains);
  estimate.error.unobserved = unobserved_error(fit, estimate.error);
  for (Index j = 0; j < estimate.channel.cols(); ++j) estimate.channel.parts(j) += rest.channel.parts(j);

  const double unfiltered =
      model.diffuse.unfiltered_power * fit.residual_dof() / fit.observation().independent_snapshots();
  const double non_specular = std::max(variance, unfiltered + tuning::kVarianceBesideWhite * variance);
  estimate.error.level +=
      (non_specular + marginal_fit_variance(fit)) * fit.noise_var() / grid().total_weight();
  return estimate;
}

/// Adds the likeliest weak paths to the estimate's list, so that the caller gets as many as were asked for.
void Soft::list_weak_paths(const Model& model, const WeakPathPosterior& weak, const Observation& y, Index count,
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
  const Fit all(grid(), y, std::move(paths), fit.noise_var(), Fit::Use::filter);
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

/// Steps 3 and 4. If the noise level has only a `bound`, nearly all of it is kept as a white channel.
Estimate Soft::estimate_of(Model model, const Observation& y, bool learnt_noise, std::optional<double> bound) const {
  const Fit& fit = model.fit;
  const double noise_var = std::min(model.noise_var(), bound.value_or(kInfinity));
  if (bound) {
    const double removed = KNOB("NOTHING", 1e-2) * noise_var / fit.noise_var();
    if (model.diffuse.spectrum.size() == 0) model.diffuse.spectrum.setZero(scan().points());
    model.diffuse.spectrum += scan().searched() * (model.diffuse.noise - removed);
    model.diffuse.noise = removed;
  }

  const auto missing =
      paths_ ? std::optional(*paths_ - static_cast<Index>(paths_in_range(fit).size())) : std::nullopt;
  const WeakPathPosterior weak =
      weak_path_posterior(fit, kernels_, model.residual, model.diffuse, model.prior, missing, learnt_noise);
  Estimate estimate = posterior_mean(y, model, weak);
  // Diffuse power at a path's frequency disturbs it as noise does.
  for (Index l = 0; l < fit.count(); ++l) {
    estimate.omega_std.row(l) *=
        std::sqrt(model.diffuse.background({scan().nearest(fit.paths().omega.row(l)), 1})[0]);
  }
  if (missing && *missing > 0) list_weak_paths(model, weak, y, *missing, estimate);
  estimate.noise_var = noise_var;
  if (bound) {
    const double kept = noise_var * static_cast<double>(grid().observed()) / grid().total_weight();
    estimate.error.level = kept;
  }
  return estimate;
}

Estimate Soft::operator()(const Observation& y, std::optional<double> noise_var) const {
  if (y.energy == 0 || paths_ == 0)
    return empty_estimate(grid(), y.snapshots, noise_var.value_or(y.energy > 0 ? 1 : 0));
  const auto values = static_cast<double>(grid().observed() * y.snapshots);
  const bool too_few = !noise_var && (grid().observed() == 1 || values < tuning::kLeastValuesToLearnNoise);
  if (too_few) noise_var = 0;

  std::optional<KroneckerModel> clusters;
  const auto is_diffuse = [&](const Fit& fit) {
    clusters.reset();
    if (paths_ || !KroneckerModel::suits(grid(), scan()) || !may_be_diffuse(fit)) return false;
    clusters.emplace(grid(), scan(), fit.observation(), noise_var);
    return clusters->cost() < fit.cost() && clusters->peakiness(fit.observation()) < tuning::kMostKroneckerPeakiness;
  };
  Detection found = search_.detect(y, {paths_, noise_var}, is_diffuse);

  Estimate estimate;
  if (found.explained_otherwise) {
    estimate = make_estimate(on_all_snapshots(found.fit, y).value_or(found.fit));
    clusters->filter(y, estimate);
  } else {
    Model model = noise_var ? fit_model(found.fit, false) : fit_model_and_noise(found);
    estimate = estimate_of(std::move(model), y, !noise_var, found.noise_bound);
  }
  if (found.richer) {
    const bool saturated = !paths_ && found.richer->count() >= identifiable_paths(grid(), found.fit.observation().independent_snapshots());
    const auto bound = saturated ? std::optional(found.richer->noise_var()) : found.noise_bound;
    blend(grid(), estimate_of(fit_model(*found.richer, true), y, true, bound), found.doubt, estimate);
  }
  report_paths(search_, found, paths_, estimate);
  if (too_few) estimate.flags |= kNoiseUncertain;
  return estimate;
}

}  // namespace pbce

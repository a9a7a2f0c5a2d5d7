#include "pbce/estimators/soft.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/estimators/hedges.hpp"
#include "pbce/estimators/probes.hpp"
#include "pbce/estimators/report.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/information.hpp"
#include "pbce/model/interpolation_error.hpp"
#include "pbce/model/snapshot_summary.hpp"
#include "pbce/posterior/kronecker.hpp"
#include "pbce/residual/non_specular.hpp"

namespace pbce {
namespace {

// With less variance than this, against the noise, there is no non-specular part.
constexpr double kNegligibleVariance = 1e-9;

/// The error of paths near the threshold beyond what their Hessian says, in units of the noise variance.
double marginal_fit_variance(const Fit& fit) {
  const double snapshots = fit.observation().independent_snapshots();
  const ArrayXd excess = (fit.detection_statistic() - snapshots).max(kEpsilon);
  const auto axes = static_cast<double>(std::max<Index>(fit.dictionary().free_parameters(), 1));
  return (tuning::kMarginalFitExcess * std::sqrt(snapshots) / excess).min(1.0).sum() / (snapshots * axes);
}

Estimate with_unobserved_error(const Fit& fit, const MatrixXcd& gains) {
  Estimate estimate = make_estimate(fit, gains);
  estimate.error.unobserved = unobserved_error(fit, estimate.error);
  return estimate;
}

}  // namespace

/// The outcome of steps 1 and 2.
struct Soft::Model {
  const Fit& fit;    ///< to the observation, or to its summary
  const Scan& scan;  ///< on the busy rows
  const ScanKernels& kernels;
  ResidualSpectrum residual;
  ArrayXd prior;  ///< `location_prior`
  Diffuse diffuse;

  /// Step 1 takes diffuse power for noise. Once that has a filter of its own, the gains see only this part.
  double noise_in_gains() const { return std::min(diffuse.noise, 1.0); }
  /// Against that. Diffuse power at a path's frequency disturbs the frequency as noise does.
  double disturbance(Index point) const { return diffuse.background({point, 1})[0] / noise_in_gains(); }
};

/// The channel of step 4, with a fit to all snapshots.
Estimate Soft::filtered(const Model& model, const FilterWeights& filter, const Fit& fit) {
  const double error = filter.variance + model.diffuse.noise * fit.well_determinedness().sum();
  if (model.diffuse.spectrum.size() == 0 && !(filter.weak_energy > tuning::kNegligibleWeakPaths * error))
    return with_unobserved_error(fit, fit.posterior().gains);

  const Scan& scan = model.scan;
  const Split refitted = &fit == &model.fit ? Split() : fit.residual();
  const Split& left = &fit == &model.fit ? model.residual.data : refitted;
  std::optional<Scan::Filtered> diffuse;
  if (!filter.has_diffuse_part) {
    diffuse = diffuse_mean(fit, scan, left, from_blocks(scan.points(), [&](Block b) -> BlockArray {
                             return scan.cells(b) * b(model.diffuse.spectrum) / model.diffuse.noise;
                           }));
  }
  NonSpecular rest = filter_residual(fit, scan, left, filter.weights, diffuse);
  Estimate estimate = with_unobserved_error(fit, rest.specular_gains);
  estimate.channel.add(std::move(rest.channel));
  return estimate;
}

/// Step 4. Variances here are those of a whole snapshot, in units of the noise variance of step 1.
Estimate Soft::posterior_mean(const Model& model, const WeakPathPosterior& weak, const Fit& fit) const {
  const FilterWeights filter = filter_weights(model.scan, model.kernels, model.residual, model.diffuse, weak);
  if (!(filter.variance > kNegligibleVariance * model.diffuse.noise))
    return with_unobserved_error(fit, fit.posterior().gains);

  Estimate estimate = filtered(model, filter, fit);
  const double unfiltered =
      model.diffuse.unfiltered_power * fit.residual_dof() / fit.observation().independent_snapshots();
  const double non_specular =
      std::max(filter.variance, unfiltered + tuning::kVarianceBesideWhite * filter.variance);
  estimate.error.level +=
      (non_specular * model.fit.noise_var() + marginal_fit_variance(fit) * fit.noise_var()) /
      dictionary().total_weight();
  return estimate;
}

/// The points of the weak paths that are listed: as many as the caller asked for, or else those that only
/// the diffuse power elsewhere kept from being detected.
std::vector<Index> Soft::weak_paths_to_list(const Model& model, const WeakPathPosterior& weak,
                                            std::optional<Index> missing) const {
  if (missing) return *missing > 0 ? model.scan.peaks(weak.wiener_gain, 0, *missing) : std::vector<Index>();
  const Index room = max_paths_ - model.fit.count();
  if (!(model.diffuse.noise < 1) || room <= 0) return {};
  const double snapshots = model.fit.observation().independent_snapshots();
  const double excess = detection_threshold(dictionary(), snapshots, tuning::kFalseAlarms) / snapshots - 1;
  const ArrayXd contrast = model.residual.periodogram / (model.diffuse.noise + model.diffuse.spectrum);
  return model.scan.peaks(contrast, 1 + tuning::kClearCandidate * excess, room);
}

/// Adds weak paths at these points to the estimate's list. `whole` is the fit of step 4.
void Soft::list_weak_paths(const Model& model, const WeakPathPosterior& weak, const std::vector<Index>& peaks,
                           const Fit& whole, Estimate& estimate) const {
  const Fit& fit = model.fit;
  const Scan& scan = model.scan;
  const ResidualSpectrum& residual = model.residual;
  const ArrayXd existence_probability = model.kernels.main_lobe(weak.probability).min(1.0);
  Paths paths = fit.paths();
  for (const Index point : peaks) {
    const double snr =
        std::max(residual.periodogram[point] - model.noise_in_gains(), 0.0) * existence_probability[point];
    paths.add(scan.interpolate(residual.periodogram, point),
              snr * fit.noise_var() / std::max(residual.unexplained[point], tuning::kLeastListedUnexplained));
  }
  const Fit all(dictionary(), whole.observation(), std::move(paths), whole.noise_var(), Fit::Use::filter);
  estimate.paths = all.paths();
  estimate.gains = all.posterior().gains;
  estimate.omega_std.conservativeResize(all.count(), Eigen::NoChange);
  const MatrixXd variances = frequency_variances(all);
  for (Index l = fit.count(); l < all.count(); ++l) {
    // If the path is not in this lobe, it may be anywhere in the range.
    const Index point = peaks[l - fit.count()];
    const double doubt = 1 - existence_probability[point], disturbance = model.disturbance(point);
    for (Index d = 0; d < variances.cols(); ++d) {
      estimate.omega_std(l, d) = std::sqrt((1 - doubt) * disturbance * variances(l, d) +
                                           doubt * dictionary().parameter(d).prior_variance());
    }
  }
}

/// Steps 2 to 4.
Estimate Soft::estimate_of(const Fit& fit, const Fit& whole, const SideInformation& known,
                           const std::optional<Coupling>& coupling, LastScan last_scan) const {
  const bool learn_noise = !known.noise_var;
  const auto missing =
      paths_ ? std::optional(*paths_ - static_cast<Index>(paths_in_range(fit).size())) : std::nullopt;
  // Paths that are known to be missing, or that a site expects, may lie in any row.
  const bool anywhere = missing.value_or(0) > 0 || known.site != nullptr;
  const BusyRows busy = anywhere ? BusyRows() : busy_rows(fit, scan(), last_scan, learn_noise);
  const Scan& rows = busy.scan ? *busy.scan : scan();
  const std::optional<ScanKernels> narrowed =
      busy.scan ? std::optional(ScanKernels(kernels_, rows)) : std::nullopt;
  const ScanKernels& kernels = narrowed ? *narrowed : kernels_;

  Model model{fit,
              rows,
              kernels,
              residual_spectrum(fit, rows, kernels, std::move(last_scan)),
              location_prior(dictionary(), fit.paths().omega, rows),
              {}};
  model.residual.quiet = busy.quiet;
  if (known.site != nullptr) known.site->weigh(model.prior);
  model.diffuse = fit_diffuse(fit, rows, kernels, model.residual, model.prior, learn_noise);
  if (!rows.is_homogeneous()) for_blocks(rows.points(), [&](Block b) { b(model.prior) *= rows.area(b); });
  const WeakPathPosterior weak = weak_path_posterior(
      fit, rows, kernels, model.residual, model.diffuse, model.prior, missing, learn_noise,
      known.site != nullptr ? known.site->most_further(fit.count()) : kInfinity);
  model.prior = ArrayXd();  // the filter, which comes next, is the peak of the memory

  const double noise = model.noise_in_gains();
  std::optional<Fit> quieter;
  if (noise < 1)
    quieter.emplace(dictionary(), whole.observation(), fit.paths(), noise * fit.noise_var(),
                    Fit::Use::filter);
  const Fit& last = quieter ? *quieter : whole;
  Estimate estimate = posterior_mean(model, weak, last);
  for (Index l = 0; l < fit.count(); ++l)
    estimate.omega_std.row(l) *= std::sqrt(model.disturbance(rows.nearest(fit.paths().omega.row(l))));
  if (fit.count() > 1)
    estimate.omega_std.array() *=
        (coupling ? *coupling : Coupling(fit, learn_noise)).frequency_inflation().sqrt();
  if (const std::vector<Index> peaks = weak_paths_to_list(model, weak, missing); !peaks.empty())
    list_weak_paths(model, weak, peaks, last, estimate);
  for (Index d = 0; d < dictionary().dimensions(); ++d)
    estimate.omega_std.col(d) =
        estimate.omega_std.col(d).cwiseMin(std::sqrt(dictionary().parameter(d).prior_variance()));
  estimate.noise_var = fit.noise_var() * model.diffuse.noise;
  if (model.diffuse.leaky) estimate.flags |= kNoiseUncertain;
  if (exceeds_given_noise(model.diffuse.misfit, fit.residual_dof())) {
    keep_residual(whole, scan(), 1 / model.diffuse.misfit, estimate);
    estimate.flags |= kOutsideRange;
  }
  return estimate;
}

/// The same, but with no more removed than can be noise.
Estimate Soft::hedged_estimate_of(const Fit& fit, const Observation& y, const SideInformation& known,
                                  bool crowded, const Detection& found,
                                  const std::optional<Coupling>& coupling, LastScan last_scan) const {
  const NoiseBound& bound = found.noise_bound;
  const std::optional<Observation> probes =
      found.series ? std::optional(with_probes(fit.observation(), y)) : std::nullopt;
  const std::optional<Fit> refitted = on_all_snapshots(fit, probes ? *probes : y);
  const Fit& whole = refitted ? *refitted : fit;
  Estimate estimate = estimate_of(fit, whole, known, coupling, std::move(last_scan));
  const double level = estimate.noise_var;
  const bool unbounded = crowded || (estimate.flags & kNoiseUncertain) != 0;
  if (bound.refutes(level)) estimate.noise_var = bound.level;
  if (unbounded || bound.refutes(level)) {
    keep_residual(whole, scan(), unbounded ? 0 : bound.level / level, estimate);
    estimate.flags |= kNoiseUncertain;
  }
  if (probes) apply_probed_map(found.series, estimate);
  return estimate;
}

Estimate Soft::operator()(const Observation& y, std::optional<double> noise_var,
                          const PathPrior* site) const {
  std::shared_ptr<const DataSpectra> spectra = has_shorter_summary(y) ? nullptr : scan().spectra_of(y.data);
  if (!spectra) return estimate(y, noise_var, site);
  Observation transformed = y;
  transformed.spectra = std::move(spectra);
  return estimate(transformed, noise_var, site);
}

Estimate Soft::estimate(const Observation& y, std::optional<double> noise_var, const PathPrior* site) const {
  if (y.energy == 0 || paths_ == 0)
    return empty_estimate(dictionary(), y.snapshots, noise_var.value_or(y.energy > 0 ? 1 : 0));
  const auto values = static_cast<double>(dictionary().observed() * y.snapshots);
  const bool too_few =
      !noise_var && (dictionary().observed() == 1 || values < tuning::kLeastValuesToLearnNoise);
  if (too_few) noise_var = 0;

  std::optional<KroneckerModel> clusters;
  const auto* lattice = dynamic_cast<const LatticeScan*>(&scan());
  const bool may_be_diffuse = !paths_ && lattice != nullptr && KroneckerModel::suits(*lattice);
  const auto is_diffuse = [&](const Fit& fit) {
    if (!KroneckerModel::may_describe(fit)) return false;
    clusters.emplace(*lattice, fit.observation(), noise_var);
    return clusters->cost() < fit.cost() && clusters->leaves_no_paths(fit.observation());
  };
  const SideInformation known{paths_, noise_var, site};
  Detection found = search_.detect(y, known, may_be_diffuse ? Alternative(std::cref(is_diffuse)) : nullptr);

  Estimate estimate;
  if (found.explained_otherwise && clusters) {
    estimate = make_estimate(on_all_snapshots(found.fit, y).value_or(found.fit));
    clusters->filter(y, estimate);
  } else {
    estimate = hedged_estimate_of(found.fit, y, known, found.crowded, found, found.coupling,
                                  std::move(found.last_scan));
  }
  if (found.richer) {
    const bool crowded = !paths_ && is_crowded(*found.richer);
    blend(dictionary(), hedged_estimate_of(*found.richer, y, known, crowded, found), found.doubt, estimate);
  }
  lean_towards_rivals(found, y, estimate);
  report_paths(search_, found, paths_, estimate);
  if (too_few) estimate.flags |= kNoiseUncertain;
  return estimate;
}

}  // namespace pbce

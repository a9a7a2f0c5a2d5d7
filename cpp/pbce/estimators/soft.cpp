#include "pbce/estimators/soft.hpp"

#include "pbce/base/log_weights.hpp"
#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/dictionary/snapshot_summary.hpp"
#include "pbce/estimators/average.hpp"
#include "pbce/estimators/probes.hpp"
#include "pbce/estimators/report.hpp"

namespace pbce {
namespace {

struct Weighted {
  Judged* judged;
  double weight;
};

/// The fits that count, the likeliest first. Those of one evidence are the same fit, found twice.
std::vector<Weighted> weighted_fits(Detection& found) {
  std::vector<Judged*> fits{&found.sharp};
  if (found.diffuse) fits.push_back(&*found.diffuse);
  for (Judged& rival : found.rivals) {
    const auto is_same = [&](const Judged* other) {
      return other->fit.count() == rival.fit.count() &&
             std::abs(other->evidence - rival.evidence) < tuning::kMinor;
    };
    if (std::none_of(fits.begin(), fits.end(), is_same)) fits.push_back(&rival);
  }
  // An error counts against the noise, so a fit with less of it has more at stake.
  const ArrayXd weights = normalise_log_weights(ArrayXd::NullaryExpr(fits.size(), [&](Index k) {
    return fits[k]->evidence / tuning::kTemperature - std::log(fits[k]->fit.noise_var());
  }));
  std::vector<Weighted> counted;
  for (const Index k : falling_order(weights.size(), [&](Index k) { return weights[k]; })) {
    if (counted.empty() || (uses::kOtherFits && weights[k] > tuning::kNegligible * weights.maxCoeff()))
      counted.push_back({fits[k], weights[k]});
  }
  return counted;
}

}  // namespace

Estimate Soft::operator()(const Observation& y, std::optional<double> noise_var, const SiteOdds& site) const {
  std::shared_ptr<const DataSpectra> spectra = has_shorter_summary(y) ? nullptr : scan().spectra_of(y.data);
  if (!spectra) return estimate(y, {paths_, noise_var, site});
  Observation transformed = y;
  transformed.spectra = std::move(spectra);
  return estimate(transformed, {paths_, noise_var, site});
}

Estimate Soft::estimate(const Observation& y, SideInformation known) const {
  if (y.energy == 0 || paths_ == 0)
    return empty_estimate(dictionary(), y.snapshots, known.noise_var.value_or(y.energy > 0 ? 1 : 0));
  const auto values = static_cast<double>(dictionary().observed() * y.snapshots);
  const bool too_few =
      !known.noise_var && (dictionary().observed() == 1 || values < tuning::kLeastValuesToLearnNoise);
  if (too_few) known.noise_var = 0;

  Detection found = search_.detect(y, known, PathSearch::Model::paths_and_diffuse);
  const Fit& sharp = found.sharp.fit;
  const Evidence evidence(dictionary(), sharp.observation().independent_snapshots(), known.site);
  const Moves moves(scan(), search_.lobes(), evidence, !known.noise_var);
  const std::optional<Observation> probes =
      found.series ? std::optional(with_probes(sharp.observation(), y)) : std::nullopt;
  const Observation& whole = probes ? *probes : y;
  const bool told = known.noise_var || paths_;

  Estimate estimate;
  double total = 0, doubt = 0;
  for (const auto& [judged, weight] : weighted_fits(found)) {
    // Keeping noise costs a few dB at most, and removing a channel has no such limit.
    const double own_doubt = told ? 0 : noise_doubt(judged->fit);
    const double white = 1 - square(std::max(1 - own_doubt, tuning::kNegligible));
    const bool hedged = uses::kWhitePart && white > tuning::kMinor;
    // One spectrum carries a channel to other indices.
    if ((hedged || judged->fit.diffuse() != nullptr) && !estimate.spread.empty()) continue;
    Estimate mean = average(judged->fit, moves.residual(*judged), whole, evidence, search_.lobes(), known,
                            hedged ? white : 0);
    if (total > 0)
      blend(dictionary(), std::move(mean), weight / (total + weight), estimate);
    else
      estimate = std::move(mean);
    total += weight;
    doubt += weight * own_doubt;
  }
  estimate.noise_var = found.best().fit.noise_var();
  const bool doubted = too_few || doubt > 2 * tuning::kMinor * total;
  estimate.is_flat =
      !told && !doubted && found.best().evidence < tuning::kMarginNats - sharp.observation().energy;
  if (doubted || estimate.is_flat) estimate.flags |= kNoiseUncertain;

  const Paths listed =
      paths_to_list(found, moves, evidence, paths_.value_or(search_.max_paths()), paths_.value_or(0));
  const bool is_sharp = listed.count() == sharp.count();
  const std::optional<Fit> refitted =
      is_sharp && &whole == &sharp.observation() ? std::nullopt : std::optional(sharp.on(whole, listed));
  const Fit& list = refitted ? *refitted : sharp;
  estimate.paths = listed;
  estimate.gains = list.posterior().gains;
  ArrayXXd variances = frequency_variances(list);
  if (is_sharp && sharp.count() > 1) variances *= Coupling(sharp, !known.noise_var).frequency_inflation();
  for (Index d = 0; d < dictionary().dimensions(); ++d)
    variances.col(d) = variances.col(d).min(dictionary().parameter(d).prior_variance());
  estimate.omega_std = variances.sqrt();
  if (probes) apply_probed_map(found.series, estimate);
  report_paths(y, found, list, paths_, estimate);
  return estimate;
}

}  // namespace pbce

#include "pbce/estimators/report.hpp"

#include "pbce/estimators/listing.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/interpolation_error.hpp"
#include "pbce/model/saturation.hpp"

namespace pbce {
namespace {

/// In an entry. A rival counts as no further off than an estimate whose phase is random.
double error_from_rivals(const Detection& found) {
  if (found.rivals.fits.empty()) return 0;
  const Observation& y = found.fit.observation();
  const auto values = static_cast<double>(found.fit.dictionary().entries() * y.snapshots);
  const ArrayXd probabilities = found.rivals.probabilities(tuning::kRivalErrorTemperature);
  const double most = 2 * found.fit.entry_power().sum();
  double sum = 0;
  for (Index k = 0; k < probabilities.size(); ++k) {
    if (probabilities[k] < kEpsilon) continue;
    sum += probabilities[k] *
           std::min(channel_gap(found.rivals.fits[k], found.fit, y).squared_norm() / values, most);
  }
  return sum;
}

/// A path beyond the scan's end is never tried. Several inside imitate it, and some of those press against
/// the end.
bool presses_against_end(const Fit& fit) {
  for (Index d = 0; d < fit.dictionary().dimensions() && fit.count() > 1; ++d) {
    const Interval& ends = fit.dictionary().parameter(d).blind_beyond;
    const auto values = fit.paths().omega.col(d).array();
    if ((values <= ends.low || values >= ends.high).any()) return true;
  }
  return false;
}

}  // namespace

std::optional<Fit> on_all_snapshots(const Fit& fit, const Observation& y) {
  if (&fit.observation() == &y) return std::nullopt;
  return Fit(fit.dictionary(), y, fit.paths(), fit.noise_var(), Fit::Use::filter);
}

Split channel_gap(const Fit& fit, const Fit& other, const Observation& y) {
  const auto channel_of = [&y](const Fit& one) {
    const std::optional<Fit> whole = on_all_snapshots(one, y);
    return one.atoms().channel((whole ? *whole : one).posterior().gains).entries();
  };
  Split gap = channel_of(fit);
  const Split rest = channel_of(other);
  gap.for_each_column([&](Index j) { gap.parts(j) -= rest.parts(j); });
  return gap;
}

void report_search(const Detection& found, Estimate& estimate) {
  estimate.omega_std *= std::sqrt(found.run);
  if (found.crowded || found.doubt > tuning::kFlaggedDoubt || found.noise_bound.refutes(estimate.noise_var))
    estimate.flags |= kNoiseUncertain;
  if (found.at_limit) estimate.flags |= kPathLimit;
}

void report_paths(const PathSearch& search, const Detection& found, std::optional<Index> paths,
                  Estimate& estimate) {
  report_search(found, estimate);
  const Lobes::Doubt doubt = search.lobes().doubt(found.fit);
  if (doubt.ambiguous || found.lobe_doubt.ambiguous) estimate.flags |= kAmbiguous;
  // On another lobe a path is right where it was observed. Elsewhere it is both missing and false.
  estimate.error.unobserved += 2 * std::max(doubt.misplaced_power, found.lobe_doubt.misplaced_power);
  if (search.scan().has_dim_places()) {
    const double snapshots = found.fit.observation().independent_snapshots();
    const double threshold = detection_threshold(search.dictionary(), snapshots, tuning::kFalseAlarms);
    estimate.error.level += blind_spot_error(found.fit, search.scan(), threshold);
  }
  if (const double error = std::max(error_from_rivals(found), saturation_error(found.fit)); error > 0) {
    estimate.error.level += error;
    const double whole = estimate.error.mean(search.dictionary()) + estimate.error.unobserved;
    if (error > tuning::kFlaggedRivalError * whole) estimate.flags |= kAmbiguous;
  }
  if (presses_against_end(found.fit)) estimate.flags |= kOutsideRange;
  list_paths(found.fit, estimate);
  if (estimate.paths.count() < paths.value_or(0)) estimate.flags |= kPathLimit;
}

}  // namespace pbce

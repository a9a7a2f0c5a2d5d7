#include "pbce/estimators/report.hpp"

#include "pbce/estimators/listing.hpp"

namespace pbce {

std::optional<Fit> on_all_snapshots(const Fit& fit, const Observation& y) {
  if (&fit.observation() == &y) return std::nullopt;
  return Fit(fit.grid(), y, fit.paths(), fit.noise_var(), Fit::Use::filter);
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
  estimate.error.unobserved +=
      2 * std::max(doubt.misplaced_power, found.lobe_doubt.misplaced_power) / search.grid().total_weight();
  list_paths(found.fit, estimate);
  if (estimate.paths.count() < paths.value_or(0)) estimate.flags |= kPathLimit;
}

}  // namespace pbce

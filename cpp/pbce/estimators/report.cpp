#include "pbce/estimators/report.hpp"

#include "pbce/estimators/listing.hpp"

namespace pbce {
namespace {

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

void report_search(const Detection& found, Estimate& estimate) {
  estimate.omega_std *= std::sqrt(found.run);
  if (found.at_limit) estimate.flags |= kPathLimit;
}

void report_paths(const Detection& found, const Fit& listed, std::optional<Index> paths, Estimate& estimate) {
  report_search(found, estimate);
  if (presses_against_end(listed)) estimate.flags |= kOutsideRange;
  list_paths(listed, estimate);
  if (estimate.paths.count() < paths.value_or(0)) estimate.flags |= kPathLimit;
}

}  // namespace pbce

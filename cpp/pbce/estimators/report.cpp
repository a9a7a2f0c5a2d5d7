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

/// The variance of the entries' sizes within a snapshot, over their mean square, against that of noise.
double unsteadiness(const Dictionary& dictionary, const Observation& y) {
  double spread = 0, energy = 0;
  for (Index t = 0; t < y.snapshots; ++t) {
    double sum = 0, squares = 0;
    for (Index j = 0; j < y.width(); ++j) {
      for (Index i = 0; i < y.data.rows(); ++i) {
        const double weight = dictionary.weighted() ? std::norm(dictionary.entry_gain()(i, j)) : 1;
        const double power = weight > 0 ? std::norm(y.data(i, t * y.width() + j)) / square(weight) : 0;
        sum += std::sqrt(power);
        squares += power;
      }
    }
    spread += squares - square(sum) / static_cast<double>(dictionary.observed());
    energy += squares;
  }
  return spread / energy / (1 - kPi / 4);
}

/// Far beyond the scan's end, a source passes for noise or for a diffuse part. But if it is strong, all
/// entries have nearly one size, and no path of the fit accounts for that.
bool misses_a_source(const Fit& fit) {
  const Dictionary& dictionary = fit.dictionary();
  bool has_end = false;
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Interval& ends = dictionary.parameter(d).blind_beyond;
    has_end = has_end || ends.low > -kInfinity || ends.high < kInfinity;
  }
  if (!has_end || (fit.gain_energy() > 2 * tuning::kMinor * fit.observation().energy).any()) return false;
  const double ratio = std::max(unsteadiness(dictionary, fit.observation()), tuning::kFaint);
  const double nats = static_cast<double>(dictionary.observed()) / 2 * (ratio - 1 - std::log(ratio));
  return ratio < 0.5 && nats > tuning::kSureNats + tuning::kMarginNats;
}

/// The paths of real data come in mirror pairs, and it takes only one of a pair to be in range.
bool has_path_outside(const Fit& fit, const Observation& y) {
  const Dictionary& dictionary = fit.dictionary();
  bool is_outside = false;
  for (const auto& omega : fit.paths().omega.rowwise()) {
    if (dictionary.in_range(omega)) continue;
    if (!dictionary.in_range(dictionary.nearest_alias(-omega))) return true;
    is_outside = true;
  }
  for (Index j = 0; is_outside && j < y.data.cols(); ++j) {
    for (Index i = 0; i < y.data.rows(); ++i) {
      if (y.data(i, j).imag() != 0) return true;
    }
  }
  return false;
}

/// On one axis, a run of nodes whose power lies within a fraction of a beamwidth is a path. Nodes are coarse,
/// so it is placed at the peak that the paths alone leave there.
void add_narrow_runs(const Fit& fit, const ResidualScan& residual, Paths& paths) {
  const Scan& scan = residual.scan();
  if (scan.dimensions() > 1) return;
  for (const Run& run : runs_of(fit.diffuse()->spectrum()[0])) {
    if (!run.is_narrow) continue;
    Index peak = scan.nearest(0, run.centre);
    for (const double side : {-1.0, 1.0}) {
      const Index next = scan.nearest(0, run.centre + side * scan.axis(0).band.spacing);
      if (residual.statistic()[next] > residual.statistic()[peak]) peak = next;
    }
    paths.add(fit.dictionary().nearest_alias(scan.interpolate(residual.statistic(), peak)),
              run.power * fit.noise_var() * fit.dictionary().total_weight());
  }
}

}  // namespace

Paths paths_to_list(Detection& found, const Moves& moves, const Evidence& evidence, Index most,
                    Index fewest) {
  const Fit &best = found.best().fit, &sharp = found.sharp.fit;
  Paths paths = sharp.paths();
  const Index outside = sharp.count() - static_cast<Index>(paths_in_range(sharp).size());
  if (best.diffuse() != nullptr) {
    Paths beside = best.paths();
    add_narrow_runs(best, moves.residual(found.sharp), beside);
    for (Index l = 0; l < beside.count() && paths.count() < most + outside; ++l) {
      const auto before = sharp.paths().omega.rowwise();
      const auto is_near = [&](const auto& other) {
        return best.dictionary().beams_apart(other, beside.omega.row(l)) < 1;
      };
      if (std::none_of(before.begin(), before.end(), is_near))
        paths.add(beside.omega.row(l), beside.power[l]);
    }
  }
  if (paths.count() >= fewest + outside) return paths;
  const Peaks peaks =
      moves.residual(found.sharp).peaks(sharp, evidence, fewest + outside - paths.count(), -kInfinity);
  const ArrayXd probability =
      (1 + (-peaks.log_odds).min(-kLeastExponent / 2).exp()).inverse().max(tuning::kFaint);
  for (Index k = 0; k < peaks.paths.count(); ++k)
    paths.add(best.dictionary().canonical_alias(peaks.paths.omega.row(k)),
              probability[k] * peaks.paths.power[k]);
  return paths;
}

void report_search(const Detection& found, Estimate& estimate) {
  estimate.omega_std *= std::sqrt(found.run);
  if (found.at_limit) estimate.flags |= kPathLimit;
}

void report_paths(const Observation& y, const Detection& found, const Fit& listed, std::optional<Index> paths,
                  Estimate& estimate) {
  report_search(found, estimate);
  if (has_path_outside(listed, y) || presses_against_end(listed) || misses_a_source(found.sharp.fit))
    estimate.flags |= kOutsideRange;
  list_paths(listed, found, paths.has_value(), estimate);
  if (estimate.paths.count() < paths.value_or(0)) estimate.flags |= kPathLimit;
}

}  // namespace pbce

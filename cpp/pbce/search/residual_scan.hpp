/// Where the search looks for further paths.
#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/evidence.hpp"

namespace pbce {

/// Peaks of a residual, with the likeliest powers of paths there.
struct Peaks {
  Paths paths;
  ArrayXd statistic;  ///< the detection statistic of each
  ArrayXd log_odds;   ///< see `Evidence::log_odds`
};

/// The detection statistic of what a fit leaves, on the points of a scan. Under the fit it has the Gamma(T)
/// distribution at every point, as the diffuse part is whitened. The scan must outlive it.
class ResidualScan {
 public:
  ResidualScan(const Fit& fit, const Scan& scan);

  const Scan& scan() const { return *scan_; }
  const ArrayXd& statistic() const { return statistic_; }

  /// Where the grid has lobes, the scan is too coarse to rank them, and two paths on the wrong ones imitate
  /// one on the right one. With `usual`, a peak's height counts in proportion to its prior.
  enum class Ranking { by_evidence, usual };
  /// Up to `most` peaks, the best first, which have at least the part `floor` of its excess over noise.
  Peaks peaks(const Fit& fit, const Evidence& evidence, Index most, double floor,
              Ranking ranking = Ranking::by_evidence) const;

  /// How the statistic departs from that of noise, in variances against its squared mean.
  struct Shape {
    double ripple;  ///< of its local mean along the first parameter, and of the others' marginals
    double spikes;  ///< about that local mean
  };
  Shape shape(double snapshots) const;

 private:
  ArrayXd ranked(const Fit& fit, const Evidence& evidence, Ranking ranking) const;

  const Scan* scan_;
  ArrayXd unexplained_;  // empty where it is taken as one
  ArrayXd statistic_;
};

/// The fit's paths, and those of the peaks with these numbers that are no sidelobes of the ones before them.
Paths with_peaks(const Fit& fit, const Peaks& peaks, const std::vector<Index>& chosen);

}  // namespace pbce

/// On a wide band a channel fills few of the delays, and the other rows of the scan hold noise alone. Their
/// weights in the filter would be next to zero. So the residual is modelled on the busy rows, and the quiet
/// ones enter its sums by their number and their mean.
///
/// A row is busy if it lies near a detected path, near a peak that noise rarely gives, or where the mean over
/// some rows is above the noise. What is left must then be level as a whole.
#pragma once

#include "pbce/model/unexplained.hpp"

namespace pbce {

/// The rows that a narrowed scan leaves out. All is zero for a whole one.
struct QuietRows {
  struct Points {
    double count = 0;
    double mean = 0;  ///< of the periodogram
  };
  Points searched, unsearched;
  double highest_statistic = 0;  ///< that a searched point can have, against the noise
  double prior = 0;              ///< the sum of `location_prior`
  double quietest = 0;           ///< the first parameter's value where the rows are lowest

  double count() const { return searched.count + unsearched.count; }
  double mean() const {
    return (searched.count * searched.mean + unsearched.count * unsearched.mean) / (count() + kTiny);
  }
};

struct BusyRows {
  std::unique_ptr<const Scan> scan;  ///< null if too few rows are quiet
  QuietRows quiet = {};
};

/// Makes the statistic of `last`, if that is needed and empty. O(M) for M points.
BusyRows busy_rows(const Fit& fit, const Scan& scan, LastScan& last, bool learn_noise);

}  // namespace pbce

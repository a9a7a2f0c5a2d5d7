/// The average over paths that may be there and were not detected, and over those that were and may not be.
#pragma once

#include "pbce/search/moves.hpp"

namespace pbce {

/// A fit's paths and the peaks that it leaves, each with the power at which its Wiener gain is its mean one.
struct Doubtful {
  Paths paths;
  double error = 0;  ///< that they add to a snapshot, in noise variances
  double rate = 1;   ///< of weak paths, against the prior's
};

Doubtful weigh_paths(const Fit& fit, const ResidualScan& residual, const Evidence& evidence,
                     const SideInformation& known, bool with_peaks);

}  // namespace pbce

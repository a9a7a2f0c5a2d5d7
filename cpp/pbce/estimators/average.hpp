/// The posterior mean under one fit, and its error. It averages over weak paths, over each snapshot's power,
/// and over each path's lobe and frequency.
#pragma once

#include "pbce/estimators/estimate.hpp"
#include "pbce/search/moves.hpp"

namespace pbce {

/// The estimate has no list of paths and no noise level. `y` is the fit's observation, or all the snapshots
/// that it sums up. The part `white` of the noise is taken as a white channel.
Estimate average(const Fit& fit, const ResidualScan& residual, const Observation& y, const Evidence& evidence,
                 const Lobes& lobes, const SideInformation& known, double white);

/// Mixes in another estimate, which has the probability `weight`. The error allows for their distance.
void blend(const Dictionary& dictionary, Estimate other, double weight, Estimate& estimate);

}  // namespace pbce

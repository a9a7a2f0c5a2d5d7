/// Where the noise level is in doubt, keeping noise costs a few dB at most, and removing channel has no such
/// limit. These move an estimate towards the safer side, or towards other paths that may be the right ones.
#pragma once

#include "pbce/model/estimate.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// Mixes in the channel of another estimate, which has the probability `weight`. The error allows for their
/// distance. The paths stay as they are.
void blend(const Dictionary& dictionary, const Estimate& other, double weight, Estimate& estimate);

/// Moves the channel as far towards what each rival's paths make of y as that rival is probable.
void lean_towards_rivals(const Detection& found, const Observation& y, Estimate& estimate);

/// Mixes in the observation itself, so that only the part `removed` of what passed for noise is taken away.
/// Between the observed entries, what the fit's paths leave is interpolated.
void keep_residual(const Fit& fit, const Scan& scan, double removed, Estimate& estimate);

}  // namespace pbce

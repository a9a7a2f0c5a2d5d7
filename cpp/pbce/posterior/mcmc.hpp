/// The exact conditional mean of several paths, by Metropolis-Hastings over their frequencies and powers.
/// The gains are integrated out, and each state contributes its LMMSE estimate. A sweep holds, for each path:
///
/// 1. random walks of its frequency and its power, on scales that are drawn anew each time;
/// 2. now and then, jumps drawn from its conditional likelihood on a grid, which take it to other modes;
///
/// and for all paths together a walk shaped by the Fisher information, and a fresh draw from the prior.
#pragma once

#include <cstdint>

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/fit.hpp"
#include "pbce/posterior/prior.hpp"

namespace pbce {

struct SampleAverage {
  Split channel;
  double second_moment = 0;  ///< E |H|^2
  Paths best;                ///< the most probable state that was visited
};

/// Starts from a fit on a uniform array. `power` is the powers' sum, or their mean if the prior is flat.
/// The first few sweeps are left out of the average. O(sweeps L N T).
SampleAverage sample_paths(const Fit& start, const Scan& scan, const Prior& prior, double power, Index sweeps,
                           std::uint64_t seed);

}  // namespace pbce

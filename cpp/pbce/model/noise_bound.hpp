/// What the data can say about the noise level, and when it says too little.
#pragma once

#include "pbce/base/tuning.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// The most paths that the data can decide; beyond that, others fit it as well even without noise.
Index identifiable_paths(const Dictionary& dictionary, double snapshots);

/// Whether a fit leaves too little of the data to show that its residual is noise, and not further paths.
bool is_crowded(const Fit& fit);

/// Whether a residual that is `level` times what a given noise variance explains holds more than noise,
/// beyond both chance and a small error in that variance.
bool exceeds_given_noise(double level, double dof);

/// Whether a fit has all the paths that the data can decide, and still leaves more than its given noise.
bool is_overfull(const Fit& fit);

/// What a regression leaves of the data, which is the noise and perhaps more.
struct NoiseBound {
  double level = kInfinity;  ///< its variance
  double upper = kInfinity;  ///< the same, with a margin for chance

  /// Whether a noise variance is clearly too high.
  bool refutes(double noise_var) const { return upper < tuning::kNoiseBoundApplies * noise_var; }
};

/// An upper bound on the noise variance that needs no model of the array. Noise is independent between
/// snapshots and between entries, so it is still all there when one of them has been regressed on others.
/// Infinite for one snapshot. O(N). `summary` is y or that of `summarise`, whose columns are not snapshots
/// and have unequal shares of the noise.
NoiseBound noise_upper_bound(const Dictionary& dictionary, const Observation& y, const Observation& summary);

}  // namespace pbce

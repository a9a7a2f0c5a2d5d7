#pragma once

#include "pbce/residual/weak_paths.hpp"

namespace pbce {

/// The Wiener filter of the diffuse part and the weak paths together. Variances are those of a whole
/// snapshot, in units of the fit's noise variance.
struct FilterWeights {
  ArrayXd weights;  ///< for `filter_residual`
  /// Whether they hold the diffuse part's filter, as on a tight frame. Elsewhere `diffuse_mean` solves for
  /// it.
  bool has_diffuse_part = true;
  double variance = 0;  ///< of the non-specular part, given the data
  /// About the most energy that the weak paths' estimate has, and so the most that it can take from the
  /// error.
  double weak_energy = 0;
};

/// O(M) for M points.
FilterWeights filter_weights(const Scan& scan, const ScanKernels& kernels, const ResidualSpectrum& residual,
                             const Diffuse& diffuse, const WeakPathPosterior& weak);

}  // namespace pbce

/// The posterior of paths that are too weak to be detected, or too close to a detected one. They are a
/// Poisson process over the points of a scan, with the shape of `location_prior`.
///
/// 1. At each point, average the likelihood ratio of one path against none over the path's power.
/// 2. Choose the process's intensity: so that the posterior holds the missing number of paths, if that is
///    known, and otherwise from the detected paths and the data.
/// 3. Normalise within each main lobe, since one peak can be due to only one path.
#pragma once

#include "pbce/residual/diffuse.hpp"

namespace pbce {

struct WeakPathPosterior {
  ArrayXd probability;     ///< that a weak path lies at this point
  ArrayXd wiener_gain;     ///< the posterior mean of snr / (1 + snr) there, which is zero for no path
  double quiet_error = 0;  ///< the expected error from those in the quiet rows, against the noise
};

/// Tests the residual against noise and diffuse power together. `missing` is the number of weak paths, if it
/// is known, which takes a whole scan; `learnt_noise` says that the noise level came from this residual. No
/// more than `most_expected` paths are expected beforehand. O(M) for M points.
WeakPathPosterior weak_path_posterior(const Fit& fit, const Scan& scan, const ScanKernels& kernels,
                                      const ResidualSpectrum& residual, const Diffuse& diffuse,
                                      const ArrayXd& prior, std::optional<Index> missing, bool learnt_noise,
                                      double most_expected = kInfinity);

}  // namespace pbce

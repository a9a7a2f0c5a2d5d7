/// The diffuse part of the channel, also known as the dense multipath component (DMC): a smooth power
/// spectrum under the residual's periodogram.
///
/// 1. Make four shapes: white; two from the periodogram of each point's neighbours; and the clusters round
///    the detected paths.
/// 2. Regress the periodogram on them by the Whittle likelihood, with no negative coefficient. The intercept
///    is the noise, so the quietest part of the spectrum decides the noise level.
/// 3. Scale the spectrum by the probability that there is a diffuse part at all.
#pragma once

#include "pbce/base/blocks.hpp"
#include "pbce/residual/residual_spectrum.hpp"

namespace pbce {

/// All in units of the fit's noise variance.
struct Diffuse {
  ArrayXd spectrum;  ///< empty for none
  double noise = 1;
  /// The part of `noise` that clearly exceeds a given noise variance. It may be channel, but is not kept.
  double unfiltered_power = 0;
  /// Whether `noise` may be mostly the sidelobes of the spectrum, which are channel.
  bool leaky = false;
  /// The mean of the periodogram over its `background`, if the noise is given and there are ranges. The
  /// spectrum is zero outside them, so only power that lies there can raise this much above one.
  double misfit = 1;

  /// The expected periodogram.
  BlockArray background(Block b) const {
    return spectrum.size() > 0 ? BlockArray(noise + b(spectrum)) : BlockArray::Constant(b.size, noise);
  }
};

/// `prior` is the `location_prior` of the detected paths. O(M) for M points, times the kernels' taps.
Diffuse fit_diffuse(const Fit& fit, const Scan& scan, const ScanKernels& kernels,
                    const ResidualSpectrum& residual, const ArrayXd& prior, bool learn_noise);

}  // namespace pbce

#include "pbce/residual/filter_weights.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {

FilterWeights filter_weights(const Scan& scan, const ScanKernels& kernels, const ResidualSpectrum& residual,
                             const Diffuse& diffuse, const WeakPathPosterior& weak) {
  ArrayXd weights = kernels.main_lobe(weak.probability);  // each block is read, then becomes the filter's
  const bool by_weights = scan.is_tight() || diffuse.spectrum.size() == 0;
  const double compressed = 1 - scan.dictionary().compression();
  const Eigen::Array2d sums = sum_blocks(scan.points(), [&](Block b) {
    const BlockArray existence_probability = b(weights).min(1.0);
    // The diffuse part's Wiener filter comes first, and a weak path gets what that leaves.
    const BlockArray noise_fraction = diffuse.noise / diffuse.background(b);
    const BlockArray diffuse_gain = scan.cells(b) * (1 - noise_fraction);
    const BlockArray weak_gain = noise_fraction * b(weak.wiener_gain);
    b(weights) = weak_gain / b(residual.unexplained);
    if (by_weights) b(weights) += diffuse_gain;
    // A Wiener filter's error is its gain times the noise. A weak path adds its power too, as far as its
    // existence or its frequency is in doubt.
    const auto doubt = 1 - (1 - tuning::kLeastWeakPathError) * existence_probability;
    const BlockArray weak_power =
        weak_gain.square() * b(residual.periodogram) / (b(weak.probability) + kTiny);
    BlockArray error =
        diffuse.noise * (diffuse_gain * b(residual.unexplained) + weak_gain) + doubt * weak_power;
    // So does the diffuse part, in the dimensions that an operator leaves out.
    if (compressed > 0) error += compressed * diffuse_gain * (diffuse.background(b) - diffuse.noise);
    // The points of a main lobe add up in amplitude.
    const auto energy = existence_probability * weak_power;
    if (scan.is_homogeneous()) return Eigen::Array2d(error.sum(), energy.sum());
    return Eigen::Array2d((error / scan.visibility(b)).sum(), (energy / scan.visibility(b)).sum());
  });
  return {std::move(weights), by_weights, sums[0] + diffuse.noise * weak.quiet_error, sums[1]};
}

}  // namespace pbce

/// What the detected paths leave of the data, as arrays over the points of a scan. The diffuse spectrum and
/// the weak paths, which together are the channel's non-specular part, are both estimated from it.
#pragma once

#include "pbce/dictionary/scan_convolution.hpp"
#include "pbce/residual/quiet_rows.hpp"

namespace pbce {

/// The convolutions over a scan that this layer needs. They depend only on the grid.
struct ScanKernels {
  explicit ScanKernels(const Scan& scan);
  /// Those of a whole scan, over a narrowed form of it.
  ScanKernels(const ScanKernels& whole, const Scan& narrowed);

  ScanConvolution main_lobe;  ///< sums over the frequencies that one peak could be due to
  ScanConvolution fit_loss;   ///< the shape in which fitting a frequency takes noise out of the residual
  ScanConvolution reference;  ///< a point's neighbours, in the shape of a cluster: CFAR's reference cells
  ScanConvolution guard;      ///< the centre of `reference`, to be subtracted from it: CFAR's guard cells
  /// What `reference` less `guard` still collects of a path at its centre, through the beam's sidelobes.
  double sidelobe_leakage = 0;
};

struct ResidualSpectrum {
  Split data;           ///< the residual r, as `Fit::residual` gives it
  ArrayXd unexplained;  ///< `unexplained_fraction`
  /// sum_t |a^H r_t|^2, normalised so that its mean is one where there is only noise. T times it is the
  /// detection statistic.
  ArrayXd periodogram;
  QuietRows quiet = {};
};

ResidualSpectrum residual_spectrum(const Fit& fit, const Scan& scan, const ScanKernels& kernels,
                                   LastScan last = {});

}  // namespace pbce

#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// The estimate of the diffuse part and the weak paths together.
struct NonSpecular {
  Channel channel;           ///< d, on the whole grid
  MatrixXcd specular_gains;  ///< the detected paths' LMMSE gains for the data y - d
};

/// The posterior mean of a diffuse part whose covariance is the noise variance times the sum of
/// snr * a a^H over the scan's points, from the fit's residual. It takes conjugate gradients, with a filter
/// in each step, and is for scans that are no tight frame. On those that are, one filter gives it.
Scan::Filtered diffuse_mean(const Fit& fit, const Scan& scan, const Split& residual, const ArrayXd& snr);

/// d is the sum of weight * a a^H r over the scan's points, for the fit's residual r, and `diffuse` if that
/// is given. It is scaled down where a smaller multiple of it would leave less of the residual. O(T M log M)
/// for M points.
NonSpecular filter_residual(const Fit& fit, const Scan& scan, const Split& residual, const ArrayXd& weights,
                            const std::optional<Scan::Filtered>& diffuse = {});

}  // namespace pbce

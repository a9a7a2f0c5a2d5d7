#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// noise_var a^H C^-1 a at each point of the scan, where C is the covariance under the fit. It is the part of
/// a new path's energy that the fitted paths could not take up: one far from them, and near zero on a strong
/// one. O(L M min(L, log M)) for M points.
ArrayXd unexplained_fraction(const Fit& fit, const Scan& scan);

/// `Scan::power` of the fit's residual.
ArrayXd residual_power(const Fit& fit, const Scan& scan);

}  // namespace pbce

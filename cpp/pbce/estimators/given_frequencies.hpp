/// Powers and the noise level for frequencies that another method has found, or that the caller knows.
#pragma once

#include "pbce/model/fit.hpp"

namespace pbce {

/// The fit of paths at given frequencies. Unknown powers are those of `estimate_powers`.
/// An unknown noise level is that of the residual, or `most_noise` if that is lower.
Fit fit_frequencies(const Dictionary& dictionary, const Observation& y, MatrixXd omega,
                    std::optional<VectorXd> power, std::optional<double> noise_var,
                    double most_noise = kInfinity);

/// For each path, the factor from its power in a `Fit` to the caller's.
VectorXd power_scales(const Dictionary& dictionary, const Observation& y, const MatrixXd& omega);

/// Gives the strongest path of the fit the first of the caller's powers, and so on.
void impose_powers(Fit& fit, const VectorXd& known);

}  // namespace pbce

/// Gains and powers of paths whose frequencies are given. Everything is solved in the L-dimensional path
/// space, from G = A^H A and B = A^H Y.
#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

/// Added to the unit diagonal of A^H A: just above its rounding, so that coinciding paths leave it definite.
constexpr double kRidge = 1e-14;

/// The posterior of the gains, for independent complex Gaussian gains of the given powers.
struct Posterior {
  MatrixXcd gains;  ///< the mean K B, so that A K B is the exact LMMSE estimate
  /// R with R^H R = K = (G + noise_var / power)^-1. The covariance is noise_var K.
  MatrixXcd covariance_factor;
  double explained = 0;  ///< trace(B^H K B)
  double log_det = 0;    ///< log det(I + power G / noise_var); infinite without noise
};

/// O(L^3 + L^2 T). A path of zero power drops out, and the noise may be zero.
Posterior lmmse(const MatrixXcd& gram, const MatrixXcd& projection, const VectorXd& power, double noise_var);

/// Least-squares gains: the limit of infinite powers. Paths at one frequency divide the gain between them.
Posterior least_squares(const MatrixXcd& gram, const MatrixXcd& projection);

/// The mean power of the least-squares gains less the noise in them, clipped at zero.
VectorXd estimate_powers(const Posterior& least_squares, double noise_var);

/// The filter that treats the steering vectors as orthogonal (favourable propagation).
MatrixXcd favourable_gains(const MatrixXcd& projection, const VectorXd& power, double noise_var);

}  // namespace pbce

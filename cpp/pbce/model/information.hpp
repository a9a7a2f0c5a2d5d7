/// How the parameters of a fit trade off against each other. Paths within a beamwidth do: moving them apart
/// and making them weaker leaves their covariance nearly as it was, and many snapshots show no more than
/// that.
///
/// The parameters are, in this order: the frequencies as in `Fit::gradient`, the logarithm of each power, and
/// that of the noise variance if it is learnt.
#pragma once

#include "pbce/model/fit.hpp"

namespace pbce {

/// T trace(C^-1 C_i C^-1 C_k), where C_i is the derivative of the covariance by parameter i. O((L D)^2 L).
MatrixXd fisher_information(const Fit& fit, bool learn_noise);

/// The parameters' covariance, in the Gaussian approximation and with the ranges as a prior.
class Coupling {
 public:
  Coupling(const Fit& fit, bool learn_noise);

  /// For each power: its variance, against what it would be if all else were known. At least one.
  ArrayXd power_inflation() const;
  /// For each path and axis: the frequency's variance, against what it would be if the powers and the noise
  /// were known. At least one.
  ArrayXXd frequency_inflation() const;
  /// The change of all parameters that best makes up for a fall of this path's log power by one.
  VectorXd compensation(Index path) const;

 private:
  Index paths_, frequencies_;
  VectorXd diagonal_;  // of the information
  MatrixXd factor_;    // W, such that W^T W is the covariance
};

}  // namespace pbce

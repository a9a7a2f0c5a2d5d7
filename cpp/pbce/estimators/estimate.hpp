/// What every estimator returns, in the units of the scaled observation.
#pragma once

#include "pbce/model/fit_error.hpp"

namespace pbce {

/// What the data could not decide. The values are those of `pbce.Flag`, and saved files hold them.
enum Flag : unsigned { kNoiseUncertain = 1, kPathLimit = 2, kOutsideRange = 4, kAmbiguous = 8 };

/// The paths that are part of a channel.
struct FittedPaths {
  MatrixXd omega;
  MatrixXcd gains;
  MatrixXd variances;  ///< of the frequencies, by which they `fade`
};

/// One parameter's share of a diffuse part's covariance: all that is needed to carry it to other indices.
struct Spread {
  ArrayXd omega, power, variances;  ///< of the nodes
  std::vector<double> cuts;         ///< the indices at which its segments meet
};

std::vector<Spread> spread_of(const Diffuse& diffuse);

struct Estimate {
  Channel channel;  ///< on the whole grid, without the calibration
  Paths paths;      ///< those that are listed
  MatrixXcd gains;
  MatrixXd omega_std;
  double noise_var = 0;
  ErrorModel error;
  unsigned flags = 0;
  bool is_flat = false;             ///< whether it has `kNoiseUncertain` only because nothing stands out
  FittedPaths fitted = {};          ///< empty if they are those of the list
  std::vector<Spread> spread = {};  ///< for each parameter; empty without a diffuse part
};

/// The estimate that a fit's paths give with its own LMMSE gains, with their standard errors.
Estimate make_estimate(const Fit& fit);

/// The same with other gains.
Estimate make_estimate(const Fit& fit, const MatrixXcd& gains);

/// The same with gains from a poorer filter, whose distance from the LMMSE gains adds to the error.
Estimate make_suboptimal_estimate(const Fit& fit, const MatrixXcd& gains);

/// No paths and a zero channel.
Estimate empty_estimate(const Dictionary& dictionary, Index snapshots, double noise_var);

/// Restates all but the channel for the caller: in the data's units and order of axes, strongest path first,
/// for steering vectors with phase zero at index 0 and unit norm on the whole grid.
void to_caller_units(const Dictionary& dictionary, double scale, Estimate& estimate);

}  // namespace pbce

/// What every estimator returns, in the units of the scaled observation.
#pragma once

#include "pbce/model/fit.hpp"

namespace pbce {

/// The expected squared error of an entry is `level` plus, for each axis, `growth` times its squared
/// position. An entry that was not observed adds `unobserved`.
struct ErrorModel {
  double level = 0;
  PerAxis growth;
  double unobserved = 0;

  /// The mean over the observed entries.
  double mean(const Dictionary& dictionary) const;
};

/// What the data could not decide. The values are those of `pbce.Flag`, and saved files hold them.
enum Flag : unsigned { kNoiseUncertain = 1, kPathLimit = 2, kOutsideRange = 4, kAmbiguous = 8 };

/// The paths that are part of a channel.
struct FittedPaths {
  MatrixXd omega;
  MatrixXcd gains;
};

struct Estimate {
  Channel channel;  ///< on the whole grid, without the calibration
  Paths paths;      ///< those that are listed
  MatrixXcd gains;
  MatrixXd omega_std;
  double noise_var = 0;
  ErrorModel error;
  unsigned flags = 0;
  FittedPaths fitted = {};  ///< empty, unless the list leaves out or merges some of them
};

/// The posterior covariance of the frequencies, axis by axis, in the Gaussian approximation.
MatrixXd frequency_covariance(const Fit& fit);

/// Its diagonal, with a row for each path.
MatrixXd frequency_variances(const Fit& fit);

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

/// The error of a fit's paths, in the Gaussian approximation of their posterior.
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

/// The posterior variances of the frequencies, with a row for each path.
MatrixXd frequency_variances(const Fit& fit);

/// That of the gains, and of frequencies with these variances.
ErrorModel error_of(const Fit& fit, const MatrixXd& variances);

/// The expected squared error of the fit's paths, summed over all entries of the grid, by the joint Gaussian
/// posterior of the gains and the frequencies. Paths that the observed entries hardly tell apart can err
/// together in a way that shows only at the others. O(L^2 sum n_d + (L D)^3).
double error_on_whole_grid(const Fit& fit);

/// What each entry that was not observed must add to an estimate's error, for the sum over the grid to reach
/// that. It is at most twice the paths' power, the error of an estimate whose phase is random.
double unobserved_error(const Fit& fit, const ErrorModel& error);

}  // namespace pbce

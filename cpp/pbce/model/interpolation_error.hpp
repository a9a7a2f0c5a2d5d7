#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/model/estimate.hpp"

namespace pbce {

/// The expected squared error of the fit's paths, summed over all entries of the grid, by the joint Gaussian
/// posterior of the gains and the frequencies. Paths that the observed entries hardly tell apart can err
/// together in a way that shows only at the others. O(L^2 sum n_d + (L D)^3).
double error_on_whole_grid(const Fit& fit);

/// What each entry that was not observed must add to an estimate's error, for the sum over the grid to reach
/// that. It is at most twice the paths' power, the error of an estimate whose phase is random.
double unobserved_error(const Fit& fit, const ErrorModel& error);

/// The mean power, in an entry, of the paths that may have gone unseen because no beam pointed at them or
/// interference covered them. `threshold` is the detection statistic that a path needs. O(M) for M points.
double blind_spot_error(const Fit& fit, const Scan& scan, double threshold);

}  // namespace pbce

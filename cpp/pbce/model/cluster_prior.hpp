/// The prior on where a further path lies. Paths come in clusters, so it is likely near one that was found,
/// or near one on each axis: a wall gives paths of many angles and one delay.
#pragma once

#include "pbce/dictionary/scan.hpp"

namespace pbce {

/// The density of a cluster at a distance of so many beamwidths along one axis, against that at its centre.
double cluster_shape(double beams);

/// The density at `omega`, against that of a uniform prior. `others` has a row for each path.
double location_prior(const Dictionary& dictionary, const Eigen::Ref<const MatrixXd>& others,
                      const PerAxis& omega);

/// The same at each point of a scan, and zero where it does not search: O(L points).
ArrayXd location_prior(const Dictionary& dictionary, const MatrixXd& others, const Scan& scan);

}  // namespace pbce

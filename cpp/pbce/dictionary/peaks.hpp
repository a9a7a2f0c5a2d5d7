#pragma once

#include "pbce/dictionary/observation.hpp"
#include "pbce/dictionary/scan.hpp"

namespace pbce {

/// The frequencies of the `count` highest peaks of the Bartlett spectrum, a row each; fewer if it has fewer.
/// Each is refined off the grid by Newton's method.
MatrixXd bartlett_peaks(const Scan& scan, const Observation& y, Index count);

/// The sidelobes of a path at omega = 0 that count as quasi-grating lobes, a row each, in range or not.
MatrixXd high_sidelobes(const Scan& scan);

/// The points in range at which a path has a sidelobe of at least this height, highest first. `beam` is the
/// scan of that path. Ripples on a flat main lobe do not count.
std::vector<Index> sidelobe_points(const Scan& scan, const PerAxis& omega, const ArrayXd& beam,
                                   double height);

/// The tops of the sidelobes in range that could be taken for a path's main lobe, a row each. It takes a
/// scan.
MatrixXd irregular_lobes(const Scan& scan, const PerAxis& omega);

}  // namespace pbce

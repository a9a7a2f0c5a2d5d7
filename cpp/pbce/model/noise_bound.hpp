#pragma once

#include "pbce/lattice/observation.hpp"

namespace pbce {

/// The most paths that the data can decide; beyond that, others fit it as well even without noise. A fit of
/// so many leaves nothing to show that its residual is noise, and not further paths.
Index identifiable_paths(const Grid& grid, double snapshots);

/// An upper bound on the noise variance that needs no model of the array. Noise is independent between
/// snapshots, so it is still all there when one snapshot has been regressed on several others. The bound is
/// that residual's variance, with a margin for chance. Infinite for one snapshot. O(N).
double noise_upper_bound(const Grid& grid, const Observation& y);

}  // namespace pbce

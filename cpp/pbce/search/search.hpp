/// Finds paths, their number and the noise level, for any number of snapshots and axes. It has three
/// principles:
///
/// 1. One score judges every fit: its likelihood, less a price for each path (score.hpp).
/// 2. A fit grows until its residual looks like noise, and the best on the way is kept (growth.hpp).
/// 3. Where the grid has quasi-grating lobes, the zone nearest zero is searched first, and is left only for a
///    better score (lobes.hpp).
#pragma once

#include <memory>

#include "pbce/search/growth.hpp"

namespace pbce {

/// What a search has found. Its fits are to the observation, or to its summary.
struct Detection : Grown {
  NoiseBound noise_bound = {};
  bool crowded = false;   ///< `is_crowded`, where neither the noise nor the number of paths is given
  bool at_limit = false;  ///< whether there are more paths than `max_paths`, or than the data can decide
  double run = 1;         ///< `noise_correlation_run`
  std::shared_ptr<const Observation> summary = {};  ///< keeps what the fits point to
};

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class PathSearch {
 public:
  explicit PathSearch(const Grid& grid, Index max_paths = tuning::kMostPaths)
      : grid_(&grid), plan_(grid, max_paths) {}

  const Grid& grid() const { return *grid_; }
  const Scan& scan() const { return plan_.scan; }
  const Lobes& lobes() const { return plan_.lobes; }

  /// The paths that stand out of the noise, but no more than `known.paths` in range. The alternative is not
  /// asked on a grid with lobes.
  Detection detect(const Observation& y, const SideInformation& known,
                   const Alternative& alternative = {}) const;

  /// The maximum-likelihood fit of `known.paths` paths, or of those that stand out if their number is
  /// unknown.
  Detection maximum_likelihood(const Observation& y, const SideInformation& known) const;

 private:
  Grown grow_in_zones(const Growth& growth, const Fit& empty, Index most) const;
  Detection search(const Observation& y, const SideInformation& known, const NoiseBound& bound,
                   const Alternative& alternative) const;

  const Grid* grid_;
  SearchPlan plan_;
};

}  // namespace pbce

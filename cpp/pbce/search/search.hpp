/// Finds paths, their number and the noise level, for any number of snapshots and axes. It has three
/// principles:
///
/// 1. One score judges every fit: its likelihood, less a price for each path (score.hpp).
/// 2. A fit grows until its residual looks like noise, and the best on the way is kept (growth.hpp).
/// 3. Where the grid has quasi-grating lobes, the zone nearest zero is searched first, and is left only for a
///    better score (lobes.hpp). Behind beams, and where lobes are irregular, paths that overlap are grown
///    again (rivals.hpp).
#pragma once

#include <memory>

#include "pbce/dictionary/time_series.hpp"
#include "pbce/search/rivals.hpp"

namespace pbce {

/// What a search has found. Its fits are to the observation, or to its summary.
struct Detection : Grown {
  NoiseBound noise_bound = {};
  Rivals rivals = {};
  std::optional<Coupling> coupling = {};  ///< of the fit, if the search has needed it
  bool crowded = false;   ///< `is_crowded`, where neither the noise nor the number of paths is given
  bool at_limit = false;  ///< whether there are more paths than `max_paths`, or than the data can decide
  double run = 1;         ///< `noise_correlation_run`
  std::shared_ptr<const Observation> summary = {};  ///< keeps what the fits point to
  TimeSeries series = {};                           ///< of the observation, if it has one
};

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class PathSearch {
 public:
  explicit PathSearch(const Dictionary& dictionary, Index max_paths = tuning::kMostPaths)
      : dictionary_(&dictionary), plan_(dictionary, max_paths) {}

  const Dictionary& dictionary() const { return *dictionary_; }
  const Scan& scan() const { return *plan_.scan; }
  const Lobes& lobes() const { return plan_.lobes; }

  /// The paths that stand out of the noise, but no more than `known.paths` in range. The alternative is not
  /// asked on a grid with zones.
  Detection detect(const Observation& y, const SideInformation& known,
                   const Alternative& alternative = {}) const;

  /// The maximum-likelihood fit of `known.paths` paths, or of those that stand out if their number is
  /// unknown.
  Detection maximum_likelihood(const Observation& y, const SideInformation& known) const;

 private:
  Grown grow_in_zones(const Growth& growth, const Fit& empty, Index most) const;
  Detection search(const Observation& y, const SideInformation& known, const NoiseBound& bound,
                   const Alternative& alternative) const;

  const Dictionary* dictionary_;
  SearchPlan plan_;
};

}  // namespace pbce

/// Finds paths, their number and the noise level, for any number of snapshots and axes.
///
/// 1. One score judges every fit: its likelihood, less a price for each path.
/// 2. A fit grows by the residual's best peaks for as long as that raises the score, or the residual does not
///    look like noise. The best fit on the way is the result.
/// 3. Where the grid has quasi-grating lobes, one fit grows in the zone nearest zero and one anywhere.
#pragma once

#include <memory>

#include "pbce/base/tuning.hpp"
#include "pbce/search/lobes.hpp"
#include "pbce/search/texture.hpp"

namespace pbce {

/// What the caller knows; the noise variance is in the units of the scaled observation.
struct SideInformation {
  std::optional<Index> paths;  ///< in range
  std::optional<double> noise_var;
};

/// Is shown a fit when its paths become many, and says whether another model explains the data better.
using Alternative = std::function<bool(const Fit&)>;

/// What a search has found.
struct Detection {
  Fit fit;  ///< to the observation, or to its summary
  /// A fit with more paths and far less noise that the data does not rule out.
  std::optional<Fit> richer = {};
  double doubt = 0;  ///< its probability
  /// An upper bound on the noise variance, where the data gives no lower one.
  std::optional<double> noise_bound = {};
  bool explained_otherwise = false;  ///< whether an `Alternative` ended the search
  bool at_limit = false;  ///< whether clear peaks were left at `max_paths`
  double run = 1;         ///< `noise_correlation_run`
  std::shared_ptr<const Observation> summary = {};  ///< keeps what the fits point to
};

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class PathSearch {
 public:
  explicit PathSearch(const Grid& grid, Index max_paths = tuning::kMostPaths);

  const Grid& grid() const { return *grid_; }
  const Scan& scan() const { return scan_; }
  const Lobes& lobes() const { return lobes_; }
  const Texture& texture() const { return texture_; }

  /// The paths that stand out of the noise, but no more than `known.paths` in range.
  Detection detect(const Observation& y, const SideInformation& known, const Alternative& alternative = {}) const;

  /// The same, from paths that were found before.
  Detection detect_more(const Detection& before, const SideInformation& known) const;

  /// The maximum-likelihood fit of `known.paths` paths, or of those that stand out if their number is
  /// unknown.
  Detection maximum_likelihood(const Observation& y, const SideInformation& known) const;

 private:
  const Grid* grid_;
  Index max_paths_;
  Scan scan_;
  Lobes lobes_;
  Texture texture_;
};

}  // namespace pbce

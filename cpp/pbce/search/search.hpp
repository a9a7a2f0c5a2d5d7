/// Finds the fits of the highest evidence, for any number of snapshots and axes.
///
/// 1. Grow paths in white noise. Where the grid has lobes, do so from several starts.
/// 2. Turn the diffuse part on if that promises more, and grow paths beside it.
/// 3. If the residual may hide paths, grow them in a lower noise too.
#pragma once

#include "pbce/dictionary/time_series.hpp"
#include "pbce/search/moves.hpp"

namespace pbce {

/// What a search has found. Its fits are to the observation, or to its summary.
struct Detection {
  Judged sharp;                        ///< the best fit of paths alone
  std::optional<Judged> diffuse = {};  ///< the best with a diffuse part, if that was tried
  std::vector<Judged> rivals = {};     ///< other fits of paths alone
  bool at_limit = false;  ///< whether there are more paths than `max_paths`, or than the data can decide
  double run = 1;         ///< `noise_correlation_run`
  std::shared_ptr<const Observation> summary = {};  ///< keeps what the fits point to
  TimeSeries series = {};                           ///< of the observation, if it has one

  const Judged& best() const { return diffuse && diffuse->evidence > sharp.evidence ? *diffuse : sharp; }
};

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class PathSearch {
 public:
  explicit PathSearch(const Dictionary& dictionary, Index max_paths = tuning::kMostPaths)
      : scan_(dictionary.make_scan()), lobes_(*scan_), max_paths_(max_paths) {}

  const Dictionary& dictionary() const { return scan_->dictionary(); }
  const Scan& scan() const { return *scan_; }
  const Lobes& lobes() const { return lobes_; }
  Index max_paths() const { return max_paths_; }

  enum class Model { paths, paths_and_diffuse };
  /// A fit has no more than `known.paths` in range.
  Detection detect(const Observation& y, const SideInformation& known, Model model = Model::paths) const;

  /// The maximum-likelihood fit of `known.paths` paths, or of those that stand out if their number is
  /// unknown.
  Detection maximum_likelihood(const Observation& y, const SideInformation& known) const;

 private:
  std::unique_ptr<const Scan> scan_;
  Lobes lobes_;
  Index max_paths_;  // where their number is not given
};

/// The probability that what a fit leaves as noise is a white channel.
double noise_doubt(const Fit& fit);

}  // namespace pbce

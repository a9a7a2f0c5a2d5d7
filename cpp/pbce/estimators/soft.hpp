/// The default estimator, which needs no training. docs/method.md has the equations.
///
/// 1. Search for the fits of the highest evidence.
/// 2. Where little shows that a fit's noise is noise, take a part of it as a white channel.
/// 3. Average over the fits, and within each over what it leaves open.
/// 4. List the paths.
#pragma once

#include "pbce/estimators/estimate.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class Soft {
 public:
  Soft(const Dictionary& dictionary, std::optional<Index> paths, Index max_paths = tuning::kMostPaths)
      : paths_(paths), search_(dictionary, max_paths) {
    keep_freed_memory();
  }

  Estimate operator()(const Observation& y, std::optional<double> noise_var, const SiteOdds& site = {}) const;

  const Dictionary& dictionary() const { return search_.dictionary(); }
  const Scan& scan() const { return search_.scan(); }
  std::optional<Index> paths() const { return paths_; }

 private:
  Estimate estimate(const Observation& y, SideInformation known) const;

  std::optional<Index> paths_;
  PathSearch search_;
};

}  // namespace pbce

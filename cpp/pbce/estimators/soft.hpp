/// The default estimator, which needs no prior: greedy sparse Bayesian learning, then a Wiener filter for the
/// diffuse part and an average over paths too weak to detect. docs/method.md has the equations.
///
/// 1. Detect the paths that stand out of the noise, and fit them by maximum likelihood.
/// 2. Fit a diffuse spectrum to their residual.
/// 3. Average over the frequency, the power and the existence of weak paths.
/// 4. Estimate the non-specular part d from steps 2 and 3. Solve the detected paths' gains again on y - d.
/// 5. Where the noise level is in doubt, move towards the estimate that removes less.
///
/// On a lattice, a channel that is diffuse throughout is left to `KroneckerModel` in place of steps 2 to 5.
#pragma once

#include "pbce/model/estimate.hpp"
#include "pbce/residual/filter_weights.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class Soft {
 public:
  Soft(const Dictionary& dictionary, std::optional<Index> paths, Index max_paths = tuning::kMostPaths)
      : paths_(paths), max_paths_(max_paths), search_(dictionary, max_paths), kernels_(search_.scan()) {
    keep_freed_memory();
  }

  /// A site's prior must be for this plan's scan.
  Estimate operator()(const Observation& y, std::optional<double> noise_var,
                      const PathPrior* site = nullptr) const;

  const Dictionary& dictionary() const { return search_.dictionary(); }
  const Scan& scan() const { return search_.scan(); }
  std::optional<Index> paths() const { return paths_; }

 private:
  struct Model;
  static Estimate filtered(const Model& model, const FilterWeights& filter, const Fit& fit);
  Estimate posterior_mean(const Model& model, const WeakPathPosterior& weak, const Fit& fit) const;
  std::vector<Index> weak_paths_to_list(const Model& model, const WeakPathPosterior& weak,
                                        std::optional<Index> missing) const;
  void list_weak_paths(const Model& model, const WeakPathPosterior& weak, const std::vector<Index>& peaks,
                       const Fit& whole, Estimate& estimate) const;
  Estimate estimate_of(const Fit& fit, const Fit& whole, const SideInformation& known,
                       const std::optional<Coupling>& coupling, LastScan last_scan) const;
  Estimate hedged_estimate_of(const Fit& fit, const Observation& y, const SideInformation& known,
                              bool crowded, const Detection& found,
                              const std::optional<Coupling>& coupling = {}, LastScan last_scan = {}) const;
  Estimate estimate(const Observation& y, std::optional<double> noise_var, const PathPrior* site) const;

  std::optional<Index> paths_;
  Index max_paths_;
  PathSearch search_;
  ScanKernels kernels_;
};

}  // namespace pbce

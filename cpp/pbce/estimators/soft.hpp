/// The default estimator, which needs no prior: greedy sparse Bayesian learning, then a Wiener filter for the
/// diffuse part and an average over paths too weak to detect. docs/method.md has the equations.
///
/// 1. Detect the paths that stand out of the noise, and fit them by maximum likelihood.
/// 2. Fit a diffuse spectrum to their residual. If the noise level falls much with that, search again.
/// 3. Average over the frequency, the power and the existence of weak paths.
/// 4. Estimate the non-specular part d from steps 2 and 3. Solve the detected paths' gains again on y - d.
#pragma once

#include "pbce/model/estimate.hpp"
#include "pbce/residual/weak_paths.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class Soft {
 public:
  Soft(const Grid& grid, std::optional<Index> paths, Index max_paths = tuning::kMostPaths)
      : paths_(paths), search_(grid, max_paths), kernels_(grid, search_.scan()) {}

  Estimate operator()(const Observation& y, std::optional<double> noise_var) const;

 private:
  struct Model;
  Model fit_model(Fit fit, bool learn_noise) const;
  Model fit_model_and_noise(Detection& found) const;
  Estimate estimate_of(Model model, const Observation& y, bool learnt_noise, std::optional<double> bound) const;
  Estimate posterior_mean(const Observation& y, const Model& model, const WeakPathPosterior& weak) const;
  void list_weak_paths(const Model& model, const WeakPathPosterior& weak, const Observation& y, Index count,
                       Estimate& estimate) const;

  const Grid& grid() const { return search_.grid(); }
  const Scan& scan() const { return search_.scan(); }

  std::optional<Index> paths_;
  PathSearch search_;
  ScanKernels kernels_;
};

}  // namespace pbce

/// The parametric Bayesian channel estimator (PBCE) and its relatives.
///
/// 1. Count the paths, unless their number is known.
/// 2. Estimate their frequencies.
/// 3. Estimate the noise level and the powers from the least-squares fit, unless they are known.
/// 4. Filter.
#pragma once

#include "pbce/estimators/estimate.hpp"
#include "pbce/estimators/subspace_angles.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

enum class Angles { root_music, esprit, bartlett, maximum_likelihood };
enum class Filter { lmmse, favourable, least_squares };

struct ParametricOptions {
  Angles angles = Angles::root_music;  ///< a subspace method needs `Grid::is_uniform_line`
  Filter filter = Filter::lmmse;
  Index subarray = kSmoothIfNeeded;  ///< see `Subarray`
  VectorXd power;                    ///< known powers in the caller's units, strongest first; or empty
};

/// A plan for all items on one grid, which must outlive it. Threads may share it.
class Parametric {
 public:
  Parametric(const Dictionary& dictionary, Index snapshots, std::optional<Index> paths,
             ParametricOptions options);

  Estimate operator()(const Observation& y, std::optional<double> noise_var) const;

 private:
  MatrixXd frequencies(const Observation& y, Index count) const;
  Estimate filter(Fit fit) const;

  const Dictionary* dictionary_;

  std::optional<Index> paths_;
  ParametricOptions options_;
  PathSearch search_;
  std::optional<SubspaceAngles> by_subspace_;
};

}  // namespace pbce

/// Estimators that average LMMSE filters, for a uniform array with every antenna observed.
/// Each is a plan for all items on one grid, which must outlive it. Threads may share it.
#pragma once

#include <map>
#include <memory>
#include <shared_mutex>

#include "pbce/estimators/estimate.hpp"
#include "pbce/lattice/grid.hpp"
#include "pbce/posterior/mcmc.hpp"
#include "pbce/posterior/mixture.hpp"
#include "pbce/posterior/sampled_prior.hpp"
#include "pbce/search/search.hpp"

namespace pbce {

/// Fills in the number of paths and the noise level by the search, where they are not given.
class ModelOrder {
 public:
  /// Every estimator here makes one first, so this is where any other grid is refused.
  ModelOrder(const Grid& grid, std::optional<Index> paths);

  const Grid& grid() const { return *grid_; }
  const PathSearch& search() const { return search_; }

  /// The noise variance is at least `tuning::kNoiseFloor`.
  std::pair<Index, double> operator()(const Observation& y, std::optional<double> noise_var) const;

 private:
  const Grid* grid_;
  PathSearch search_;
  std::optional<Index> paths_;
};

/// Theorem 1 and Corollary 1: each Bartlett peak's filter, smeared by a Gaussian of the peak's uncertainty.
class AsymptoticCme {
 public:
  /// `power` is known, in the caller's units and strongest first; or empty.
  AsymptoticCme(const Grid& grid, std::optional<Index> paths, VectorXd power)
      : order_(grid, paths), power_(std::move(power)), toeplitz_(grid.entries()) {}

  Estimate operator()(const Observation& y, std::optional<double> noise_var) const;

 private:
  ModelOrder order_;
  VectorXd power_;
  ToeplitzProduct toeplitz_;
};

/// The conditional mean over a fixed set of draws from a prior, which the paper calls the gridded estimator.
class SampledPriorCme {
 public:
  /// Each row of `omega` and `relative_power` is a draw, of which an item takes as many columns as it has
  /// paths. The relative powers are scaled to sum to `total_power`, in the caller's units.
  /// Each number of paths above one needs a mixture of draws x paths x antennas complex entries, which is
  /// made on first use. Others are dropped if they would exceed `most_entries` with it.
  SampledPriorCme(const Grid& grid, std::optional<Index> paths, MatrixXd omega, MatrixXd relative_power,
                  double total_power, Index most_entries);

  Estimate operator()(const Observation& y, std::optional<double> noise_var) const;

  /// Of the mixtures that are held now.
  Index cached_entries() const;

 private:
  Paths draw(Index row, Index count) const;
  Index entries(Index count) const { return omega_.rows() * count * order_.grid().entries(); }
  Index held_entries() const;  // the caller holds the lock
  Mixture make_mixture(Index count) const;
  Mixture::Mean mixture_mean(Index count, const Observation& y, double noise_var) const;

  ModelOrder order_;
  MatrixXd omega_;
  MatrixXd relative_power_;
  double total_power_;
  SampledPriorPosterior one_path_;
  Index most_entries_;
  mutable std::shared_mutex mutex_;  // shared while a mixture is in use, so that none outlives its place here
  mutable std::map<Index, Mixture> mixtures_;  // by the number of paths
};

/// The exact conditional mean: by quadrature for one path, and by sampling for more.
class ExactCme {
 public:
  ExactCme(const Grid& grid, std::optional<Index> paths, std::shared_ptr<const Prior> prior, double effort,
           std::uint64_t seed)
      : order_(grid, paths),
        prior_(std::move(prior)),
        effort_(effort),
        seed_(seed),
        autocorrelation_(grid.entries()) {}

  Estimate operator()(const Observation& y, std::optional<double> noise_var) const;

 private:
  ModelOrder order_;
  std::shared_ptr<const Prior> prior_;
  double effort_;
  std::uint64_t seed_;
  Autocorrelation<double> autocorrelation_;
};

/// The conditional mean under a fitted Gaussian mixture, which knows nothing of paths.
class MixtureCme {
 public:
  MixtureCme(const Grid& grid, std::optional<Index> paths, std::shared_ptr<const Mixture> mixture)
      : order_(grid, paths), paths_(paths), mixture_(std::move(mixture)) {}

  Estimate operator()(const Observation& y, std::optional<double> noise_var) const;

 private:
  ModelOrder order_;
  std::optional<Index> paths_;
  std::shared_ptr<const Mixture> mixture_;
};

}  // namespace pbce

/// The likelihood of some paths' frequencies and powers, with their gains integrated out. Each snapshot is
/// complex Gaussian with the covariance C = A P A^H + D + noise_var I, where D may be zero.
#pragma once

#include "pbce/dictionary/dictionary.hpp"
#include "pbce/dictionary/observation.hpp"
#include "pbce/model/diffuse.hpp"
#include "pbce/model/lmmse.hpp"

namespace pbce {

struct Paths {
  MatrixXd omega;  ///< a row for each path, a column for each axis
  VectorXd power;

  Index count() const { return omega.rows(); }
  void add(const PerAxis& frequency, double strength);
  void remove(Index path);
  /// Those with these numbers.
  Paths subset(const std::vector<Index>& paths) const;
};

/// A diffuse part, and what it leaves of one observation.
struct Background {
  Background(std::shared_ptr<const Diffuse> diffuse, const Observation& y);

  std::shared_ptr<const Diffuse> diffuse;
  Split data;     ///< B Y
  double energy;  ///< trace(Y^H B Y)
};

/// Paths, and all that follows from them for one observation.
class Fit {
 public:
  /// `gradient` needs E^H Y, which doubles the cost. A fit that is made only to filter leaves it for later.
  enum class Use { refine, filter };
  Fit(const Dictionary& dictionary, const Observation& y, Paths paths, double noise_var,
      Use use = Use::refine, std::shared_ptr<const Background> background = {});

  /// Other paths, in the same noise and diffuse part.
  Fit with(Paths paths, Use use = Use::refine) const { return with(std::move(paths), noise_var_, use); }
  Fit with(Paths paths, double noise_var, Use use = Use::refine) const {
    return {*dictionary_, *y_, std::move(paths), noise_var, use, background_};
  }
  /// The same model for another observation, with all but the noise `factor` times as strong.
  Fit on(const Observation& y, Paths paths, double factor = 1) const;

  const Dictionary& dictionary() const { return *dictionary_; }
  const Observation& observation() const { return *y_; }
  const Paths& paths() const { return paths_; }
  Index count() const { return paths_.count(); }
  /// The number of the path whose gains are surest.
  Index strongest() const { return strongest_; }
  double noise_var() const { return noise_var_; }
  /// Null if there is none. Its power is in proportion to the noise variance.
  const Diffuse* diffuse() const { return background_ ? background_->diffuse.get() : nullptr; }
  const Atoms& atoms() const { return *atoms_; }
  /// With the diffuse part's B between their two sides, as the projections have it.
  const Grams& grams() const { return grams_; }
  const Atoms::Projections& projections() const { return projections_; }
  const Posterior& posterior() const { return posterior_; }

  /// Solves again with the same frequencies.
  void reweigh(VectorXd power, double noise_var);

  /// The negative log-likelihood, less a constant: T log det C + trace(Y^H C^-1 Y).
  double cost() const { return cost_; }
  /// A bound on its rounding, and on the ridge's part in it, which a path halves by splitting in two. That
  /// reaches a nat only where the data has next to no noise.
  double cost_rounding() const { return (16 * kEpsilon + kRidge) * y_->energy / noise_var_; }
  /// The gradient of `cost` by the frequencies, axis by axis, times the noise variance.
  VectorXd gradient() const;
  /// Its Gauss-Newton Hessian, times the noise variance.
  MatrixXd gauss_newton_hessian() const;

  /// MacKay's gamma, 1 - posterior variance / power: how far the data decides each gain, and not the prior.
  auto well_determinedness() const { return of_paths_.col(kDetermined); }
  /// The values of a snapshot that the paths' gains and the diffuse part take.
  double determined() const {
    return well_determinedness().sum() + (background_ ? background_->diffuse->determined() : 0);
  }
  /// Each path's squared gains, summed over the snapshots.
  auto gain_energy() const { return of_paths_.col(kGainEnergy); }
  /// For each path, sum_t |a^H C^-1 y_t|^2 / a^H C^-1 a, where C leaves that path out. This is the adaptive
  /// matched filter's statistic, which has a Gamma(T) distribution where there is only noise.
  ArrayXd detection_statistic() const;
  /// The mean power that each path has in an entry of the whole grid.
  ArrayXd entry_power() const;
  /// The data less the paths.
  Split residual() const { return atoms_->residual(y_->data, posterior_.gains); }
  double residual_energy() const;
  /// The residual's degrees of freedom, in complex values.
  double residual_dof() const;

 private:
  enum Column { kGainVariance, kDetermined, kGainEnergy, kColumns };
  void solve();
  const Split& data() const { return background_ ? background_->data : y_->data; }
  double energy() const { return background_ ? background_->energy : y_->energy; }
  bool may_use_spectra(double noise_var) const;
  Grams grams_now() const;
  Atoms::Projections projections_now(Use use) const;
  friend Grams grams_for(const Fit& fit, const Atoms& atoms);

  const Dictionary* dictionary_;
  const Observation* y_;
  std::shared_ptr<const Background> background_;
  Paths paths_;
  double noise_var_;
  std::shared_ptr<const Atoms> atoms_;
  Grams grams_;
  Atoms::Projections projections_;
  Posterior posterior_;
  Eigen::Array<double, Eigen::Dynamic, kColumns> of_paths_;
  double cost_ = 0;
  Index strongest_ = 0;
};

/// Those of other atoms in white noise, as precise as the fit's own and no more.
Grams grams_for(const Fit& fit, const Atoms& atoms);

/// The numbers of the paths that lie in the grid's ranges.
std::vector<Index> paths_in_range(const Fit& fit);

/// The degrees of freedom, in complex values, that so many paths leave to the noise: one real value at least.
double residual_dof(const Dictionary& dictionary, double snapshots, double paths);

}  // namespace pbce

/// The one number that judges a fit: the logarithm of the data's probability under it, with the gains
/// integrated out exactly, and the frequencies, the powers and the spectrum by Laplace's method.
///
/// Paths join in the order of their strength. Each brings the prior of its place, given those before it.
/// Their levels follow a power law below the strongest, whose exponent is averaged over.
#pragma once

#include <array>
#include <functional>

#include "pbce/model/place_prior.hpp"

namespace pbce {

/// What some paths say of the levels of others. A level is the logarithm of a path's SNR in the fit.
class PowerPrior {
 public:
  /// `faint` is the lowest level at which paths are fitted.
  PowerPrior(const ArrayXd& levels, double faint);

  /// Of the levels, and of their number.
  double log_prior() const { return log_prior_; }
  /// The number of further paths to expect, for each nat round this level.
  double rate(double level) const;

 private:
  using PerLaw = Eigen::Array<double, tuning::kLaws, 1>;
  static PerLaw exponents();

  double top_ = kInfinity;
  PerLaw rates_;  // at the top, times each law's probability
  double log_prior_ = 0;
};

/// What other captures have shown: the factor on the odds of a path at omega that joins so many others.
using SiteOdds = std::function<double(Index others, const PerAxis& omega)>;

/// For one observation. The dictionary must outlive it.
class Evidence {
 public:
  Evidence(const Dictionary& dictionary, double snapshots, SiteOdds site = {});

  /// O(L^2).
  double operator()(const Fit& fit) const;

  using Places = std::array<PlacePrior, kMaxParameters>;
  /// The paths that a further one would join: those of a fit, or all but one.
  struct Company {
    const Fit* fit;
    PowerPrior levels;
    Index but;
    Places places;
  };
  Company company(const Fit& fit, Index but = -1) const;
  /// What a path with this detection statistic would add to the evidence, if nothing else changed.
  double log_odds(const Company& company, const PerAxis& omega, double statistic, double visibility) const;
  /// The part of that which is due to its place: without the likelihood, and the prior and Laplace's term of
  /// its level.
  double log_place(const Company& company, const PerAxis& omega, double statistic, double visibility) const;
  /// `log_odds` for each of a fit's own paths, with its likelihood divided by `inflation`. It is infinite
  /// where there is no doubt.
  ArrayXd surplus(const Fit& fit, const ArrayXd& inflation) const;

  /// That of a first path.
  const PlacePrior& place(Index parameter) const { return places_[parameter]; }
  double snapshots() const { return snapshots_; }
  /// The detection statistic that pure noise reaches about once.
  double threshold() const { return threshold_; }
  /// The logarithm of the SNR of a path with this statistic.
  double level_of(double statistic) const;

 private:
  /// The prior of a path's place and Laplace's terms.
  double log_volume(const Places& places, const Eigen::Ref<const MatrixXd>& others, Index but,
                    const PerAxis& omega, double statistic) const;
  /// The square of one over the width of the likelihood's peak along a path's level.
  double level_sharpness(double statistic) const;
  double crowding(Index paths) const;

  const Dictionary* dictionary_;
  SiteOdds site_;
  double snapshots_;
  double threshold_;
  Places places_;
};

}  // namespace pbce

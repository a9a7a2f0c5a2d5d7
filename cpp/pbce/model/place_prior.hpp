/// The prior on where a path lies, as a density against the uniform one over the ranges. Parameters are
/// independent in it. Delays and Doppler shifts are usually small, and paths come in clusters.
#pragma once

#include "pbce/base/tuning.hpp"
#include "pbce/model/fit.hpp"

namespace pbce {

/// The density of one parameter. Its values are the aliases that `Parameter::nearest_alias` gives.
class PlacePrior {
 public:
  PlacePrior() = default;
  /// That of a first path, or with `leader`, of those beside a stronger one there. A leader further out than
  /// is usual shows that more is usual on this link, unless it may be on a wrong lobe. One at a usual place
  /// makes the others likelier there.
  explicit PlacePrior(const Parameter& parameter, std::optional<double> leader = {});
  /// That of the paths beside a fit's strongest.
  PlacePrior(const Fit& fit, Index parameter);

  /// For a path in no cluster, whatever the range.
  double alone(double omega) const { return uniform_ + usual_(omega - usual_value_); }
  /// The slope of -log `alone`, and a curvature that makes Newton's step a safe one.
  std::pair<double, double> pull(double omega) const;
  /// For a path that joins others, of which number `but` does not count.
  double operator()(double omega, const Eigen::Ref<const VectorXd>& others = VectorXd(),
                    Index but = -1) const;
  /// The same at many values, of which those within `slack` of the range count as in it.
  ArrayXd operator()(const ArrayXd& omega, const Eigen::Ref<const VectorXd>& others, double slack) const;

 private:
  /// Student's density with three degrees of freedom.
  struct Bell {
    double per_width = 0, height = 0;
    template <class Values>
    Values operator()(const Values& offset) const {
      const Values spread = 1 + offset * offset * square(per_width);
      return height / (spread * spread);
    }
  };
  template <class Values>
  Values joined(const Values& omega, const Eigen::Ref<const VectorXd>& others, Index but) const;

  const Parameter* parameter_ = nullptr;
  double usual_value_ = 0, uniform_ = 1;
  double period_ = 0, per_period_ = 0;  // both zero if there is none
  Bell usual_, cluster_{0, 1};
};

/// Near a null of an operator, a path must be ever stronger to give the same observation, and strong paths
/// are rare. This is their share of the density, at this visibility.
template <class Values>
Values dimness(const Values& visibility) {
  return (1 + tuning::kDimVisibility) * visibility / (visibility + tuning::kDimVisibility);
}

/// The nats of all that does not depend on other paths. Without `usual`, those of `dimness` alone.
double place_cost(const Fit& fit, bool usual);

/// Adds their gradient and curvature by the frequencies, times the noise variance, to the leading terms.
void add_place_cost(const Fit& fit, bool usual, VectorXd& gradient, MatrixXd& hessian);

}  // namespace pbce

#include "pbce/estimators/estimate.hpp"

#include <utility>

#include "pbce/base/order.hpp"

namespace pbce {

std::vector<Spread> spread_of(const Diffuse& diffuse) {
  const Partition& partition = *diffuse.partition();
  std::vector<Spread> all;
  for (const Nodes& nodes : diffuse.spectrum())
    all.push_back({nodes.omega, nodes.power, diffuse.variances(static_cast<Index>(all.size())), {}});
  for (std::size_t g = 0; g < partition.groups.size(); ++g)
    all[partition.groups[g].parameters()[0]].cuts =
        partition.groups[g].cuts(static_cast<Index>(partition.segments[g].size()));
  return all;
}

Estimate make_estimate(const Fit& fit, const MatrixXcd& gains) {
  const MatrixXd variances = frequency_variances(fit);
  return {fit.atoms().channel(gains), fit.paths(),     gains,
          variances.cwiseSqrt(),      fit.noise_var(), error_of(fit, variances)};
}

Estimate make_suboptimal_estimate(const Fit& fit, const MatrixXcd& gains) {
  Estimate estimate = make_estimate(fit, gains);
  const MatrixXcd gap = gains - fit.posterior().gains;
  const double energy = gap.conjugate().cwiseProduct(fit.grams().aa.lazyProduct(gap)).sum().real();
  estimate.error.level +=
      std::max(energy, 0.0) / (static_cast<double>(gains.cols()) * fit.dictionary().total_weight());
  return estimate;
}

Estimate make_estimate(const Fit& fit) { return make_estimate(fit, fit.posterior().gains); }

Estimate empty_estimate(const Dictionary& dictionary, Index snapshots, double noise_var) {
  const Index axes = dictionary.dimensions(), columns = dictionary.layout(Extent::full).width();
  return {Split::zero(dictionary.layout(Extent::full).height(), columns * snapshots),
          {MatrixXd(0, axes), VectorXd(0)},
          MatrixXcd(0, snapshots),
          MatrixXd(0, axes),
          noise_var,
          {0, PerAxis::Zero(axes)}};
}

void to_caller_units(const Dictionary& dictionary, double scale, Estimate& estimate) {
  const Paths paths = estimate.paths;
  const MatrixXcd gains = std::exchange(estimate.gains, MatrixXcd(paths.count(), estimate.gains.cols()));
  const MatrixXd omega_std = estimate.omega_std;
  const VectorXcd factors = scale * dictionary.caller_gains(paths.omega);
  const VectorXd power = paths.power.cwiseProduct(factors.cwiseAbs2());
  const std::vector<Index> order = falling_order(paths.count(), [&](Index l) { return power[l]; });

  const auto in_caller_order = [&dictionary](const PerAxis& values) {
    PerAxis ordered(values.size());
    for (Index d = 0; d < values.size(); ++d) ordered[dictionary.parameter(d).caller_index] = values[d];
    return ordered;
  };
  Pacer pace;
  for (Index l = 0; l < paths.count(); ++l) {
    estimate.paths.omega.row(l) = in_caller_order(paths.omega.row(order[l]));
    estimate.omega_std.row(l) = in_caller_order(omega_std.row(order[l]));
    estimate.paths.power[l] = power[order[l]];
    estimate.gains.row(l) = factors[order[l]] * gains.row(order[l]);
    pace(gains.cols());
  }
  FittedPaths& fitted = estimate.fitted;
  if (fitted.omega.rows() > 0)
    fitted.gains = (scale * dictionary.caller_gains(fitted.omega)).asDiagonal() * fitted.gains;
  for (Index l = 0; l < fitted.omega.rows(); ++l) {
    fitted.omega.row(l) = in_caller_order(fitted.omega.row(l));
    fitted.variances.row(l) = in_caller_order(fitted.variances.row(l));
  }
  std::vector<Spread> spread(estimate.spread.size());
  for (std::size_t d = 0; d < spread.size(); ++d)
    spread[dictionary.parameter(static_cast<Index>(d)).caller_index] = std::move(estimate.spread[d]);
  estimate.spread = std::move(spread);

  estimate.error.growth = square(scale) * in_caller_order(estimate.error.growth);
  estimate.error.level *= square(scale);
  estimate.error.unobserved *= square(scale);
  estimate.noise_var *= square(scale);
}

}  // namespace pbce

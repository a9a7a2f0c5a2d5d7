#include "pbce/model/estimate.hpp"

#include <utility>

#include "pbce/base/order.hpp"
#include "pbce/linalg/cholesky.hpp"

namespace pbce {
namespace {

ErrorModel error_of(const Fit& fit, const MatrixXd& variances) {
  const Dictionary& dictionary = fit.dictionary();
  const double snapshots = fit.observation().independent_snapshots();
  const ArrayXd determined = fit.well_determinedness() / fit.atoms().visibility();
  const double noise = fit.noise_var() / dictionary.total_weight();
  ErrorModel error{noise * determined.sum(), PerAxis(dictionary.dimensions())};
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& parameter = dictionary.parameter(d);
    // A fitted frequency adds the noise of one real value to the error. On an axis with one observed index it
    // cannot be fitted, and the error grows with the paths' whole power times the prior's variance.
    const double fitted = (determined * (1 - variances.col(d).array() / parameter.prior_variance())).sum();
    error.growth[d] = parameter.variance > 0 ? noise * fitted / (2 * snapshots * parameter.variance)
                                             : parameter.prior_variance() * fit.entry_power().sum();
  }
  return error;
}

/// W, such that W^T W is the frequencies' posterior covariance.
MatrixXd frequency_covariance_factor(const Fit& fit) {
  const double noise_var = std::max(fit.noise_var(), 1e-40);
  MatrixXd precision = fit.gauss_newton_hessian();
  ArrayXd prior(precision.rows());
  for (Index i = 0; i < prior.size(); ++i)
    prior[i] = fit.dictionary().parameter(i / fit.count()).prior_variance();
  precision.diagonal().array() += noise_var / prior;
  MatrixXd factor = precision;
  inverse_cholesky_factor(factor);
  factor *= std::sqrt(noise_var);
  if ((factor.colwise().squaredNorm().transpose().array() < 2 * prior).all()) return factor;

  // More than the prior's variance comes from rounding, among strong paths that cancel. A lost pivot spoils
  // the frequencies before it, so those of paths that stand alone go last.
  const VectorXd crowding = fit.grams().aa.cwiseAbs2().rowwise().sum();
  const std::vector<Index> order =
      falling_order(prior.size(), [&](Index i) { return crowding[i % fit.count()]; });
  MatrixXd reordered = precision(viewed(order), viewed(order));
  inverse_cholesky_factor(reordered);
  factor(Eigen::all, viewed(order)) = std::sqrt(noise_var) * reordered;
  return factor;
}

}  // namespace

MatrixXd frequency_covariance(const Fit& fit) {
  const MatrixXd factor = frequency_covariance_factor(fit);
  return factor.transpose().lazyProduct(factor);
}

MatrixXd frequency_variances(const Fit& fit) {
  const MatrixXd factor = frequency_covariance_factor(fit);
  MatrixXd variances(fit.count(), fit.dictionary().dimensions());
  for (Index i = 0; i < factor.rows(); ++i) {
    variances(i) =
        std::min(factor.col(i).squaredNorm(), fit.dictionary().parameter(i / fit.count()).prior_variance());
  }
  return variances;
}

double ErrorModel::mean(const Dictionary& dictionary) const {
  double sum = level;
  for (Index d = 0; d < dictionary.dimensions(); ++d) sum += growth[d] * dictionary.parameter(d).variance;
  return sum;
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
  for (Index l = 0; l < fitted.omega.rows(); ++l) fitted.omega.row(l) = in_caller_order(fitted.omega.row(l));

  estimate.error.growth = square(scale) * in_caller_order(estimate.error.growth);
  estimate.error.level *= square(scale);
  estimate.error.unobserved *= square(scale);
  estimate.noise_var *= square(scale);
}

}  // namespace pbce

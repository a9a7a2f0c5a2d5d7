#include "pbce/model/fit_error.hpp"

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

/// Two observed indices show nothing of the channel's curvature between them. So paths that only this axis
/// tells apart may really be others, with the same sum at those two indices. Returns the mean error of an
/// entry.
double curvature_error(const Fit& fit, Index thin) {
  const Dictionary& dictionary = fit.dictionary();
  const double bend = dictionary.parameter(thin).bend;
  MatrixXd elsewhere = fit.paths().omega;
  elsewhere.col(thin).setZero();
  const MatrixXd overlap = grams_for(fit, *dictionary.atoms(elsewhere)).aa.cwiseAbs2();
  const Paths& paths = fit.paths();
  const ArrayXd power = fit.entry_power();
  double sum = 0;
  for (Index l = 0; l < fit.count(); ++l) {
    for (Index m = 0; m < l; ++m) {
      const double apart = paths.omega(l, thin) - paths.omega(m, thin);
      sum += std::min(power[l], power[m]) * std::pow(overlap(l, m), tuning::kConfusionExponent) *
             std::min(square(square(apart)) * bend, 1.0);
    }
  }
  return tuning::kCurvatureInDoubt * sum;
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

double ErrorModel::mean(const Dictionary& dictionary) const {
  double sum = level;
  for (Index d = 0; d < dictionary.dimensions(); ++d) sum += growth[d] * dictionary.parameter(d).variance;
  return sum;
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

double error_on_whole_grid(const Fit& fit) {
  const Index count = fit.count(), frequencies = count * fit.dictionary().dimensions();
  if (count == 0) return 0;
  const MatrixXcd gram = fit.atoms().whole_gram();
  const MatrixXcd& root = fit.posterior().covariance_factor;
  const MatrixXcd k = small_inner(root);
  const double of_gains =
      fit.noise_var() * k.cwiseProduct(gram.topLeftCorner(count, count).conjugate()).sum().real();

  // When a frequency changes, the gains follow so as to fit the observed entries.
  const MatrixXcd follow = -small_product(k, fit.grams().ea.adjoint());
  const MatrixXcd moved = small_product(gram.leftCols(count), follow) + gram.rightCols(frequencies);
  const MatrixXcd left = small_inner(follow, moved.topRows(count)) + moved.bottomRows(frequencies);
  const MatrixXcd moments = row_products(fit.posterior().gains);
  const Index axes = fit.dictionary().dimensions();
  const MatrixXd factor = frequency_covariance_factor(fit),
                 covariance = factor.transpose().lazyProduct(factor);
  const double of_frequencies =
      left.cwiseProduct(moments.replicate(axes, axes)).real().cwiseProduct(covariance).sum();
  return of_gains + of_frequencies / fit.observation().independent_snapshots();
}

double unobserved_error(const Fit& fit, const ErrorModel& error) {
  const Dictionary& dictionary = fit.dictionary();
  if (dictionary.unobserved() == 0) return 0;
  double mean = error.level;
  for (Index d = 0; d < dictionary.dimensions(); ++d)
    mean += error.growth[d] * dictionary.parameter(d).spread;
  const auto entries = static_cast<double>(dictionary.entries());
  double missing = std::max(error_on_whole_grid(fit) - mean * entries, 0.0);
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    if (uses::kCurvatureError && dictionary.parameter(d).bend > 0)
      missing += entries * curvature_error(fit, d);
  }
  return std::clamp(missing / static_cast<double>(dictionary.unobserved()), 0.0, 2 * fit.entry_power().sum());
}

}  // namespace pbce

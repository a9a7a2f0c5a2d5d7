#include "pbce/model/information.hpp"

#include "pbce/base/tuning.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

// Next to nothing. It keeps the covariance finite where paths coincide.
const double kLogPowerPrecision = square(1 / tuning::kSureNats);

}  // namespace

MatrixXd fisher_information(const Fit& fit, bool learn_noise) {
  const Index count = fit.count(), frequencies = fit.grams().ea.rows(), noise = frequencies + count;
  const VectorXd amplitude = fit.paths().power.cwiseSqrt().cwiseMax(kTiny);
  const VectorXd of_frequency = amplitude.replicate(fit.dictionary().dimensions(), 1);
  // With each column of A and E scaled by its path's amplitude, `aa` is A^H C^-1 A, `ea` is E^H C^-1 A, and
  // `doubt` is I less the first.
  const MatrixXcd& factor = fit.posterior().covariance_factor;
  const MatrixXcd scaled = factor * amplitude.cwiseInverse().asDiagonal();
  const MatrixXcd whitened = small_product(factor, fit.grams().ea.adjoint()) * of_frequency.asDiagonal();
  const MatrixXcd doubt = fit.noise_var() * small_inner(scaled);
  const MatrixXcd aa = MatrixXcd::Identity(count, count) - doubt;
  const MatrixXcd ea = small_inner(whitened, scaled);
  const MatrixXcd absorbed = small_inner(whitened);

  const Index size = noise + (learn_noise ? 1 : 0);
  MatrixXd information(size, size);
  for (Index i = 0; i < frequencies; ++i) {
    const Index l = i % count;
    for (Index k = i, m = l; k < frequencies; ++k, m = m + 1 < count ? m + 1 : 0) {
      const Complex ee = of_frequency[k] * of_frequency[i] * fit.grams().ee(k, i) - absorbed(k, i);
      information(k, i) = 2 * (ee * aa(l, m) / fit.noise_var() - ea(i, m) * ea(k, l)).real();
    }
    for (Index m = 0; m < count; ++m) information(frequencies + m, i) = -2 * (ea(i, m) * aa(m, l)).imag();
    if (learn_noise)
      information(noise, i) = -2 * ea.row(i).transpose().cwiseProduct(doubt.col(l)).sum().imag();
  }
  information.block(frequencies, frequencies, count, count) = aa.cwiseAbs2();
  if (learn_noise) {
    information.row(noise).segment(frequencies, count) =
        aa.conjugate().cwiseProduct(doubt).colwise().sum().real();
    information(noise, noise) =
        static_cast<double>(fit.dictionary().observed() - count) + doubt.squaredNorm();
  }
  return fit.observation().independent_snapshots() * MatrixXd(information.selfadjointView<Eigen::Lower>());
}

Coupling::Coupling(const Fit& fit, bool learn_noise)
    : paths_(fit.count()),
      frequencies_(fit.grams().ea.rows()),
      factor_(fisher_information(fit, learn_noise)) {
  for (Index i = 0; i < frequencies_; ++i)
    factor_(i, i) =
        std::max(factor_(i, i), 0.0) + 1 / fit.dictionary().parameter(i / paths_).prior_variance();
  diagonal_ = factor_.diagonal();
  factor_.diagonal().tail(factor_.rows() - frequencies_).array() += kLogPowerPrecision;
  inverse_cholesky_factor(factor_);
}

ArrayXd Coupling::power_inflation() const {
  const ArrayXd variance = factor_.middleCols(frequencies_, paths_).colwise().squaredNorm();
  return (variance * diagonal_.segment(frequencies_, paths_).array()).max(1.0);
}

/// The leading block of the factor is that of the frequencies' information alone.
ArrayXXd Coupling::frequency_inflation() const {
  const auto columns = factor_.leftCols(frequencies_);
  const ArrayXd ratio =
      columns.colwise().squaredNorm().cwiseQuotient(columns.topRows(frequencies_).colwise().squaredNorm());
  // No power can be less sure than its prior, unless rounding has spoilt the factor.
  const double widest = factor_.middleCols(frequencies_, paths_).colwise().squaredNorm().maxCoeff();
  if (!(widest * kLogPowerPrecision < 2)) return ArrayXXd::Ones(paths_, frequencies_ / paths_);
  return ratio.reshaped(paths_, frequencies_ / paths_);
}

VectorXd Coupling::compensation(Index path) const {
  const auto column = factor_.col(frequencies_ + path);
  return -factor_.transpose().lazyProduct(column) / column.squaredNorm();
}

}  // namespace pbce

#include "pbce/model/lmmse.hpp"

#include "pbce/base/simd.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {

Posterior lmmse(const MatrixXcd& gram, const MatrixXcd& projection, const VectorXd& power, double noise_var) {
  // With S = sqrt(power), K = S (S G S + noise_var I)^-1 S divides by no power.
  const Index count = power.size();
  const VectorXd amplitude = power.cwiseSqrt();
  Posterior posterior;
  MatrixXcd& factor = posterior.covariance_factor;
  factor.resize(count, count);
  for (Index m = 0; m < count; ++m) {
    factor(m, m) = power[m] * (gram(m, m).real() + kRidge) + noise_var;
    for (Index l = m + 1; l < count; ++l) factor(l, m) = amplitude[l] * amplitude[m] * gram(l, m);
  }
  posterior.log_det = inverse_cholesky_factor(factor) - static_cast<double>(count) * std::log(noise_var);
  for (Index m = 0; m < count; ++m) {
    for (Index l = m; l < count; ++l) factor(l, m) *= amplitude[m];
  }

  const MatrixXcd whitened = small_product(factor, projection);
  posterior.explained = sum_of_squares(whitened.data(), whitened.size());
  posterior.gains = small_inner(factor, whitened);
  return posterior;
}

Posterior least_squares(const MatrixXcd& gram, const MatrixXcd& projection) {
  return lmmse(gram, projection, VectorXd::Ones(gram.rows()), 0);
}

VectorXd estimate_powers(const Posterior& least_squares, double noise_var) {
  const auto snapshots = static_cast<double>(least_squares.gains.cols());
  const VectorXd noise = noise_var * least_squares.covariance_factor.colwise().squaredNorm().transpose();
  return (least_squares.gains.rowwise().squaredNorm() / snapshots - noise).cwiseMax(0);
}

MatrixXcd favourable_gains(const MatrixXcd& projection, const VectorXd& power, double noise_var) {
  const VectorXd wiener_gain = (power.array() > 0).select(power.array() / (power.array() + noise_var), 0);
  return wiener_gain.asDiagonal() * projection;
}

}  // namespace pbce

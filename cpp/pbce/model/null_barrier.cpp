#include "pbce/model/null_barrier.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {

double null_barrier(const Fit& fit) {
  return (1 + tuning::kDimVisibility / fit.atoms().observed_energy().relative).log().sum();
}

void add_null_barrier(const Fit& fit, VectorXd& gradient, MatrixXd& hessian) {
  const Atoms::Energy energy = fit.atoms().observed_energy();
  for (Index i = 0; i < energy.log_slope.size(); ++i) {
    const double weight = fit.noise_var() / (1 + energy.relative[i % fit.count()] / tuning::kDimVisibility);
    gradient[i] -= weight * energy.log_slope[i];
    hessian(i, i) += weight * square(energy.log_slope[i]) / 2;  // exact beside a simple null
  }
}

}  // namespace pbce

#include "pbce/model/refine.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/cholesky.hpp"

namespace pbce {
namespace {

/// Updates the powers and the noise variance, and returns by how much the cost changed.
double update_hyperparameters(Fit& fit, bool learn_noise) {
  const double before = fit.cost();
  const double noise_var = learn_noise
                               ? std::max(fit.residual_energy() / fit.residual_dof(), tuning::kNoiseFloor)
                               : fit.noise_var();
  const double snapshots = fit.observation().independent_snapshots();
  const ArrayXd energy = fit.posterior().gains.rowwise().squaredNorm();
  fit.reweigh(
      (energy / (snapshots * fit.well_determinedness().max(kEpsilon))).max(tuning::kLeastPathSnr * noise_var),
      noise_var);
  return std::abs(fit.cost() - before);
}

/// Holds the frequencies that cannot move: those on an axis of one index, and those pressed against the edge
/// of their range, unless the data pulls them far beyond it. Returns which must end the step in range.
std::vector<bool> hold_fixed(const Fit& fit, VectorXd& gradient, MatrixXd& hessian) {
  std::vector<bool> confined(gradient.size());
  for (Index i = 0; i < gradient.size(); ++i) {
    const Axis& axis = fit.grid().axis(i / fit.count());
    const double omega = fit.paths().omega(i);
    const bool pressed = axis.bounded && omega == (gradient[i] > 0 ? axis.low : axis.high);
    const bool released =
        pressed && square(gradient[i]) > square(tuning::kEdgeSigmas) * hessian(i, i) * fit.noise_var();
    confined[i] = !released && omega >= axis.low && omega <= axis.high;
    if ((pressed && !released) || !(axis.variance > 0 && hessian(i, i) > 0)) {
      gradient[i] = 0;
      hessian.row(i).setZero();
      hessian.col(i).setZero();
      hessian(i, i) = 1;
    }
  }
  return confined;
}

Paths moved(const Fit& fit, const VectorXd& step, const std::vector<bool>& confined) {
  const Grid& grid = fit.grid();
  Paths paths = fit.paths();
  for (Index l = 0; l < paths.count(); ++l) {
    PerAxis omega = paths.omega.row(l);
    for (Index d = 0; d < grid.dimensions(); ++d) {
      const double longest = tuning::kLongestStep / std::sqrt(grid.axis(d).variance);
      omega[d] += std::clamp(step[d * paths.count() + l], -longest, longest);
    }
    omega = grid.nearest_alias(omega);
    for (Index d = 0; d < grid.dimensions(); ++d) {
      const Axis& axis = grid.axis(d);
      paths.omega(l, d) =
          confined[d * paths.count() + l] ? std::clamp(omega[d], axis.low, axis.high) : omega[d];
    }
  }
  return paths;
}

/// Takes one step that lowers the cost, or says why it did not.
std::optional<Stop> levenberg_marquardt_step(Fit& fit, double tolerance, double& damping) {
  if (fit.count() == 0) return Stop::converged;
  VectorXd gradient = fit.gradient();
  MatrixXd hessian = fit.gauss_newton_hessian();
  const std::vector<bool> confined = hold_fixed(fit, gradient, hessian);
  const double rounding = 16 * kEpsilon * fit.observation().energy / fit.noise_var();  // of the cost
  for (int attempt = 0; attempt < tuning::kDampingAttempts; ++attempt) {
    MatrixXd factor = hessian;
    factor.diagonal() *= 1 + damping;
    inverse_cholesky_factor(factor);
    const VectorXd whitened = factor.lazyProduct(gradient);
    const double promised = whitened.squaredNorm() / (2 * fit.noise_var());
    if (!std::isfinite(promised)) break;
    if (promised <= tolerance) return attempt == 0 ? Stop::converged : Stop::no_descent;
    Fit trial(fit.grid(), fit.observation(), moved(fit, -factor.transpose().lazyProduct(whitened), confined),
              fit.noise_var());
    if (trial.cost() < fit.cost() + rounding) {
      fit = std::move(trial);
      damping /= tuning::kDampingFactor;
      return std::nullopt;
    }
    damping = std::max(tuning::kDampingFactor * damping, tuning::kDampingAfterFailure);
  }
  return Stop::no_descent;
}

}  // namespace

Stop refine(Fit& fit, const RefineOptions& options) {
  double damping = tuning::kFirstDamping;
  for (int step = 0; step < options.steps; ++step) {
    checkpoint();
    const double change = update_hyperparameters(fit, options.learn_noise);
    const std::optional<Stop> stop = levenberg_marquardt_step(fit, options.tolerance, damping);
    if (stop && change < options.tolerance) return *stop;
  }
  return Stop::out_of_steps;
}

Fit refined(const Fit& like, Paths paths, const RefineOptions& options) {
  Fit fit(like.grid(), like.observation(), std::move(paths), like.noise_var());
  refine(fit, options);
  return fit;
}

}  // namespace pbce

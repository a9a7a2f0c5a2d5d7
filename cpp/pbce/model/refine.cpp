#include "pbce/model/refine.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/model/place_prior.hpp"

namespace pbce {
namespace {

/// For each frequency, whether it must end a step in range.
using Confined = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// Updates the powers and the noise variance, and returns by how much the cost changed.
double update_hyperparameters(Fit& fit, bool learn_noise) {
  const double before = fit.cost();
  const double noise_var = learn_noise
                               ? std::max(fit.residual_energy() / fit.residual_dof(), tuning::kNoiseFloor)
                               : fit.noise_var();
  const double snapshots = fit.observation().independent_snapshots();
  const auto power = fit.gain_energy() / (snapshots * fit.well_determinedness().max(kEpsilon));
  fit.reweigh(power.max(tuning::kFaint * noise_var), noise_var);
  return std::abs(fit.cost() - before);
}

/// Holds the frequencies that cannot move: those on an axis of one index, and those pressed against the edge
/// of their range, unless the data pulls them far beyond it.
Confined hold_fixed(const Fit& fit, VectorXd& gradient, MatrixXd& hessian) {
  Confined confined(fit.paths().omega.size());
  for (Index i = 0; i < fit.paths().omega.size(); ++i) {
    const Parameter& parameter = fit.dictionary().parameter(i / fit.count());
    const double omega = fit.paths().omega(i);
    const bool at_limit = omega == (gradient[i] > 0 ? parameter.limits.low : parameter.limits.high);
    const bool pressed =
        at_limit || (parameter.bounded && omega == (gradient[i] > 0 ? parameter.low : parameter.high));
    const bool released =
        pressed && !at_limit &&
        square(gradient[i]) > 2 * (tuning::kSureNats + tuning::kMarginNats) * hessian(i, i) * fit.noise_var();
    confined[i] = !released && omega >= parameter.low && omega <= parameter.high;
    if ((pressed && !released) || !(parameter.variance > 0 && hessian(i, i) > 0)) {
      gradient[i] = 0;
      hessian.row(i).setZero();
      hessian.col(i).setZero();
      hessian(i, i) = 1;
    }
  }
  return confined;
}

Paths moved(const Fit& fit, const VectorXd& step, const Confined& confined) {
  const Dictionary& dictionary = fit.dictionary();
  Paths paths = fit.paths();
  for (Index l = 0; l < paths.count(); ++l) {
    PerAxis omega = paths.omega.row(l);
    for (Index d = 0; d < dictionary.dimensions(); ++d) {
      // That is about half a beamwidth, beyond which the likelihood is not quadratic.
      const double longest = 1 / std::sqrt(dictionary.parameter(d).variance);
      omega[d] += std::clamp(step[d * paths.count() + l], -longest, longest);
    }
    omega = dictionary.nearest_alias(omega);
    for (Index d = 0; d < dictionary.dimensions(); ++d) {
      const Parameter& parameter = dictionary.parameter(d);
      paths.omega(l, d) =
          confined[d * paths.count() + l] ? std::clamp(omega[d], parameter.low, parameter.high) : omega[d];
    }
  }
  return paths;
}

/// The cost to second order. Both terms are times the noise variance.
struct Quadratic {
  VectorXd gradient;
  MatrixXd hessian;
  double noise_var;
  VectorXd stiffness = {};  ///< see `stiffness_of`
};

/// Damping is in proportion to the Hessian's diagonal, which cannot restrain a parameter whose derivative
/// vanishes. Those get the diagonal that they would have where they are resolved best. Empty if there are
/// none.
VectorXd stiffness_of(const Fit& fit) {
  VectorXd stiffness;
  for (Index d = 0; d < fit.dictionary().dimensions(); ++d) {
    const Parameter& parameter = fit.dictionary().parameter(d);
    if (!parameter.may_stall) continue;
    if (stiffness.size() == 0) stiffness.setZero(fit.paths().omega.size());
    stiffness.segment(d * fit.count(), fit.count()) = 2 * parameter.variance * fit.gain_energy();
  }
  return stiffness;
}

/// Offers ever shorter steps to `take` until it accepts one, or says why none was taken.
template <class Take>
std::optional<Stop> descend(const Quadratic& cost, double tolerance, double least_after_failure,
                            double& damping, const Take& take) {
  for (int attempt = 0; attempt < tuning::kCandidates; ++attempt) {
    MatrixXd damped = cost.hessian;
    damped.diagonal() *= 1 + damping;
    const Index stiff = cost.stiffness.size();
    damped.diagonal().head(stiff) +=
        damping * (cost.stiffness - cost.hessian.diagonal().head(stiff)).cwiseMax(0);
    const VectorXd step = cholesky_solve(std::move(damped), -cost.gradient);
    const double promised = std::abs(step.dot(cost.gradient)) / (2 * cost.noise_var);
    if (!std::isfinite(promised)) break;
    if (promised <= tolerance) return attempt == 0 ? Stop::converged : Stop::no_descent;
    if (take(step)) {
      damping /= tuning::kDampingFactor;
      return std::nullopt;
    }
    damping = std::max(tuning::kDampingFactor * damping, least_after_failure);
  }
  return Stop::no_descent;
}

std::optional<Stop> frequency_step(Fit& fit, const RefineOptions& options, double& damping) {
  if (fit.count() == 0) return Stop::converged;
  Quadratic local{fit.gradient(), fit.gauss_newton_hessian(), fit.noise_var(), stiffness_of(fit)};
  add_place_cost(fit, options.with_prior, local.gradient, local.hessian);
  const Confined confined = hold_fixed(fit, local.gradient, local.hessian);
  return descend(local, options.tolerance, tuning::kNegligible, damping, [&](const VectorXd& step) {
    Fit trial = fit.with(moved(fit, step, confined));
    const bool better = trial.cost() + place_cost(trial, options.with_prior) <
                        fit.cost() + place_cost(fit, options.with_prior) + fit.cost_rounding();
    if (better) fit = std::move(trial);
    return better;
  });
}

/// After a step in the parameters of information.hpp. The covariance is linear in the powers and the noise,
/// so a step in a logarithm is taken as a relative change.
Fit jointly_moved(const Fit& fit, const VectorXd& step, const Confined& confined) {
  const ArrayXd factors = (1 + step.tail(step.size() - fit.paths().omega.size()).array()).max(tuning::kMinor);
  const double noise_factor = factors.size() > fit.count() ? factors[fit.count()] : 1;
  const double noise_var = std::max(noise_factor * fit.noise_var(), tuning::kNoiseFloor);
  Paths paths = moved(fit, step, confined);
  paths.power = (paths.power.array() * factors.head(fit.count())).max(tuning::kFaint * noise_var);
  return fit.with(std::move(paths), noise_var);
}

std::optional<Stop> joint_step(Fit& fit, const RefineOptions& options, double& damping) {
  if (fit.count() == 0) return Stop::converged;
  const double noise_var = fit.noise_var();
  const ArrayXd determined = fit.well_determinedness();
  Quadratic local{fit.gradient(), noise_var * fisher_information(fit, options.learn_noise), noise_var,
                  stiffness_of(fit)};
  local.gradient.conservativeResize(local.hessian.rows());
  local.gradient.segment(fit.paths().omega.size(), fit.count()) =
      noise_var * (fit.observation().independent_snapshots() * determined -
                   fit.gain_energy() / fit.paths().power.array());
  if (options.learn_noise)
    local.gradient.tail<1>()[0] = noise_var * fit.residual_dof() - fit.residual_energy();
  add_place_cost(fit, options.with_prior, local.gradient, local.hessian);
  const Confined confined = hold_fixed(fit, local.gradient, local.hessian);

  // The fitted frequencies take degrees of freedom from the noise, as they do in MacKay's update.
  const double taken = static_cast<double>(fit.dictionary().free_parameters()) / 2 * determined.sum();
  const auto cost = [&](const Fit& of) {
    return of.cost() + place_cost(of, options.with_prior) - taken * std::log(of.noise_var());
  };
  // A valley is so narrow that any notable damping would end all motion along it.
  return descend(local, options.tolerance, 0, damping, [&](const VectorXd& step) {
    Fit trial = jointly_moved(fit, step, confined);
    // It bends too, so a step along it lands on its side, and must come down from there.
    if (!(cost(trial) < cost(fit))) refine(trial, {options.learn_noise, options.tolerance, 2});
    const bool better = cost(trial) < cost(fit);
    if (better) fit = std::move(trial);
    return better;
  });
}

}  // namespace

Stop refine(Fit& fit, const RefineOptions& options) {
  double damping = tuning::kLeastUnexplained;
  for (int step = 0; step < options.steps; ++step) {
    checkpoint();
    const double change = update_hyperparameters(fit, options.learn_noise);
    const std::optional<Stop> stop = frequency_step(fit, options, damping);
    if (stop && change < options.tolerance) return *stop;
  }
  return Stop::out_of_steps;
}

Stop refine_jointly(Fit& fit, const RefineOptions& options) {
  double damping = tuning::kLeastUnexplained;
  for (int step = 0; step < options.steps; ++step) {
    checkpoint();
    if (const std::optional<Stop> stop = joint_step(fit, options, damping)) return *stop;
  }
  return Stop::out_of_steps;
}

Paths compensated(const Fit& fit, const Coupling& coupling, Index path) {
  const VectorXd step = coupling.compensation(path);
  Paths paths = jointly_moved(fit, step, Confined::Zero(step.size())).paths();
  paths.remove(path);
  return paths;
}

Fit refined(const Fit& like, Paths paths, const RefineOptions& options) {
  Fit fit = like.with(std::move(paths));
  refine(fit, options);
  return fit;
}

}  // namespace pbce

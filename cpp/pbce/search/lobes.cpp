#include "pbce/search/lobes.hpp"

#include <numeric>

#include "pbce/base/tuning.hpp"
#include "pbce/lattice/peaks.hpp"

namespace pbce {
namespace {

/// The nats by which the prior disfavours each lobe, against the one nearest zero.
ArrayXd relative_remoteness(const MatrixXd& lobes) {
  const ArrayXd nats = tuning::kNearZeroExponent *
                       (1 + (lobes.array() / tuning::kNearZeroWidth).square()).rowwise().prod().log();
  return (nats - nats.minCoeff()).min(tuning::kNearZeroNats);
}

/// The sides of a box that no shift fits into. Each shift, shortest first, cuts the axis that it leaves
/// widest.
PerAxis home_widths(const Grid& grid, const MatrixXd& shifts) {
  MatrixXd lengths = shifts;
  for (Index d = 0; d < grid.dimensions(); ++d) {
    for (double& length : lengths.col(d)) length = std::abs(std::remainder(length, grid.axis(d).period()));
  }
  std::vector<Index> order(lengths.rows());
  std::iota(order.begin(), order.end(), Index{0});
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return lengths.row(a).maxCoeff() < lengths.row(b).maxCoeff(); });
  PerAxis widths(grid.dimensions());
  for (Index d = 0; d < widths.size(); ++d) widths[d] = grid.axis(d).width();
  for (const Index k : order) {
    const PerAxis length = lengths.row(k);
    Index longest = 0;
    length.maxCoeff(&longest);
    if ((length.array() < widths.array()).all()) widths[longest] = length[longest];
  }
  return widths;
}

/// One at the points of the scan that lie in a box as near zero as the ranges allow, and zero elsewhere.
ArrayXd in_home_zone(const Grid& grid, const Scan& scan, const PerAxis& widths) {
  ArrayXd inside = ArrayXd::Ones(1);
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Axis& axis = grid.axis(d);
    const double low = std::max(axis.low, std::min(-widths[d] / 2, axis.high - widths[d]));
    const ArrayXd frequencies = scan.frequencies(d);
    ArrayXd along(scan.length(d));
    for (Index k = 0; k < along.size(); ++k) {
      const double omega = std::clamp(axis.nearest_alias(frequencies[k]), axis.low, axis.high);
      along[k] = widths[d] == axis.width() || (omega >= low && omega <= low + widths[d]) ? 1 : 0;
    }
    inside = (inside.matrix() * along.matrix().transpose()).reshaped().eval();
  }
  return inside;
}

}  // namespace

/// A path's lobes, the present one first, and the log-likelihood of each, less a constant.
struct Lobes::Rated {
  MatrixXd omega;
  ArrayXd log_likelihood;
};

Lobes::Lobes(const Grid& grid, const Scan& scan) : grid_(&grid), shifts_(quasi_grating_lobes(grid, scan)) {
  if (empty()) return;
  const double remote = tuning::kRemotePreference;
  home_preference_ = remote + (1 - remote) * in_home_zone(grid, scan, home_widths(grid, shifts_));
}

MatrixXd Lobes::of(const PerAxis& omega) const {
  MatrixXd lobes(shifts_.rows() + 1, omega.size());
  lobes.row(0) = omega;
  Index count = 1;
  for (Index k = 0; k < shifts_.rows(); ++k) {
    const PerAxis lobe = grid_->nearest_alias(omega + shifts_.row(k));
    if (grid_->in_range(lobe)) lobes.row(count++) = lobe;
  }
  return lobes.topRows(count);
}

double Lobes::remoteness(const PerAxis& omega) const {
  return empty() ? 0 : relative_remoteness(of(omega))[0];
}

Paths Lobes::nearest_zero(Paths paths) const {
  for (Index l = 0; l < paths.count(); ++l) {
    const MatrixXd lobes = of(paths.omega.row(l));
    Index nearest = 0;
    relative_remoteness(lobes).minCoeff(&nearest);
    const PerAxis lobe = lobes.row(nearest);
    paths.omega.row(l) = grid_->in_range(lobe) ? lobe : grid_->canonical_alias(lobe);
  }
  return paths;
}

Lobes::Rated Lobes::rate(const Fit& fit, const Split& residual, Index path) const {
  const MatrixXd lobes = of(fit.paths().omega.row(path));
  const Split alone = Atoms(*grid_, lobes.topRows(1)).residual(residual, -fit.posterior().gains.row(path));
  const double power = fit.paths().power[path], noise_var = fit.noise_var();
  return {lobes, Atoms(*grid_, lobes).correlate(alone).rowwise().squaredNorm() *
                     (power / (power + noise_var) / noise_var)};
}

Paths Lobes::likeliest(const Fit& fit) const {
  Paths paths = fit.paths();
  if (empty()) return paths;
  const Split residual = fit.residual();
  for (Index l = 0; l < fit.count(); ++l) {
    const Rated lobes = rate(fit, residual, l);
    ArrayXd log_posterior = lobes.log_likelihood - relative_remoteness(lobes.omega);
    log_posterior[0] += tuning::kLobeHysteresis;
    Index best = 0;
    log_posterior.maxCoeff(&best);
    paths.omega.row(l) = lobes.omega.row(best);
  }
  return paths;
}

Lobes::Doubt Lobes::doubt(const Fit& fit) const {
  Doubt doubt;
  if (empty()) return doubt;
  const Split residual = fit.residual();
  for (const Index l : paths_in_range(fit)) {
    const Rated lobes = rate(fit, residual, l);
    const ArrayXd against_present = lobes.log_likelihood - lobes.log_likelihood[0];
    doubt.ambiguous = doubt.ambiguous || (against_present > -tuning::kAmbiguousNats).count() > 1;
    const ArrayXd log_posterior = against_present - relative_remoteness(lobes.omega);
    const ArrayXd weights = (log_posterior - log_posterior.maxCoeff()).max(kLeastExponent).exp();
    doubt.misplaced_power += fit.paths().power[l] * (1 - weights[0] / weights.sum());
  }
  return doubt;
}

}  // namespace pbce

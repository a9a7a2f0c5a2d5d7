#include "pbce/estimators/hedges.hpp"

namespace pbce {
namespace {

/// Returns the mean squared distance of an entry, before the move.
double move_channel(const Grid& grid, const Split& towards, double weight, Estimate& estimate) {
  double distance = 0;
  towards.for_each_column([&](Index j) {
    distance += (towards.parts(j) - estimate.channel.parts(j)).square().sum();
    estimate.channel.parts(j) += weight * (towards.parts(j) - estimate.channel.parts(j));
  });
  return distance / static_cast<double>(grid.entries() * estimate.gains.cols());
}

/// The residual without the entries' gains.
Split unweighted_residual(const Fit& fit) {
  const Grid& grid = fit.grid();
  Split residual = fit.residual();
  for (Index j = 0; j < residual.cols() && grid.weighted(); ++j) {
    for (Index i = 0; i < residual.rows(); ++i) {
      const double weight = std::norm(grid.entry_gain()(i, j % grid.entry_gain().cols()));
      if (weight > 0) residual.set(i, j, residual(i, j) / weight);
    }
  }
  return residual;
}

}  // namespace

void blend(const Grid& grid, const Estimate& other, double weight, Estimate& estimate) {
  const double distance = move_channel(grid, other.channel, weight, estimate);
  ErrorModel& error = estimate.error;
  error.level += weight * (other.error.level - error.level + (1 - weight) * distance);
  error.growth += weight * (other.error.growth - error.growth);
  error.unobserved += weight * (other.error.unobserved - error.unobserved);
}

void keep_residual(const Fit& fit, const Scan& scan, double removed, Estimate& estimate) {
  const Grid& grid = fit.grid();
  Split residual = unweighted_residual(fit);
  if (grid.observed() < grid.entries() || !grid.fully_observed()) {
    // The scan is a tight frame, so these weights leave the observed entries as they are.
    const ArrayXd distinct = grid.aliases() > 1 ? scan.searched() : ArrayXd::Ones(scan.points());
    Scan::Filtered filled = scan.filter(residual, scan.cells_per_point() * distinct);
    residual = std::move(grid.fully_observed() ? filled.observed : filled.full);
  }
  Split observation = Atoms(grid, fit.paths().omega, Extent::full).synthesise(fit.posterior().gains);
  residual.for_each_column([&](Index j) { observation.parts(j) += residual.parts(j); });
  move_channel(grid, observation, 1 - removed, estimate);

  // At the observed entries the error becomes the noise. Elsewhere, the paths still decide it.
  ErrorModel& error = estimate.error;
  const double noise = estimate.noise_var * static_cast<double>(grid.observed()) / grid.total_weight();
  error.level += (1 - removed) * (noise - error.mean(grid));
  error.level = std::max(error.level, 0.0);
}

}  // namespace pbce

#include "pbce/search/score.hpp"

#include <numeric>

#include "pbce/base/tuning.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/detection_threshold.hpp"

namespace pbce {

Score::Score(const Grid& grid, const Lobes& lobes, double snapshots)
    : grid_(&grid),
      lobes_(&lobes),
      snapshots_(snapshots),
      threshold_(detection_threshold(grid, snapshots, KNOB("FA", tuning::kFalseAlarms))),
      first_price_(log_likelihood_ratio(threshold_, snapshots)) {}

double Score::price(const Paths& paths, Index others, const PerAxis& omega, double power) const {
  if (!grid_->in_range(omega)) return first_price_ + tuning::kOutsideNats;
  const double peers = (1 + (paths.power.head(others).array() / (KNOB("PEER", 8) * power)).square()).inverse().sum();
  const double expected = (1 + KNOB("BETA", 1) * peers) * std::pow(location_prior(*grid_, paths.omega.topRows(others), omega), KNOB("PSI", 1));
  return std::max(first_price_ - std::log(expected), KNOB("LEASTP", 1)) + lobes_->remoteness(omega);
}

/// The paths join in the order of their power.
double Score::total_price(const Paths& paths) const {
  std::vector<Index> order(paths.count());
  std::iota(order.begin(), order.end(), Index{0});
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return paths.power[a] > paths.power[b]; });
  const Paths sorted = paths.subset(order);
  double total = 0;
  for (Index l = 0; l < sorted.count(); ++l) total += price(sorted, l, sorted.omega.row(l), sorted.power[l]);
  return total;
}

double Score::log_odds(const Fit& fit, const Fit& other) const {
  // Integrating over a frequency gives a factor of its standard error, which follows the noise level. So a fit
  // earns nothing from the noise that its frequencies have taken out of the residual.
  const double added = static_cast<double>(std::abs(fit.count() - other.count())), ratio = other.noise_var() / fit.noise_var();
  const double half = static_cast<double>(grid_->free_axes()) / 2;
  double occam = half * static_cast<double>(std::max(fit.count(), other.count())) * std::log(ratio);
  if (KNOB("OCC", 0) == 1 && added > 0) {
    const double r = fit.count() > other.count() ? ratio : 1 / ratio;
    occam = half * static_cast<double>(std::min(fit.count(), other.count())) * std::log(ratio) + (fit.count() > other.count() ? 1 : -1) * half * added * std::log(std::max(1., static_cast<double>(grid_->observed()) * (r - 1) / added / (threshold_ / snapshots_ - 1)));
  }
  return other.cost() - fit.cost() - occam + total_price(other.paths()) - total_price(fit.paths());
}

ArrayXd Score::surplus(const Fit& fit) const {
  const double highest_price = first_price_ + tuning::kOutsideNats + tuning::kNearZeroNats;
  ArrayXd surplus = fit.detection_statistic();
  for (Index l = 0; l < fit.count(); ++l) {
    const double worth = log_likelihood_ratio(surplus[l], snapshots_);
    surplus[l] = kInfinity;
    if (worth > highest_price) continue;
    Paths others = fit.paths();
    others.remove(l);
    surplus[l] = worth - price(others, fit.paths().omega.row(l), fit.paths().power[l]);
  }
  return surplus;
}

}  // namespace pbce

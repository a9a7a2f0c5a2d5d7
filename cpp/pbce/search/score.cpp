#include "pbce/search/score.hpp"

#include "pbce/base/order.hpp"
#include "pbce/base/tuning.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/detection_threshold.hpp"

namespace pbce {

Score::Score(const Dictionary& dictionary, const Lobes& lobes, double snapshots, const PathPrior* site)
    : dictionary_(&dictionary),
      lobes_(&lobes),
      site_(site),
      snapshots_(snapshots),
      threshold_(detection_threshold(dictionary, snapshots, tuning::kFalseAlarms)),
      first_price_(log_likelihood_ratio(threshold_, snapshots)) {}

double Score::price(const Paths& paths, Index others, const PerAxis& omega, double power) const {
  if (!dictionary_->in_range(omega)) return first_price_ + tuning::kOutsideNats;
  const double peers =
      (1 + (paths.power.head(others).array() / (tuning::kPeerPowerRatio * power)).square()).inverse().sum();
  const double entries_per_path =
      static_cast<double>(dictionary_->observed()) / static_cast<double>(others + 1);
  const double crowding = 1 / (1 + square(entries_per_path / tuning::kRoomyEntriesPerPath));
  const double expected = (1 + tuning::kPeerWeight * crowding * peers) *
                          location_prior(*dictionary_, paths.omega.topRows(others), omega) *
                          (site_ != nullptr ? site_->odds(others, omega) : 1);
  return std::max(first_price_ - std::log(expected), tuning::kLeastPrice) + lobes_->remoteness(omega) +
         lobes_->dimness(omega);
}

/// The paths join in the order of their power.
double Score::total_price(const Paths& paths) const {
  const Paths sorted = paths.subset(falling_order(paths.count(), [&](Index l) { return paths.power[l]; }));
  double total = 0;
  for (Index l = 0; l < sorted.count(); ++l) total += price(sorted, l, sorted.omega.row(l), sorted.power[l]);
  return total;
}

/// Integrating over a frequency leaves a factor of its standard error. So where more paths lower the noise
/// level, each frequency costs half a nat for each nat of SNR that it gains: the old paths from the lower
/// level, and the new ones beyond the threshold, up to which their price covers it.
double Score::sharper_frequencies(const Fit& more, const Fit& fewer) const {
  const double ratio = fewer.noise_var() / more.noise_var();
  const auto added = static_cast<double>(more.count() - fewer.count());
  const double new_snr = static_cast<double>(dictionary_->observed()) * (ratio - 1) / std::max(added, 1.0);
  const double beyond_threshold = std::max(new_snr / (threshold_ / snapshots_ - 1), 1.0);
  return static_cast<double>(dictionary_->free_parameters()) / 2 *
         (static_cast<double>(fewer.count()) * std::log(ratio) + added * std::log(beyond_threshold));
}

double Score::log_odds(const Fit& fit, const Fit& other) const {
  const double sharper =
      fit.count() >= other.count() ? sharper_frequencies(fit, other) : -sharper_frequencies(other, fit);
  // Without noise, the costs' rounding alone could pay for paths.
  const double rounding = static_cast<double>(std::clamp<Index>(fit.count() - other.count(), -1, 1)) *
                          std::max(fit.cost_rounding(), other.cost_rounding());
  return other.cost() - fit.cost() - sharper - rounding + total_price(other.paths()) -
         total_price(fit.paths());
}

ArrayXd Score::surplus(const Fit& fit, const ArrayXd& inflation) const {
  const double highest_price = first_price_ + tuning::kOutsideNats + tuning::kNearZeroNats +
                               (site_ != nullptr ? site_->highest_price() : 0);
  ArrayXd surplus = fit.detection_statistic();
  for (Index l = 0; l < fit.count(); ++l) {
    const double worth = log_likelihood_ratio(surplus[l], snapshots_) / inflation[l];
    surplus[l] = kInfinity;
    if (worth > highest_price) continue;
    Paths others = fit.paths();
    others.remove(l);
    surplus[l] = worth - price(others, fit.paths().omega.row(l), fit.paths().power[l]);
  }
  return surplus;
}

}  // namespace pbce

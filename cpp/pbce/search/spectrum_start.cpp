#include "pbce/search/spectrum_start.hpp"

#include "pbce/base/mechanisms.hpp"
#include "pbce/base/order.hpp"
#include "pbce/dictionary/row_set.hpp"

namespace pbce {
namespace {

/// One axis's periodogram, whose points are means of `dof` independent values each.
struct Marginal {
  ArrayXd values;
  double per_beam, dof;

  double beams() const { return static_cast<double>(values.size()) / per_beam; }

  /// What clearly stands above a floor, in ever wider windows.
  ArrayXd excess(double floor) const {
    ArrayXd found = ArrayXd::Zero(values.size()), left = values;
    for (double window = std::max(tuning::kNearBeams / dof, 1.0);; window *= 4) {
      const double spread = (tuning::kSureNats + tuning::kMarginNats) / (dof * window),
                   bar = floor * (1 + std::sqrt(spread) + spread / 3);
      const ArrayXd mean = running_mean(left, std::lround((window - 1) * per_beam / 2));
      found = (found == 0 && mean > bar).select(mean - floor, found);
      if (spread < 2 * tuning::kMinor || 8 * window > beams()) return found;
      left = (found > 0).select(left.min(bar), left);
    }
  }

  /// The mean of the points that have no excess. It starts from the quietest stretch.
  double floor() const {
    const double count = std::max(dof * beams() * tuning::kMinor, 1.0);
    const ArrayXd means = running_mean(values, static_cast<Index>(count / dof * per_beam / 2));
    double level = means.minCoeff() * (1 + std::sqrt(2 / count));
    for (int round = 0; round < 2; ++round) {
      const ArrayXd quiet = (excess(level) == 0).cast<double>();
      if (quiet.sum() > 0) level = (quiet * values).sum() / quiet.sum();
    }
    return level;
  }
};

/// Along each axis, over the points at which `within` is one on the axis `lead`.
std::vector<Marginal> marginals_of(const ResidualScan& residual, double snapshots, Index lead,
                                   const ArrayXd& within) {
  const Scan& scan = residual.scan();
  const bool aliased = scan.dictionary().aliases() > 1;
  std::vector<ArrayXd> means =
      scan.marginals(aliased ? residual.statistic() * scan.searched() : residual.statistic(), lead, within);
  const std::vector<ArrayXd> shares =
      aliased ? scan.marginals(scan.searched(), lead, within) : std::vector<ArrayXd>();
  const double values = within.mean() * static_cast<double>(scan.dictionary().observed());
  std::vector<Marginal> all;
  for (Index d = 0; d < scan.dimensions(); ++d) {
    const double per_beam = scan.points_per_beam(d),
                 beams = static_cast<double>(scan.axis(d).period_length) / per_beam;
    if (aliased) means[d] = (shares[d] > 0).select(means[d] / shares[d], snapshots);
    all.push_back({means[d] / snapshots, per_beam, snapshots * std::max(values / std::max(beams, 1.0), 1.0)});
  }
  return all;
}

/// A fit takes some of the noise with it wherever it has power, so the floor does not show there.
Marginal without_dips(Marginal marginal, const Fit& fit, const Scan& scan, Index d) {
  const auto fill = [&, reach = static_cast<int>(marginal.per_beam / 2)](double omega) {
    for (int k = -reach; k <= reach; ++k) {
      double& value = marginal.values[scan.nearest(d, omega + k * scan.axis(d).band.spacing)];
      value = std::max(value, 1.0);
    }
  };
  for (const double omega : fit.paths().omega.col(d)) fill(omega);
  for (const double omega : fit.diffuse() != nullptr ? fit.diffuse()->spectrum()[d].omega : ArrayXd())
    fill(omega);
  return marginal;
}

double total_of(const Lumps& lumps) {
  double sum = 0;
  for (const Lump& lump : lumps) sum += lump.power;
  return sum;
}

/// The strong lumps, by a prior's measure if there is one, with this power in all. The others may be
/// sidelobes.
Lumps strongest(const Lumps& lumps, const PlacePrior* prior, double total) {
  const ArrayXd weighed = ArrayXd::NullaryExpr(lumps.size(), [&](Index k) {
    return lumps[k].power * (prior != nullptr ? square((*prior)(lumps[k].omega)) : 1);
  });
  const double least = tuning::kNegligible * weighed.maxCoeff();
  Lumps strong;
  for (Index k = 0; k < weighed.size(); ++k) {
    if (!(weighed[k] < least)) strong.push_back(lumps[k]);
  }
  const double factor = total / (total_of(strong) + kTiny);
  for (Lump& lump : strong) lump.power *= factor;
  return strong;
}

Lumps lumps_of(const Scan& scan, Index d, const ArrayXd& excess) {
  const Parameter& parameter = scan.dictionary().parameter(d);
  const double spacing = scan.axis(d).band.spacing;
  if (!(parameter.variance > 0)) return {{parameter.nearest_alias(0), 0, 1}};
  const auto pieces =
      std::max<Index>(std::lround(spacing * tuning::kNodesPerBeam / resolution(parameter)), 1);
  const double width = spacing / static_cast<double>(pieces);
  Lumps lumps;
  for (Index k = 0; k < excess.size(); ++k) {
    for (Index piece = 0; piece < pieces && excess[k] > 0; ++piece) {
      const double omega = parameter.nearest_alias(scan.frequency(d, k) +
                                                   (static_cast<double>(piece) + 0.5) * width - spacing / 2);
      const double inside = std::clamp(omega, parameter.low, parameter.high);
      lumps.push_back({std::abs(inside - omega) <= width / 2 ? inside : omega, width, excess[k]});
    }
  }
  return lumps;
}

}  // namespace

/// Steps 1 and 2.
void SpectrumStart::find_excess(const ResidualScan& residual, const Evidence& evidence) {
  const Dictionary& dictionary = fit_->dictionary();
  const Scan& scan = residual.scan();
  const std::vector<Marginal> along =
      marginals_of(residual, evidence.snapshots(), 0, ArrayXd::Ones(scan.length(0)));
  Index lead = 0;
  double floor = 1, power = 0;
  ArrayXd excess;
  for (Index d = 0; d < scan.dimensions(); ++d) {
    const double level = learn_noise_ ? without_dips(along[d], *fit_, scan, d).floor() : 1;
    ArrayXd above = along[d].excess(level);
    const double mean = above.sum() / static_cast<double>(scan.axis(d).period_length);
    if (mean > power) std::tie(lead, floor, power, excess) = std::tuple(d, level, mean, std::move(above));
  }
  if (!(power > 0)) return;

  const auto within = scan.dimensions() > 1
                          ? marginals_of(residual, evidence.snapshots(), lead, (excess > 0).cast<double>())
                          : along;
  // A product of spectra always leaves some misfit at the usual places, with which the prior would hide the
  // rest. It tells lobes apart, and helps a first start on one axis or few values.
  const bool is_clear =
      scan.is_even() &&
      (fit_->diffuse() != nullptr || (scan.dimensions() > 1 && fit_->residual_dof() > tuning::kFewValues));
  for (Index d = 0; d < scan.dimensions(); ++d) {
    const ArrayXd above = d == lead ? excess : within[d].excess(floor);
    const Lumps all = lumps_of(scan, d, (above > 0).any() ? above : ArrayXd(within[d].values + kTiny));
    excess_[d] = strongest(all, is_clear ? nullptr : &evidence.place(d), power * dictionary.entry_power());
  }
  if (learn_noise_) noise_ = std::max(floor / (floor + power), tuning::kNoiseFloor / fit_->noise_var());
  const double values = evidence.snapshots() * static_cast<double>(dictionary.observed());
  gain_ = learn_noise_ ? -fit_->residual_dof() * std::log(noise_) : values * power;
}

SpectrumStart::SpectrumStart(const Judged& from, const ResidualScan& residual, const Evidence& evidence,
                             bool learn_noise, bool growing)
    : fit_(&from.fit), excess_(from.fit.dictionary().dimensions()), learn_noise_(learn_noise) {
  const Index count = fit_->count();
  const ArrayXd statistic = fit_->detection_statistic();
  order_ = falling_order(count, [&](Index l) { return statistic[l]; });
  price_ = (-fit_->cost() - from.evidence) / static_cast<double>(std::max<Index>(count, 1));
  find_excess(residual, evidence);
  // The promise is too low where the noise falls far, and the paths have explained some of the data but not
  // all.
  const double left = std::min(fit_->noise_var(), 1.0);
  double unsure = uses::kFallingNoise ? square(2 * left) * (1 - left) * (1 - noise_) * gain_ : 0;
  // An excess on one of several axes spreads over the others and takes the noise's place, so it must pay
  // alone.
  if (uses::kPayingExcess && count > 0 && gain_ > 0 && fit_->dictionary().free_parameters() > 1 &&
      promise_with(count) < 0) {
    excess_.assign(excess_.size(), {});
    std::tie(gain_, unsure, noise_) = std::tuple(0.0, 0.0, 1.0);
  }
  for (const Index kept : {Index{0}, Index{1}, count}) {
    // The two ends of a run cost as much as two paths.
    if (kept > count || (kept < count && fit_->diffuse() != nullptr) || (count - kept <= 2 && gain_ == 0))
      continue;
    if (kept > 1 && fit_->diffuse() == nullptr &&
        kept >= identifiable_paths(fit_->dictionary(), evidence.snapshots()))
      continue;
    // What as many paths again could take is left to them, while they grow.
    const double promise =
        promise_with(kept) + unsure - (growing ? 2 * static_cast<double>(kept) * price_ : 0);
    if (promise > promise_) std::tie(promise_, kept_) = std::pair(promise, kept);
  }
}

/// Step 4.
double SpectrumStart::promise_with(Index kept) const {
  const Dictionary& dictionary = fit_->dictionary();
  const auto absorbed = static_cast<double>(fit_->count() - kept);
  const double run = std::max(tuning::kSureNats,
                              absorbed > 0 ? 2 * price_ / static_cast<double>(dictionary.dimensions()) : 0);
  // A product of spectra fits some paths less well than they do.
  double promise = gain_ + (dictionary.free_parameters() > 1 ? 1 - tuning::kMinor : 1) * absorbed * price_;
  const std::vector<Lumps> lumps = with_paths(kept, 0);
  ArrayXd snr = ArrayXd::Constant(1, total_of(lumps[0]) * dictionary.total_weight() / noise_);
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Nodes nodes = binned(lumps[d], dictionary.parameter(d), dictionary.parameter(d).beamwidth);
    // In a noise that is known, a short gap will be filled.
    const ArrayXd empty = nodes.cell.tail(nodes.count() - 1) - nodes.cell.head(nodes.count() - 1) - 1;
    const double gaps = (empty / (learn_noise_ ? 1 : tuning::kNearBeams)).min(1.0).sum();
    if (!is_unresolved(dictionary.parameter(d)))
      promise -= tuning::kCellPrice * static_cast<double>(nodes.count()) + run * (gaps + 1);
    snr = (snr.matrix() * (nodes.power / nodes.power.sum()).matrix().transpose()).reshaped().eval();
  }
  // A diffuse part that holds some paths has no less of log det C than they had.
  double saved = absorbed > 0 ? fit_->posterior().log_det - absorbed * std::log(noise_) : 0;
  if (absorbed > 0 && kept > 0) saved -= std::log1p(fit_->paths().power[order_[0]] / fit_->noise_var());
  const double log_det = dictionary.compression() * (1 + snr / dictionary.compression()).log().sum();
  return promise - fit_->observation().independent_snapshots() * std::max(log_det - saved, 0.0);
}

/// The part `spread` of each path's power goes to the cells round it.
std::vector<Lumps> SpectrumStart::with_paths(Index kept, double spread) const {
  const Dictionary& dictionary = fit_->dictionary();
  std::vector<Lumps> lumps = excess_;
  // Paths that cancel each other are far stronger than the data.
  const ArrayXd snr = fit_->entry_power().min(dictionary.entry_power()) / fit_->noise_var();
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& parameter = dictionary.parameter(d);
    const double width = parameter.variance > 0 ? std::min(2 * resolution(parameter), parameter.period) : 0;
    for (auto l = order_.begin() + kept; l != order_.end(); ++l) {
      lumps[d].push_back({fit_->paths().omega(*l, d), 0, (1 - spread) * snr[*l]});
      if (spread > 0) lumps[d].push_back({fit_->paths().omega(*l, d), width, spread * snr[*l]});
    }
  }
  return lumps;
}

/// Where the prior is sharper than the beam, a residual peaks wherever the fit is not, which says nothing.
/// There the spectrum starts as a wide band round the bulk of all the power.
std::optional<Fit> SpectrumStart::fit() const {
  const Dictionary& dictionary = fit_->dictionary();
  std::vector<Lumps> lumps = with_paths(kept_, tuning::kMinor);
  const std::vector<Lumps> all = with_paths(0, 0);
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& parameter = dictionary.parameter(d);
    if (fit_->diffuse() != nullptr || !is_unresolved(parameter)) continue;
    const Nodes nodes = binned(all[d], parameter, parameter.usual_width());
    Lumps bulk;
    for (Index k = 0; k < nodes.count(); ++k)
      bulk.push_back({nodes.omega[k], tuning::kNearBeams / 2 * resolution(parameter), nodes.power[k]});
    const PlacePrior prior(parameter);
    lumps[d] = strongest(bulk, &prior, total_of(lumps[d]));
  }
  return with_lumps(*fit_, std::move(lumps), fit_->paths().subset({order_.begin(), order_.begin() + kept_}),
                    noise_);
}

}  // namespace pbce

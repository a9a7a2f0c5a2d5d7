#include "pbce/estimators/weak_paths.hpp"

#include "pbce/base/mechanisms.hpp"

namespace pbce {
namespace {

/// The SNRs that a doubtful path may have, an octave apart, and the prior's number of paths at each.
class Strengths {
 public:
  struct Mean {
    double log_odds, gain;
  };

  /// No path is likely to have more than `total`.
  Strengths(const PowerPrior& prior, double snapshots, double total) {
    const Each snr =
        tuning::kLowestSnr / std::sqrt(snapshots) * (kOctave * Each::LinSpaced(0, kSteps - 1)).exp();
    const Each rates = snr.log().unaryExpr([&](double level) { return kOctave * prior.rate(level) + kTiny; });
    gain_ = snr / (1 + snr);
    offset_ = rates.log() - snapshots * snr.log1p() - snr / total;
  }

  /// Sums over them. The weaker a path, the wider is its likelihood's peak along each of so many parameters,
  /// and the less of it adds up in phase.
  Mean operator()(double statistic, double excess, double parameters) const {
    const Each nats =
        offset_ + gain_ * statistic - parameters / 2 * (gain_ + tuning::kLeastSharpness / excess).log();
    const double top = nats.maxCoeff();
    const Each weights = (nats - top).max(kLeastExponent).exp();
    const double gain = (weights * gain_).sum() / weights.sum();
    return {top + std::log(weights.sum()),
            gain / (1 + parameters / 4 / (gain * excess + tuning::kLeastSharpness))};
  }

 private:
  static constexpr int kSteps = 12;  // which reach far above the threshold
  static constexpr double kOctave = 0.6931471805599453;
  using Each = Eigen::Array<double, kSteps, 1>;

  Each gain_, offset_;
};

/// The factor on the prior's rate of paths that the odds bear out: so that it gives the number that is known,
/// or the likeliest where the prior expects so many. A path may also show as no peak.
double rate_of(const ArrayXd& odds, double expected, std::optional<Index> count) {
  double rate = 1;
  for (int round = 0; round < tuning::kRefineSteps && (count || uses::kLearntRate); ++round) {
    const double shown = (odds / (1 + rate * odds)).sum();
    rate = count ? (static_cast<double>(*count) + tuning::kNegligible) / (shown + tuning::kMinor)
                 : (rate * shown + tuning::kRateWeight) / (2 * expected + tuning::kRateWeight);
  }
  return rate;
}

/// The fit's paths, and the peaks that it leaves. Those have no power, so that a fit measures them exactly.
Paths with_weak_peaks(const Fit& fit, const ResidualScan& residual, const Evidence& evidence, Index told) {
  Paths all = fit.paths();
  const Index most =
      std::min(tuning::kCandidates + 2 * std::max(fit.count(), told), fit.dictionary().observed());
  const Peaks peaks = residual.peaks(fit, evidence, most, tuning::kNegligible);
  for (Index k = 0; k < peaks.paths.count(); ++k) {
    if (peaks.log_odds[k] > -tuning::kSureNats - tuning::kMarginNats || k < told - fit.count())
      all.add(peaks.paths.omega.row(k), tuning::kFaint * fit.noise_var());
  }
  return all;
}

}  // namespace

Doubtful weigh_paths(const Fit& fit, const ResidualScan& residual, const Evidence& evidence,
                     const SideInformation& known, bool with_peaks) {
  const Dictionary& dictionary = fit.dictionary();
  const Index count = fit.count(),
              told = known.paths.value_or(0) + count - static_cast<Index>(paths_in_range(fit).size());
  const double snapshots = evidence.snapshots(), noise_var = fit.noise_var();
  const auto parameters = static_cast<double>(dictionary.free_parameters()),
             values = static_cast<double>(dictionary.observed());
  ArrayXd log_odds = evidence.surplus(fit, ArrayXd::Ones(count));
  const bool complete = known.paths && (log_odds > tuning::kSureNats).count() >= told;
  Paths all = uses::kWeakPaths && with_peaks && !complete && noise_var > tuning::kNoiseFloor
                  ? with_weak_peaks(fit, residual, evidence, told)
                  : fit.paths();
  const Index peaks = all.count() - count;
  const std::optional<Fit> joined = peaks > 0 ? std::optional(fit.with(all, Fit::Use::filter)) : std::nullopt;
  const Fit& measured = joined ? *joined : fit;
  const ArrayXd determined = measured.well_determinedness(), visibility = measured.atoms().visibility();
  // In a null, the statistic is all rounding.
  ArrayXd statistic = (visibility > tuning::kFaint).select(measured.detection_statistic(), 0),
          probability = ArrayXd::Zero(all.count()), gain = probability;
  const ArrayXd heights = statistic.tail(peaks), excess = (statistic - snapshots).max(std::sqrt(snapshots));

  const Evidence::Company company = evidence.company(fit);
  const double total =
      std::max(values * (1 / noise_var - 1), tuning::kLowestSnr * std::sqrt(values / snapshots));
  const Strengths strengths(company.levels, snapshots, known.paths ? total : kInfinity);
  for (Index l = 0; l < count; ++l)
    gain[l] = log_odds[l] < tuning::kSureNats ? strengths(statistic[l], excess[l], parameters).gain : 1;
  const ArrayXd places = ArrayXd::NullaryExpr(peaks, [&](Index k) {
    return evidence.log_place(company, all.omega.row(count + k), snapshots + excess[count + k],
                              visibility[count + k]) +
           tuning::kWeakNats;
  });

  // A noise level that was learnt from this residual includes the weak paths, so each is weighed without the
  // others. That counts less where little was detected, and behind beams, where peaks repeat each other.
  const bool lessen = uses::kNoiseWithoutWeakPaths && !known.noise_var && peaks > 0 && count > 0;
  const ArrayXd share = (heights - snapshots).max(0.0) * (lessen ? 1 / fit.residual_dof() : 0);
  const double trust = tuning::kGrowth * square(std::max(1 - noise_var, 0.0)) * dictionary.compression();
  log_odds.conservativeResize(all.count());
  double rate = 1;
  for (Index round = 0; round < (lessen ? tuning::kCandidates / 2 : 1); ++round) {
    const ArrayXd weak = trust * (probability * gain).tail(peaks);
    statistic.tail(peaks) = heights / (1 - (weak * share).sum() + weak * share).max(1 / tuning::kRung);
    for (Index l = count; l < all.count(); ++l) {
      const Strengths::Mean mean = strengths(statistic[l], excess[l], parameters);
      log_odds[l] = places[l - count] + mean.log_odds;
      gain[l] = mean.gain;
    }
    ArrayXd odds = log_odds.min(-kLeastExponent / 2).max(kLeastExponent / 2).exp();
    auto open = odds.tail(known.paths ? all.count() : peaks);
    rate = rate_of(open, company.levels.rate(evidence.level_of(evidence.threshold())),
                   known.paths ? std::optional(told) : std::nullopt);
    open *= rate;
    probability = odds / (1 + odds);
  }

  // The noise in a path: a value for each gain, and half of one for each frequency.
  const ArrayXd energy = gain.square() * statistic / snapshots, mean_gain = probability * gain;
  const double error = (probability * (1 - probability) * energy / visibility).sum() +
                       (mean_gain / visibility).tail(peaks).sum() * (1 + parameters / (2 * snapshots));
  const double whole_error = error + fit.determined();
  std::vector<Index> kept;
  for (Index l = 0; l < all.count(); ++l) {
    if (l >= count || mean_gain[l] < 1 - tuning::kNegligible)
      all.power[l] *= mean_gain[l] / (1 - mean_gain[l]) * (1 - determined[l]) / determined[l];
    if (l < count || square(probability[l]) * energy[l] > square(tuning::kNegligible / 2) * whole_error)
      kept.push_back(l);
  }
  return {all.subset(kept), error, complete ? 0 : rate};
}

}  // namespace pbce

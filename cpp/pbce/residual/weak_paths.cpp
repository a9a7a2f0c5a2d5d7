#include "pbce/residual/weak_paths.hpp"

#include "pbce/base/exponential.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

// Limits on a log-likelihood ratio, within which its sums and squares are normal numbers.
constexpr double kLeastLogRatio = -100;
constexpr double kMostLogRatio = 300;

/// The likelihood ratio of a path at each point against none, averaged over its power; and the same average
/// with each term times the Wiener gain at that power.
struct LikelihoodRatios {
  BlockArray plain, times_gain;
};

/// The SNR here is that of the path's unexplained part. Its prior is uniform over the nodes, and so in
/// decibels, unless `mean_snr` is given. Then the whole path's SNR is exponential with that mean. A path's
/// SNR cannot much exceed `highest`, where that is given.
LikelihoodRatios likelihood_ratios(const BlockArray& statistic, const BlockArray& unexplained,
                                   double snapshots, std::optional<double> mean_snr,
                                   const std::optional<BlockArray>& highest) {
  LikelihoodRatios ratios{BlockArray::Zero(statistic.size()), BlockArray::Zero(statistic.size())};
  double snr = tuning::kLowestSnrNode / std::sqrt(snapshots);
  BlockArray rate;  // of the exponential prior
  if (mean_snr) {
    rate = (*mean_snr * unexplained).inverse();
    // A path below the first node's interval is invisible, so its ratio is one.
    ratios.plain = 1 - (rate * (-snr / std::sqrt(tuning::kSnrNodeRatio))).max(kLeastLogRatio).exp();
  }
  BlockArray term(statistic.size());
  for (int node = 0; node < tuning::kSnrNodes; ++node, snr *= tuning::kSnrNodeRatio) {
    const double wiener_gain = snr / (1 + snr), log_det = snapshots * std::log1p(snr);
    if (mean_snr) {
      term = wiener_gain * statistic - log_det - snr * rate;
    } else {
      term = wiener_gain * statistic - (log_det + std::log(tuning::kSnrNodes));
    }
    term = term.min(kMostLogRatio).max(kLeastLogRatio);
    for (double& value : term) value = quick_exp(value);
    if (mean_snr) term *= rate * (snr * std::log(tuning::kSnrNodeRatio));  // the node's interval
    if (highest) {  // what cannot be so strong is invisible
      const BlockArray share = highest->square() / (highest->square() + square(snr));
      term *= share;
      ratios.plain += (1 - share) * (1.0 / tuning::kSnrNodes);
    }
    ratios.plain += term;
    ratios.times_gain += wiener_gain * term;
  }
  return ratios;
}

/// What the quiet rows add to the posterior, at an intensity of one.
struct QuietPaths {
  double prior_count = 0, count = 0, error = 0;
};

/// Their statistics have the Gamma distribution of noise, up to the highest that they can have.
QuietPaths quiet_paths(const QuietRows& quiet, double prior_share, double snapshots) {
  constexpr Index kNodes = 32;
  if (prior_share == 0) return {};
  const double lowest = std::max(2 * snapshots - quiet.highest_statistic, 0.0);
  const double step = (quiet.highest_statistic - lowest) / kNodes;
  const BlockArray statistic = lowest + step * (BlockArray::LinSpaced(kNodes, 0, kNodes - 1) + 0.5);
  BlockArray density = ((snapshots - 1) * (statistic / snapshots).log() - (statistic - snapshots)).exp();
  density *= prior_share / density.sum();
  const LikelihoodRatios ratios = likelihood_ratios(statistic, statistic, snapshots, {}, {});
  const auto error = ratios.times_gain * (1 + ratios.times_gain / ratios.plain * statistic / snapshots);
  return {prior_share, (density * ratios.plain).sum(), (density * error).sum()};
}

/// How many weak paths to expect before looking at the residual. A few detected paths, the strongest far
/// above the threshold, suggest that the channel is simple. Paths just above the threshold promise more below
/// it.
double expected_count(const Fit& fit) {
  if (fit.count() == 0) return tuning::kWeakCountWithoutPaths;
  const double snapshots = fit.observation().independent_snapshots();
  const ArrayXd excess = (fit.detection_statistic() - snapshots).max(0.0) / std::sqrt(snapshots);
  const double octaves = std::log2(std::max(excess.maxCoeff() / tuning::kDetectableExcess, 1.0));
  // The number of paths near the threshold, leaving out the strongest.
  const double marginal = (1 + excess / tuning::kMarginalExcess).inverse().sum() -
                          1 / (1 + excess.maxCoeff() / tuning::kMarginalExcess);
  // Many paths that are all far above the threshold would hardly have left that gap if more lay below it.
  const double gap = std::max(excess.minCoeff() / tuning::kDetectableExcess - 1, 0.0);
  const double despite_gap = 1 / (1 + static_cast<double>(fit.count() - 1) * gap / tuning::kTellingGap);
  const auto counted = static_cast<double>(std::min(fit.count(), tuning::kCountedPaths) + 1);
  // Each further axis resolves paths that would have merged.
  const auto axes = static_cast<double>(std::max<Index>(fit.dictionary().free_parameters(), 1));
  return despite_gap * (tuning::kWeakPerPath * counted * std::sqrt(axes) /
                            (1 + square(octaves / tuning::kSimpleChannelOctaves)) +
                        (tuning::kWeakPerMarginalPath + axes) * marginal);
}

/// The highest SNR that a path in a dim place is expected to have, if it were seen as well as most. Without
/// such a limit, noise there would pass for paths far stronger than the channel.
double strongest_weak_path(const Fit& fit) {
  const double detected = fit.entry_power().sum() * fit.dictionary().total_weight() / fit.noise_var();
  const double last_node = tuning::kLowestSnrNode * std::pow(tuning::kSnrNodeRatio, tuning::kSnrNodes - 1);
  return std::max(tuning::kStrongestWeakPath * detected,
                  last_node / std::sqrt(fit.observation().independent_snapshots()));
}

/// The number of paths that the posterior holds at this intensity, and its derivative by the intensity's log.
/// `odds` are those of a path at each point, at an intensity of one; `lobe_sum` sums them over a main lobe.
Eigen::Array2d posterior_count(double intensity, const ArrayXd& odds, const ArrayXd& lobe_sum) {
  return sum_blocks(odds.size(), [&](Block b) {
    // The probability of no path in the lobe.
    const BlockArray empty = (1 + intensity * b(lobe_sum)).inverse();
    return Eigen::Array2d(intensity * (b(odds) * empty).sum(), intensity * (b(odds) * empty.square()).sum());
  });
}

/// The intensity at which the posterior holds `count` paths, by Newton's method on its logarithm.
double intensity_for(double count, const ArrayXd& odds, const ArrayXd& lobe_sum) {
  // The count levels off once a lobe is surely taken, where a whole step would overshoot.
  constexpr double kLongestLogStep = 4;
  constexpr int kNewtonSteps = 12;
  double intensity = count / odds.sum();
  for (int step = 0; step < kNewtonSteps; ++step) {
    const Eigen::Array2d held = posterior_count(intensity, odds, lobe_sum);
    if (std::abs(held[0] - count) < tuning::kCountTolerance) break;
    intensity *=
        std::exp(std::clamp((count - held[0]) / (held[1] + kTiny), -kLongestLogStep, kLongestLogStep));
  }
  return intensity;
}

/// One step of expectation-maximisation from the intensity `expected`. It scales that by the ratio of the
/// paths that the posterior holds to those that it would hold if the data said nothing.
double learnt_intensity(double expected, const ArrayXd& prior, double total, const ArrayXd& odds,
                        const ArrayXd& lobe_sum, double points_per_lobe, const QuietPaths& quiet) {
  const double count_per_intensity = sum_blocks(prior.size(), [&](Block b) {
    return (b(prior) / (total + (expected * points_per_lobe) * b(prior))).sum();
  });
  return (posterior_count(expected, odds, lobe_sum)[0] + expected * quiet.count + tuning::kCountPriorWeight) /
         (count_per_intensity + quiet.prior_count + tuning::kCountPriorWeight / expected);
}

}  // namespace

WeakPathPosterior weak_path_posterior(const Fit& fit, const Scan& scan, const ScanKernels& kernels,
                                      const ResidualSpectrum& residual, const Diffuse& diffuse,
                                      const ArrayXd& prior, std::optional<Index> missing, bool learnt_noise,
                                      double most_expected) {
  const Index points = prior.size();
  if (missing == 0) return {ArrayXd::Zero(points), ArrayXd::Zero(points)};
  const double snapshots = fit.observation().independent_snapshots();
  std::optional<double> mean_snr;
  if (missing)
    mean_snr = mean_path_power(fit.dictionary(), fit.observation(), fit.noise_var(), fit.count() + *missing) /
               fit.noise_var();
  // A noise variance that was estimated from this residual includes the peak under test. Estimating it anew
  // with the path would turn a statistic u into -dof log(1 - u / dof), of which this is the second-order
  // term.
  const double noise_bias_correction = learnt_noise ? 0.5 / fit.residual_dof() : 0;

  const double expected = missing ? 0 : std::min(expected_count(fit), most_expected);
  // Weak paths reach each other through their sidelobes. A noise level that was learnt includes that.
  const double crosstalk =
      learnt_noise ? 0 : scan.mean_sidelobe() * expected * tuning::kWeakPathSnr / std::sqrt(snapshots);
  const double strongest = !missing && scan.has_dim_places() ? strongest_weak_path(fit) : 0;

  // Step 1. Until they are normalised, the arrays hold odds against no path.
  WeakPathPosterior weak{unset_array(points), unset_array(points)};
  const double total_prior = prior.sum() + residual.quiet.prior, to_unit_sum = 1 / total_prior;
  for_blocks(points, [&](Block b) {
    BlockArray statistic = snapshots * b(residual.periodogram) / diffuse.background(b);
    if (crosstalk > 0)
      statistic = statistic.min(b(residual.periodogram) * (snapshots / (diffuse.noise * (1 + crosstalk))));
    statistic *= 1 + (statistic - snapshots).max(0.0) * noise_bias_correction;
    const LikelihoodRatios ratios = likelihood_ratios(
        statistic, b(residual.unexplained), snapshots, mean_snr,
        strongest > 0 ? std::optional<BlockArray>(strongest * scan.visibility(b)) : std::nullopt);
    b(weak.probability) = to_unit_sum * b(prior) * ratios.plain;
    b(weak.wiener_gain) = to_unit_sum * b(prior) * ratios.times_gain;
  });
  if (missing == 1) {  // the points exclude each other, so the posterior is exact
    const double total = weak.probability.sum();
    weak.probability /= total;
    weak.wiener_gain /= total;
    return weak;
  }

  // Steps 2 and 3.
  const ArrayXd lobe_sum = kernels.main_lobe(weak.probability);
  // Behind few beams, more paths stay below the threshold.
  const double behind_beams = 1 + tuning::kWeakBehindBeams * (1 - fit.dictionary().compression());
  const QuietPaths quiet = quiet_paths(residual.quiet, to_unit_sum * residual.quiet.prior, snapshots);
  const double intensity =
      missing ? intensity_for(static_cast<double>(*missing), weak.probability, lobe_sum)
              : learnt_intensity(behind_beams * expected, prior, total_prior, weak.probability, lobe_sum,
                                 kernels.main_lobe.total(), quiet);
  weak.quiet_error = intensity * quiet.error;
  for_blocks(points, [&](Block b) {
    const BlockArray weights = intensity / (1 + intensity * b(lobe_sum));
    b(weak.probability) *= weights;
    b(weak.wiener_gain) *= weights;
  });
  return weak;
}

}  // namespace pbce

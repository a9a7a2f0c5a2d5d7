// The weak paths' posterior, against Bayes' rule with dense covariance matrices.
#include "pbce/residual/weak_paths.hpp"

#include <gtest/gtest.h>

#include "pbce/base/tuning.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(WeakPaths);

constexpr double kWeakNoise = 0.75;

/// A detected path and a second one. The residual's spectrum is the dense one.
struct WeakScene {
  WeakScene(const DenseDictionary& dense, double second_power, Gaussian& gaussian)
      : scan(dense.scan()),
        kernels(scan),
        detected{dense.paths().topRows(1), VectorXd::Constant(1, 20)},
        y(dense.draw(detected, kWeakNoise, 2, gaussian) +
          std::sqrt(second_power) * dense.steering(dense.paths().row(1)).replicate(1, 2)),
        seen(dense.observation(y)),
        fit(dense.dictionary(), seen, detected, kWeakNoise),
        scanned(dense.scan_vectors(), dense.covariance(detected, kWeakNoise), y),
        prior(location_prior(dense.dictionary(), detected.omega, scan)) {}

  WeakPathPosterior posterior(std::optional<Index> missing) const {
    return weak_path_posterior(fit, scan, kernels,
                               {{}, kWeakNoise * scanned.whitened_norm, scanned.statistic / 2}, {}, prior,
                               missing, false);
  }

  /// Of a path of these powers at each point against none, by the rank-one updates of C's inverse and
  /// determinant.
  ArrayXd likelihood_ratio(const ArrayXd& power) const {
    const ArrayXd snr = power * scanned.whitened_norm;
    return (scanned.statistic * snr / (1 + snr) - 2 * snr.log1p()).exp();
  }

  const Scan& scan;
  ScanKernels kernels;
  Paths detected;
  MatrixXcd y;
  Observation seen;
  Fit fit;
  DenseScan scanned;
  ArrayXd prior;
};

TEST_P(WeakPaths, OfWhichOneIsMissingFollowBayesRule) {
  const WeakScene scene(dense, 2, gaussian);
  const Index points = scene.scan.points();

  // The rank-one update is the ratio of two dense likelihoods.
  const Index point = scene.scan.nearest(dense.paths().row(1));
  Paths both = scene.detected;
  both.add(scene.scan.omega(point), 3);
  const auto log_likelihood = [&](const Paths& paths) {
    const MatrixXcd c = dense.covariance(paths, kWeakNoise);
    return -2 * dense_log_det(c) -
           product(scene.y.adjoint(), product(dense_inverse(c), scene.y)).trace().real();
  };
  ASSERT_NEAR(std::log(scene.likelihood_ratio(ArrayXd::Constant(points, 3))[point]),
              log_likelihood(both) - log_likelihood(scene.detected), 1e-9);

  // The power is exponential, and is integrated on equally likely nodes.
  const int nodes = 400;
  ArrayXd probability = ArrayXd::Zero(points), gain = ArrayXd::Zero(points);
  const double mean_power = mean_path_power(dictionary, scene.seen, kWeakNoise, 2);
  for (int node = 0; node < nodes; ++node) {
    const double power = -mean_power * std::log((node + 0.5) / nodes);
    const ArrayXd snr = power * scene.scanned.whitened_norm;
    const ArrayXd weight = scene.prior * scene.likelihood_ratio(ArrayXd::Constant(points, power));
    probability += weight;
    gain += weight * snr / (1 + snr);
  }
  const WeakPathPosterior got = scene.posterior(1);
  // The core integrates on six nodes, which is good to a few percent.
  EXPECT_LT(real_distance(got.probability, probability / probability.sum()), 0.04);
  EXPECT_LT(real_distance(got.wiener_gain, gain / probability.sum()), 0.04);
}

TEST_P(WeakPaths, OfUnknownNumberHaveTheOddsAndGainsOfBayesRule) {
  const WeakScene scene(dense, 2, gaussian);
  ArrayXd odds = ArrayXd::Zero(scene.scan.points()), gain = odds;
  // Step 3 of docs/method.md, for one detected path, with the additions that a manifold has.
  const double root = std::sqrt(2.0), excess = (scene.fit.detection_statistic()[0] - 2) / root;
  const double octaves = std::log2(std::max(excess / tuning::kDetectableExcess, 1.0));
  const double expected = 2 * tuning::kWeakPerPath * std::sqrt(dictionary.free_parameters()) /
                          (1 + square(octaves / tuning::kSimpleChannelOctaves));
  const ArrayXd statistic =
      scene.scanned.statistic / (1 + scan.mean_sidelobe() * expected * tuning::kWeakPathSnr / root);
  const auto snr_of = [&](int node) {
    return tuning::kLowestSnrNode / root * std::pow(tuning::kSnrNodeRatio, node);
  };
  const double detected = scene.fit.entry_power()[0] * dictionary.total_weight() / kWeakNoise;
  const double strongest =
      !scan.has_dim_places() ? kInfinity
                             : std::max(tuning::kStrongestWeakPath * detected, snr_of(tuning::kSnrNodes - 1));
  const ArrayXd highest = strongest * from_blocks(scan.points(), [&](Block b) { return scan.visibility(b); });
  for (int node = 0; node < tuning::kSnrNodes; ++node) {
    const double snr = snr_of(node);
    const ArrayXd possible = 1 / (1 + (snr / highest).square());
    const ArrayXd term = scene.prior * possible * (statistic * snr / (1 + snr) - 2 * std::log1p(snr)).exp();
    odds += term + scene.prior * (1 - possible);
    gain += term * snr / (1 + snr);
  }
  // A lobe holds one path or none. The intensity that the posterior chose follows from any one point.
  const WeakPathPosterior got = scene.posterior(std::nullopt);
  const ArrayXd lobe_sum = scene.kernels.main_lobe(odds);
  Index point = 0;
  odds.maxCoeff(&point);
  const double intensity = 1 / (odds[point] / got.probability[point] - lobe_sum[point]);
  EXPECT_GT(intensity, 0);
  const ArrayXd normalised = intensity / (1 + intensity * lobe_sum);
  EXPECT_LT(real_distance(got.probability, odds * normalised), 1e-9);
  EXPECT_LT(real_distance(got.wiener_gain, gain * normalised), 1e-9);
}

TEST_P(WeakPaths, AreAsManyAsAreMissing) {
  const WeakScene scene(dense, 2, gaussian);
  for (const Index missing : {0, 1, 2, 4})
    EXPECT_NEAR(scene.posterior(missing).probability.sum(), missing, tuning::kCountTolerance);
}

TEST_P(WeakPaths, CountAClearPeakOnce) {
  const WeakScene scene(dense, 30, gaussian);
  const ArrayXd in_lobe = scene.kernels.main_lobe(scene.posterior(std::nullopt).probability);
  // Where three points cover a parameter that does not wrap, the kernel is cut short: at each end, it takes
  // that point twice and leaves out the other end. One part in three is then counted differently.
  double tolerance = 1e-3;
  for (Index d = 0; d < scan.dimensions(); ++d) {
    if (!scan.axis(d).wraps && scan.length(d) == 3) tolerance = 1.0 / 3;
  }
  EXPECT_NEAR(in_lobe[scene.scan.nearest(dense.paths().row(1))], 1, tolerance);
}

}  // namespace
}  // namespace pbce

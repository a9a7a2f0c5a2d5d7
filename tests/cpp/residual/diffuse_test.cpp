// The residual's spectrum, the diffuse fit and their filter, against dense covariance matrices.
#include "pbce/residual/diffuse.hpp"

#include <gtest/gtest.h>

#include <tuple>
#include <utility>

#include "pbce/base/tuning.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/residual/non_specular.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

/// The reference cells need a spectrum that is a few beamwidths wide. Every lattice is kept.
bool resolves_a_quarter_of_its_range(const DenseDictionary& dense) {
  const Parameter& first = dense.dictionary().parameter(0);
  return dense.scan().is_tight() || first.width() / 4 > 2.5 * first.beamwidth;
}

PBCE_ON_EVERY_DICTIONARY(Residual);
PBCE_ON_DICTIONARIES(ExactlyScannedResidual, exactly_scanned_dictionaries());
PBCE_ON_DICTIONARIES(ResolvedResidual, dictionaries_that(resolves_a_quarter_of_its_range));

ArrayXd cells_of(const Scan& scan) {
  return from_blocks(scan.points(), [&](Block b) { return scan.cells(b); });
}

/// The diffuse fit to data with no detected path.
Diffuse diffuse_of(const Scan& scan, const Observation& y, double noise_var, bool learn_noise) {
  const ScanKernels kernels(scan);
  const Fit fit(scan.dictionary(), y, {MatrixXd(0, scan.dimensions()), VectorXd(0)}, noise_var);
  return fit_diffuse(fit, scan, kernels, residual_spectrum(fit, scan, kernels),
                     location_prior(scan.dictionary(), fit.paths().omega, scan), learn_noise);
}

TEST_P(ExactlyScannedResidual, PeriodogramIsTheDenseStatisticRaisedNearThePaths) {
  const ScanKernels kernels(scan);
  const MatrixXcd y = dense.draw(some_paths(1, 30), 0.5, 2, gaussian);
  const Observation seen = dense.observation(y);
  for (const double power : {0.0, 30.0}) {
    const Paths path = some_paths(1, power);
    const ArrayXd got = residual_spectrum(Fit(dictionary, seen, path, 0.5), scan, kernels).periodogram;
    const ArrayXd raised =
        2 * got / DenseScan(dense.scan_vectors(), dense.covariance(path, 0.5), y).statistic;
    // A path of no power has fitted no frequency. Any other raises the points round it, by 3 dB at most.
    EXPECT_GT(raised.minCoeff(), 1 - 1e-9);
    EXPECT_LT(raised.maxCoeff(), (power > 0 ? 2 : 1) + 1e-9);
    EXPECT_EQ(raised[scan.nearest(path.omega)] > 1.05, power > 0);
  }
}

/// A channel that is `level` above a noise variance of one on a quarter of the first axis's range, and on all
/// of the other axes.
struct DiffuseScene {
  DiffuseScene(const DenseDictionary& dense, double level, Index snapshots, Gaussian& gaussian)
      : scan(dense.scan()), a(dense.scan_vectors()) {
    const Dictionary& dictionary = dense.dictionary();
    const double middle = dense.paths()(1, 0);
    spectrum = ArrayXd::NullaryExpr(scan.points(), [&](Index point) {
      const double apart = std::abs(dictionary.canonical_alias(scan.omega(point))[0] - middle);
      return apart < dictionary.parameter(0).width() / 8 ? level * scan.searched()[point] : 0;
    });
    y = gaussian(a.rows(), snapshots);
    y += product(scaled(spectrum), gaussian(scan.points(), snapshots));
  }

  MatrixXcd scaled(const ArrayXd& power) const {
    return a * (cells_of(scan) * power).sqrt().matrix().cast<Complex>().asDiagonal();
  }
  MatrixXcd covariance(const ArrayXd& power) const {
    const MatrixXcd factor = scaled(power);
    return product(factor, factor.adjoint());
  }

  const Scan& scan;
  MatrixXcd a, y;
  ArrayXd spectrum;
};

/// The diffuse fit as docs/method.md states it, with a dense design matrix. Its noise is the last entry.
ArrayXd dense_diffuse_fit(const Fit& fit, const Scan& scan, const ArrayXd& s, const ArrayXd& periodogram,
                          const ArrayXd& prior, bool learn_noise) {
  const Dictionary& dictionary = fit.dictionary();
  const ScanKernels kernels(scan);
  const auto snapshots = static_cast<double>(fit.observation().snapshots);
  const ArrayXd& searched = scan.searched();
  ArrayXd dof = s * snapshots * static_cast<double>(dictionary.observed() * dictionary.aliases()) / s.size();
  // Only a tight frame has a formula for the values that a point stands for.
  if (!scan.is_tight())
    dof = s * snapshots * cells_of(scan) * (scan.per_point().values / scan.per_point().cells);
  if (dictionary.aliases() > 1) dof *= searched;
  const double mean = (dof * periodogram).sum() / dof.sum(), flat = learn_noise ? mean : 1;
  const ArrayXd excess = s * (periodogram - mean);
  const ArrayXd neighbours =
      mean + (kernels.reference(excess) - kernels.guard(excess) - kernels.sidelobe_leakage * excess) /
                 (kernels.reference.total() - kernels.guard.total() - kernels.sidelobe_leakage);
  const bool white =
      !learn_noise || (dictionary.aliases() == 1 && searched.mean() < tuning::kMostSearchedFraction);

  MatrixXd x = MatrixXd::Ones(s.size(), 5);
  x.col(0) = (white ? 1 : 0) * searched;
  x.col(1) = searched * (neighbours - neighbours.minCoeff()).min(tuning::kFloorShapeCap * mean);
  x.col(2) = (prior - 1).max(0.0);
  VectorXd c = flat * VectorXd::Unit(5, 4), best_c = c;
  ArrayXd model = ArrayXd::Constant(s.size(), flat), best_model = model;
  double nats = -kInfinity, last = 0;
  for (int round = 0; round < tuning::kDiffuseRounds; ++round) {
    x.col(3) = searched * (neighbours - c[4]).max(0.0);
    const MatrixXd weighted = (dof / model.square()).matrix().asDiagonal() * x;
    const MatrixXd normal = weighted.transpose().lazyProduct(x);
    const VectorXd right = weighted.transpose().lazyProduct(periodogram.matrix()),
                   least = c[4] / tuning::kMostNoiseDrop * VectorXd::Unit(5, 4);
    for (int sweep = 0; sweep < tuning::kRegressionSweeps; ++sweep) {
      for (Index k = 0; k < (learn_noise ? 5 : 4); ++k) {
        if (normal(k, k) > 0)
          c[k] = std::max(c[k] + (right[k] - normal.col(k).dot(c)) / normal(k, k), least[k]);
      }
    }
    model = x.lazyProduct(c);
    const double now = (dof * (periodogram / flat - periodogram / model + (flat / model).log())).sum();
    if (now >= nats) std::tie(nats, best_c, best_model) = std::tuple(now, c, model);
    if (std::abs(now - std::exchange(last, now)) <= tuning::kDiffuseTolerance) break;
  }
  c = best_c;
  model = best_model;

  const double probability = 1 / (1 + std::exp(tuning::kDiffuseNats * std::sqrt(scan.redundancy()) - nats));
  const double to_noise = learn_noise ? 0 : c[0] / (1 + std::pow(c[0] / tuning::kNoiseError, 4));
  const ArrayXd all = model - c[4],
                fade = all.square() / (all.square() + square(tuning::kFaintSigmas * c[4]) / snapshots);
  ArrayXd result(s.size() + 1);
  result << probability * ((c[0] - to_noise) * searched + (all - c[0] * searched) * fade),
      probability * (c[4] + to_noise) + 1 - probability;
  return result;
}

TEST_P(Residual, DiffuseFitIsTheDenseRegression) {
  // The narrow spectra of the small manifolds need more snapshots to be taken for diffuse at all.
  const Index snapshots = scan.is_tight() ? 8 : 32;
  const DiffuseScene scene(dense, 5, snapshots, gaussian);
  const Observation seen = dense.observation(scene.y);
  const Paths path{dense.paths().row(1), VectorXd::Constant(1, 3)};
  const DenseScan scanned(scene.a, dense.covariance(path, 1), scene.y);
  const Fit fit(dictionary, seen, path, 1);
  const ArrayXd prior = location_prior(dictionary, path.omega, scene.scan),
                periodogram = scanned.statistic / snapshots;
  for (const bool learn_noise : {false, true}) {
    const Diffuse got = fit_diffuse(fit, scene.scan, ScanKernels(scene.scan),
                                    {{}, scanned.whitened_norm, periodogram}, prior, learn_noise);
    const ArrayXd want =
        dense_diffuse_fit(fit, scene.scan, scanned.whitened_norm, periodogram, prior, learn_noise);
    EXPECT_LT(real_distance(got.spectrum, want.head(prior.size())), 1e-9);  // the shapes are nearly dependent
    EXPECT_NEAR(got.noise, want[prior.size()], 1e-9);
  }
}

TEST_P(ResolvedResidual, DiffuseFitFiltersBetterThanAnyWhiteModel) {
  const DiffuseScene scene(dense, 3, 32, gaussian);
  const MatrixXcd truth = scene.covariance(scene.spectrum), identity = MatrixXcd::Identity(n, n);
  const auto error_of_filter = [&](const MatrixXcd& channel, double noise_var) {
    const MatrixXcd w = product(channel, dense_inverse(channel + noise_var * identity));
    return product(product(identity - w, truth), (identity - w).adjoint()).trace().real() + w.squaredNorm();
  };
  const double best = error_of_filter(truth, 1),
               white = error_of_filter(truth.trace() / static_cast<double>(n) * identity, 1);
  const Diffuse diffuse = diffuse_of(scene.scan, dense.observation(scene.y), 1, false);
  ASSERT_EQ(diffuse.spectrum.size(), scene.scan.points());
  const double got = error_of_filter(scene.covariance(diffuse.spectrum), diffuse.noise);
  // The fit closes about half of the gap between the two, or more. On the grid of three axes the channel is
  // only a beamwidth and a half wide, which is too narrow for the reference cells, and it just does no harm.
  EXPECT_LT((got - best) / (white - best), dictionary.dimensions() < 3 ? 0.6 : 1.05);
}

TEST_P(Residual, DiffuseFitFindsNextToNothingInNoise) {
  for (const bool learn_noise : {false, true}) {
    double power = 0;
    for (int draw = 0; draw < 10; ++draw) {
      const Diffuse diffuse = diffuse_of(scan, dense.observation(gaussian(n, 4)), 1, learn_noise);
      power += diffuse.spectrum.sum() / static_cast<double>(10 * scan.points());
    }
    EXPECT_LT(power, 0.01);  // of the noise's
  }
}

TEST_P(Residual, DiffuseFitKeepsWhitePowerFarAboveAGivenNoiseVariance) {
  const MatrixXcd y = 3 * gaussian(n, 64);
  const Diffuse diffuse = diffuse_of(scan, dense.observation(y), 1, false);
  ASSERT_EQ(diffuse.spectrum.size(), scan.points());
  // The mean of some two thousand values scatters by 2%.
  EXPECT_NEAR(diffuse.spectrum.sum() / scan.searched().sum() / 8, 1, 0.1);
  EXPECT_NEAR(diffuse.noise, 1, 0.01);
}

TEST_P(ExactlyScannedResidual, FilterIsTheDenseSumScaledDownToItsBestMultiple) {
  const Paths paths = some_paths(2, 30);
  const MatrixXcd y = dense.draw(paths, 1, 2, gaussian), a = dense.scan_vectors(),
                  inverse = dense_inverse(dense.covariance(paths, 1));
  const MatrixXcd lmmse_filter =
      paths.power.cast<Complex>().asDiagonal() * product(dense.matrix(paths.omega).adjoint(), inverse);
  const Observation seen = dense.observation(y);
  const Fit fit(dictionary, seen, paths, 1);
  for (const double gain : {0.2, 5.0}) {
    const ArrayXd weights = gain * cells_of(scan) * (1 + ArrayXd::Random(scan.points())) * scan.searched();
    const MatrixXcd sum =
        product(a, weights.matrix().cast<Complex>().asDiagonal() * product(a.adjoint(), product(inverse, y)));
    const MatrixXcd whitened = product(inverse, sum);
    const double best =
        (product(whitened.adjoint(), y).trace() / product(whitened.adjoint(), sum).trace()).real();
    ASSERT_EQ(best < 1, gain > 1);
    const MatrixXcd want = std::min(best, 1.0) * sum;

    const NonSpecular got = filter_residual(fit, scan, fit.residual(), weights);
    EXPECT_LT(distance(got.specular_gains, product(lmmse_filter, y - want)), kRounding);
    EXPECT_LT(distance(dense.front_end(dense.in_callers_order(got.channel)), want), kRounding);
  }
}

}  // namespace
}  // namespace pbce

// The threshold, by simulation; the prior on where paths lie; and the evidence, by quadrature.
#include <gtest/gtest.h>

#include "pbce/dictionary/peaks.hpp"
#include "pbce/lattice/grid.hpp"
#include "pbce/manifold/manifold.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/evidence.hpp"
#include "pbce/model/refine.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

/// Under beam squint, the thousands of climbs would take several seconds.
bool has_quick_atoms(const DenseDictionary& dense) {
  const auto* manifold = dynamic_cast<const Manifold*>(&dense.dictionary());
  return manifold == nullptr || !manifold->has_squint();
}

PBCE_ON_EVERY_DICTIONARY(Statistics);
PBCE_ON_DICTIONARIES(Threshold, dictionaries_that(has_quick_atoms));

// The sanitizers need only see the code run, and slow it a hundredfold.
#ifdef PBCE_SANITIZE
constexpr int kNoiseDraws = 20;
#else
constexpr int kNoiseDraws = 2000;
#endif

TEST_P(Threshold, IsExceededByNoiseAtTheStatedRate) {
  const double false_alarms = 0.1;
  const int draws = dynamic_cast<const Grid*>(&dictionary) != nullptr
                        ? kNoiseDraws
                        : kNoiseDraws / 5;  // a manifold's take longer
  for (const Index snapshots : {1, 4}) {
    const double threshold = detection_threshold(dictionary, snapshots, false_alarms);
    int alarms = 0;
    for (int draw = 0; draw < draws; ++draw) {
      const MatrixXcd y = gaussian(n, snapshots),
                      top = dense.matrix(bartlett_peaks(scan, dense.observation(y), 1));
      alarms += product(top.adjoint(), y).squaredNorm() > threshold ? 1 : 0;
    }
    // High peaks are nearly a Poisson process, so the count scatters by its square root. The formula errs
    // only on the safe side: it counts a staggered mask's aliases as peaks of their own, and on several short
    // axes the terms that it leaves out come to as much as 40%.
    const double expected = draws * -std::expm1(-false_alarms / static_cast<double>(dictionary.aliases()));
    const double scatter = 3 * std::sqrt(expected);
    EXPECT_LT(alarms, expected + scatter) << snapshots << " snapshots";
    EXPECT_GT(alarms, (dictionary.dimensions() == 1 ? 1 : 0.6) * expected - scatter)
        << snapshots << " snapshots";
  }
}

TEST_P(Statistics, LikelihoodRatioIsTheDenseOneAtTheBestPower) {
  Paths path = some_paths(1, 3);
  const MatrixXcd y = dense.draw(path, 1, 4, gaussian);
  const double statistic = product(dense.matrix(path.omega).adjoint(), y).squaredNorm();
  const auto dense_ratio = [&](double power) {
    path.power[0] = power;
    const MatrixXcd c = dense.covariance(path, 1);
    return y.squaredNorm() - product(y.adjoint(), product(dense_inverse(c), y)).trace().real() -
           4 * dense_log_det(c);
  };
  const double best = std::max(statistic / 4 - 1, 0.0), got = log_likelihood_ratio(statistic, 4);
  EXPECT_NEAR(got, dense_ratio(best), kRounding * y.squaredNorm());
  EXPECT_GT(got, dense_ratio(best + 0.01));
}

TEST(PlacePrior, IsADensityWithOrWithoutOtherPaths) {
  for (const Quantity quantity : {Quantity::other, Quantity::delay, Quantity::doppler}) {
    AxisSpec axis = axis_of(48);
    axis.quantity = quantity;
    const Grid grid({axis});
    const Parameter& parameter = grid.parameter(0);
    const ArrayXd omega = ArrayXd::LinSpaced(20'000, parameter.low, parameter.high);
    const PlacePrior prior(parameter);
    for (const Index others : {0, 1, 3}) {
      const VectorXd places = Eigen::Vector3d(0.1, -2, 3).head(others);
      const ArrayXd density = prior(omega, places, 0);
      EXPECT_NEAR(density.mean(), 1, 0.002);
      EXPECT_NEAR(density[777], prior(omega[777], places), kRounding);
    }
  }
}

TEST(Evidence, OfOnePathIsTheIntegralOverItsFrequencyAndLevel) {
  const Index n = 16;
  const Grid grid = Grid::uniform(n);
  Gaussian gaussian(1);
  for (const Index snapshots : {1, 6}) {
    const RowMatrix<double> values =
        8 * steering(0.7, n) * MatrixXcd::Ones(1, snapshots) + gaussian(n, snapshots);
    const Observation y = observe<double>(grid, {values.data(), n, snapshots});
    Fit fit(grid, y, {MatrixXd::Constant(1, 1, 0.7), VectorXd::Ones(1)}, 1 / square(y.scale));
    refine(fit, {false, 1e-6});
    const Evidence evidence(grid, static_cast<double>(snapshots));
    const double got = evidence(fit) - evidence(fit.with(fit.paths().subset({})));

    double sum = 0;  // against exp(got)
    const double step = 0.002, level_step = 0.1;
    for (int k = -150; k <= 150; ++k) {
      const double statistic = product(steering(0.7 + step * k, n).adjoint(), values).squaredNorm();
      for (int m = 0; m < 150; ++m) {
        const double snr = std::exp(level_step * m);
        sum += std::exp(statistic * snr / (1 + snr) - static_cast<double>(snapshots) * std::log1p(snr) - got);
      }
    }
    // The likelihood of a level has a long tail in few snapshots, which Laplace's method misses.
    EXPECT_NEAR(std::log(sum * step / (2 * kPi) * level_step * tuning::kFirstRate), 0,
                0.5 / static_cast<double>(snapshots) + 0.05);
  }
}

}  // namespace
}  // namespace pbce

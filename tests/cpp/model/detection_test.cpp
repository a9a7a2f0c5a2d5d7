// The threshold and the bound on the noise, by simulation; and the prior on where paths lie.
#include <gtest/gtest.h>

#include "pbce/dictionary/peaks.hpp"
#include "pbce/lattice/grid.hpp"
#include "pbce/manifold/manifold.hpp"
#include "pbce/model/cluster_prior.hpp"
#include "pbce/model/detection_threshold.hpp"
#include "pbce/model/noise_bound.hpp"
#include "support/dictionary.hpp"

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
  const int draws = scan.is_tight() ? kNoiseDraws : kNoiseDraws / 5;  // a manifold's take longer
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

TEST_P(Statistics, NoiseBoundIsAboveTheNoiseAndFarBelowAChannelOfLowRank) {
  // No steering vector describes this channel, which is 40 dB above the noise.
  const MatrixXcd channel = 100 * product(gaussian(n, 1), gaussian(1, 8));
  for (int draw = 0; draw < 10; ++draw) {
    const Observation y = dense.observation(channel + gaussian(n, 8));
    const double bound = noise_upper_bound(dictionary, y, y).upper;
    EXPECT_GT(bound, 1);
    EXPECT_LT(bound, 10);
  }
  const Observation one = dense.observation(gaussian(n, 1));
  EXPECT_EQ(noise_upper_bound(dictionary, one, one).upper, kInfinity);
}

TEST(NoiseBound, OfASmallArrayWithManySnapshotsSeesOneFreeDimension) {
  const Grid grid = Grid::uniform(4);
  Gaussian gaussian(1);
  // Every source reaches the entries alike, but for the direction (1, 1, 1, 1) / 2, which holds noise alone.
  const MatrixXcd sources = 100 * gaussian(4, 500);
  const RowMatrix<double> y = (sources.rowwise() - sources.colwise().mean()) + gaussian(4, 500);
  const Observation seen = observe<double>(grid, {y.data(), 4, 500});
  // To cancel the sources in one entry takes the sum of all four, and so the noise of all four.
  EXPECT_NEAR(noise_upper_bound(grid, seen, seen).level * square(seen.scale), 4, 3 * 4 / std::sqrt(497));
}

TEST(IdentifiablePaths, AreHalfTheEntriesWithOneSnapshotAndAllButOneWithMany) {
  EXPECT_EQ(identifiable_paths(Grid::uniform(128), 1), 64);
  EXPECT_EQ(identifiable_paths(Grid::uniform(8), 1000), 7);
}

TEST_P(Statistics, PriorIsADensityThatIsHighestAtAPath) {
  const MatrixXd path = dense.paths().row(1);
  const ArrayXd density = location_prior(dictionary, path, scan);
  const ArrayXd anywhere = ArrayXd::NullaryExpr(
      scan.points(), [&](Index point) { return location_prior(dictionary, path, scan.omega(point)); });
  EXPECT_LT(real_distance(density, scan.searched() * anywhere), kRounding);
  EXPECT_EQ(density[scan.nearest(path)], density.maxCoeff());
  // It is normalised over the axes' ranges, aliases included. The normalisation is exact for a cluster in the
  // middle of a bounded range, and this one is nearly there.
  const double mean = dictionary.aliases() > 1 ? anywhere.mean() : density.sum() / scan.searched().sum();
  double bounded = 0;
  for (Index d = 0; d < dictionary.dimensions(); ++d) bounded += dictionary.parameter(d).bounded ? 1 : 0;
  EXPECT_NEAR(mean, 1, std::max(0.03 * bounded, 0.003));
  EXPECT_LT(real_distance(location_prior(dictionary, path.topRows(0), scan), scan.searched()), kRounding);
}

}  // namespace
}  // namespace pbce

// The search and its moves, on channels whose paths are known.
#include "pbce/search/search.hpp"

#include <gtest/gtest.h>

#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/search/candidates.hpp"
#include "pbce/search/local_moves.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

class Search : public DictionaryTest {
 protected:
  const Lobes lobes{scan};
  const Score score{dictionary, lobes, 4};
};
INSTANTIATE_TEST_SUITE_P(Every, Search, testing::ValuesIn(all_dictionaries()),
                         testing::PrintToStringParamName());

/// The most of any true path's steering vector that the nearest found one misses.
double worst_mismatch(const DenseDictionary& dense, const MatrixXd& found, const MatrixXd& truth) {
  if (found.rows() == 0) return 1;
  return 1 - product(dense.matrix(found).adjoint(), dense.matrix(truth))
                 .cwiseAbs2()
                 .colwise()
                 .maxCoeff()
                 .minCoeff();
}

// At an SNR of 250 in four snapshots, a frequency at its bound misses about 1 / (2 * 4 * 250) on each axis.
constexpr double kStrongPower = 1000, kMostMismatch = 0.01;

TEST_P(Search, FindsStrongPathsAndTheNoiseLevel) {
  const Paths truth = some_paths(3, kStrongPower);
  const Observation y = dense.observation(dense.draw(truth, 1, 4, gaussian));
  Observation scaled = y;  // the search expects unit power
  const double power = y.energy / static_cast<double>(4 * n);
  scaled.data.scale(1 / std::sqrt(power));
  scaled.energy /= power;
  const PathSearch search(dictionary);
  for (const SideInformation& known : {SideInformation{}, {3, {}}, {{}, 1 / power}}) {
    const Fit fit = search.detect(scaled, known).fit;
    EXPECT_EQ(fit.count(), 3);
    EXPECT_LT(worst_mismatch(dense, fit.paths().omega, truth.omega), kMostMismatch);
    EXPECT_NEAR(fit.noise_var() * power, 1, 3 / std::sqrt(fit.residual_dof()));
  }
}

TEST_P(Search, ByMaximumLikelihoodGivesAsManyPathsAsAreAskedFor) {
  const Observation y = dense.observation(dense.draw(some_paths(1, kStrongPower), 1, 4, gaussian));
  const PathSearch search(dictionary);
  EXPECT_EQ(search.detect(y, {3, 1}).fit.count(), 1);
  EXPECT_EQ(search.maximum_likelihood(y, {3, 1}).fit.count(), 3);
}

TEST_P(Search, StopsAtItsLimitAndSaysSo) {
  const Observation y = dense.observation(dense.draw(some_paths(3, kStrongPower), 1, 4, gaussian));
  for (const Index limit : {2, 3}) {
    const PathSearch search(dictionary, limit);
    const Detection found = search.detect(y, {{}, 1});
    EXPECT_EQ(found.fit.count(), limit);
    EXPECT_EQ(found.at_limit, limit < 3);
  }
}

TEST_P(Search, ScoresAFirstPathByItsDenseLikelihoodLessThatAtTheThreshold) {
  const Paths none = some_paths(0, 0), path = some_paths(1, 20);
  const MatrixXcd y = dense.draw(path, 1, 4, gaussian), c = dense.covariance(path, 1);
  const double gain = y.squaredNorm() - product(y.adjoint(), product(dense_inverse(c), y)).trace().real() -
                      4 * dense_log_det(c);
  const double price = score.threshold() - 4 - 4 * std::log(score.threshold() / 4) +
                       lobes.remoteness(path.omega) + lobes.dimness(path.omega);
  const Observation seen = dense.observation(y);
  const Fit with(dictionary, seen, path, 1), without(dictionary, seen, none, 1);
  EXPECT_NEAR(score.log_odds(with, without), gain - price, kRounding * y.squaredNorm());
  EXPECT_NEAR(score.log_odds(without, with), price - gain, kRounding * y.squaredNorm());
}

TEST_P(Search, AsksLessOfAPathAmongItsLikeThanAmongFarStrongerOnes) {
  const PerAxis omega = dense.paths().row(2);
  EXPECT_LT(score.price(some_paths(2, 10), omega, 10), score.price(some_paths(2, 1e6), omega, 10) - 1);
}

TEST_P(Search, HasCandidatesWithTheDenseStatistic) {
  const MatrixXcd y = dense.draw(some_paths(2, kStrongPower), 1, 4, gaussian);
  const Observation seen = dense.observation(y);
  const Paths first = some_paths(1, kStrongPower);
  const Fit fit(dictionary, seen, first, 1);
  const Candidates candidates = ResidualScan(fit, scan).in_range(score, 1);
  const ArrayXd want =
      DenseScan(dense.scan_vectors(), dense.covariance(first, 1), y).statistic * scan.searched();
  ASSERT_EQ(candidates.paths.count(), 1);
  Index point = 0;
  // C's condition number is 1,000. Near the top, an approximate vector's error costs only its square.
  EXPECT_NEAR(candidates.statistic[0] / want.maxCoeff(&point), 1, 1e-10 + square(dense.scan_error()));
  if (dense.scan_error() == 0) {
    EXPECT_EQ(scan.nearest(candidates.paths.omega), point);
  }
}

TEST_P(Search, PrunesAPathThatIsNotThere) {
  const Paths truth = some_paths(2, kStrongPower);
  const Observation y = dense.observation(dense.draw(truth, 1, 4, gaussian));
  Fit fit(dictionary, y, some_paths(3, kStrongPower), 1);
  prune(fit, score, {});
  EXPECT_EQ(fit.count(), 2);
  EXPECT_LT(worst_mismatch(dense, fit.paths().omega, truth.omega), kMostMismatch);
}

TEST_P(Search, MergesTwinsThatBothPassTheThreshold) {
  const Observation y = dense.observation(dense.draw(some_paths(1, kStrongPower), 1, 4, gaussian));
  Paths twins = some_paths(1, 5);
  twins.add(twins.omega.row(0) + 1e-4 * dense.units(), 5);
  Fit fit(dictionary, y, twins, 1);
  ASSERT_GT(fit.detection_statistic().minCoeff(), score.threshold());
  prune(fit, score, {});
  EXPECT_EQ(fit.count(), 1);
}

TEST_P(Search, RemovesAPathThatItsNeighbourCanStandInFor) {
  const Index snapshots = 2000;
  const Paths truth = some_paths(1, 4);
  const Observation y = dense.observation(dense.draw(truth, 1, snapshots, gaussian));
  Paths halves = some_paths(1, 2);
  halves.add(truth.omega.row(0) + 0.01 * dense.units(), 2);
  Fit fit(dictionary, y, halves, 1);
  const Score of_many(dictionary, lobes, snapshots);
  ASSERT_GT(fit.detection_statistic().minCoeff(), of_many.threshold());
  simplify(fit, 0, of_many, {});
  ASSERT_EQ(fit.count(), 1);
  EXPECT_NEAR(fit.paths().power[0], 4, 0.5);  // its standard error is 0.11
}

TEST_P(Search, SwapsAnIdlePathForAPeakThatWasLeft) {
  const Paths truth = some_paths(2, kStrongPower);
  const Observation y = dense.observation(dense.draw(truth, 1, 4, gaussian));
  Paths paths = some_paths(3, kStrongPower);
  paths.remove(1);
  Fit fit(dictionary, y, paths, 1);
  swap_paths(fit, scan, score, {});
  EXPECT_EQ(fit.count(), 2);
  EXPECT_LT(worst_mismatch(dense, fit.paths().omega, truth.omega), kMostMismatch);
}

TEST(WithCandidates, AddsThoseThatAreClearWhereverThePriorRankedThem) {
  const Grid grid = Grid::uniform(32);
  const RowMatrix<double> values = Gaussian(1)(32, 1);
  const Observation y = observe<double>(grid, {values.data(), 32, 1});
  const Fit none(grid, y, {MatrixXd(0, 1), VectorXd(0)}, 1);
  // Whole beamwidths apart, so that none has a sidelobe on another. Their powers serve as labels.
  const Paths peaks{2 * kPi / 32 * Eigen::Vector4d(0, 3, 9, 14), Eigen::Vector4d(1, 2, 3, 4)};
  const auto added = [&](const Eigen::Array4d& statistic) {
    const VectorXd power = with_candidates(none, {peaks, statistic}, 1, 20).power;
    return std::vector(power.begin(), power.end());
  };
  EXPECT_EQ(added({30, 19, 21, 18}), (std::vector<double>{1, 3}));
  EXPECT_EQ(added({19, 21, 18, 22}), (std::vector<double>{1, 2, 4}));
  EXPECT_EQ(added({19, 18, 17, 16}), (std::vector<double>{1}));
}

TEST(ChangeLobes, MovesAPathFromAQuasiGratingLobeThatRefiningCannotLeave) {
  const Grid grid({{{0, 1, 10, 11}}});
  const double omega = 0.9;
  const RowMatrix<double> values = steering(omega, 12)(std::vector{0, 1, 10, 11}, Eigen::all);
  const Observation y = observe<double>(grid, {values.data(), 4, 1});
  Fit fit(grid, y, {MatrixXd::Constant(1, 1, omega - 2 * kPi / 10), VectorXd::Ones(1)}, 1e-3);
  refine(fit, {});
  ASSERT_GT(omega - fit.paths().omega(0), 0.5);
  const LatticeScan scan(grid);
  const Lobes lobes(scan);
  change_lobes(fit, lobes, Score(grid, lobes, 1), {});
  EXPECT_NEAR(fit.paths().omega(0), omega, 1e-3);  // a third of its standard error
  // The next lobe misses about 2% of the path, which is 80 nats here and under one at 25 dB more noise.
  EXPECT_FALSE(lobes.doubt(fit).ambiguous);
  fit.reweigh(fit.paths().power, 0.3);
  EXPECT_TRUE(lobes.doubt(fit).ambiguous);
}

}  // namespace
}  // namespace pbce

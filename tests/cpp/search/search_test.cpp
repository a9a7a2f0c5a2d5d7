// The search and its moves, on channels whose paths are known.
#include "pbce/search/search.hpp"

#include <gtest/gtest.h>

#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/search/lumps.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

class Search : public DictionaryTest {
 protected:
  const Lobes lobes{scan};
  const Evidence evidence{dictionary, 4};
  const Moves moves{scan, lobes, evidence, false};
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
    const Fit fit = search.detect(scaled, known).sharp.fit;
    EXPECT_EQ(fit.count(), 3);
    EXPECT_LT(worst_mismatch(dense, fit.paths().omega, truth.omega), kMostMismatch);
    EXPECT_NEAR(fit.noise_var() * power, 1, 3 / std::sqrt(fit.residual_dof()));
  }
}

TEST_P(Search, ByMaximumLikelihoodGivesAsManyPathsAsAreAskedFor) {
  const Observation y = dense.observation(dense.draw(some_paths(1, kStrongPower), 1, 4, gaussian));
  const PathSearch search(dictionary);
  EXPECT_EQ(search.detect(y, {3, 1}).sharp.fit.count(), 1);
  EXPECT_EQ(search.maximum_likelihood(y, {3, 1}).sharp.fit.count(), 3);
}

TEST_P(Search, StopsAtItsLimitAndSaysSo) {
  const Observation y = dense.observation(dense.draw(some_paths(3, kStrongPower), 1, 4, gaussian));
  for (const Index limit : {2, 3}) {
    const PathSearch search(dictionary, limit);
    const Detection found = search.detect(y, {{}, 1});
    EXPECT_EQ(found.sharp.fit.count(), limit);
    EXPECT_EQ(found.at_limit, limit < 3);
  }
}

TEST_P(Search, HasTheDenseStatisticOnItsScan) {
  const MatrixXcd y = dense.draw(some_paths(2, kStrongPower), 1, 4, gaussian);
  const Observation seen = dense.observation(y);
  const Paths first = some_paths(1, kStrongPower);
  const ArrayXd got = ResidualScan(Fit(dictionary, seen, first, 1), scan).statistic();
  const ArrayXd want = DenseScan(dense.scan_vectors(), dense.covariance(first, 1), y).statistic;
  // C's condition number is 1,000. Near the top, an approximate vector's error costs only its square,
  // in the power and again in the unexplained fraction.
  EXPECT_NEAR(got.maxCoeff() / want.maxCoeff(), 1, 1e-10 + 2 * square(dense.scan_error()));
}

TEST_P(Search, NeverLowersTheEvidenceInAMove) {
  const Observation y = dense.observation(dense.draw(some_paths(3, 30), 1, 4, gaussian));
  Paths wrong = some_paths(2, 1);
  wrong.omega.rowwise() += 0.1 * dense.units();
  const Fit start(dictionary, y, wrong, 2);
  std::vector<Judged> rivals;
  const std::vector<std::function<void(Judged&)>> all{
      [&](Judged& best) { moves.relocate(best); },
      [&](Judged& best) { moves.merge(best, 0); },
      [&](Judged& best) { moves.prune(best); },
      [&](Judged& best) { moves.grow(best, 5); },
      [&](Judged& best) { moves.regrow(best, 5, rivals); },
      [&](Judged& best) { best.fit.diffuse() != nullptr ? moves.fit_spectrum(best, -kInfinity) : void(); }};
  for (const Fit& fit : {start, with_white_part(start, 0.5).value()}) {
    Judged best = moves.judge(fit);
    for (const auto& move : all) {
      const double before = evidence(best.fit);
      move(best);
      EXPECT_GE(evidence(best.fit), before);
      EXPECT_EQ(best.evidence, evidence(best.fit));
    }
    EXPECT_GT(best.evidence, evidence(fit) + 1);
  }
}

TEST_P(Search, PrunesAPathThatIsNotThere) {
  const Paths truth = some_paths(2, kStrongPower);
  const Observation y = dense.observation(dense.draw(truth, 1, 4, gaussian));
  Judged best = moves.refit(Fit(dictionary, y, truth, 1), some_paths(3, kStrongPower));
  moves.prune(best);
  EXPECT_EQ(best.fit.count(), 2);
  EXPECT_LT(worst_mismatch(dense, best.fit.paths().omega, truth.omega), kMostMismatch);
}

TEST_P(Search, RemovesAPathThatItsNeighbourCanStandInFor) {
  const Index snapshots = 2000;
  const Paths truth = some_paths(1, 4);
  const Observation y = dense.observation(dense.draw(truth, 1, snapshots, gaussian));
  const Evidence of_many(dictionary, snapshots);
  const Moves with_many(scan, lobes, of_many, false);
  for (const double apart : {1e-4, 0.01}) {
    Paths halves = some_paths(1, 2);
    halves.add(truth.omega.row(0) + apart * dense.units(), 2);
    Judged best = with_many.judge({dictionary, y, halves, 1});
    with_many.merge(best, 0);
    ASSERT_EQ(best.fit.count(), 1);
    EXPECT_NEAR(best.fit.paths().power[0], 4, 0.5);  // its standard error is 0.11
  }
}

TEST_P(Search, FindsTheSamePathsFromAnEarlierFitWhetherOrNotTheyAreStillThere) {
  const PathSearch search(dictionary);
  const Paths three = some_paths(3, kStrongPower);
  const Observation before = dense.observation(dense.draw(three.subset({0, 1}), 1, 4, gaussian));
  const Detection earlier = search.detect(before, {{}, 1});
  for (const Paths& truth : {three.subset({0, 1}), three.subset({1, 2}), three.subset({2})}) {
    const Observation y = dense.observation(dense.draw(truth, 1, 4, gaussian));
    const Judged found = search.detect(y, {{}, 1, {}, &earlier}).sharp;
    EXPECT_EQ(found.fit.count(), truth.count());
    EXPECT_NEAR(found.evidence, search.detect(y, {{}, 1}).sharp.evidence, 1);
  }
}

TEST(AnEarlierFit, LendsItsSpectrumToTheNextSnapshot) {
  const Grid grid = Grid::uniform(64);
  const PathSearch search(grid);
  Gaussian gaussian{1};
  const auto cluster = [&](Index snapshots, double size) {
    RowMatrix<double> y = gaussian(64, snapshots);
    for (int ray = 0; ray < 100; ++ray) y += size * steering(0.01 * ray, 64) * gaussian(1, snapshots);
    return y;
  };
  const auto detect = [&](const Observation& y, const Detection* earlier) {
    return search.detect(y, {{}, 1 / square(y.scale), {}, earlier}, PathSearch::Model::paths_and_diffuse);
  };
  const RowMatrix<double> many = cluster(50, 3), one = cluster(1, 3);
  const Observation before = observe<double>(grid, {many.data(), 64, 50});
  const Observation y = observe<double>(grid, {one.data(), 64, 1});
  const Detection earlier = detect(before, nullptr), found = detect(y, &earlier);
  ASSERT_NE(earlier.best().fit.diffuse(), nullptr);
  ASSERT_NE(found.best().fit.diffuse(), nullptr);
  EXPECT_EQ(found.best().fit.diffuse()->partition(), earlier.best().fit.diffuse()->partition());
  EXPECT_GT(found.best().evidence, detect(y, nullptr).best().evidence - 2);
}

TEST(IdentifiablePaths, AreHalfTheEntriesWithOneSnapshotAndAllButOneWithMany) {
  EXPECT_EQ(identifiable_paths(Grid::uniform(128), 1), 64);
  EXPECT_EQ(identifiable_paths(Grid::uniform(8), 1000), 7);
}

TEST(Relocating, MovesAPathFromAQuasiGratingLobeThatRefiningCannotLeave) {
  const Grid grid({{{0, 1, 10, 11}}});
  const double omega = 0.9;
  const RowMatrix<double> values = steering(omega, 12)(std::vector{0, 1, 10, 11}, Eigen::all);
  const Observation y = observe<double>(grid, {values.data(), 4, 1});
  const LatticeScan scan(grid);
  const Lobes lobes(scan);
  const Evidence evidence(grid, 1);
  const Moves moves(scan, lobes, evidence, false);
  const Paths wrong{MatrixXd::Constant(1, 1, omega - 2 * kPi / 10), VectorXd::Ones(1)};
  Judged best = moves.refit(Fit(grid, y, wrong, 1e-3), wrong);
  ASSERT_GT(omega - best.fit.paths().omega(0), 0.5);
  moves.relocate(best);
  EXPECT_NEAR(best.fit.paths().omega(0), omega, 1e-3);  // a third of its standard error
}

}  // namespace
}  // namespace pbce

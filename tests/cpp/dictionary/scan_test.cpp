// The scan and a lattice's filter, against sums over the scan's points.
#include <gtest/gtest.h>

#include "pbce/dictionary/peaks.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

class TheScan : public DictionaryTest {
 protected:
  /// Each result holds a scan's vector twice. With random data, the two errors add up in power.
  const double tolerance = kRounding + std::sqrt(2) * dense.scan_error();
};
INSTANTIATE_TEST_SUITE_P(Every, TheScan, testing::ValuesIn(all_dictionaries()),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(Windowed, TheScan, testing::ValuesIn(windowed_dictionaries()),
                         testing::PrintToStringParamName());

ArrayXd dense_power(const DenseDictionary& dense, const MatrixXcd& y) {
  return product(y.adjoint(), dense.scan_vectors()).colwise().squaredNorm();
}

TEST_P(TheScan, HasTheShapeThatTheDictionaryForetells) {
  std::vector<Index> shape(scan.dimensions());
  for (Index d = 0; d < scan.dimensions(); ++d) shape[d] = scan.length(d);
  EXPECT_EQ(dictionary.scan_shape(), shape);
}

TEST_P(TheScan, GivesThePowerOfTheDenseCorrelation) {
  for (const Index snapshots : {1, 2, 9}) {
    const MatrixXcd y = gaussian(n, snapshots);
    EXPECT_LT(real_distance(scan.power(dense.to_data(y)), dense_power(dense, y)), tolerance);
  }
}

PBCE_ON_DICTIONARIES(ALatticesScan, lattice_dictionaries());

TEST_P(ALatticesScan, FiltersAsTheWeightedSumOfProjections) {
  // Between the pilots of a comb, a point stands for its alias in range.
  MatrixXd omega = dense.scan_points();
  for (Index i = 0; i < omega.size(); ++i)
    omega(i) = dictionary.parameter(i / omega.rows()).nearest_alias(omega(i));
  const MatrixXcd whole = dense.matrix(omega, Extent::full), adjoint = dense.front_end(whole).adjoint();
  const ArrayXd weights = ArrayXd::Random(scan.points());
  for (const Index snapshots : {1, 3, 8}) {
    const MatrixXcd y = gaussian(n, snapshots);
    const MatrixXcd want =
        product(whole, weights.matrix().cast<Complex>().asDiagonal() * product(adjoint, y));
    LatticeScan::Filtered got = dynamic_cast<const LatticeScan&>(scan).filter(dense.to_data(y), weights);
    EXPECT_LT(distance(dense.measure(got.observed), dense.front_end(want)), kRounding);
    EXPECT_LT(distance(dense.in_callers_order(std::move(got).on_whole_grid()), want), kRounding);
  }
}

TEST_P(TheScan, SubtractsThePowerOfWhatSomePathsExplain) {
  const MatrixXcd root = gaussian(3, 3).triangularView<Eigen::Lower>();
  const ArrayXd before = ArrayXd::Random(scan.points());
  ArrayXd after = before;
  scan.subtract_explained(*dictionary.atoms(dense.paths()), root, after);
  const ArrayXd want = dense_power(dense, product(dense.matrix(dense.paths()), root.adjoint()));
  EXPECT_LT(real_distance(before - after, want), tolerance);
}

TEST_P(TheScan, RestoresAChannelThatGivesTheData) {
  const MatrixXcd y = dense.front_end(gaussian(dictionary.entries(), 2));
  const MatrixXcd channel = dense.in_callers_order(scan.restore(dense.to_data(y)));
  EXPECT_LT(distance(dense.front_end(channel), y), kRounding + dense.restoring_error());
}

TEST_P(TheScan, HasTheDenseVisibilityAtItsPoints) {
  for (const Index point : {Index{0}, scan.points() / 3, scan.points() - 1}) {
    const double entry_power = dense.matrix(scan.omega(point), Extent::full).cwiseAbs2().mean();
    EXPECT_NEAR(scan.visibility({point, 1})[0] * dictionary.total_weight() * entry_power, 1, tolerance);
  }
}

TEST_P(TheScan, PeaksAtALonePath) {
  const PerAxis omega = dense.paths().row(1);
  const Observation y = dense.observation(dense.steering(omega));
  const ArrayXd power = scan.power(y.data),
                want = dense_power(dense, dense.steering(omega)) * scan.searched();
  const std::vector<Index> peaks = scan.peaks(power, 0, 1);
  ASSERT_EQ(peaks.size(), 1);
  // Near the top, a vector's error costs only its square.
  EXPECT_GT(want[peaks[0]], want.maxCoeff() - kRounding - square(dense.scan_error()));
  // A manifold's beam can lie askew, so that its highest point is not the nearest.
  EXPECT_TRUE(dynamic_cast<const LatticeScan*>(&scan) == nullptr || peaks[0] == scan.nearest(omega));
  // A maximum is determined to the square root of the rounding.
  EXPECT_LT((bartlett_peaks(scan, y, 1) - omega).norm(), 1e-7);
}

TEST_P(TheScan, ListsThePointsThatNoSearchedNeighbourExceeds) {
  const ArrayXd values = ArrayXd::Random(scan.points()) + 1, searched = values * scan.searched();
  std::vector<Index> want;
  for (Index point = 0; point < scan.points(); ++point) {
    bool highest = searched[point] > 1;
    for (Index d = 0, stride = 1; d < scan.dimensions() && highest; stride *= scan.length(d++)) {
      const Index length = scan.length(d), place = point / stride % length;
      for (const Index next : {place - 1, place + 1}) {
        if (scan.axis(d).wraps || next == modulo(next, length))
          highest = highest && searched[point + (modulo(next, length) - place) * stride] <= values[point];
      }
    }
    if (highest) want.push_back(point);
  }
  std::sort(want.begin(), want.end(), [&](Index a, Index b) { return values[a] > values[b]; });
  EXPECT_EQ(scan.peaks(values, 1, scan.points()), want);
  want.resize(3);
  EXPECT_EQ(scan.peaks(values, 1, 3), want);
}

TEST_P(TheScan, InterpolatesTheTopOfAParaboloid) {
  // The second top lies in the first cell of each parameter that does not wrap.
  MatrixXd tops = dense.paths().row(1).replicate(2, 1);
  for (Index d = 0; d < scan.dimensions(); ++d) {
    const double low = scan.frequencies(d)[0] + 0.2 * scan.axis(d).band.spacing;
    if (!scan.axis(d).wraps && low > dictionary.parameter(d).low) tops(1, d) = low;
  }
  for (const PerAxis top : tops.rowwise()) {
    const ArrayXd values = ArrayXd::NullaryExpr(
        scan.points(), [&](Index point) { return -dictionary.offset(top, scan.omega(point)).squaredNorm(); });
    EXPECT_LT((scan.interpolate(values, scan.nearest(top)) - top).norm(), kRounding);
  }
}

}  // namespace
}  // namespace pbce

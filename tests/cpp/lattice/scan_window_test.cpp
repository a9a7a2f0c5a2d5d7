// A scan of windows, against the scan of the whole periods whose points they are.
#include <gtest/gtest.h>

#include "pbce/lattice/peaks.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(AWindow);

TEST_P(AWindow, OnAnyAxesGivesWhatTheWholeScanHasAtItsPoints) {
  const Scan whole(grid);
  for (Index chosen = 1; chosen < Index{1} << grid.dimensions(); ++chosen) {
    std::vector<ScanAxis> layout = scan_layout(grid);
    for (Index d = 0; d < grid.dimensions(); ++d) {
      Band& band = layout[d].band;
      if ((chosen >> d) % 2 == 1) band = {band.spacing, band.spacing, band.length / 3, band.length / 7};
    }
    const Scan scan(grid, layout);
    EXPECT_EQ(scan.cells_per_point(), whole.cells_per_point());
    std::vector<Index> points;
    for (Index point = 0; point < scan.points(); ++point) {
      points.push_back(whole.nearest(scan.omega(point)));
      EXPECT_EQ(scan.nearest(whole.omega(points.back())), point);
    }
    // Between two aliases that are equally near zero, rounding decides.
    EXPECT_TRUE(grid.aliases() > 1 || (scan.searched() == whole.searched()(points)).all());
    const ArrayXd weights = ArrayXd::Random(scan.points());
    ArrayXd padded = ArrayXd::Zero(whole.points());
    padded(points) = weights;
    for (const Index snapshots : {1, 9}) {
      const Split y = dense.to_data(gaussian(n, snapshots));
      EXPECT_LT(real_distance(scan.power(y), whole.power(y)(points)), kRounding);
      const Scan::Filtered got = scan.filter(y, weights), want = whole.filter(y, padded);
      EXPECT_LT(distance(got.observed.dense(), want.observed.dense()), kRounding);
      if (!grid.fully_observed()) {
        EXPECT_LT(distance(got.full.dense(), want.full.dense()), kRounding);
      }
    }
  }
}

/// Two pairs of indices, a million apart.
Grid far_pairs(double low, double high) { return Grid({{{0, 1, 1'000'000, 1'000'001}, low, high}}); }

TEST(ScanLayout, KeepsTheWholePeriodOfAnAxisThatIsDenseOrHasNoRange) {
  AxisSpec dense = axis_of(100'000);
  dense.low = 0;
  dense.high = 0.01;
  EXPECT_FALSE(scan_layout(Grid({dense}))[0].is_window());
  EXPECT_FALSE(scan_layout(far_pairs(-kInfinity, kInfinity))[0].is_window());
}

TEST(ScanLayout, GivesASparseAxisWithARangeAWindow) {
  for (const NamedDictionary& one : windowed_dictionaries())
    EXPECT_TRUE(Scan(one.dense->grid()).has_window());
}

TEST(ScanLayout, HoldsTheRangeWithMarginsAndZeroIfThatIsNear) {
  for (const double low : {-1e-4, 2e-3, -2.0}) {
    const Grid grid = far_pairs(low, low + 2e-4);
    const Scan scan(grid);
    const ArrayXd omega = scan.frequencies(0);
    EXPECT_LT(scan.points(), 20'000);
    EXPECT_LT(omega.minCoeff(), low - 1e-4);
    EXPECT_GT(omega.maxCoeff(), low + 3e-4);
    EXPECT_EQ(omega[0] == 0, low > -1);
    EXPECT_NEAR(scan.beam_pattern()[0], 1, 1e-9);  // the phases are millions of radians
    EXPECT_EQ(omega[scan.nearest(PerAxis::Constant(1, low + 0.5))], omega.maxCoeff());
  }
}

TEST(QuasiGratingLobes, AreShiftsRoundZeroWhereverTheWindowLies) {
  const Grid grid = far_pairs(2, 2.0002);
  const ArrayXd turns = quasi_grating_lobes(grid, Scan(grid)).col(0) * (1e6 / (2 * kPi));
  ASSERT_GT(turns.size(), 0);
  EXPECT_LT((turns - turns.round()).abs().maxCoeff(), 1e-3);
  EXPECT_LT(turns.abs().maxCoeff(), 1e4);
}

}  // namespace
}  // namespace pbce

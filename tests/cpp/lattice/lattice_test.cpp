// What only a lattice has: sparse weights, combs, lobes at fixed shifts, and scans of windows.
#include <gtest/gtest.h>

#include "pbce/lattice/lattice_atoms.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

TEST(Grams, OfARandomMaskAreTheProjectionsOfTheWeightedVectors) {
  using Axes = std::vector<AxisSpec>;
  for (const Axes& axes : {Axes{axis_of(101), axis_of(110)}, Axes{axis_of(11), axis_of(13), axis_of(10)},
                           Axes{axis_of(5), axis_of(9), axis_of(6), {{4, 0, 1, 9}}}}) {
    Index entries = 1;
    for (const AxisSpec& axis : axes) entries *= static_cast<Index>(axis.indices.size());
    const VectorXcd gains = (ArrayXd::Random(entries) + 0.3).max(0.0).matrix().cast<Complex>();
    const Grid grid(axes, gains);
    ASSERT_TRUE(grid.weight_terms().empty());
    const Index count = 5, dimensions = grid.dimensions();
    const LatticeAtoms atoms(grid, MatrixXd::Random(count, dimensions));
    const Grams grams = atoms.grams();
    Split a = atoms.synthesise(MatrixXcd::Identity(count, count));
    grid.apply_weights(a);
    EXPECT_LT(distance(grams.aa, atoms.project(a).a), kRounding);
    EXPECT_LT(distance(grams.ea, atoms.project(a).e), kRounding);
    for (Index d = 0, stride = 1; d < dimensions; stride *= grid.axis(d).observed.size(), ++d) {
      const AxisSamples& along = grid.axis(d).observed;
      MatrixXcd e = a.dense();
      for (Index i = 0; i < e.size(); ++i) e(i) *= along.positions()[i / stride % along.size()];
      EXPECT_LT(distance(grams.ee.middleCols(d * count, count), atoms.project(Split::from(e)).e), kRounding);
    }
  }
}

TEST(ScanFilter, InterpolatesBetweenThePilotsOfAComb) {
  const Index size = 22;
  const Grid grid({axis_of(size)},
                  VectorXcd::NullaryExpr(size, [](Index i) { return i % 3 == 0 ? 1.0 : 0.0; }));
  const LatticeScan scan(grid);
  const ArrayXd weights = ArrayXd::Random(scan.points());
  const MatrixXcd pilots = random(8, 2);
  MatrixXcd want = MatrixXcd::Zero(size, 2);
  for (Index point = 0; point < scan.points(); ++point) {
    const double omega = grid.canonical_alias(scan.omega(point))[0];
    want += weights[point] * std::sqrt(size / 8.0) *
            product(steering(omega, size), product(steering(3 * omega, 8).adjoint(), pilots));
  }
  EXPECT_LT(distance(scan.filter(Split::from(pilots), weights).full.entries().dense(), want), kRounding);
}

TEST(QuasiGratingLobes, AreTheHighSidelobesOfTheBeamPatternWhateverTheRange) {
  // Two pairs of antennas, ten apart: the pattern is cos^2(omega / 2) cos^2(5 omega).
  const Grid grid({{{0, 1, 10, 11}, -0.1, 0.1}});
  ArrayXd shifts = LatticeScan(grid).quasi_grating_lobes().col(0).unaryExpr(&wrap);
  std::sort(shifts.begin(), shifts.end());
  ASSERT_EQ(shifts.size(), 4);
  // The envelope pulls each lobe a little towards zero.
  EXPECT_LT((shifts - 2 * kPi / 10 * Eigen::Array4d(-2, -1, 1, 2)).abs().maxCoeff(), 0.02);
  EXPECT_EQ(LatticeScan(Grid::uniform(12)).quasi_grating_lobes().rows(), 0);
}

PBCE_ON_DICTIONARIES(AWindow, lattice_dictionaries());

TEST_P(AWindow, OnAnyAxesGivesWhatTheWholeScanHasAtItsPoints) {
  const auto& grid = dynamic_cast<const Grid&>(dictionary);
  const LatticeScan whole(grid);
  for (Index chosen = 1; chosen < Index{1} << grid.dimensions(); ++chosen) {
    std::vector<ScanAxis> layout = scan_layout(grid);
    for (Index d = 0; d < grid.dimensions(); ++d) {
      Band& band = layout[d].band;
      if ((chosen >> d) % 2 == 1) band = {band.spacing, band.spacing, band.length / 3, band.length / 7};
    }
    const LatticeScan window(grid, layout);
    EXPECT_EQ(window.cells_per_point(), whole.cells_per_point());
    std::vector<Index> points;
    for (Index point = 0; point < window.points(); ++point) {
      points.push_back(whole.nearest(window.omega(point)));
      EXPECT_EQ(window.nearest(whole.omega(points.back())), point);
    }
    // Between two aliases that are equally near zero, rounding decides.
    EXPECT_TRUE(grid.aliases() > 1 || (window.searched() == whole.searched()(points)).all());
    const ArrayXd weights = ArrayXd::Random(window.points());
    ArrayXd padded = ArrayXd::Zero(whole.points());
    padded(points) = weights;
    for (const Index snapshots : {1, 9}) {
      const Split y = dense.to_data(gaussian(n, snapshots));
      EXPECT_LT(real_distance(window.power(y), whole.power(y)(points)), kRounding);
      const LatticeScan::Filtered got = window.filter(y, weights), want = whole.filter(y, padded);
      EXPECT_LT(distance(got.observed.dense(), want.observed.dense()), kRounding);
      if (!grid.fully_observed()) {
        EXPECT_LT(distance(got.full.entries().dense(), want.full.entries().dense()), kRounding);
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
    EXPECT_TRUE(dynamic_cast<const LatticeScan&>(one.dense->scan()).has_window());
}

TEST(ScanLayout, HoldsTheRangeWithMarginsAndZeroIfThatIsNear) {
  for (const double low : {-1e-4, 2e-3, -2.0}) {
    const Grid grid = far_pairs(low, low + 2e-4);
    const LatticeScan scan(grid);
    const ArrayXd omega = scan.frequencies(0);
    EXPECT_LT(scan.points(), 20'000);
    EXPECT_LT(omega.minCoeff(), low - 1e-4);
    EXPECT_GT(omega.maxCoeff(), low + 3e-4);
    EXPECT_EQ(omega[0] == 0, low > -1);
    EXPECT_EQ(omega[scan.nearest(PerAxis::Constant(1, low + 0.5))], omega.maxCoeff());
  }
}

TEST(QuasiGratingLobes, AreShiftsRoundZeroWhereverTheWindowLies) {
  const Grid grid = far_pairs(2, 2.0002);
  const ArrayXd turns = LatticeScan(grid).quasi_grating_lobes().col(0) * (1e6 / (2 * kPi));
  ASSERT_GT(turns.size(), 0);
  EXPECT_LT((turns - turns.round()).abs().maxCoeff(), 1e-3);
  EXPECT_LT(turns.abs().maxCoeff(), 1e4);
}

}  // namespace
}  // namespace pbce

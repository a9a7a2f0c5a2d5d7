// The scan, its filter and its convolutions, against sums over the scan's points.
#include <gtest/gtest.h>

#include "pbce/lattice/peaks.hpp"
#include "pbce/lattice/scan_convolution.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(TheScan);
INSTANTIATE_TEST_SUITE_P(Windowed, TheScan, testing::ValuesIn(windowed_dictionaries()),
                         testing::PrintToStringParamName());

TEST_P(TheScan, GivesThePowerOfTheDenseCorrelation) {
  const Scan scan(grid);
  const MatrixXcd a = dense.matrix(scan);
  for (const Index snapshots : {1, 2, 9}) {
    const MatrixXcd y = gaussian(n, snapshots);
    EXPECT_LT(real_distance(scan.power(dense.to_data(y)), product(a.adjoint(), y).rowwise().squaredNorm()),
              kRounding);
  }
}

TEST_P(TheScan, FiltersAsTheWeightedSumOfProjections) {
  const Scan scan(grid);
  const MatrixXcd a = dense.matrix(scan);
  const ArrayXd weights = ArrayXd::Random(scan.points());
  for (const Index snapshots : {1, 3, 8}) {
    const MatrixXcd y = gaussian(n, snapshots);
    const MatrixXcd want =
        product(a, weights.matrix().cast<Complex>().asDiagonal() * product(a.adjoint(), y));
    EXPECT_LT(distance(dense.measure(scan.filter(dense.to_data(y), weights).observed), want), kRounding);
  }
}

TEST_P(TheScan, AndItsFilterAreEachOthersAdjoints) {
  // For fixed data, `power` maps y y^H to the points and `filter` maps weights back: <w, power> = y^H F(w) y.
  const Scan scan(grid);
  const ArrayXd weights = ArrayXd::Random(scan.points()) + 1;
  const MatrixXcd y = gaussian(n, 3);
  const MatrixXcd filtered = dense.measure(scan.filter(dense.to_data(y), weights).observed);
  const Complex ratio =
      product(y.adjoint(), filtered).trace() / (weights * scan.power(dense.to_data(y))).sum();
  EXPECT_LT(std::abs(ratio - 1.0), kRounding);
}

TEST_P(TheScan, PeaksAtALonePath) {
  const Scan scan(grid);
  const PerAxis omega = dense.paths().row(1);
  const Observation y = dense.observation(dense.steering(omega));
  EXPECT_EQ(scan.peaks(scan.power(y.data), 0, 1), std::vector{scan.nearest(omega)});
  // A maximum is determined to the square root of the rounding.
  EXPECT_LT((bartlett_peaks(grid, scan, y, 1) - omega).norm(), 1e-7);
}

TEST_P(TheScan, IsConvolvedAsByTheDirectSum) {
  const Scan scan(grid);
  const double reach = 2.5;
  const auto shape = [](double beams) { return std::exp(-beams); };
  const ScanConvolution convolution(scan, reach, shape);
  const ArrayXd values = ArrayXd::Random(scan.points()), got = convolution(values);
  for (const Index centre : {Index{0}, scan.points() / 3, scan.points() - 1}) {
    ArrayXd kernel = ArrayXd::Ones(scan.points());
    for (Index point = 0; point < scan.points(); ++point) {
      const PerAxis apart = scan.omega(point) - scan.omega(centre);
      for (Index d = 0; d < grid.dimensions(); ++d) {
        const double round = static_cast<double>(scan.length(d)) / scan.points_per_beam(d);
        const double beams = std::abs(
            std::remainder(apart[d] / grid.axis(d).period() * grid.axis(d).beams_per_period(), round));
        kernel[point] *= beams < reach + kRounding ? shape(beams) : 0;
      }
    }
    EXPECT_NEAR(got[centre], (kernel * values).sum(), kRounding);
    EXPECT_NEAR(convolution.total(), kernel.sum(), kRounding);
  }
  EXPECT_NEAR(convolution.at_origin(values), got[0], kRounding);
}

TEST(ScanFilter, InterpolatesBetweenThePilotsOfAComb) {
  const Index size = 22;
  const Grid grid({axis_of(size)},
                  VectorXcd::NullaryExpr(size, [](Index i) { return i % 3 == 0 ? 1.0 : 0.0; }));
  const Scan scan(grid);
  const ArrayXd weights = ArrayXd::Random(scan.points());
  const MatrixXcd pilots = random(8, 2);
  MatrixXcd want = MatrixXcd::Zero(size, 2);
  for (Index point = 0; point < scan.points(); ++point) {
    const double omega = grid.canonical_alias(scan.omega(point))[0];
    want += weights[point] * std::sqrt(size / 8.0) *
            product(steering(omega, size), product(steering(3 * omega, 8).adjoint(), pilots));
  }
  EXPECT_LT(distance(scan.filter(Split::from(pilots), weights).full.dense(), want), kRounding);
}

TEST(QuasiGratingLobes, AreTheHighSidelobesOfTheBeamPatternWhateverTheRange) {
  // Two pairs of antennas, ten apart: the pattern is cos^2(omega / 2) cos^2(5 omega).
  const Grid grid({{{0, 1, 10, 11}, -0.1, 0.1}});
  ArrayXd shifts = quasi_grating_lobes(grid, Scan(grid)).col(0).unaryExpr(&wrap);
  std::sort(shifts.begin(), shifts.end());
  ASSERT_EQ(shifts.size(), 4);
  // The envelope pulls each lobe a little towards zero.
  EXPECT_LT((shifts - 2 * kPi / 10 * Eigen::Array4d(-2, -1, 1, 2)).abs().maxCoeff(), 0.02);
  EXPECT_EQ(quasi_grating_lobes(Grid::uniform(12), Scan(Grid::uniform(12))).rows(), 0);
}

}  // namespace
}  // namespace pbce

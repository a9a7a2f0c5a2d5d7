// The parts of a manifold that the dictionaries' contract does not reach, or only at small sizes.
#include "pbce/manifold/manifold.hpp"

#include <gtest/gtest.h>

#include "pbce/base/tuning.hpp"
#include "pbce/manifold/operators.hpp"
#include "pbce/manifold/subarray_transform.hpp"
#include "pbce/manifold/transform_choice.hpp"
#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

/// Tones over a fifth of the carrier, unevenly spaced and in no order.
ArrayXd shuffled_scales() { return 1 + 0.1 * ArrayXd::LinSpaced(300, 0, 299).square().sin(); }

TEST(InterpolatedSubbands, GiveEachToneTheProductOfTwoResponsesFromFewerNodes) {
  const ArrayXd scales = shuffled_scales();
  for (const double largest_phase : {0.5, 15.0, 70.0}) {
    ArrayXd uses = ArrayXd::Zero(scales.size());
    Index nodes = 0;
    for (const Subband& subband : interpolated_subbands(scales, largest_phase)) {
      uses(subband.tones) += 1;
      nodes += subband.nodes.size();
      const auto wave = [&](const ArrayXd& at) -> MatrixXcd {
        return (2 * largest_phase * at).unaryExpr(&phasor);
      };
      const MatrixXcd weights =
          subband.weights.size() > 0 ? MatrixXcd(subband.weights) : MatrixXcd::Ones(1, 1);
      EXPECT_LT(distance(product(weights, wave(subband.nodes)), wave(scales(subband.tones))), kRounding);
    }
    EXPECT_TRUE((uses == 1).all());
    EXPECT_LT(nodes, scales.size() / 3);
  }
}

TEST(ConstantSubbands, TurnNoEntryByMoreThanTheLimitAndAreNoMoreThanThatTakes) {
  const ArrayXd scales = shuffled_scales();
  const double largest_phase = 40;
  const std::vector<Subband> subbands = constant_subbands(scales, largest_phase);
  ArrayXd turns = ArrayXd::Constant(scales.size(), kInfinity);
  for (const Subband& subband : subbands)
    turns(subband.tones) = largest_phase * (scales(subband.tones) - subband.nodes[0]).abs();
  EXPECT_LE(turns.maxCoeff(), std::sqrt(3) * tuning::kScanPhaseError);
  EXPECT_LE(subbands.size(), std::ceil(0.2 * largest_phase / (2 * std::sqrt(3) * tuning::kScanPhaseError)));
}

/// Every second index from 200 down, with gaps: a quarter of a wavelength to an index, off the carrier.
class Subarrays : public testing::Test {
 protected:
  static constexpr double kSpacing = 0.25, kOrigin = 140, kScale = 1.08;

  const ArrayXd indices = ArrayXd::NullaryExpr(55, [](Index i) { return 200 - 2 * (i + i / 9); });
  const LineResponse line{indices, kOrigin, kSpacing};
  const MatrixXd points = points_of({{-1.5, 0.13, 24}, {0.002, 0.008, 5}});
  const SubarrayTransform transform{line, points, kScale};
  Gaussian gaussian{1};
};

TEST_F(Subarrays, TransformAnyNumberOfColumnsAlike) {
  ASSERT_GT(SubarrayTransform::subarrays(line, points, kScale), 2);
  const MatrixXcd matrix = transform.forward(MatrixXcd::Identity(line.size(), line.size())).dense();
  for (const Index columns : {Index{1}, kLanes, kLanes + 1, 2 * kLanes + 3}) {
    const MatrixXcd lines = gaussian(line.size(), columns);
    // A column on its own is summed in single precision.
    EXPECT_LT(distance(transform.forward(lines).dense(), product(matrix, lines)), 1e-6);
  }
}

TEST_F(Subarrays, HaveEachSphericalWaveWithItsPhaseToWithinTheStatedError) {
  const MatrixXcd vectors =
      transform.forward(MatrixXcd::Identity(line.size(), line.size())).dense().adjoint();
  // The bend, and the tilt from rounding a subarray's frequency, as root mean squares.
  const double error = std::hypot(tuning::kScanPhaseError, kPi / (4 * tuning::kOversampling) / std::sqrt(3));
  for (Index p = 0; p < points.rows(); ++p) {
    const double range = 1 / points(p, 1), angle = std::asin(points(p, 0) / (2 * kPi * kSpacing));
    const VectorXcd want = indices.unaryExpr([&](double index) {
      const double length =
          std::hypot(range * std::cos(angle), range * std::sin(angle) + kSpacing * (index - kOrigin));
      return phasor(-2 * kPi * kScale * (length - range));
    });
    EXPECT_LT(distance(vectors.col(p), want), error) << points.row(p);
  }
}

TEST(ALongLine, AtRealIndicesIsTransformedAsByItsTable) {
  // Too long for a table, so that it takes a non-uniform FFT.
  const ArrayXd whole = ArrayXd::LinSpaced(70, 0, 69), indices = whole + 0.3 * whole.square().sin();
  const Band band{-2.9, 0.021, 250};
  const auto transform = make_transform(LineResponse(indices, 30), {band}, {}, 1);
  const MatrixXcd table = MatrixXcd::NullaryExpr(
      70, band.length, [&](Index i, Index k) { return phasor(-band.frequency(k) * (indices[i] - 30)); });
  const MatrixXcd lines = random(70, kLanes + 1);
  // Each point may have a phase of its own.
  const MatrixXcd got = transform->forward(lines).dense(), want = product(table.adjoint(), lines);
  EXPECT_LT(real_distance(got.cwiseAbs2().reshaped(), want.cwiseAbs2().reshaped()), kRounding);
}

TEST(AFlatArray, HasTheNormalOfItsObservedAntennasAsItsMirror) {
  MatrixXd positions(5, 3);  // four in the plane x = y, and one outside it
  positions << 0, 0, 0, 1, 1, 0, 0, 0, 1, 2, 2, 1, 0, 1, 0;
  const ArrayResponse array(positions, true);
  ArrayXd weights = ArrayXd::Ones(5);
  EXPECT_FALSE(array.direction(weights).value().mirror);
  weights[4] = 0;
  EXPECT_LT(
      (array.direction(weights).value().mirror.value() - Eigen::Vector3d(1, -1, 0) / std::sqrt(2)).norm(),
      kRounding);
}

TEST(LeastSquaresChannel, OfAFewBeamsIsThatOfLeastPower) {
  // Conjugate gradients end after as many steps as there are beams.
  Gaussian gaussian(1);
  const MatrixXcd beams = gaussian(4, 11), y = gaussian(4, 3);
  const ManifoldAxis axis{std::make_shared<LineResponse>(ArrayXd::LinSpaced(11, 0, 10), 5), axis_of(11), {}};
  const Manifold manifold({{axis}, {{0, 1, beams}}, {}, {}, {}});
  const MatrixXcd want = product(beams.adjoint(), product(dense_inverse(product(beams, beams.adjoint())), y));
  EXPECT_LT(distance(least_squares_channel(manifold, Split::from(y)).dense(), want), kRounding);
}

}  // namespace
}  // namespace pbce

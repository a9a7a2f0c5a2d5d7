// Steering vectors in factored form, against the dense ones.
#include "pbce/lattice/atoms.hpp"

#include <gtest/gtest.h>

#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(SteeringVectors);

// The derivatives come from finite differences.
constexpr double kDifferenceError = 1e-10;

TEST_P(SteeringVectors, HaveTheDenseGrams) {
  const MatrixXcd a = dense.matrix(dense.paths()), e = Complex(0, 1) * dense.derivatives(dense.paths());
  const Atoms::Grams grams = Atoms(grid, dense.paths()).grams();
  EXPECT_LT(distance(grams.aa, product(a.adjoint(), a)), kRounding);
  EXPECT_LT(distance(grams.ea, product(e.adjoint(), a)), kDifferenceError);
  EXPECT_LT(distance(grams.ee, product(e.adjoint(), e)), kDifferenceError);
}

TEST_P(SteeringVectors, HaveTheDenseProjections) {
  const MatrixXcd a = dense.matrix(dense.paths()), e = Complex(0, 1) * dense.derivatives(dense.paths());
  const Atoms atoms(grid, dense.paths());
  for (const Index snapshots : {1, 5}) {
    const MatrixXcd y = gaussian(n, snapshots);
    const Atoms::Projections projections = atoms.project(dense.to_data(y));
    EXPECT_LT(distance(projections.a, product(a.adjoint(), y)), kRounding);
    EXPECT_LT(distance(projections.e, product(e.adjoint(), y)), kDifferenceError);
    EXPECT_LT(distance(atoms.correlate(dense.to_data(y)), product(a.adjoint(), y)), kRounding);
  }
}

TEST_P(SteeringVectors, SynthesiseTheDenseChannelAndResidual) {
  const MatrixXcd gains = gaussian(3, 2), y = gaussian(n, 2),
                  channel = product(dense.matrix(dense.paths()), gains);
  const Atoms atoms(grid, dense.paths());
  EXPECT_LT(distance(dense.measure(atoms.synthesise(gains)), channel), kRounding);
  EXPECT_LT(distance(atoms.residual(dense.to_data(y), gains).dense(), dense.to_data(y - channel).dense()),
            kRounding);
}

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
    const Atoms atoms(grid, MatrixXd::Random(count, dimensions));
    const Atoms::Grams grams = atoms.grams();
    Split a = atoms.synthesise(MatrixXcd::Identity(count, count));
    apply_weights(grid, a);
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

}  // namespace
}  // namespace pbce

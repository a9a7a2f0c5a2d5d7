// What the search takes for hidden paths and for diffuse power, on spectra of each kind.
#include "pbce/search/texture.hpp"

#include <gtest/gtest.h>

#include "pbce/dictionary/observation.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "support/dense.hpp"

namespace pbce {
namespace {

class Textures : public testing::Test {
 protected:
  static constexpr Index kSize = 512, kSnapshots = 4;

  /// The detection statistic of y, if all of it is taken for noise.
  ArrayXd statistic(const RowMatrix<double>& y) const {
    return scan.power(observe<double>(grid, {y.data(), kSize, kSnapshots}).data);
  }
  bool may_be_peaky(const RowMatrix<double>& y) const {
    return texture.may_be_peaky(statistic(y), kSnapshots, kSize * kSnapshots);
  }
  /// Equal paths, so many beamwidths apart, from zero on.
  MatrixXcd paths(Index count, double apart) {
    MatrixXcd a(kSize, count);
    for (Index l = 0; l < count; ++l)
      a.col(l) = steering(2 * kPi * apart * static_cast<double>(l) / kSize, kSize);
    return product(a, gaussian(count, kSnapshots));
  }

  const Grid grid = Grid::uniform(kSize);
  const LatticeScan scan{grid};
  const Texture texture{scan};
  Gaussian gaussian{1};
};

TEST_F(Textures, ArePeakyWithManyPathsButNotWithNoiseOrAFilledBand) {
  EXPECT_TRUE(may_be_peaky(paths(100, 5.1)));
  EXPECT_FALSE(may_be_peaky(gaussian(kSize, kSnapshots)));
  EXPECT_FALSE(may_be_peaky(paths(400, 0.5)));
}

TEST_F(Textures, HaveABackgroundThatHoldsAFilledBandAndLeavesOutALonePath) {
  const Index middle = scan.nearest(PerAxis::Constant(1, 2 * kPi * 100 / kSize));
  // The band has 200 of the 512 cells. The mean of 33 cells in 4 snapshots scatters by 9%.
  const double level = kSnapshots * kSize / 200.0;
  EXPECT_NEAR(texture.background(statistic(paths(400, 0.5)))[middle] / level, 1, 0.27);
  const ArrayXd lone = statistic(paths(1, 0));
  const Index peak = scan.nearest(PerAxis::Zero(1));
  EXPECT_LT(texture.background(lone)[peak], 1e-3 * lone[peak]);
}

}  // namespace
}  // namespace pbce

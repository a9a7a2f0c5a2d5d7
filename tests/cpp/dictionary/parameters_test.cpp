// Which values of the parameters stand for a direction, against its geometry.
#include "pbce/dictionary/parameters.hpp"

#include <gtest/gtest.h>

#include "support/dense.hpp"

namespace pbce {
namespace {

/// Azimuth and elevation.
struct Sphere : ParameterSpace {
  explicit Sphere(const std::optional<Eigen::Vector3d>& mirror = {}, Interval azimuths = {-kPi, kPi}) {
    parameters_ = {{0, azimuths.low, azimuths.high, azimuths.high - azimuths.low < 2 * kPi, 2 * kPi, {}, 1},
                   {1, -kPi / 2, kPi / 2, true, kInfinity, {}, 1}};
    alias_shifts_ = {PerAxis::Zero(2)};
    directions_ = {{0, 1, mirror}};
  }
};

PerAxis angles(double azimuth, double elevation) { return Eigen::RowVector2d(azimuth, elevation); }

TEST(ADirection, PastAPoleComesDownOnItsOtherSide) {
  const Sphere sphere;
  EXPECT_LT((sphere.nearest_alias(angles(0.5, kPi / 2 + 0.2)) - angles(0.5 - kPi, kPi / 2 - 0.2)).norm(),
            kRounding);
  EXPECT_LT((sphere.nearest_alias(angles(-2, -kPi / 2 - 0.3)) - angles(kPi - 2, 0.3 - kPi / 2)).norm(),
            kRounding);
  EXPECT_EQ(sphere.nearest_alias(angles(0.5, 1.5)), angles(0.5, 1.5));
  EXPECT_EQ(sphere.aliases(), 1);
}

TEST(ADirection, BehindAFlatArrayIsMirroredToItsFront) {
  const Sphere wall(Eigen::Vector3d::UnitX()), floor(Eigen::Vector3d::UnitZ());
  EXPECT_LT((wall.nearest_alias(angles(2.5, 0.4)) - angles(kPi - 2.5, 0.4)).norm(), kRounding);
  EXPECT_EQ(wall.nearest_alias(angles(-1, 0.4)), angles(-1, 0.4));
  EXPECT_LT((floor.nearest_alias(angles(2.5, -0.4)) - angles(2.5, 0.4)).norm(), kRounding);
  // Past the pole lies the back, so both rules apply.
  EXPECT_LT((wall.nearest_alias(angles(0.5, kPi / 2 + 0.2)) - angles(-0.5, kPi / 2 - 0.2)).norm(), kRounding);
  EXPECT_EQ(wall.aliases(), 2);
}

TEST(ADirection, IsTakenBehindTheArrayIfTheRangeLiesThere) {
  const Sphere behind(Eigen::Vector3d::UnitX(), {2, 3});
  EXPECT_LT((behind.nearest_alias(angles(kPi - 2.5, 0.4)) - angles(2.5, 0.4)).norm(), kRounding);
  EXPECT_EQ(behind.nearest_alias(angles(2.5, 0.4)), angles(2.5, 0.4));
  // Neither is in range, and the image at 1.8 is the nearer.
  const PerAxis outside = behind.nearest_alias(angles(kPi - 1.8, 0.4));
  EXPECT_LT((outside - angles(1.8, 0.4)).norm(), kRounding);
  EXPECT_FALSE(behind.in_range(outside));
  EXPECT_LT((behind.canonical_alias(outside) - angles(2, 0.4)).norm(), kRounding);
}

TEST(AnOffset, GoesTheShortWayRoundOnlyWhereThereIsAPeriod) {
  EXPECT_LT((Sphere().offset(angles(3, -2), angles(-3, 2)) - angles(2 * kPi - 6, 4)).norm(), kRounding);
}

}  // namespace
}  // namespace pbce

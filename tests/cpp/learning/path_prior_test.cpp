// What a site's recorded paths make of the prior.
#include "pbce/learning/path_prior.hpp"

#include <gtest/gtest.h>

#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(SitePaths);

/// A thousand captures of one path each, at the same place.
PathRecord one_place(const Dictionary& dictionary, const PerAxis& omega) {
  PathRecord record{MatrixXd(1000, omega.size()), Eigen::Array2d(0, 1000)};
  for (Index d = 0; d < omega.size(); ++d)
    record.omega.col(dictionary.parameter(d).caller_index).setConstant(omega[d]);
  return record;
}

TEST_P(SitePaths, GiveADensityThatPeaksWhereTheyLay) {
  const PerAxis omega = dense.paths().row(0);
  const PathPrior prior(scan, one_place(dictionary, omega));
  const ArrayXd density = scan.searched() * ArrayXd::NullaryExpr(scan.points(), [&](Index point) {
                            return prior(0, scan.omega(point));
                          });
  EXPECT_NEAR(density.sum() / scan.searched().sum(), 1, kRounding);
  EXPECT_GT(prior(0, omega), 1);
  EXPECT_LE(
      dictionary.beams_apart(scan.omega(scan.peaks(density, 0, 1).at(0)), dictionary.canonical_alias(omega)),
      1);
  EXPECT_GT((density + 1 - scan.searched()).minCoeff(), 0.05);
}

TEST_P(SitePaths, MakeAFurtherPathRareIfNoCaptureHadOne) {
  const PerAxis omega = dense.paths().row(0);
  const PathPrior prior(scan, one_place(dictionary, omega));
  EXPECT_LT(prior(1, omega), 0.02 * prior(0, omega));
  EXPECT_EQ(prior(2, omega), prior(0, omega));  // of which the site says nothing
}

}  // namespace
}  // namespace pbce

// The Kronecker model on a channel that has such a covariance, against dense algebra.
#include "pbce/posterior/kronecker.hpp"

#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

class DiffuseLink : public testing::Test {
 protected:
  static constexpr Index kRows = 12, kColumns = 7, kSize = kRows * kColumns, kSnapshots = 6, kPoints = 10;
  static constexpr double kNoiseVar = 0.1;

  DiffuseLink() {
    // A cluster of three beamwidths on one axis, and of two on the other.
    for (Index k = 0; k < rays.cols(); ++k) {
      const Index slow = k / kPoints, fast = k % kPoints;
      const MatrixXcd both = product(steering(-1 + 0.18 * static_cast<double>(fast), kColumns),
                                     steering(0.4 + 0.16 * static_cast<double>(slow), kRows).transpose());
      rays.col(k) = both.reshaped() * std::sqrt(kSize) / kPoints;
    }
    channel = product(rays, gaussian(rays.cols(), kSnapshots));
    y = channel + std::sqrt(kNoiseVar) * gaussian(kSize, kSnapshots);
    seen = observe<double>(grid, {y.data(), kSize, kSnapshots});
  }

  MatrixXcd filtered(const KroneckerModel& model, const RowMatrix<double>& values, Estimate& estimate) const {
    const Observation scaled = observe<double>(grid, {values.data(), kSize, values.cols()});
    model.filter(scaled, estimate);
    RowMatrix<double> got(kSize, values.cols());
    write_channel<double>(grid, estimate.channel, scaled.scale, {got.data(), kSize, got.cols()});
    return got;
  }

  const Grid grid{{axis_of(kRows), axis_of(kColumns)}};
  const LatticeScan scan{grid};
  Gaussian gaussian{1};
  MatrixXcd rays = MatrixXcd(kSize, kPoints* kPoints), identity = MatrixXcd::Identity(kSize, kSize);
  RowMatrix<double> channel, y;
  Observation seen;
};

TEST_F(DiffuseLink, HasTheDenseCostAndErrorOfTheCovarianceBehindItsFilter) {
  const KroneckerModel model(scan, seen, std::nullopt);
  Estimate estimate;
  const MatrixXcd filter = filtered(model, identity, estimate);  // I - noise_var C^-1
  const MatrixXcd precision = (identity - filter) / model.noise_var(), scaled = y / seen.scale;
  const double cost = product(scaled.adjoint(), product(precision, scaled)).trace().real() -
                      kSnapshots * dense_log_det(precision);
  EXPECT_NEAR(model.cost() / cost, 1, 1e-9);  // the inverse loses three digits
  EXPECT_NEAR(estimate.error.level, model.noise_var() * filter.trace().real() / kSize, kRounding);
}

TEST_F(DiffuseLink, IsFilteredWithinADecibelOfTheTrueCovariance) {
  ASSERT_TRUE(KroneckerModel::suits(scan));
  const KroneckerModel model(scan, seen, std::nullopt);
  const MatrixXcd covariance = product(rays, rays.adjoint());
  const MatrixXcd genie = product(covariance, product(dense_inverse(covariance + kNoiseVar * identity), y));
  Estimate estimate;
  EXPECT_LT((filtered(model, y, estimate) - channel).squaredNorm(), 1.26 * (genie - channel).squaredNorm());
  // About 400 values hold noise alone.
  EXPECT_NEAR(model.noise_var() * square(seen.scale) / kNoiseVar, 1, 3 / std::sqrt(400));
}

}  // namespace
}  // namespace pbce

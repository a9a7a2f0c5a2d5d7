// Each estimator from end to end, on sizes that leave every remainder of a register.
#include <gtest/gtest.h>

#include "pbce/base/parallel.hpp"
#include "pbce/estimators/conditional_mean.hpp"
#include "pbce/estimators/parametric.hpp"
#include "pbce/estimators/soft.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

TEST(Estimators, ReachTheCramerRaoBoundOnAnArray) {
  for (const Index antennas : {17, 32, 67}) {
    for (const Index snapshots : {1, 3, 9, 70}) {
      const Scene scene({axis_of(antennas)}, snapshots);
      for (const bool told : {true, false}) {
        SCOPED_TRACE(testing::Message() << antennas << " x " << snapshots << ", told " << told);
        const auto paths = told ? std::optional<Index>(2) : std::nullopt;
        EXPECT_LT(scene.error(Soft(scene.grid, paths), told), scene.error_limit());
        for (const Angles angles : {Angles::root_music, Angles::esprit, Angles::maximum_likelihood}) {
          const Parametric method(scene.grid, snapshots, paths, {angles, Filter::lmmse, kSmoothIfNeeded, {}});
          // ESPRIT compares only neighbouring antennas, and does not reach the bound.
          EXPECT_LT(scene.error(method, told), (angles == Angles::esprit ? 2 : 1) * scene.error_limit());
        }
        EXPECT_LT(
            scene.error(ExactCme(scene.grid, paths, std::make_shared<Prior>(Prior::flat()), 0.1, 0), told),
            scene.error_limit());
      }
    }
  }
}

TEST(Soft, FillsInAGridFromPilotsOnAnyNumberOfThreads) {
  AxisSpec tones = axis_of(75), sparse{{5, 0, 1, 3, 4}};
  tones.low = -1.3;
  tones.high = 1;
  for (const auto& axes : {std::vector{tones, axis_of(7)},
                           {tones, axis_of(6), sparse},
                           {axis_of(9), axis_of(4), sparse, axis_of(3)}}) {
    for (const Index period : {1, 2, 7}) {
      const Index entries = Grid(axes).entries();
      const VectorXcd factor =
          VectorXcd::NullaryExpr(entries, [&](Index i) { return i * i % 11 % period == 0 ? 1.0 : 0.0; });
      const Scene scene(axes, 2, factor);
      const Soft soft(scene.grid, std::nullopt);
      double alone = scene.error(soft, false), shared = 0;
      parallel_for(1, 3, [&](Index) { shared = scene.error(soft, false); });
      EXPECT_LT(alone, scene.error_limit()) << axes.size() << " axes, period " << period;
      EXPECT_EQ(alone, shared);
    }
  }
}

constexpr Index kAmpleEntries = 1'000'000;

TEST(ConditionalMeans, RefuseAllButAWholeUniformArray) {
  AxisSpec sector = axis_of(8);
  sector.low = -1;
  sector.high = 1;
  const Grid grids[] = {Grid({axis_of(8), axis_of(4)}),
                        Grid({{{0, 1, 3, 7}}}),
                        Grid({{{0, 2, 4, 6}}}),
                        Grid({{{3, 2, 1, 0}}}),
                        Grid({sector}),
                        Grid({axis_of(4)}, Eigen::Vector4cd(1, 1, 1, 0)),
                        Grid({axis_of(4)}, Eigen::Vector4cd(1, 2, 1, 1))};
  const auto flat = std::make_shared<Prior>(Prior::flat());
  const MatrixXd draw = MatrixXd::Ones(1, 1);
  for (const Grid& grid : grids) {
    SCOPED_TRACE(&grid - grids);
    EXPECT_THROW(ExactCme(grid, 1, flat, 1, 0), std::invalid_argument);
    EXPECT_THROW(AsymptoticCme(grid, 1, {}), std::invalid_argument);
    EXPECT_THROW(SampledPriorCme(grid, 1, draw, draw, 1, kAmpleEntries), std::invalid_argument);
    EXPECT_THROW(MixtureCme(grid, 1, nullptr), std::invalid_argument);
  }
}

TEST(SampledPriorCme, KeepsItsMixturesWithinTheLimitAndGivesTheSameMeans) {
  const Index n = 32, draws = 20, limit = 5 * draws * n;  // two and three paths fit together, four alone
  const Grid grid = Grid::uniform(n);
  const MatrixXd omega = kPi * MatrixXd::Random(draws, 4), power = MatrixXd::Ones(draws, 4);
  const SampledPriorCme limited(grid, {}, omega, power, n, limit),
      ample(grid, {}, omega, power, n, kAmpleEntries);
  const std::vector<Index> counts{2, 3, 4, 2, 4, 3}, held{2, 5, 4, 2, 4, 3};
  std::vector<Observation> items;
  std::vector<MatrixXcd> want;
  Gaussian gaussian(1);
  for (const Index count : counts) {
    RowMatrix<double> y = 0.01 * gaussian(n, 8);
    for (Index l = 0; l < count; ++l) y += product(steering(static_cast<double>(l), n), gaussian(1, 8));
    items.push_back(observe<double>(grid, {y.data(), n, 8}));
    want.push_back(ample(items.back(), {}).channel.entries().dense());
  }
  EXPECT_EQ(ample.cached_entries(), (2 + 3 + 4) * draws * n);
  for (std::size_t k = 0; k < items.size(); ++k) {
    EXPECT_EQ(limited(items[k], {}).channel.entries().dense(), want[k]);
    EXPECT_EQ(limited.cached_entries(), held[k] * draws * n);
  }
  parallel_for(24, 3, [&](Index k) {
    EXPECT_EQ(limited(items[k % 6], {}).channel.entries().dense(), want[k % 6]);
    EXPECT_LE(limited.cached_entries(), limit);
  });
}

TEST(ConditionalMeans, ReachTheBoundUnderAPriorThatHoldsTheChannel) {
  const Scene scene({axis_of(33)}, 5);
  MatrixXd omega = kPi * MatrixXd::Random(50, 2);
  omega.row(7) << kOmega[0][0], kOmega[1][0];
  EXPECT_LT(
      scene.error(SampledPriorCme(scene.grid, 2, omega, MatrixXd::Ones(50, 2), 33, kAmpleEntries), true),
      scene.error_limit());
  const auto prior = std::make_shared<Prior>(MatrixXd::Ones(256, 2), 33);
  EXPECT_LT(scene.error(ExactCme(scene.grid, 2, prior, 0.1, 0), true), scene.error_limit());
}

/// The mean of one path's LMMSE filters over equally likely frequencies, applied to y.
MatrixXcd one_path_mean(const MatrixXcd& y, const ArrayXd& omega, double power) {
  const double gain = power / (power + kNoise);
  const ArrayXd energy = omega.unaryExpr(
      [&](double value) { return product(steering(value, y.rows()).adjoint(), y).squaredNorm(); });
  const ArrayXd weights = (gain / kNoise * (energy - energy.maxCoeff())).exp();
  MatrixXcd sum = MatrixXcd::Zero(y.rows(), y.cols());
  for (Index k = 0; k < omega.size(); ++k) {
    const MatrixXcd a = steering(omega[k], y.rows());
    sum += gain * weights[k] / weights.sum() * product(a, product(a.adjoint(), y));
  }
  return sum;
}

/// Where the Bartlett spectrum has its maximum within a tenth of a radian of `near`, by ternary search.
double bartlett_top(const MatrixXcd& y, double near) {
  const auto height = [&](double omega) {
    return product(steering(omega, y.rows()).adjoint(), y).squaredNorm();
  };
  double low = near - 0.1, high = near + 0.1;
  while (high - low > 1e-9) {
    const double third = (high - low) / 3;
    height(low + third) < height(high - third) ? low += third : high -= third;
  }
  return low;
}

TEST(ConditionalMeans, OfOnePathAreTheWeightedSumsOfItsFilters) {
  const Scene scene({axis_of(33)}, 5);
  const MatrixXd draws = kPi * MatrixXd::Random(50, 1);
  const SampledPriorCme sampled(scene.grid, 1, draws, MatrixXd::Ones(50, 1), 33, kAmpleEntries);
  EXPECT_LT(distance(scene.estimated(sampled, true), one_path_mean(scene.y, draws.col(0), 33)), 1e-9);

  // The posterior lies at the two peaks, with a standard deviation of 0.0003 radians.
  ArrayXd nodes(162);
  for (int l = 0; l < 2; ++l)
    nodes.segment(81 * l, 81) = bartlett_top(scene.y, kOmega[l][0]) + ArrayXd::LinSpaced(81, -0.003, 0.003);
  const ExactCme exact(scene.grid, 1, std::make_shared<Prior>(MatrixXd::Ones(256, 1), 33), 1, 0);
  EXPECT_LT(distance(scene.estimated(exact, true), one_path_mean(scene.y, nodes, 33)), 1e-9);
}

TEST(AsymptoticCme, IsEachPeaksFilterSmearedByItsUncertainty) {
  const Index n = 33;
  const Scene scene({axis_of(n)}, 5);
  const double power = 16, gain = power / (power + kNoise);
  MatrixXcd want = MatrixXcd::Zero(n, 5);
  for (const auto& path : kOmega) {
    const double top = bartlett_top(scene.y, path[0]);
    const double variance =
        6 * kNoise / (n * n * gain * product(steering(top, n).adjoint(), scene.y).squaredNorm());
    // Gauss-Hermite quadrature on two nodes, which is exact up to the variance's square.
    for (const double side : {-1, 1}) {
      const MatrixXcd a = steering(top + side * std::sqrt(variance), n);
      want += gain / 2 * product(a, product(a.adjoint(), scene.y));
    }
  }
  // The smearing changes the estimate by 1e-5, and comparing heights finds a peak to about 1e-8.
  EXPECT_LT(distance(scene.estimated(AsymptoticCme(scene.grid, 2, VectorXd::Constant(2, power)), true), want),
            1e-6);
}

}  // namespace
}  // namespace pbce

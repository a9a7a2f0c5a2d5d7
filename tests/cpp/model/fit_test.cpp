// The likelihood and all that follows from it, against the dense covariance matrix.
#include <gtest/gtest.h>

#include "pbce/model/refine.hpp"
#include "pbce/model/unexplained.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(TheFit);
PBCE_ON_DICTIONARIES(TheFitOnAScan, exactly_scanned_dictionaries());

constexpr double kFitNoise = 0.3;

double dense_cost(const DenseDictionary& dense, const Paths& paths, double noise_var, const MatrixXcd& y) {
  const MatrixXcd c = dense.covariance(paths, noise_var);
  return static_cast<double>(y.cols()) * dense_log_det(c) +
         product(y.adjoint(), product(dense_inverse(c), y)).trace().real();
}

/// Moves one of all paths' frequencies, numbered as in the gradient.
Paths nudged(Paths paths, Index i, double step) {
  paths.omega(i) += step;
  return paths;
}

TEST_P(TheFit, HasTheGaussianLikelihoodAndTheLmmseGains) {
  const Paths paths = some_paths(3, 4);
  const MatrixXcd y = dense.draw(paths, kFitNoise, 3, gaussian), a = dense.matrix(paths.omega);
  const Observation seen = dense.observation(y);
  const Fit fit(dictionary, seen, paths, kFitNoise);
  const MatrixXcd gains = paths.power.cast<Complex>().asDiagonal() *
                          product(a.adjoint(), product(dense_inverse(dense.covariance(paths, kFitNoise)), y));
  EXPECT_NEAR(fit.cost(), dense_cost(dense, paths, kFitNoise, y), kRounding * y.squaredNorm() / kFitNoise);
  EXPECT_LT(distance(fit.posterior().gains, gains), kRounding);
  EXPECT_NEAR(fit.residual_energy() / (y - product(a, gains)).squaredNorm(), 1, kRounding);
}

TEST_P(TheFit, TestsEachPathAgainstTheCovarianceOfTheOthers) {
  const Paths paths = some_paths(3, 4);
  const MatrixXcd y = dense.draw(paths, kFitNoise, 3, gaussian);
  const Observation seen = dense.observation(y);
  const Fit fit(dictionary, seen, paths, kFitNoise);
  for (Index l = 0; l < 3; ++l) {
    Paths others = paths;
    others.power[l] = 0;
    const DenseScan want(dense.steering(paths.omega.row(l)), dense.covariance(others, kFitNoise), y);
    const double snr = paths.power[l] * want.whitened_norm[0];
    EXPECT_NEAR(fit.detection_statistic()[l] / want.statistic[0], 1, kRounding);
    EXPECT_NEAR(fit.well_determinedness()[l], snr / (1 + snr), kRounding);
  }
}

TEST_P(TheFit, HasTheGradientOfTheDenseLikelihood) {
  // Two paths overlap, so that the determinant's part counts too.
  Paths paths = some_paths(3, 4);
  paths.omega.row(1) = paths.omega.row(0) + 0.06 * dense.units();
  const MatrixXcd y = dense.draw(some_paths(3, 4), kFitNoise, 2, gaussian);
  const Observation seen = dense.observation(y);
  const double step = 1e-5;
  const ArrayXd want = ArrayXd::NullaryExpr(paths.omega.size(), [&](Index i) {
    return (dense_cost(dense, nudged(paths, i, step), kFitNoise, y) -
            dense_cost(dense, nudged(paths, i, -step), kFitNoise, y)) /
           (2 * step);
  });
  // A central difference errs by about (step * aperture)^2.
  for (const Fit::Use use : {Fit::Use::refine, Fit::Use::filter})
    EXPECT_LT(real_distance(Fit(dictionary, seen, paths, kFitNoise, use).gradient() / kFitNoise, want), 1e-6);
}

TEST_P(TheFit, HasTheDenseGaussNewtonHessian) {
  const Paths paths = some_paths(3, 4);
  const Observation seen = dense.observation(dense.draw(paths, kFitNoise, 3, gaussian));
  const Fit fit(dictionary, seen, paths, kFitNoise);
  const MatrixXcd slopes = dense.derivatives(paths.omega),
                  gains = fit.posterior().gains.replicate(dictionary.dimensions(), 1);
  const MatrixXcd whitened =
      product(slopes.adjoint(), product(dense_inverse(dense.covariance(paths, kFitNoise)), slopes));
  const MatrixXd want =
      2 * kFitNoise * whitened.cwiseProduct(product(gains, gains.adjoint()).conjugate()).real();
  EXPECT_LT(real_distance(fit.gauss_newton_hessian().reshaped(), want.reshaped()), 1e-10);
}

TEST_P(TheFit, HasTheGradientsDerivativeAsItsHessianWhereThePathsExplainAll) {
  // The terms that Gauss-Newton leaves out are of the order of the noise variance.
  const double noise_var = 1e-8, step = 1e-5;
  const Paths paths = some_paths(3, 4);
  const Observation seen = dense.observation(dense.draw(paths, 0, 3, gaussian));
  const MatrixXd got = Fit(dictionary, seen, paths, noise_var).gauss_newton_hessian();
  for (Index i = 0; i < got.cols(); ++i) {
    const auto gradient = [&](double by) {
      return Fit(dictionary, seen, nudged(paths, i, by), noise_var).gradient();
    };
    EXPECT_LT(real_distance(got.col(i), (gradient(step) - gradient(-step)) / (2 * step)), 1e-6);
  }
}

TEST_P(TheFitOnAScan, LeavesTheDenseUnexplainedFraction) {
  const MatrixXcd y = gaussian(n, 1), a = dense.scan_vectors();
  const Observation seen = dense.observation(y);
  // Many paths take another route than a few, as FFTs of the whole grid become cheaper.
  Paths many{kPi * MatrixXd::Random(17, dictionary.dimensions()), VectorXd::Ones(17)};
  for (Index d = 0; d < dictionary.dimensions(); ++d) {
    const Parameter& along = dictionary.parameter(d);
    if (along.period == kInfinity)
      many.omega.col(d) = along.low + along.width() * (many.omega.col(d).array() / (2 * kPi) + 0.5);
  }
  for (const Paths& paths : {some_paths(0, 4), some_paths(1, 4), some_paths(3, 4), many}) {
    const ArrayXd want = kFitNoise * DenseScan(a, dense.covariance(paths, kFitNoise), y).whitened_norm;
    EXPECT_LT(real_distance(unexplained_fraction(Fit(dictionary, seen, paths, kFitNoise), scan), want),
              kRounding);
  }
}

TEST_P(TheFit, IsRefinedToAMinimumOfTheDenseCostAndSaysWhetherItGotThere) {
  const MatrixXcd y = dense.draw(some_paths(2, 40), kFitNoise, 4, gaussian);
  const Observation seen = dense.observation(y);
  Paths start = some_paths(2, 1);
  start.omega.rowwise() += 0.03 * dense.units();
  Fit fit(dictionary, seen, start, kFitNoise);
  EXPECT_EQ(refine(fit, {false, 1e-10, 1}), Stop::out_of_steps);
  ASSERT_EQ(refine(fit, {false, 1e-10, 100}), Stop::converged);

  // Behind a matrix, the prior adds log(1 + k / v) for a path of which the part v is observed.
  const bool has_matrix = fit.atoms().observed_energy().relative.size() > 0;
  const auto cost = [&](const Paths& paths) {
    double sum = dense_cost(dense, paths, kFitNoise, y);
    for (Index l = 0; l < paths.count() && has_matrix; ++l) {
      const double seen = dense.front_end(dense.response(paths.omega.row(l))).squaredNorm();
      sum += std::log1p(tuning::kDimVisibility * dictionary.total_weight() / seen);
    }
    return sum;
  };
  const double least = cost(fit.paths());
  for (const double side : {-1, 1}) {
    for (Index i = 0; i < start.omega.size(); ++i)
      EXPECT_GT(cost(nudged(fit.paths(), i, side * 1e-5)), least);
    Paths other = fit.paths();
    other.power[1] *= 1 + side * 1e-3;
    EXPECT_GT(cost(other), least);
  }
}

}  // namespace
}  // namespace pbce

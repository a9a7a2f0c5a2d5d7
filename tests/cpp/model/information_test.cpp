// The Fisher information against the dense covariance matrix, and the refinement that rests on it.
#include <gtest/gtest.h>

#include "pbce/model/refine.hpp"
#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(Information);

/// The covariance after a change of one parameter, numbered as in information.hpp.
MatrixXcd changed_covariance(const DenseDictionary& dense, Paths paths, double noise_var, Index i,
                             double step) {
  const Index frequencies = paths.omega.size();
  if (i < frequencies) {
    paths.omega(i) += step;
  } else {
    (i < frequencies + paths.count() ? paths.power[i - frequencies] : noise_var) *= std::exp(step);
  }
  return dense.covariance(paths, noise_var);
}

TEST_P(Information, IsThatOfTheDenseCovariance) {
  Paths paths = some_paths(3, 4);
  paths.omega.row(1) = paths.omega.row(0) + 0.06 * dense.units();
  const double noise_var = 0.3, step = 1e-5;
  const Observation y = dense.observation(dense.draw(paths, noise_var, 2, gaussian));
  const MatrixXd got = fisher_information(Fit(dictionary, y, paths, noise_var), true);

  const MatrixXcd inverse = dense_inverse(dense.covariance(paths, noise_var));
  std::vector<MatrixXcd> slopes(got.rows());
  for (Index i = 0; i < got.rows(); ++i) {
    const MatrixXcd change = changed_covariance(dense, paths, noise_var, i, step) -
                             changed_covariance(dense, paths, noise_var, i, -step);
    slopes[i] = product(inverse, change) / (2 * step);
  }
  for (Index i = 0; i < got.rows(); ++i) {
    for (Index k = 0; k < got.rows(); ++k) {
      const double want = 2 * slopes[i].cwiseProduct(slopes[k].transpose()).sum().real();
      // A central difference errs by about (step * aperture)^2.
      EXPECT_NEAR(got(i, k), want, 1e-6 * (1 + std::sqrt(got(i, i) * got(k, k)))) << i << ", " << k;
    }
  }
}

TEST_P(Information, CouplesTwinsAndNotPathsThatAreResolved) {
  Paths paths = some_paths(3, 100);
  paths.omega.row(1) = paths.omega.row(0) + 1e-4 * dense.units();
  const Observation y = dense.observation(dense.draw(paths, 1, 8, gaussian));
  const Fit fit(dictionary, y, paths, 1);
  const Coupling coupling(fit, false);
  EXPECT_GT(coupling.power_inflation().head(2).minCoeff(), 10);
  EXPECT_LT(coupling.power_inflation()[2], 1.1);
  // The twin that stays takes the other's power, but for the pull of the prior.
  EXPECT_NEAR(compensated(fit, coupling, 1).power[0], 150, 1);
}

}  // namespace
}  // namespace pbce

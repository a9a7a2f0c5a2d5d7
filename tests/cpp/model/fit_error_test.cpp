// The error between the observed entries, against the Cramer-Rao bound from a dense Jacobian.
#include "pbce/model/fit_error.hpp"

#include "support/dictionary.hpp"
#include "support/scene.hpp"

namespace pbce {
namespace {

TEST(ErrorOnWholeGrid, IsTheCramerRaoBoundWhereCloseAndStrongPathsAreExtrapolated) {
  constexpr Index kSize = 24, kSeen = 12;
  constexpr double kNoiseVar = 1e-7;
  VectorXcd seen = VectorXcd::Zero(kSize);
  seen.head(kSeen).setOnes();
  const Grid grid({axis_of(kSize)}, seen);
  const Eigen::Vector2d omega(0.3, 0.65);
  const Eigen::Vector2cd gains(Complex(0.6, 0.3), Complex(-0.2, 0.7));

  // The channel's derivatives by the real and imaginary part of each gain, and by each frequency.
  MatrixXcd jacobian(kSize, 6);
  RowMatrix<double> y = RowMatrix<double>::Zero(kSize, 1);
  for (Index i = 0; i < kSize; ++i) {
    for (Index l = 0; l < 2; ++l) {
      const Complex wave = phasor(-omega[l] * static_cast<double>(i)), j(0, 1);
      y(i, 0) += gains[l] * wave;
      jacobian.block<1, 3>(i, 3 * l) << wave, j * wave, -j * static_cast<double>(i) * gains[l] * wave;
    }
  }
  const auto real_gram = [](const MatrixXcd& x) -> MatrixXcd { return product(x.adjoint(), x).real(); };
  const MatrixXcd fisher = 2 / kNoiseVar * real_gram(jacobian.topRows(kSeen));
  const double bound = product(dense_inverse(fisher), real_gram(jacobian)).trace().real();

  const Observation scaled = observe<double>(grid, {y.data(), kSize, 1});
  const Fit fit(grid, scaled, {omega, Eigen::Vector2d(kSeen, kSeen)}, kNoiseVar / square(scaled.scale));
  // The priors on gains and frequencies hardly count at 70 dB.
  EXPECT_NEAR(error_on_whole_grid(fit) * square(scaled.scale) / bound, 1, 1e-4);
}

}  // namespace
}  // namespace pbce

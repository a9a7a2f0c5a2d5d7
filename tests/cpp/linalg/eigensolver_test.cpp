// The eigensolvers, on matrices that are built from a known spectrum.
#include "pbce/linalg/eigensolver.hpp"

#include <gtest/gtest.h>

#include "pbce/linalg/householder.hpp"
#include "pbce/linalg/lanczos.hpp"
#include "support/dense.hpp"

namespace pbce {
namespace {

constexpr Index kWanted = 3;

/// The leading values, and after them a ramp from `floor` down to zero.
VectorXd spectrum_of(const std::vector<double>& leading, double floor, Index n) {
  VectorXd spectrum = VectorXd::LinSpaced(n, floor, 0);
  std::copy(leading.begin(), leading.end(), spectrum.begin());
  return spectrum;
}

MatrixXcd with_spectrum(const VectorXd& spectrum, const MatrixXcd& basis) {
  return product(basis * spectrum.cast<Complex>().asDiagonal(), basis.adjoint());
}

MatrixXcd with_spectrum(const VectorXd& spectrum) {
  const Index n = spectrum.size();
  return with_spectrum(spectrum, fourier(n, n, 1) / std::sqrt(n));
}

void expect_leading(const Eigenpairs& pairs, const MatrixXcd& matrix, const VectorXd& spectrum) {
  const Index rank = (spectrum.head(kWanted).array() > 0).count();
  ASSERT_EQ(pairs.values.size(), rank);
  const MatrixXcd v = pairs.vectors.dense(), leading = spectrum.head(rank).cast<Complex>().asDiagonal();
  for (Index k = 0; k < rank; ++k) EXPECT_NEAR(pairs.values[k], spectrum[k], kRounding);
  EXPECT_LT(distance(product(v.adjoint(), v), MatrixXcd::Identity(rank, rank)), kRounding);
  EXPECT_LT(distance(product(matrix, v), product(v, leading)), kRounding);
}

TEST(Eigensolver, GivesOrthonormalVectorsForManyEqualEigenvalues) {
  for (const Index n : {8, 9, 32, 56}) {
    const MatrixXcd identity = MatrixXcd::Identity(n, n);
    const MatrixXcd v = leading_eigenpairs(Split::from(identity), n).vectors.dense();
    EXPECT_LT(distance(product(v.adjoint(), v), identity), kRounding) << n;
  }
}

TEST(Eigensolver, FindsAKnownSpectrumWithTiesAndZeros) {
  const std::vector<std::vector<double>> spectra = {{9, 5, 2, 1, 0.5},
                                                    {3, 3, 3, 1, 1},
                                                    {3, 3, 2, 1, 0.5},
                                                    {1 + 1e-10, 1, 1e-3, 1e-6, 1e-7},
                                                    {4, 1, 0, 0, 0}};
  for (const Index n : {5, 16, 37, 45}) {
    for (const auto& leading : spectra) {
      for (const double floor : {0.0, leading.back()}) {
        const VectorXd spectrum = spectrum_of(leading, floor, n);
        const MatrixXcd matrix = with_spectrum(spectrum);
        SCOPED_TRACE(testing::Message() << n << ": " << spectrum.head(5).transpose() << ", " << floor);
        for (const bool shortcut : {true, false})
          expect_leading(leading_eigenpairs(Split::from(matrix), kWanted, shortcut), matrix, spectrum);
      }
    }
  }
}

TEST(Eigensolver, GivesAWholeBasisWhateverTheRank) {
  for (const Index n : {1, 2, 7, 16, 45}) {
    for (const Index rank : {Index{0}, Index{1}, n / 2, n}) {
      VectorXd spectrum = VectorXd::Zero(n);
      for (Index k = 0; k < rank; ++k) spectrum[k] = 1.0 / static_cast<double>(k + 1);
      const MatrixXcd matrix = with_spectrum(spectrum);
      const Eigenpairs pairs = all_eigenpairs(Split::from(matrix));
      SCOPED_TRACE(testing::Message() << "rank " << rank << " of " << n);
      ASSERT_EQ(pairs.values.size(), n);
      for (Index k = 0; k < n; ++k) EXPECT_NEAR(pairs.values[k], spectrum[k], kRounding);
      const MatrixXcd v = pairs.vectors.dense();
      EXPECT_LT(distance(product(v.adjoint(), v), MatrixXcd::Identity(n, n)), kRounding);
      EXPECT_LT((with_spectrum(spectrum, v) - matrix).norm(), kRounding);
    }
  }
}

TEST(Lanczos, ProvesValuesThatStandAboveTheRest) {
  for (const Index n : {44, 51, 64}) {
    const VectorXd spectrum = spectrum_of({9, 5, 2}, 0.3, n);
    const MatrixXcd matrix = with_spectrum(spectrum);
    const auto pairs = leading_by_lanczos(Split::from(matrix), kWanted);
    ASSERT_TRUE(pairs);
    expect_leading(*pairs, matrix, spectrum);
  }
}

TEST(Lanczos, MissesNoValueThatItsStartCannotReach) {
  // The start is a chirp of equal magnitudes. The first vector is orthogonal to it, and others converge fast.
  const Index n = 48;
  MatrixXcd basis = MatrixXcd::Identity(n, n);
  const Complex second(0.6, 0.8);
  basis.topLeftCorner(2, 2) << 1, 1, -second, second;
  basis.topLeftCorner(2, 2) /= std::sqrt(2);
  const VectorXd spectrum = spectrum_of({9, 8, 6, 4}, 1e-3, n);
  const MatrixXcd matrix = with_spectrum(spectrum, basis);
  expect_leading(leading_eigenpairs(Split::from(matrix), kWanted), matrix, spectrum);
}

}  // namespace
}  // namespace pbce

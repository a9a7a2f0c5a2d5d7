// Transforms and trigonometric polynomials, against direct sums.
#include <gtest/gtest.h>

#include "pbce/fourier/polynomial.hpp"
#include "pbce/fourier/toeplitz.hpp"
#include "support/dense.hpp"

namespace pbce {
namespace {

TEST(Fft, MatchesTheDirectSumForEveryRadixAndLaneCount) {
  for (const Index length : {1, 2, 3, 4, 5, 8, 16, 30, 45, 48, 64, 120, 128}) {
    for (const Index lanes : {1, 3, 8, 13}) {
      const MatrixXcd x = random(lanes, length);
      const auto flat = [](const MatrixXcd& m) { return MatrixXcd(m.reshaped()); };
      Split data = Split::from(flat(x)), scratch = Split::zero(length * lanes, 1);
      const Fft<double> fft(length);
      fft.forward(data, scratch, lanes);
      EXPECT_LT(distance(data.dense(), flat(product(x, fourier(length, length)))), kRounding) << length;
      fft.backward(data, scratch, lanes);
      EXPECT_LT(distance(data.dense(), flat(x) * static_cast<double>(length)), kRounding) << length;
    }
  }
}

TEST(TrigPolyEvaluator, MatchesTheDirectSumOnAnyNumberOfPoints) {
  for (const Index points : {1, 7, 16, 90, 251, 512}) {
    for (const Index first : {0, -10}) {
      const MatrixXcd c = random(21, 1);
      const MatrixXcd got =
          TrigPolyEvaluator<double>(21, points, first)(Split::from(c)).dense().topRows(points);
      EXPECT_LT(distance(got, product(fourier(points, 21, first), c)), kRounding) << points;
    }
  }
}

TEST(ToeplitzProduct, MatchesTheDenseProduct) {
  for (const Index n : {1, 2, 7, 16, 37}) {
    VectorXcd column = random(n, 1);
    column[0].imag(0);
    const MatrixXcd matrix = MatrixXcd::NullaryExpr(
        n, n, [&](Index i, Index j) { return i >= j ? column[i - j] : std::conj(column[j - i]); });
    for (const Index snapshots : {1, 5, 19}) {
      const MatrixXcd y = random(n, snapshots);
      EXPECT_LT(distance(ToeplitzProduct(n)(column, Split::from(y)).dense(), product(matrix, y)), kRounding)
          << n << " x " << snapshots;
    }
  }
}

TEST(Correlogram, MatchesTheDirectSumOnOddAndEvenNumbersOfPoints) {
  const MatrixXcd y = random(11, 2);
  const Split lags = Autocorrelation<double>(11)(Split::from(y));
  for (const Index points : {1, 2, 7, 14, 16, 45, 90, 225, 502, 512}) {
    for (const auto& [origin, first] : {std::pair(Origin::zero, 0.0), {Origin::minus_pi, -kPi}}) {
      VectorXd got(points);
      Correlogram<double>(11, points, origin)(lags, 0.5, got.data());
      for (Index p = 0; p < points; ++p) {
        const double omega = first + 2 * kPi * static_cast<double>(p) / static_cast<double>(points);
        const double want = 0.5 * 11 * product(steering(omega, 11).adjoint(), y).squaredNorm();
        EXPECT_NEAR(got[p], want, kRounding * y.squaredNorm()) << p << " of " << points << " from " << first;
      }
    }
  }
}

TEST(Autocorrelation, SumsTheDiagonalsOfTheOuterProduct) {
  for (const Index snapshots : {1, 3, 17}) {
    const MatrixXcd y = random(19, snapshots), c = product(y, y.adjoint());
    const MatrixXcd want =
        MatrixXcd::NullaryExpr(19, 1, [&](Index k, Index) { return c.diagonal(-k).sum(); });
    EXPECT_LT(distance(Autocorrelation<double>(19)(Split::from(y)).dense(), want), kRounding);
  }
}

}  // namespace
}  // namespace pbce

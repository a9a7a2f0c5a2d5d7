// The kernels that Python cannot call on their own, each against a direct sum or a matrix of known structure.
#include <gtest/gtest.h>

#include <atomic>

#include "pbce/cholesky.hpp"
#include "pbce/gridded.hpp"
#include "pbce/parallel.hpp"
#include "pbce/products.hpp"
#include "pbce/subspace.hpp"

namespace pbce {
namespace {

// Sums of some hundred terms lose up to three of the sixteen digits.
constexpr double kRounding = 1e-12;

double distance(const MatrixXcd& got, const MatrixXcd& want) {
  if (got.rows() != want.rows() || got.cols() != want.cols()) return kInfinity;
  return (got - want).norm() / want.norm();
}

MatrixXcd product(const MatrixXcd& a, const MatrixXcd& b) { return a.lazyProduct(b); }

MatrixXcd random(Index rows, Index cols) { return MatrixXcd::Random(rows, cols); }

/// exp(2 pi j row (column + first) / rows).
MatrixXcd fourier(Index rows, Index cols, Index first = 0) {
  return MatrixXcd::NullaryExpr(rows, cols, [&](Index p, Index k) {
    return phasor(2 * kPi * static_cast<double>(p * (k + first) % rows) / static_cast<double>(rows));
  });
}

MatrixXcd steering(double omega, Index n) {
  return MatrixXcd::NullaryExpr(n, 1, [&](Index k, Index) { return phasor(-omega * k) / std::sqrt(n); });
}

TEST(Products, MatchDenseProductsAtEveryRemainder) {
  for (const Index rows : {1, 7, 8, 33}) {
    for (const Index cols : {1, 2, 3, 5, 9}) {
      const MatrixXcd a = random(rows, cols), b = random(rows, 7), x = random(cols, 5);
      const Split split = Split::from(a);
      EXPECT_LT(distance(inner(split, Split::from(b)), product(a.adjoint(), b)), kRounding);
      EXPECT_LT(distance(inner(split), product(a.adjoint(), a)), kRounding);
      EXPECT_LT(distance(outer(split).dense(), product(a, a.adjoint())), kRounding);
      EXPECT_LT(distance(multiply(split, x).dense(), product(a, x)), kRounding);
    }
  }
}

TEST(Fft, MatchesTheDirectSumForEveryRadixAndLaneCount) {
  for (const Index length : {1, 2, 3, 4, 5, 8, 30, 45, 128}) {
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

TEST(Sampler, MatchesTheDirectSumOnAnyNumberOfPoints) {
  for (const Index points : {1, 7, 16, 90, 251, 512}) {
    for (const Index first : {0, -10}) {
      const MatrixXcd c = random(21, 1);
      const MatrixXcd got = Sampler<double>(21, points, first)(Split::from(c)).dense().topRows(points);
      EXPECT_LT(distance(got, product(fourier(points, 21, first), c)), kRounding) << points;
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

TEST(Cholesky, InvertsAndGivesTheDeterminant) {
  MatrixXcd root = random(6, 6).triangularView<Eigen::StrictlyLower>();
  root.diagonal().setConstant(2);
  MatrixXcd matrix = product(root, root.adjoint());
  EXPECT_NEAR(invert_cholesky(matrix), 6 * std::log(4.0), kRounding);
  EXPECT_LT(distance(product(matrix, root), MatrixXcd::Identity(6, 6)), kRounding);
}

TEST(Eigensolver, FindsAKnownSpectrumWithTiesAndZeros) {
  const std::vector<std::vector<double>> spectra = {
      {9, 5, 2, 1, 0.5}, {3, 3, 3, 1, 1}, {1 + 1e-10, 1, 1e-3, 1e-6, 1e-7}, {4, 1, 0, 0, 0}};
  for (const Index n : {5, 16, 37}) {
    const MatrixXcd basis = fourier(n, 5, 1) / std::sqrt(n);
    for (const auto& spectrum : spectra) {
      const MatrixXcd values = Eigen::Map<const VectorXd>(spectrum.data(), 5).cast<Complex>().asDiagonal();
      const MatrixXcd matrix = product(product(basis, values), basis.adjoint());
      const Index rank = spectrum[2] > 0 ? 3 : 2;
      for (const bool shortcut : {true, false}) {
        const Eigenpairs pairs = leading_eigenpairs(Split::from(matrix), 3, shortcut);
        ASSERT_EQ(pairs.values.size(), rank);
        const MatrixXcd v = pairs.vectors.dense(), leading = values.topLeftCorner(rank, rank);
        for (Index k = 0; k < rank; ++k) EXPECT_NEAR(pairs.values[k], spectrum[k], kRounding);
        EXPECT_LT(distance(product(v.adjoint(), v), MatrixXcd::Identity(rank, rank)), kRounding);
        EXPECT_LT(distance(product(matrix, v), product(v, leading)), kRounding);
      }
    }
  }
}

OnePathPosterior gridded(const MatrixXcd& y, const ArrayXd& omega, double power, double noise_var) {
  return GriddedPosterior(omega, y.rows())(Split::from(y), power, noise_var);
}

TEST(GriddedPosterior, MatchesTheWeightedSumOfOnePathFilters) {
  const double power = 5, noise_var = 2, gain = power / (power + noise_var);
  for (const Index n : {2, 13, 32}) {
    for (const Index snapshots : {1, 5}) {
      const MatrixXcd y = random(n, snapshots);
      const ArrayXd omega = kPi * ArrayXd::Random(51);
      ArrayXd weights(omega.size());
      MatrixXcd sum = MatrixXcd::Zero(n, snapshots);
      double second_moment = 0;
      for (Index k = 0; k < omega.size(); ++k) {
        const MatrixXcd a = steering(omega[k], n), matched = product(a.adjoint(), y);
        weights[k] = std::exp(gain * matched.squaredNorm() / noise_var);
        sum += weights[k] * gain * product(a, matched);
        second_moment += weights[k] * gain * (gain * matched.squaredNorm() + snapshots * noise_var);
      }
      Index best = 0;
      weights.maxCoeff(&best);
      const OnePathPosterior got = gridded(y, omega, power, noise_var);
      EXPECT_LT(distance(got.channel.dense(), sum / weights.sum()), kRounding);
      EXPECT_NEAR(got.second_moment * weights.sum() / second_moment, 1, kRounding);
      EXPECT_EQ(got.omega, omega[best]);
    }
  }
}

TEST(GriddedPosterior, KeepsOnlyTheTruePathWherePlainWeightsWouldOverflow) {
  const ArrayXd omega = ArrayXd::LinSpaced(100, -3, 3);
  const MatrixXcd y = 4 * steering(omega[41], 16);  // Its log-weight is 1.6e9.
  EXPECT_LT(distance(gridded(y, omega, 16, 1e-8).channel.dense(), y * (16 / (16 + 1e-8))), kRounding);
}

TEST(ParallelFor, RunsEachItemOnceAndPassesOnAnException) {
  std::vector<std::atomic<int>> visits(1001);
  parallel_for(1001, 3, [&](Index item) { ++visits[item]; });
  EXPECT_EQ(std::count(visits.begin(), visits.end(), 1), 1001);
  const auto fail_once = [](Index item) {
    if (item == 500) throw NotFinite();
  };
  EXPECT_THROW(parallel_for(1001, 3, fail_once), NotFinite);
}

}  // namespace
}  // namespace pbce

// Steering vectors in factored form, against the dense ones.
#include "pbce/dictionary/atoms.hpp"

#include <gtest/gtest.h>

#include "support/dictionary.hpp"

namespace pbce {
namespace {

PBCE_ON_EVERY_DICTIONARY(SteeringVectors);

// The derivatives come from finite differences.
constexpr double kDifferenceError = 1e-10;

TEST_P(SteeringVectors, HaveTheDenseGrams) {
  const MatrixXcd a = dense.matrix(dense.paths()), e = Complex(0, 1) * dense.derivatives(dense.paths());
  const Grams grams = dictionary.atoms(dense.paths())->grams();
  EXPECT_LT(distance(grams.aa, product(a.adjoint(), a)), kRounding);
  EXPECT_LT(distance(grams.ea, product(e.adjoint(), a)), kDifferenceError);
  EXPECT_LT(distance(grams.ee, product(e.adjoint(), e)), kDifferenceError);
}

TEST_P(SteeringVectors, HaveTheDenseProjections) {
  const MatrixXcd a = dense.matrix(dense.paths()), e = Complex(0, 1) * dense.derivatives(dense.paths());
  const auto atoms = dictionary.atoms(dense.paths());
  for (const Index snapshots : {1, 5}) {
    const MatrixXcd y = gaussian(n, snapshots);
    const Atoms::Projections projections = atoms->project(dense.to_data(y));
    EXPECT_LT(distance(projections.a, product(a.adjoint(), y)), kRounding);
    EXPECT_LT(distance(projections.e, product(e.adjoint(), y)), kDifferenceError);
    EXPECT_LT(distance(atoms->correlate(dense.to_data(y)), product(a.adjoint(), y)), kRounding);
  }
}

TEST_P(SteeringVectors, SynthesiseTheDenseChannelAndResidual) {
  const MatrixXcd gains = gaussian(3, 2), y = gaussian(n, 2),
                  channel = product(dense.matrix(dense.paths()), gains);
  const auto atoms = dictionary.atoms(dense.paths());
  EXPECT_LT(distance(dense.measure(atoms->synthesise(gains)), channel), kRounding);
  EXPECT_LT(distance(atoms->residual(dense.to_data(y), gains).dense(), dense.to_data(y - channel).dense()),
            kRounding);
}

TEST_P(SteeringVectors, HaveTheDenseChannelAndGramOnTheWholeGrid) {
  const MatrixXcd a = dense.matrix(dense.paths(), Extent::full), gains = gaussian(3, 2);
  MatrixXcd both(a.rows(), 3 * (1 + dictionary.dimensions()));
  both << a, Complex(0, 1) * dense.derivatives(dense.paths(), Extent::full);
  const auto atoms = dictionary.atoms(dense.paths());
  EXPECT_LT(distance(dense.in_callers_order(atoms->channel(gains)), product(a, gains)), kRounding);
  const MatrixXcd gram = atoms->whole_gram();
  EXPECT_LT(distance(gram, product(both.adjoint(), both)), kDifferenceError);
  // The derivatives are far larger than the vectors, and would hide an error in their part.
  EXPECT_LT(distance(gram.topLeftCorner(3, 3), product(a.adjoint(), a)), kRounding);
}

TEST_P(SteeringVectors, AreAsVisibleAsTheFrontEndMakesThemAgainstAWhiteChannel) {
  const Index entries = dictionary.entries();
  const double white = dense.front_end(MatrixXcd::Identity(entries, entries)).squaredNorm();
  EXPECT_EQ(dictionary.observed(), n);
  EXPECT_NEAR(dictionary.total_weight() / white, 1, kRounding);
  const ArrayXd entry_power = dense.matrix(dense.paths(), Extent::full).cwiseAbs2().colwise().mean();
  EXPECT_LT(real_distance(dictionary.atoms(dense.paths())->visibility(), 1 / (white * entry_power)),
            kRounding);
}

TEST_P(SteeringVectors, GiveTheSameChannelAsTheCallersWithTheCallersGains) {
  const MatrixXd omega = dense.paths();
  const VectorXcd gains = dictionary.caller_gains(omega) / std::sqrt(dictionary.entries());
  const MatrixXcd a = dense.matrix(omega, Extent::full);
  for (Index l = 0; l < 3; ++l)
    EXPECT_LT(distance(gains[l] * dense.callers_response(omega.row(l)), a.col(l)), kRounding);
}

}  // namespace
}  // namespace pbce

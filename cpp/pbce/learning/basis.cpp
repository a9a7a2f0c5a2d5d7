#include "pbce/learning/basis.hpp"

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/linalg/eigensolver.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/linalg/small_product.hpp"

namespace pbce {
namespace {

constexpr Index kMostBasisValues = 4'194'304;  // 64 MB
constexpr Index kLeastBasisSize = 4;
// The customary settings of subspace iteration.
constexpr Index kSpareDirections = 8;
constexpr int kSubspaceIterations = 2;
constexpr Index kPatternShare = 4;  // one in so many columns of a basis is kept for patterns
// The lowest of a few dozen energies is two standard errors below the noise, and this is four above.
constexpr double kConfirmingErrors = 6;
// Below this part of the largest, an eigenvalue of a Gram matrix leaves its vector too inexact to keep.
constexpr double kLeastGramEigenvalue = 1e-10;

/// The eigenpairs of X^H X that are clear of rounding.
Eigenpairs gram_eigenpairs(const Split& x) {
  Eigenpairs pairs = leading_eigenpairs(Split::from(inner(x)), x.cols());
  if (pairs.values.size() == 0) return pairs;
  const Index rank = (pairs.values.array() > kLeastGramEigenvalue * pairs.values[0]).count();
  return {pairs.values.head(rank), Split::from(pairs.vectors.dense().leftCols(rank))};
}

Split orthonormal(const Split& x, const Eigenpairs& gram) {
  return multiply(x, gram.vectors.dense() * gram.values.cwiseSqrt().cwiseInverse().asDiagonal());
}

/// The second pass removes the rounding of the first.
Split orthonormal(Split x) {
  for (int pass = 0; pass < 2; ++pass) x = orthonormal(x, gram_eigenpairs(x));
  return x;
}

/// The training columns' leading directions along which the held-out ones stand out too. With few captures on
/// a large grid, most are only the training captures' own noise, which the mixture would learn as channel.
std::vector<Index> confirmed(const Eigenpairs& pairs, const Split& training, const Split& held_out,
                             Index most) {
  if (pairs.values.size() == 0) return {};
  const ArrayXd seen = pairs.values / static_cast<double>(training.cols());
  const ArrayXd again = inner(pairs.vectors, held_out).cwiseAbs2().rowwise().mean();
  const double of_noise = again.minCoeff() * (1 + kConfirmingErrors / std::sqrt(held_out.cols()));
  std::vector<Index> kept;
  for (Index k = 0; k < again.size() && static_cast<Index>(kept.size()) < most; ++k) {
    if (again[k] > std::max(tuning::kLeastConfirmed * seen[k], of_noise)) kept.push_back(k);
  }
  return kept;
}

}  // namespace

Index basis_size(Index entries) {
  return std::min({entries, tuning::kSiteDimensions, std::max(kMostBasisValues / entries, kLeastBasisSize)});
}

Eigenpairs leading_directions(const Split& x, Index count) {
  const Index width = std::min({count + kSpareDirections, x.rows(), x.cols()});
  Split span = orthonormal(multiply(x, gaussian_matrix(x.cols(), width, 0).dense()));
  for (int k = 0; k < kSubspaceIterations; ++k)
    span = orthonormal(multiply(x, orthonormal(Split::from(inner(x, span))).dense()));
  const Eigenpairs small = leading_eigenpairs(outer(Split::from(inner(span, x))), count);
  return {small.values, multiply(span, small.vectors.dense())};
}

Split site_basis(const Split& draws, Split training, Split held_out) {
  const Index size = basis_size(draws.rows());
  const Split of_paths = leading_directions(draws, size - size / kPatternShare).vectors;
  for (Split* columns : {&training, &held_out})
    add_scaled(-1, multiply(of_paths, inner(of_paths, *columns)), *columns);
  const Index room = size - of_paths.cols();
  const Eigenpairs patterns = leading_directions(training, 2 * room);
  const std::vector<Index> kept = confirmed(patterns, training, held_out, room);

  Split basis(draws.rows(), of_paths.cols() + static_cast<Index>(kept.size()));
  basis.for_each_column([&](Index j) {
    basis.parts(j) =
        j < of_paths.cols() ? of_paths.parts(j) : patterns.vectors.parts(kept[j - of_paths.cols()]);
  });
  return orthonormal(std::move(basis));  // without noise, rounding may have passed for a pattern
}

BasisView::BasisView(const Dictionary& dictionary, const Split& basis)
    : gain(std::sqrt(dictionary.total_weight() / static_cast<double>(dictionary.observed()))) {
  Split seen = measured_values(dictionary, as_channel(dictionary, basis));
  seen.scale(1 / gain);
  directions = orthonormal(seen);
  mixing = inner(directions, seen);
}

MatrixXcd BasisView::coordinates(const Split& values) const { return inner(directions, values); }

Reduced BasisView::reduce(const Split& values, const MatrixXcd& coordinates) const {
  const double inside = coordinates.squaredNorm();
  const bool spanned = directions.cols() == directions.rows();
  Reduced reduced{coordinates, static_cast<double>(values.cols()), inside,
                  spanned ? 0 : std::max(values.squared_norm() - inside, 0.0),
                  static_cast<double>(values.rows() * values.cols())};
  if (coordinates.cols() > coordinates.rows()) {
    const Eigenpairs pairs = leading_eigenpairs(outer(Split::from(coordinates)), coordinates.rows());
    reduced.root = pairs.vectors.dense() * pairs.values.cwiseSqrt().asDiagonal();
  }
  return reduced;
}

Split BasisView::measure(const MatrixXcd& x) const {
  return multiply(directions, gain * small_product(mixing, x));
}

}  // namespace pbce

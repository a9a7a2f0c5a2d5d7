#include "pbce/doa/subspace.hpp"

#include "pbce/base/memory.hpp"
#include "pbce/base/tuning_of_others.hpp"
#include "pbce/linalg/cholesky.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

void require_values(Index count) {
  require_memory(static_cast<double>(count) * sizeof(Complex), "The signal subspace",
                 "Use fewer antennas, snapshots or paths, or the default method of estimate.");
}

}  // namespace

Eigenpairs dominant_subspace(const Split& y, Index count, bool shortcut) {
  const Index order = std::min(y.rows(), y.cols());
  require_values(y.rows() * y.cols() + order * order * (y.cols() >= y.rows() ? 1 : 2));
  if (y.cols() >= y.rows()) return leading_eigenpairs(outer(y), count, shortcut);
  Eigenpairs pairs = leading_eigenpairs(Split::from(inner(y)), count, shortcut);
  const Index rank = pairs.values.size();
  pairs.vectors = multiply(y, pairs.vectors.dense() * pairs.values.cwiseSqrt().cwiseInverse().asDiagonal());
  // A weak vector takes up the rounding of the strong ones, which would move their double roots.
  if (rank > 1 && pairs.values[rank - 1] < 1e-3 * pairs.values[0]) {
    MatrixXcd overlap = inner(pairs.vectors);
    inverse_cholesky_factor(overlap);
    pairs.vectors = multiply(pairs.vectors, overlap.adjoint());
  }
  return pairs;
}

Eigenpairs smoothed_subspace(const Split& y, Index length, Index count) {
  const Index shifts = y.rows() - length + 1;
  Pacer pace;
  if (2 * shifts * y.cols() < length) {
    require_values(length * 2 * shifts * y.cols());
    Split stacked(length, 2 * shifts * y.cols());
    for (Index column = 0; column < shifts * y.cols(); ++column) {
      pace(4 * length);
      for (Index i = 0; i < length; ++i) {
        const Complex value = y(i + column % shifts, column / shifts);
        stacked.set(i, 2 * column, value);
        stacked.set(length - 1 - i, 2 * column + 1, std::conj(value));
      }
    }
    return dominant_subspace(stacked, count);
  }

  require_values(y.rows() * y.rows() + 2 * length * length);
  const Split whole = outer(y);
  MatrixXcd forward(length, length);
  for (Index j = 0; j < length; ++j) {
    pace(4 * length);
    for (Index i = 0; i < length; ++i) {
      // Along a diagonal the sum over the subarrays gains one term and loses one.
      if (i > 0 && j > 0) {
        forward(i, j) = forward(i - 1, j - 1) + (whole(i + shifts - 1, j + shifts - 1) - whole(i - 1, j - 1));
        continue;
      }
      forward(i, j) = 0;
      for (Index s = 0; s < shifts; ++s) forward(i, j) += whole(i + s, j + s);
    }
  }
  return leading_eigenpairs(Split::from(forward + forward.reverse().conjugate()), count);
}

Index default_subarray(Index antennas, Index paths) {
  const Index shifts =
      std::max(std::min(antennas / tuning::kAntennasPerSubarray + 1, tuning::kMostSubarrays), paths);
  return std::max(antennas - shifts + 1, paths + 1);
}

Subarray::Subarray(Index antennas, Index snapshots, Index paths, Index choice)
    : smoothed(choice == kSmoothIfNeeded ? snapshots < paths : choice != kSmoothNever), length(antennas) {
  if (smoothed) length = choice > 0 ? choice : std::min(default_subarray(antennas, paths), antennas);
}

}  // namespace pbce

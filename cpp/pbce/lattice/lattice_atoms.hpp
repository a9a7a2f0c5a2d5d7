#pragma once

#include "pbce/lattice/grams.hpp"

namespace pbce {

/// The steering vectors of a lattice, with phase zero at the centre of the observed entries. They are
/// Kronecker products, and only their factors are held. A derivative is its vector times each entry's
/// position on the axis.
class LatticeAtoms final : public Atoms {
 public:
  /// `omega` has a row for each path: O(L sum n_d).
  LatticeAtoms(const Grid& grid, const MatrixXd& omega, Extent extent = Extent::observed);

  /// A column for each path.
  const Split& axis_factor(Index d) const { return factors_[d]; }

  /// O(L^2 sum n_d) for each of the grid's weight terms, and at most O(L^2 N).
  Grams grams() const override { return grams_of(*grid_, factors_); }
  Projections project(const Split& data) const override;
  MatrixXcd correlate(const Split& data) const override;
  Split synthesise(const MatrixXcd& gains) const override;
  Split residual(const Split& data, const MatrixXcd& gains) const override;
  Split channel(const MatrixXcd& gains) const override;
  MatrixXcd whole_gram() const override;
  ArrayXd visibility() const override { return ArrayXd::Ones(omega_.rows()); }

 private:
  const Grid* grid_;
  MatrixXd omega_;
  std::vector<Split> factors_;
  // The product of all factors but the first: a row for each path, a column for each of a snapshot's columns.
  MatrixXcd across_;
};

/// The steering vectors of a uniform array as callers know them, with phase zero at index 0: a column for
/// each frequency, and zeros for NaN.
void write_steering(const VectorXd& omega, Snapshots<double> to);

}  // namespace pbce

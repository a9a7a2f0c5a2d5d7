#pragma once

#include "pbce/lattice/grams.hpp"

namespace pbce {

/// The steering vectors of a lattice, with phase zero at the centre of the observed entries. They are
/// Kronecker products, and only their factors are held. A derivative is its vector times each entry's
/// position on the axis.
class LatticeAtoms final : public Atoms {
 public:
  /// `omega` has a row for each path: O(L sum n_d). With `variances`, they `fade`.
  LatticeAtoms(const Grid& grid, const MatrixXd& omega, Extent extent = Extent::observed,
               const MatrixXd& variances = {});

  const MatrixXd& omega() const { return omega_; }
  /// A column for each path. The first axis's holds the scale.
  const Split& factor(Index d) const { return factors_[d]; }
  /// An axis's factor times each of the grid's weight terms: a column for each path and term, the term
  /// fastest.
  Split weighted_factor(Index d) const;
  /// What that of the first axis must be multiplied by, to give the weights times A X.
  MatrixXcd weighted_spread(const MatrixXcd& gains) const;
  /// The projections, from those on the first axis's factors and, below them, on those times the positions.
  Projections across_other_axes(const MatrixXcd& along) const;
  /// As `grams`, in O(L^2) for each long axis that is evenly spaced and weighted. That rounds otherwise than
  /// the factors do, which data without noise would show.
  Grams quick_grams() const { return grams_of(*grid_, factors_, &omega_); }

  /// O(L^2 sum n_d) for each of the grid's weight terms, and at most O(L^2 N).
  Grams grams() const override { return grams_of(*grid_, factors_); }
  Projections project(const Split& data) const override;
  MatrixXcd correlate(const Split& data) const override;
  Split synthesise(const MatrixXcd& gains) const override;
  Split residual(const Split& data, const MatrixXcd& gains) const override;
  Channel channel(const MatrixXcd& gains, const MatrixXd& variances = {}) const override;
  MatrixXcd whole_gram() const override;
  ArrayXd visibility() const override { return ArrayXd::Ones(omega_.rows()); }

 private:
  /// The gains times all factors but the first: the first factor times this is A X.
  MatrixXcd spread(const MatrixXcd& gains) const;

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

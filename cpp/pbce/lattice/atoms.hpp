#pragma once

#include "pbce/lattice/grams.hpp"

namespace pbce {

/// The steering vectors A of L paths, as they are observed: times the entries' gains, with unit norm, and
/// with phase zero at the centre of the observed entries. They are Kronecker products, and only their factors
/// are held. Column d L + l of E is j times the derivative of path l's vector by its frequency on axis d:
/// that vector times each entry's position on the axis. Data is taken as `Observation::data` holds it.
class Atoms {
 public:
  /// `omega` has a row for each path: O(L sum n_d).
  Atoms(const Grid& grid, const MatrixXd& omega, Extent extent = Extent::observed);

  /// A column for each path.
  const Split& axis_factor(Index d) const { return factors_[d]; }

  using Grams = pbce::Grams;
  /// O(L^2 sum n_d) for each of the grid's weight terms, and at most O(L^2 N).
  Grams grams() const { return grams_of(*grid_, factors_); }

  struct Projections {
    MatrixXcd a, e;  ///< A^H Y and E^H Y
  };
  /// O(N L T).
  Projections project(const Split& data) const;

  /// A^H Y alone.
  MatrixXcd correlate(const Split& data) const;

  /// A X, without the entries' gains: O(N L T).
  Split synthesise(const MatrixXcd& gains) const;

  /// What `data` would be if the paths with these gains were taken out of the observation.
  Split residual(const Split& data, const MatrixXcd& gains) const;

 private:
  const Grid* grid_;
  std::vector<Split> factors_;
  // The product of all factors but the first: a row for each path, a column for each of a snapshot's columns.
  MatrixXcd across_;
};

/// The steering vectors of a uniform array as callers know them, with phase zero at index 0: a column for
/// each frequency, and zeros for NaN.
void write_steering(const VectorXd& omega, Snapshots<double> to);

/// The data that a path of unit gain gives.
Split unit_path(const Grid& grid, const PerAxis& omega);

/// That at omega = 0, whose correlation with a steering vector is the beam pattern.
inline Split broadside_path(const Grid& grid) { return unit_path(grid, PerAxis::Zero(grid.dimensions())); }

/// Multiplies a matrix on the observed subgrid by the weights |entry_gain|^2.
void apply_weights(const Grid& grid, Split& matrix);

}  // namespace pbce

/// The Gram matrices of steering vectors and their derivatives, from their factors: see `LatticeAtoms`.
#pragma once

#include "pbce/lattice/grid.hpp"

namespace pbce {

/// `factors` has a matrix for each axis, with a column for each path. Each pair of paths takes a sum along
/// every axis for each of the grid's weight terms, or one over the observed entries if it has none.
/// Given their frequencies too, it takes `AxisSamples::quick_moments` where the weights allow.
Grams grams_of(const Grid& grid, const std::vector<Split>& factors, const MatrixXd* omega = nullptr);

/// The same on the whole grid, without weights. An axis with quick moments needs no factor.
Grams whole_grams_of(const Grid& grid, const std::vector<Split>& factors, const MatrixXd& omega);

}  // namespace pbce

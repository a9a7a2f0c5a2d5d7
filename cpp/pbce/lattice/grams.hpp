/// The Gram matrices of steering vectors and their derivatives, from their factors: see `LatticeAtoms`.
#pragma once

#include "pbce/lattice/grid.hpp"

namespace pbce {

/// `factors` has a matrix for each axis, with a column for each path. Each pair of paths takes a sum along
/// every axis for each of the grid's weight terms, or one over the observed entries if it has none.
Grams grams_of(const Grid& grid, const std::vector<Split>& factors);

}  // namespace pbce

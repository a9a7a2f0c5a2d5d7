/// The structure of a mask. `weights` has a value for each entry of the observed subgrid, the first axis
/// fastest, which is zero where nothing was observed.
#pragma once

#include <cstdint>

#include "pbce/lattice/axis.hpp"

namespace pbce {

/// Writes the weights as a sum of products of one vector an axis. A comb of pilots or a dead antenna takes
/// one term, a staggered comb a few, and a random mask one for each of the subgrid's columns. Gives none if
/// that takes more than `most`.
std::vector<std::vector<ArrayXd>> product_terms(const ArrayXd& weights, const std::vector<Index>& sizes,
                                                Index most);

/// The weights that are not zero, column by column.
struct SparseWeights {
  SparseWeights() = default;
  SparseWeights(const ArrayXd& weights, Index height);

  std::vector<Index> starts;  ///< of each column in the other two, and their end
  std::vector<std::int32_t> rows;
  std::vector<double> values;
};

/// The shifts of omega, zero among them, that change the observed entries only by a common phase and are
/// no multiple of the axes' own periods. A staggered comb has such shifts.
/// Throws std::invalid_argument if the entries lie on a line or plane across the axes.
std::vector<PerAxis> joint_aliases(const ArrayXd& weights, const std::vector<Axis>& axes);

}  // namespace pbce

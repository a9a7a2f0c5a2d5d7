/// Short lists of indices. Eigen copies a std::vector each time that it passes one on, and std::stable_sort
/// asks for a buffer. For a few paths, that memory costs more than the work.
#pragma once

#include <vector>

#include "pbce/base/types.hpp"

namespace pbce {

using Indices = Eigen::Array<Index, Eigen::Dynamic, 1>;

/// For picking rows or columns of a matrix.
inline Eigen::Map<const Indices> viewed(const std::vector<Index>& indices) {
  return {indices.data(), static_cast<Index>(indices.size())};
}

/// The indices below `count`, by falling key(index). Equal keys keep their order. O(count^2).
template <class Key>
std::vector<Index> falling_order(Index count, const Key& key) {
  std::vector<Index> order(count);
  for (Index i = 0; i < count; ++i) {
    Index place = i;
    for (; place > 0 && key(i) > key(order[place - 1]); --place) order[place] = order[place - 1];
    order[place] = i;
  }
  return order;
}

}  // namespace pbce

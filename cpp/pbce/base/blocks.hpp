/// Arithmetic on long arrays, a block at a time: temporaries stay in the cache, and idle threads can help.
/// The blocks do not depend on the number of threads, so neither do the sums.
#pragma once

#include "pbce/base/pages.hpp"
#include "pbce/base/parallel.hpp"

namespace pbce {

/// A range of entries; calling it cuts that range out of an array.
struct Block {
  static constexpr Index kSize = 1024;
  Index first, size;

  template <class Array>
  auto operator()(Array& array) const {
    return array.segment(first, size);
  }
};

/// Room for one block's values, on the stack.
using BlockArray = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, Block::kSize, 1>;

template <class Body>
void for_blocks(Index size, Body body) {
  parallel_for_inner(round_up(size, Block::kSize) / Block::kSize, 10 * Block::kSize, [&](Index block) {
    body(Block{block * Block::kSize, std::min(Block::kSize, size - block * Block::kSize)});
  });
}

template <class Body>
auto sum_blocks(Index size, Body body) {
  if (size <= Block::kSize) return body(Block{0, size});
  std::vector<decltype(body(Block{}))> parts(round_up(size, Block::kSize) / Block::kSize);
  for_blocks(size, [&](Block block) { parts[block.first / Block::kSize] = body(block); });
  for (std::size_t k = 1; k < parts.size(); ++k) parts[0] += parts[k];
  return parts[0];
}

/// The array whose blocks `body` returns.
template <class Body>
ArrayXd from_blocks(Index size, Body body) {
  ArrayXd array = unset_array(size);
  for_blocks(size, [&](Block block) { block(array) = body(block); });
  return array;
}

}  // namespace pbce

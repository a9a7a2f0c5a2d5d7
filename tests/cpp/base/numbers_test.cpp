// The sorting and the memory that the core has of its own.
#include <gtest/gtest.h>

#include <numeric>
#include <thread>

#include "pbce/base/order.hpp"

namespace pbce {
namespace {

TEST(BlockCache, GivesAlignedBlocksThatKeepTheirBytesWhenResized) {
  auto* block = static_cast<unsigned char*>(allocate_block(1));
  block[0] = 0;
  for (std::size_t size = 1, next = 2; size < 200'000; size = next, next = next * 3 / 2) {
    block = static_cast<unsigned char*>(resize_block(block, next, size));
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(block) % 64, 0U);
    for (std::size_t k = 0; k < size; ++k) ASSERT_EQ(block[k], k % 251);
    for (std::size_t k = size; k < next; ++k) block[k] = k % 251;
  }
  free_block(block);
}

TEST(BlockCache, HandsAFreedBlockOutOnceAndTakesOneFromAThreadThatHasEnded) {
  void* theirs = nullptr;
  std::thread([&] {
    free_block(allocate_block(500));
    theirs = allocate_block(100);
  }).join();
  void* own = allocate_block(100);
  free_block(theirs);
  void *first = allocate_block(128), *second = allocate_block(65);
  EXPECT_EQ(first, theirs);
  EXPECT_TRUE(second != theirs && second != own);
  for (void* block : {own, first, second}) free_block(block);
}

TEST(FallingOrder, IsThatOfAStableSort) {
  for (const Index count : {0, 1, 2, 7, 40}) {
    const ArrayXd keys = (4 * ArrayXd::Random(count)).round();  // with ties
    std::vector<Index> expected(count);
    std::iota(expected.begin(), expected.end(), Index{0});
    std::stable_sort(expected.begin(), expected.end(), [&](Index a, Index b) { return keys[a] > keys[b]; });
    const std::vector<Index> order = falling_order(count, [&](Index i) { return keys[i]; });
    EXPECT_EQ(order, expected);
    EXPECT_TRUE((keys(viewed(order)) == keys(expected)).all());
  }
}

}  // namespace
}  // namespace pbce

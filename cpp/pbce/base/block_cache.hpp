/// Memory for Eigen's matrices. One estimate makes thousands of small ones, which the system's allocator
/// would take a sixth of its time for. So each thread keeps some freed blocks of each size, and hands them
/// out again.
///
/// Every source that uses Eigen must include this, or one could free what another has allocated otherwise.
#pragma once

#include <Eigen/Core>

namespace pbce {

/// Aligned to a cache line. Throws std::bad_alloc.
void* allocate_block(std::size_t bytes);
/// From any thread. Null is ignored.
void free_block(void* block) noexcept;
void* resize_block(void* block, std::size_t bytes, std::size_t old_bytes);

}  // namespace pbce

// Dense matrices get their memory through these three. The sanitizers must see each block come and go.
#ifndef PBCE_SANITIZE
namespace Eigen::internal {
template <>
inline void* conditional_aligned_malloc<true>(std::size_t size) {
  return pbce::allocate_block(size);
}
template <>
inline void conditional_aligned_free<true>(void* ptr) {
  pbce::free_block(ptr);
}
template <>
inline void* conditional_aligned_realloc<true>(void* ptr, std::size_t new_size, std::size_t old_size) {
  return pbce::resize_block(ptr, new_size, old_size);
}
}  // namespace Eigen::internal
#endif

/// Eigen, with its memory from block_cache.hpp. Every source that uses Eigen must get it from here, or one
/// could free what another has allocated otherwise.
#pragma once

// GCC 12 warns inside its own AVX-512 intrinsics: of registers that they leave undefined on purpose, and of
// Eigen's loops over whole registers, which never run on a shorter vector. Our own code keeps these warnings.
#if defined(__GNUC__) && !defined(__clang__) && defined(__AVX512F__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Warray-bounds"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#include <Eigen/Core>

#include "pbce/base/block_cache.hpp"

// Dense matrices get their memory through these three. The sanitizers must see each block come and go.
#ifndef PBCE_SANITIZE
namespace Eigen::internal {
template <>
inline void* conditional_aligned_malloc<true>(std::size_t size) {
  return pbce::allocate_block(size);
}
template <>
inline void conditional_aligned_free<true>(void* ptr) {
  if (ptr != nullptr) pbce::free_block(ptr);  // so that the call is dropped for what was moved from
}
template <>
inline void* conditional_aligned_realloc<true>(void* ptr, std::size_t new_size, std::size_t old_size) {
  return pbce::resize_block(ptr, new_size, old_size);
}
}  // namespace Eigen::internal
#endif

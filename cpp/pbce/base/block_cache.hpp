/// Memory for Eigen's matrices. One estimate makes thousands of small ones, which the system's allocator
/// would take a sixth of its time for. So each thread keeps some freed blocks of each size, and hands them
/// out again.
#pragma once

#include <cstddef>

namespace pbce {

/// Aligned to a cache line. Throws std::bad_alloc.
void* allocate_block(std::size_t bytes);
/// From any thread. Null is ignored.
void free_block(void* block) noexcept;
void* resize_block(void* block, std::size_t bytes, std::size_t old_bytes);

}  // namespace pbce

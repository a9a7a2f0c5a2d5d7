/// Memory for large arrays. Mapping fresh small pages takes much of the time of a large grid, and more
/// threads hardly shorten it.
#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

constexpr std::size_t kLargeArray = 4U << 20U;  // bytes: twice a huge page, so that a whole one fits

/// Asks Linux to back a large range with huge pages. A hint only; elsewhere it does nothing.
void prefer_huge_pages(void* data, std::size_t bytes);

/// Makes glibc keep up to 64 MB of freed memory for the next item, where it would otherwise map it anew each
/// time. It comes to that state by itself once any array of 32 MB has been freed, so this frees one.
void keep_freed_memory();

/// An array whose entries are left unset, on huge pages if it is large.
template <class Real = double>
Eigen::Array<Real, Eigen::Dynamic, 1> unset_array(Index size) {
  Eigen::Array<Real, Eigen::Dynamic, 1> array(size);
  if (size * sizeof(Real) >= kLargeArray) prefer_huge_pages(array.data(), size * sizeof(Real));
  return array;
}

}  // namespace pbce

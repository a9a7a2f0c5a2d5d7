#include "pbce/base/pages.hpp"

#include <cstdlib>

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>

#include <memory>
#endif

namespace pbce {

void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (bytes < kLargeArray) return;
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  if (std::align(page, page, data, bytes) != nullptr) madvise(data, bytes, MADV_HUGEPAGE);
#endif
}

void keep_freed_memory() {
#ifdef __GLIBC__
  constexpr std::size_t kJustUnderLimit = 31U << 20U;  // never touched, so it takes no memory
  void* volatile block = std::malloc(kJustUnderLimit);
  std::free(block);
#endif
}

}  // namespace pbce

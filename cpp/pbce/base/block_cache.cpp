#include "pbce/base/block_cache.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <utility>

namespace pbce {
namespace {

constexpr std::size_t kLine = 64;
constexpr std::size_t kSizes = 10;           // that are kept: a line times the powers of two, up to 32 kB
constexpr std::size_t kKeptBytes = 131'072;  // of each size, so a thread keeps at most 1.3 MB
constexpr std::size_t kLargestKept = kLine << (kSizes - 1);

/// The number of the smallest size that holds so many lines.
constexpr auto kSizeOfLines = [] {
  std::array<unsigned char, kLargestKept / kLine + 1> sizes = {};
  for (std::size_t lines = 0; lines < sizes.size(); ++lines) {
    while (std::size_t{1} << sizes[lines] < lines) ++sizes[lines];
  }
  return sizes;
}();

/// Lies just before a block.
struct Header {
  void* start;       // as malloc gave it
  std::size_t size;  // its number among those that are kept, or kSizes
  Header* next;      // while the block is free
};

Header* header_of(void* block) { return static_cast<Header*>(block) - 1; }

struct Cache {
  std::array<Header*, kSizes> free = {};
  std::array<std::size_t, kSizes> room = {};  // the blocks that may still be kept
  bool opened = false;
};

// It has no destructor, so it can still be asked while the thread's other objects go.
thread_local Cache cache;

/// Gives a thread's cache its room, and takes it away when the thread ends.
struct Opening {
  Opening() {
    cache.opened = true;
    for (std::size_t size = 0; size < kSizes; ++size) cache.room[size] = kKeptBytes / (kLine << size);
  }
  Opening(const Opening&) = delete;
  Opening& operator=(const Opening&) = delete;
  ~Opening() {
    cache.room = {};
    for (Header*& first : cache.free) {
      while (first != nullptr) std::free(std::exchange(first, first->next)->start);
    }
  }
};

void* new_block(std::size_t bytes, std::size_t size) {
  if (!cache.opened) thread_local const Opening opening;
  std::size_t space = bytes + kLine;
  void* start = space > bytes ? std::malloc(space + sizeof(Header)) : nullptr;
  if (start == nullptr) throw std::bad_alloc();
  void* block = static_cast<Header*>(start) + 1;
  std::align(kLine, bytes, block, space);
  new (header_of(block)) Header{start, size, nullptr};
  return block;
}

}  // namespace

void* allocate_block(std::size_t bytes) {
  if (bytes > kLargestKept) return new_block(bytes, kSizes);
  const std::size_t size = kSizeOfLines[(bytes + kLine - 1) / kLine];
  Cache& own = cache;
  Header* header = own.free[size];
  if (header == nullptr) return new_block(kLine << size, size);
  own.free[size] = header->next;
  ++own.room[size];
  return header + 1;
}

void free_block(void* block) noexcept {
  if (block == nullptr) return;
  Header* header = header_of(block);
  Cache& own = cache;
  if (header->size == kSizes || own.room[header->size] == 0) return std::free(header->start);
  --own.room[header->size];
  header->next = std::exchange(own.free[header->size], header);
}

void* resize_block(void* block, std::size_t bytes, std::size_t old_bytes) {
  if (block != nullptr && header_of(block)->size < kSizes && bytes <= kLine << header_of(block)->size)
    return block;
  void* resized = allocate_block(bytes);
  if (block != nullptr) std::memcpy(resized, block, std::min(bytes, old_bytes));
  free_block(block);
  return resized;
}

}  // namespace pbce

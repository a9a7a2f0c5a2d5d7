/// OpenMP loops that pass exceptions on and can be interrupted.
#pragma once

#include <functional>

#include "pbce/base/types.hpp"

namespace pbce {

/// Thrown out of `parallel_for` when its `interrupted` callback has returned true.
struct Interrupted : std::runtime_error {
  Interrupted() : std::runtime_error("interrupted") {}
};

/// OpenMP's thread count, which follows OMP_NUM_THREADS and the CPU affinity; one without OpenMP.
int default_threads();

/// Runs body(0) ... body(count - 1) on up to `threads` threads, and rethrows the first exception.
/// The calling thread asks `interrupted` about twenty times a second.
void parallel_for(Index count, int threads, const std::function<void(Index)>& body,
                  const std::function<bool()>& interrupted = {});

constexpr Index kTaskCost = 100'000;  // operations that are worth handing to a thread

/// Runs body(first, end) on ranges of `size` indices, with the threads that the enclosing loop has left idle.
void parallel_tasks(Index count, Index size, const std::function<void(Index, Index)>& body);

/// Runs body(first, end) on ranges that cover 0 ... count - 1, where each index takes about `cost`
/// operations. If that is much work, and the enclosing `parallel_for` has one item for several threads, they
/// take part.
template <class Body>
void parallel_ranges(Index count, Index cost, const Body& body) {
  if (count * cost < 2 * kTaskCost) return body(Index{0}, count);
  parallel_tasks(count, std::max<Index>(kTaskCost / cost, 1), body);
}

/// The same, an index at a time.
template <class Body>
void parallel_for_inner(Index count, Index cost, const Body& body) {
  parallel_ranges(count, cost, [&body](Index first, Index end) {
    for (Index i = first; i < end; ++i) body(i);
  });
}

/// Long loops call this: it unwinds the body if the enclosing `parallel_for` has been stopped. It reads the
/// clock, so kernels call it only on sizes at which a step takes far longer than that.
void checkpoint();

/// For a loop of any size: is told the operations of each step, and calls `checkpoint` when they add up to
/// about a millisecond.
class Pacer {
 public:
  void operator()(Index cost) {
    done_ += cost;
    if (done_ < 10 * kTaskCost) return;
    done_ = 0;
    checkpoint();
  }

 private:
  Index done_ = 0;
};

}  // namespace pbce

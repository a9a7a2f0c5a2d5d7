/// Most fits have a few paths, and a loop over so few costs more to enter and to leave than to run.
#pragma once

#include <type_traits>

#include "pbce/base/types.hpp"

namespace pbce {

/// Returns body(count). A count up to `Most` is given as a constant, so that the loops over it unroll.
template <Index Most = 5, class Body>
EIGEN_ALWAYS_INLINE auto unrolled(Index count, const Body& body) {
  if constexpr (Most == 0) {
    return body(count);
  } else {
    return count == Most ? body(std::integral_constant<Index, Most>{}) : unrolled<Most - 1>(count, body);
  }
}

}  // namespace pbce

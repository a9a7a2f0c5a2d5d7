#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

/// Of an array or a vector with at least one value. Of an even number, it is the upper of the middle two.
template <class Values>
double median(Values values) {
  const auto middle = values.begin() + static_cast<Index>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace pbce

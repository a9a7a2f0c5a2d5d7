#pragma once

#include "pbce/base/split.hpp"

namespace pbce {

/// Sets to(j, i) to scale * from(i, j) for i below `rows` and j below `cols`. `from_column(j)` and
/// `to_column(i)` say where those columns are.
template <class FromColumn, class ToColumn>
void transpose(ConstView from, FromColumn from_column, View to, ToColumn to_column, Index rows, Index cols,
               double scale) {
  const Index tiled_rows = rows / kLanes * kLanes, tiled_cols = cols / kLanes * kLanes;
  for (Index j = 0; j < tiled_cols; j += kLanes) {
    for (Index i = 0; i < tiled_rows; i += kLanes) {
      for (const auto& [in, out] : {std::pair(from.re, to.re), std::pair(from.im, to.im)}) {
        transpose_tile([&, in = in](Index k) { return in + i + from_column(j + k) * from.stride; },
                       [&, out = out](Index k) { return out + j + to_column(i + k) * to.stride; }, scale);
      }
    }
  }
  for (Index i = tiled_rows; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) to.set(j, to_column(i), scale * from(i, from_column(j)));
  }
  for (Index j = tiled_cols; j < cols; ++j) {
    for (Index i = 0; i < tiled_rows; ++i) to.set(j, to_column(i), scale * from(i, from_column(j)));
  }
}

inline constexpr auto kInOrder = [](Index k) { return k; };

/// The same where the columns of both are in order.
void transpose(ConstView from, View to, Index rows, Index cols, double scale = 1);

}  // namespace pbce

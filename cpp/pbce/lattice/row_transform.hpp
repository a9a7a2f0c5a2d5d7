#pragma once

#include "pbce/lattice/scan_transform.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {

/// The transforms along all axes but the first, on a few rows of one snapshot at a time. The rows fill the
/// registers, and all their points stay in the cache. Each thread needs one of its own.
class RowTransform {
 public:
  /// `transforms` must outlive it. The way back leaves `deferred_axis` at its frequencies; zero is for none.
  explicit RowTransform(const std::vector<ScanTransform>& transforms, Index deferred_axis = 0);

  /// The most rows that it takes at once.
  static Index rows_at_once(Index points_in_row);

  /// `in` has a column for each combination of observed indices, and the result one for each point of a row.
  /// `rows` are whole registers. The result lasts until the next call.
  View forward(ConstView in, Index rows);
  /// The squared magnitudes of that, for any number of rows. The columns of `to` are `stride` apart.
  void write_power(ConstView in, Index rows, Write write, double* to, Index stride);
  /// From that result, which may have been changed, to a column for each combination of all indices.
  void backward(View spectra, View out, Index rows);

 private:
  Index axes() const { return static_cast<Index>(transforms_->size()); }
  /// Along the axes before `end`. The result has a column for each combination of the later ones.
  ConstView forward(ConstView in, Index rows, Index end);
  /// Of an axis after the way back.
  Index size_back(Index d) const;
  /// Two places take turns, so that each transform writes to the one that it does not read.
  View next_place();
  View last_place() { return room_.view().from(0, turn_); }

  const std::vector<ScanTransform>* transforms_;
  Index deferred_axis_;
  Index points_in_row_ = 1;
  Index most_values_ = 0;
  Split room_;  // both are made when they are first needed
  Split scratch_;
  Index turn_ = 0;
};

}  // namespace pbce

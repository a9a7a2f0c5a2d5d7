/// The entries of a small array fill no register, but a long capture's snapshots do. So such data is also
/// held transposed, and all work that runs through its snapshots is done on that form.
#pragma once

#include "pbce/dictionary/observation.hpp"

namespace pbce {

/// Many snapshots are replaced by a root of their covariance on up to so many entries, which takes 0.1 s.
constexpr Index kMostSummarisedEntries = 512;

/// `Observation::data`, with a row for each snapshot and a column for each of its values.
using TimeSeries = std::shared_ptr<const Split>;

/// Null unless the array is small and the snapshots are many times as many as its entries.
TimeSeries time_series(const Observation& y);

/// Data in the layout of y, whose k-th snapshot has `height` as its k-th value, and is zero elsewhere.
Split unit_snapshots(const Observation& y, double height);

/// So many snapshots of a matrix in any layout, as rows.
MatrixXcd snapshots_as_rows(const Split& matrix, Index snapshots);

}  // namespace pbce

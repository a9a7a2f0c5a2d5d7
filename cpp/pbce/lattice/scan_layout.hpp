/// Where a scan's points lie: how densely, and over how much of each axis's period.
#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/lattice/grid.hpp"

namespace pbce {

/// Each axis gets its whole period from zero upwards, or a window round its range. A window's origin is zero
/// if it holds zero.
///
/// A few indices over a long span have a narrow beam, and so far more points in a period than there is data.
/// If such an axis has a range, it gets a window. Allocates nothing of the scan's size.
std::vector<ScanAxis> scan_layout(const Grid& grid);

/// The same with each window centred on zero, and wide enough for the difference of any two frequencies in
/// range.
std::vector<ScanAxis> layout_of_shifts(const Grid& grid);

}  // namespace pbce

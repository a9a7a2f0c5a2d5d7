#pragma once

#include "pbce/dictionary/scan.hpp"

namespace pbce {

/// One flag for each row of a whole scan.
using RowSet = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// Whether a scan is large enough that leaving rows out of it can save time.
bool is_worth_narrowing(const Scan& scan);

/// The rows on which these paths lie.
RowSet rows_of(const Scan& scan, const MatrixXd& omega);

/// These rows, and those within so many beamwidths of one. The last row is followed by the first.
RowSet widened(const Scan& scan, const RowSet& rows, double beams);

/// The mean of each row's value and of those within so many beamwidths, which are `rows_within` in number.
ArrayXd mean_within(const Scan& scan, const ArrayXd& values, double beams);
Index rows_within(const Scan& scan, double beams);

/// The scan on these rows. It is null if they are none, or so many that it would save little.
std::unique_ptr<const Scan> narrowed_to(const Scan& scan, const RowSet& rows);

}  // namespace pbce

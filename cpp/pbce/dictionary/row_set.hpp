#pragma once

#include "pbce/dictionary/observation.hpp"
#include "pbce/dictionary/scan.hpp"

namespace pbce {

/// The scan on the rows whose energy stands out of the others', and on those near them. Null if that is not
/// known without a scan, or would save little.
std::unique_ptr<const Scan> rows_with_energy(const Scan& scan, const Observation& y);

/// The circular mean over so many places to either side.
ArrayXd running_mean(const ArrayXd& values, Index reach);

}  // namespace pbce

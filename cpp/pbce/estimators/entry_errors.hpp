#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

/// An `ErrorModel` in the caller's units, spelt out along each of the caller's axes.
struct EntryErrors {
  double level = 0;
  std::vector<ArrayXd> drift;  ///< what the frequencies' errors cause at each index of each axis
  double most_drift = 0;
  double unobserved = 0;
};

/// Writes level + min(the sum of the drifts, most_drift) for each entry of the grid in C order, and adds
/// `unobserved` where `is_unobserved` says so.
void write_entry_errors(const EntryErrors& errors, const bool* is_unobserved, double* to);

}  // namespace pbce

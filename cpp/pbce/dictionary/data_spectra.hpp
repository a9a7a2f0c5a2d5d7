#pragma once

#include "pbce/dictionary/atoms.hpp"

namespace pbce {

class Scan;

/// An observation after one transform along its longest axis. A search fits and scans the same data many
/// times, and from this neither costs more for a longer axis.
class DataSpectra {
 public:
  /// Of `grams` and `project`, against the norms of the vectors and of the data.
  static constexpr double kError = 1e-13;

  virtual ~DataSpectra() = default;

  virtual Grams grams(const Atoms& atoms) const = 0;
  virtual Atoms::Projections project(const Atoms& atoms) const = 0;
  /// `Scan::power` of `Atoms::residual`, for a narrowed form of the scan that made this; or nothing, where
  /// that is as quick.
  virtual std::optional<ArrayXd> residual_power(const Scan& narrowed, const Atoms& atoms,
                                                const MatrixXcd& gains) const = 0;
  /// The data's energy in each row of that scan, up to a factor. A taper keeps sidelobes out of it.
  virtual ArrayXd row_energy() const = 0;
};

}  // namespace pbce

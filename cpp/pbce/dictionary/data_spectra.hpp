#pragma once

#include "pbce/dictionary/atoms.hpp"

namespace pbce {

class Scan;

/// An observation after one transform along its longest axis. A search fits and scans the same data many
/// times, and saves work by starting from this.
class DataSpectra {
 public:
  /// Of `grams` and `project`, against the norms of the vectors and of the data.
  static constexpr double kError = 1e-13;

  virtual ~DataSpectra() = default;

  virtual Grams grams(const Atoms& atoms) const { return atoms.grams(); }
  virtual Atoms::Projections project(const Atoms& atoms) const = 0;
  /// `Scan::power` of `Atoms::residual`, for the scan that made this or a narrowed form of it. Nothing, where
  /// that is as quick, or where the error would show beside this noise variance. `data` is what this was
  /// made from.
  virtual std::optional<ArrayXd> residual_power(const Scan& scan, const Split& data, const Atoms& atoms,
                                                const MatrixXcd& gains, double noise_var) const = 0;
  /// The data's energy in each row of the scan, up to a factor. A taper keeps sidelobes out of it. Empty if
  /// it is not at hand.
  virtual ArrayXd row_energy() const { return {}; }
};

}  // namespace pbce

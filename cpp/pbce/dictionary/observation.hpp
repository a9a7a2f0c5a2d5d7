/// The way between the caller's arrays and the estimators' matrices.
#pragma once

#include "pbce/dictionary/data_spectra.hpp"
#include "pbce/dictionary/dictionary.hpp"

namespace pbce {

/// One item in the observed layout, scaled to unit mean power so that no threshold depends on the units.
struct Observation {
  Split data;  ///< conj(entry_gain) y / scale: all that the likelihood needs, with `energy`
  Index snapshots = 0;
  double energy = 0;  ///< |y / scale|^2: the number of observed values, or zero if all are zero
  double scale = 1;
  double weight = 1;  ///< the independent snapshots that each one stands for; see `summarise`
  std::shared_ptr<const DataSpectra> spectra = {};  ///< of `data`, if a search has made them

  /// The columns and the values of one snapshot in `data`.
  Index width() const { return data.cols() / snapshots; }
  Index values() const { return data.rows() * width(); }
  /// The number of snapshots that the statistics count on. `data` and `energy` are scaled to match.
  double independent_snapshots() const { return weight * static_cast<double>(snapshots); }
};

/// Reads the observed entries. Throws NotFinite if their power is not a normal number or zero.
template <class Real>
Observation observe(const Dictionary& dictionary, ConstSnapshots<Real> y);

/// Writes scale * channel in the caller's order. Floats are computed as floats if that adds next to nothing
/// to `error`, the expected squared error of the channel's entries.
template <class Real>
void write_channel(const Dictionary& dictionary, const Channel& channel, double scale, Snapshots<Real> to,
                   double error = 0);

/// Writes a row of gains for each path, and zeros in the rows that are left.
template <class Real>
void write_gains(const MatrixXcd& gains, Snapshots<Real> to);

}  // namespace pbce

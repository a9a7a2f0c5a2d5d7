/// A channel that is diffuse throughout, with a covariance that is a Kronecker product: C = R_1 x ... x R_D +
/// noise_var I. Rich scattering at both ends of a link gives one. Paths describe it badly, as each fitted
/// frequency adds noise. The eigenvectors of the R_d diagonalise C, so its likelihood and its filter are
/// exact.
///
/// 1. Start each axis's spectrum from what its periodogram has above the median.
/// 2. Repeat MacKay's update of the spectra and the noise, and smooth each spectrum's logarithm.
#pragma once

#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/model/estimate.hpp"

namespace pbce {

/// The scan must outlive it.
class KroneckerModel {
 public:
  /// Whether the grid has several axes, none of them long, and weights that are a product too.
  static bool suits(const LatticeScan& scan);
  /// Whether a fit has the many like paths that diffuse clusters give.
  static bool may_describe(const Fit& fit);

  /// Fits the model: O(sum n_d^3 + N T sum n_d).
  KroneckerModel(const LatticeScan& scan, const Observation& y, std::optional<double> noise_var);

  /// As `Fit::cost`.
  double cost() const { return cost_; }
  double noise_var() const { return noise_var_; }

  /// The mean square of the detection statistic under this model, beyond what it would be if the model were
  /// true, in units of the statistic's variance. Sharp paths raise it.
  struct Peakiness {
    double all;
    /// Once each axis's own profile is divided out. A cluster that is narrower than the smoothing along one
    /// axis leaves a ridge, which paths would describe no better. It is infinite on grids too small to tell.
    double without_ridges;
  };
  Peakiness peakiness(const Observation& y) const;
  /// Whether both are low enough for the model to be taken.
  bool leaves_no_paths(const Observation& y) const;

  /// Replaces an estimate's channel, error and noise level by those of the LMMSE filter.
  void filter(const Observation& y, Estimate& estimate) const;

 private:
  struct Factor {
    ArrayXd omega;      // the scan's frequencies
    ArrayXd in_range;   // one or zero for each
    ArrayXd amplitude;  // |entry_gain| along the axis
    Split steering;     // a column for each frequency, times `amplitude`
    ArrayXd spectrum;   // R = steering diag(spectrum) steering^H
    ArrayXd values;     // R's eigenvalues
    MatrixXcd vectors;
    MatrixXcd projected;  // vectors^H steering
  };
  ArrayXd eigenvalues() const;
  MatrixXcd samples(const Observation& y) const;
  MatrixXcd modes(MatrixXcd samples) const;
  void start(const MatrixXcd& data, std::optional<double> noise_var, double snapshots);
  void decompose();
  void improve(const MatrixXcd& modes, double snapshots);

  const Grid* grid_;
  const Scan* scan_;
  std::vector<Factor> factors_;
  double noise_var_ = 0;
  double cost_ = 0;
};

}  // namespace pbce

#pragma once

#include "pbce/fourier/polynomial.hpp"

namespace pbce {

/// The classic spectra of an array.
class Spectra {
 public:
  /// Of a uniform array, at omega = -pi + 2 pi k / points. Each comes from a trigonometric polynomial, which
  /// one FFT evaluates. `length` is the array's, or the subarray's where MUSIC smooths.
  Spectra(Index length, Index points)
      : length_(length),
        by_lags_(ByLags{Autocorrelation<double>(length), {length, points, Origin::minus_pi}}) {}
  /// Of any array, with a steering vector of unit norm in each row. A response then takes O(N points).
  explicit Spectra(const MatrixXcd& vectors)
      : length_(vectors.cols()), adjoint_(Split::from(vectors.conjugate())) {}

  /// a^H C a, where C is the sample covariance.
  ArrayXd bartlett(const Split& y) const;

  /// 1 / (a^H P a), where P projects away from the orthonormal columns of `signal`: O(L N log N).
  void music(const Split& signal, Eigen::Map<ArrayXd> spectrum) const;

  /// 1 / (a^H C^-1 a), where C is the sample covariance with `loading` times its mean diagonal added:
  /// O(N T m + m^3) with m = min(N, T). Throws std::invalid_argument if that is singular to rounding.
  void capon(const Split& y, double loading, Eigen::Map<ArrayXd> spectrum) const;

 private:
  /// |a^H B|^2.
  ArrayXd response(const Split& basis) const;

  /// a^H C^-1 a, from C itself or from the Gram matrix of the snapshots. `added` is on C's diagonal.
  ArrayXd inverse_by_covariance(const Split& y, double power, double added) const;
  ArrayXd inverse_by_snapshots(const Split& y, double power, double added) const;

  Index length_;
  struct ByLags {
    Autocorrelation<double> autocorrelation;
    Correlogram<double> correlogram;
  };
  std::optional<ByLags> by_lags_;
  Split adjoint_;
};

}  // namespace pbce

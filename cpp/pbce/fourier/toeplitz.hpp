#pragma once

#include "pbce/fourier/fft.hpp"

namespace pbce {

/// Multiplies by Hermitian Toeplitz matrices of one order. Each is the corner of a circulant matrix of about
/// twice that order, which an FFT makes diagonal: O(T N log N).
class ToeplitzProduct {
 public:
  explicit ToeplitzProduct(Index order) : fft_(next_fast_length(2 * order - 1)) {}

  /// W Y, for the matrix W with this first column.
  Split operator()(const VectorXcd& column, const Split& y) const;

 private:
  Split eigenvalues(const VectorXcd& column) const;

  Fft<double> fft_;
};

}  // namespace pbce

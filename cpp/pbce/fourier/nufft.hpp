/// A band of evenly spaced frequencies, from samples at any positions: X[k] = sum_n x[n] exp(+j omega_k p_n).
///
/// 1. Shift the middle of the band to zero.
/// 2. Spread each sample over an even grid of twice the band's points, with a Kaiser-Bessel window.
/// 3. Take the FFT, and divide by the window's transform.
///
/// O(n + K log K) for n samples and K frequencies, however far apart the positions are. The error is near the
/// rounding of the phases omega p.
#pragma once

#include "pbce/fourier/fft.hpp"

namespace pbce {

/// Frequencies in the order of an FFT: from `origin` upwards, and then the `below` ones that lead up to it.
struct Band {
  double origin = 0;
  double spacing = 0;
  Index length = 1;
  Index below = 0;

  /// How many steps frequency k lies above the origin.
  Index steps(Index k) const { return k < length - below ? k : k - length; }
  double frequency(Index k) const { return origin + spacing * static_cast<double>(steps(k)); }
  /// The steps of the frequency in the middle.
  Index middle() const { return length / 2 - below; }
};

/// As for `Fft`, entry n of sequence s is row n * lanes + s of a one-column matrix.
class Nufft {
 public:
  Nufft(const Band& band, const ArrayXd& positions);

  /// Writes the band's values to the first rows of `spectrum`.
  void forward(ConstView samples, View spectrum, Index lanes) const;
  /// The adjoint.
  void backward(ConstView spectrum, View samples, Index lanes) const;

 private:
  /// The row of the even grid's transform that holds frequency k.
  Index fine_row(Index k) const { return modulo(band_.steps(k) - band_.middle(), fft_.length()); }

  Band band_;
  Fft<double> fft_;
  VectorXcd shifts_;           // of each sample
  std::vector<Index> starts_;  // each sample's first point of the even grid
  MatrixXd taps_;              // a column for each sample
  ArrayXd corrections_;        // of each frequency
};

}  // namespace pbce

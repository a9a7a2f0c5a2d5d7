#pragma once

#include "pbce/lattice/scan_layout.hpp"

namespace pbce {

/// Goes between the indices of one axis and the scan's frequencies along it, with phase zero at the first
/// observed index: by an FFT over the whole period, by a non-uniform one over a window, or on a short axis by
/// a matrix.
///
/// It takes `lanes` sequences at once, as the rows of a view that has a column for each index or frequency.
/// Spectra lie close together: their stride is `lanes`.
class ScanTransform {
 public:
  ScanTransform(const Axis& axis, const ScanAxis& layout);

  Index length() const { return layout_.band.length; }
  /// The observed indices, and all.
  Index size(Extent extent) const { return extent == Extent::observed ? observed_size_ : full_size_; }

  /// From the observed indices. `scratch` has room for the spectra.
  void forward(ConstView samples, View spectra, View scratch, Index lanes) const;
  /// That as a matrix with a column for each frequency, if they are few; else it is empty.
  const MatrixXcd& forward_matrix() const { return forward_matrix_; }

  /// The way back to all indices. Beyond the observed ones the sum is periodic, so it is set to zero farther
  /// out than half of the padding. `scratch` has room for the spectra twice over.
  void backward(ConstView spectra, View samples, View scratch, Index lanes) const;
  /// Likewise, with a row for each frequency.
  const MatrixXcd& backward_matrix() const { return backward_matrix_; }

  /// `scale` times the spectra of some columns that lie along the axis, as columns: at the frequencies
  /// `rows`, or at all if that is empty.
  Split forward(ConstView columns, Index count, const std::vector<Index>& rows, double scale) const;
  /// The way back from such columns, with zero at the other frequencies.
  Split backward(const Split& spectra, const std::vector<Index>& rows, double scale) const;

 private:
  /// Where some indices lie in the transform.
  struct Interpolation {
    Interpolation(const Axis& axis, const AxisSamples& samples, const ScanAxis& layout);

    std::vector<Index> places;  ///< for each index
    std::vector<Index> unreached;
    // Indices between the observed ones need an FFT of their own for each offset from them.
    struct Offset {
      VectorXcd twiddles;  ///< for each frequency; none for the offset zero, or on a window
      std::vector<Index> members;
    };
    std::vector<Offset> offsets;
    std::optional<Nufft> window;
  };

  void plan_matrices();

  ScanAxis layout_;
  Index observed_size_;
  Index full_size_;
  std::optional<Fft<double>> fft_;
  Interpolation observed_;
  std::optional<Interpolation> full_;  // none if all indices are observed, in the same order
  MatrixXcd forward_matrix_;
  MatrixXcd backward_matrix_;
};

}  // namespace pbce

#pragma once

#include "pbce/lattice/scan_layout.hpp"

namespace pbce {

/// Goes between the indices of one axis and the scan's frequencies along it, with phase zero at the first
/// observed index: by an FFT over the whole period, or by a non-uniform one over a window.
///
/// It takes a few sequences at once. Their spectra are a tile, which has frequency k of sequence s in row
/// k * lanes + s.
class ScanTransform {
 public:
  ScanTransform(const Axis& axis, const ScanAxis& layout);

  Index length() const { return layout_.band.length; }
  const ScanAxis& layout() const { return layout_; }

  /// Sequences along the axis, each adjacent in memory.
  template <class Real>
  struct Sequences {
    Real* re;
    Real* im;
    Index count;
    Index stride;

    /// Up to `most` of them, from `first` on.
    Sequences part(Index first, Index most) const {
      return {re + first * stride, im + first * stride, std::min(most, count - first), stride};
    }
  };

  using Input = Sequences<const double>;

  /// Calls visit(first, lanes, tile, scratch) with the spectra of a register of sequences at a time, times
  /// `scale`. Idle threads take part. The visitor may overwrite both matrices.
  template <class Visit>
  void for_each_spectrum(const Input& in, double scale, Visit visit) const {
    for_each_tile(in.count, [&](Index first, Index lanes, Split& tile, Split& scratch) {
      forward(in.part(first, lanes), scale, tile, scratch, lanes);
      visit(first, lanes, tile, scratch);
    });
  }
  /// The same for `count` sequences, with the tile unset.
  template <class Visit>
  void for_each_tile(Index count, Visit visit) const {
    const Index lanes = std::min(count, kLanes);
    parallel_ranges(round_up(count, lanes) / lanes, 40 * length(), [&](Index first, Index end) {
      Split tile(length() * lanes, 1), scratch(length() * lanes, 1);
      for (Index k = first; k < end; ++k) visit(k * lanes, lanes, tile, scratch);
    });
  }

  /// All spectra, with row frequency * count + sequence: the axis has become the slowest.
  Split spectra(const Input& in, double scale) const;

  /// The way back to the observed indices or to all, which `fill` starts by writing the spectra to `tile`. It
  /// is called for each offset that indices have from the observed ones. Beyond the observed indices the sum
  /// is periodic, so it is set to zero farther out than half of the padding.
  void backward(const std::function<void()>& fill, Extent extent, Split& tile, Split& scratch, Index lanes,
                const Sequences<double>& out) const;

 private:
  /// How the axis goes back from frequencies to some indices.
  struct Interpolation {
    Interpolation(const Axis& axis, const AxisSamples& samples, const ScanAxis& layout);

    std::vector<Index> rows;  ///< of the transform, for each index
    std::vector<Index> unreached;
    // Indices between the observed ones need an FFT of their own for each offset from them.
    struct Offset {
      VectorXcd twiddles;  ///< for each frequency; none for the offset zero, or on a window
      std::vector<Index> members;
    };
    std::vector<Offset> offsets;
    std::optional<Nufft> window;
  };

  void forward(const Input& in, double scale, Split& tile, Split& scratch, Index lanes) const;

  ScanAxis layout_;
  std::optional<Fft<double>> fft_;
  Interpolation to_observed_;
  std::optional<Interpolation> to_full_;  // none if all indices are observed, in the same order
};

}  // namespace pbce

#pragma once

#include "pbce/base/split.hpp"

namespace pbce {

/// The smallest length of at least n whose only prime factors are 2, 3 and 5.
Index next_fast_length(Index n);

/// A Stockham FFT of several interleaved sequences at once: X[k] = sum_n x[n] exp(+2 pi j k n / length).
/// Entry n of sequence s is row n * lanes + s, so that a register holds the same entry of several sequences.
template <class Real>
class Fft {
 public:
  /// `length` must be one that `next_fast_length` gives.
  explicit Fft(Index length);

  Index length() const { return length_; }

  /// Transforms the one-column matrix `data`. It may be swapped with `scratch`, which has the same shape.
  void forward(SplitMatrix<Real>& data, SplitMatrix<Real>& scratch, Index lanes) const {
    const SplitView<Real> in = data.view();
    if (stages_.size() % 2 == 1) std::swap(data, scratch);
    forward(in, data.view(), scratch.view(), lanes);
  }
  /// The same with the exponent's sign turned; not normalised.
  void backward(SplitMatrix<Real>& data, SplitMatrix<Real>& scratch, Index lanes) const {
    const SplitView<Real> in = data.view();
    if (stages_.size() % 2 == 1) std::swap(data, scratch);
    backward(in, data.view(), scratch.view(), lanes);
  }

  /// The same from `in` to `out`, whose strides do not count. `in` is either a third place, or `start`.
  void forward(SplitView<const Real> in, SplitView<Real> out, SplitView<Real> scratch, Index lanes) const;
  /// Swapping real and imaginary parts on the way in and out turns the exponent's sign.
  void backward(SplitView<const Real> in, SplitView<Real> out, SplitView<Real> scratch, Index lanes) const {
    forward({in.im, in.re}, {out.im, out.re}, {scratch.im, scratch.re}, lanes);
  }
  /// The one of the two that may hold the input, as the first pass writes to the other.
  SplitView<Real> start(SplitView<Real> out, SplitView<Real> scratch) const {
    return stages_.size() % 2 == 0 ? out : scratch;
  }

 private:
  struct Stage {
    Index radix;
    Index groups;
    std::vector<std::complex<Real>> twiddles;
  };

  Index length_;
  std::vector<Stage> stages_;
  SplitMatrix<Real> first_twiddles_;  // those of the first stage, as a single sequence needs them; or empty
};

}  // namespace pbce

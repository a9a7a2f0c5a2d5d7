#include "pbce/fourier/polynomial.hpp"

#include "pbce/base/parallel.hpp"

namespace pbce {
namespace {

/// Halving a correlogram's transform doubles its terms. With fewer points, too few cosets are left to fill a
/// register.
constexpr Index kPointsPerLagToHalve = 16;

/// The shortest transform that divides `points` and holds all terms, or `points` if there are more terms.
Index coset_length(Index terms, Index points) {
  Index length = std::min(terms, points);
  while (points % length != 0) ++length;
  return length;
}

/// A length that holds the chirp's convolution. A single transform fills the registers only once its first
/// stages have split it into as many parts as they have lanes, so an odd length would be several times
/// slower.
Index chirp_length(Index terms, Index points) {
  constexpr Index kMostLanes = 16;
  return kMostLanes * next_fast_length(round_up(terms + points - 1, kMostLanes) / kMostLanes);
}

/// exp(2 pi j turns / period), with the whole turns taken off exactly.
Complex unit_root(Index turns, Index period) {
  return phasor(2 * kPi * static_cast<double>(modulo(turns, period)) / static_cast<double>(period));
}

}  // namespace

template <class Real>
template <class Matrix>
SplitMatrix<Real> Autocorrelation<Real>::lags(const Matrix& y) const {
  using P = Pack<Real>;
  const Index size = fft_.length();
  auto spectrum = SplitMatrix<Real>::zero(size, 1);
  SplitMatrix<Real> block, spare;
  Eigen::Array<Real, Eigen::Dynamic, 1> squares;
  Pacer pace;
  for (Index first = 0; first < y.cols(); first += P::width) {
    pace(20 * size);
    const Index count = std::min(P::width, y.cols() - first);
    const Index lanes = count == 1 ? 1 : count <= P::Half::width ? P::Half::width : P::width;
    if (block.rows() != size * lanes) {
      block = SplitMatrix<Real>(size * lanes, 1);
      spare = SplitMatrix<Real>(size * lanes, 1);
      squares.setZero(block.padded_rows());
    }
    const Index filled = count == lanes ? length_ * lanes : 0;
    std::fill(block.re() + filled, block.re() + size * lanes, Real(0));
    std::fill(block.im() + filled, block.im() + size * lanes, Real(0));
    Index n = 0;
    if constexpr (std::is_same_v<Matrix, SplitMatrix<Real>>) {
      for (; count == P::width && n + P::width <= length_; n += P::width) {
        transpose_tile([&](Index t) { return y.re(first + t) + n; },
                       [&](Index k) { return block.re() + (n + k) * lanes; }, 1);
        transpose_tile([&](Index t) { return y.im(first + t) + n; },
                       [&](Index k) { return block.im() + (n + k) * lanes; }, 1);
      }
    }
    for (; n < length_; ++n) {
      for (Index t = 0; t < count; ++t) block.set(n * lanes + t, 0, y(n, first + t));
    }
    fft_.forward(block, spare, lanes);
    // The lanes are added up only once all blocks of this width are done.
    for (Index i = 0; i < block.rows(); i += P::width)
      (P::load(&squares[i]) + block.load(i).norm()).store(&squares[i]);
    if (y.cols() - first >= 2 * P::width) continue;
    for (Index k = 0; k < size; ++k)
      spectrum.re()[k] +=
          lanes == P::width ? P::load(&squares[k * lanes]).sum() : squares.segment(k * lanes, lanes).sum();
    squares.setZero();
  }
  SplitMatrix<Real> scratch(size, 1);
  fft_.backward(spectrum, scratch, 1);
  SplitMatrix<Real> result(length_, 1);
  const Real scale = Real(1) / static_cast<Real>(size);
  for (Index k = 0; k < length_; ++k) result.set(k, 0, spectrum(k) * scale);
  result.im()[0] = 0;
  return result;
}

template <class Real>
SplitMatrix<Real> Autocorrelation<Real>::operator()(const SplitMatrix<Real>& y) const {
  return lags(y);
}

template <class Real>
SplitMatrix<Real> Autocorrelation<Real>::operator()(ConstSnapshots<Real> y) const {
  return lags(y);
}

template <class Real>
TrigPolyEvaluator<Real>::TrigPolyEvaluator(Index terms, Index points, Index first)
    : terms_(terms),
      points_(points),
      first_(first),
      fast_length_(next_fast_length(points) == points),
      fft_(fast_length_ ? coset_length(terms, points) : chirp_length(terms, points)) {
  using Value = std::complex<Real>;
  Pacer pace;
  if (fast_length_) {
    twiddles_ = SplitMatrix<Real>(points / fft_.length(), terms);
    for (Index k = 0; k < terms; ++k) {
      for (Index c = 0; c < twiddles_.rows(); ++c) {
        pace(20);
        twiddles_.set(c, k, Value(unit_root((k + first) * c, points)));
      }
    }
    return;
  }
  // k p = (k^2 + p^2 - (p - k)^2) / 2 turns the sum into a convolution.
  twiddles_ = SplitMatrix<Real>(std::max(terms, points), 2);
  for (Index i = 0; i < twiddles_.rows(); ++i) {
    pace(40);
    twiddles_.set(i, 0, Value(unit_root(i * i, 2 * points)));
    twiddles_.set(i, 1, Value(unit_root(i * (i + 2 * first), 2 * points)));
  }
  kernel_ = SplitMatrix<Real>::zero(fft_.length(), 1);
  for (Index i = 1 - terms; i < points; ++i) {
    pace(10);
    kernel_.set(modulo(i, fft_.length()), 0,
                std::conj(twiddles_(std::abs(i), 0)) / static_cast<Real>(fft_.length()));
  }
  SplitMatrix<Real> scratch(fft_.length(), 1);
  fft_.forward(kernel_, scratch, 1);
}

template <class Real>
SplitMatrix<Real> TrigPolyEvaluator<Real>::operator()(const SplitMatrix<Real>& coefficients) const {
  return fast_length_ ? by_cosets(coefficients) : by_chirp(coefficients);
}

template <class Real>
SplitMatrix<Real> TrigPolyEvaluator<Real>::by_cosets(const SplitMatrix<Real>& coefficients) const {
  using C = ComplexPack<Real>;
  const Index cosets = twiddles_.rows();
  // A last register may reach into the next row; the twiddles' padding adds zeros there. Reading that back
  // is slow, and is needed only once the terms have wrapped round.
  auto values = SplitMatrix<Real>::zero(points_ + Pack<Real>::width, 1);
  Index row = modulo(first_, fft_.length());
  const Index before_wrapping = fft_.length() - row;
  for (Index k = 0; k < terms_; ++k) {
    const C coefficient = C::all(coefficients(k));
    for (Index c = 0; c < cosets; c += Pack<Real>::width) {
      C sum = k < before_wrapping ? C{} : values.load(row * cosets + c);
      sum.add_product(coefficient, twiddles_.load(c, k));
      values.store(row * cosets + c, 0, sum);
    }
    if (++row == fft_.length()) row = 0;
  }
  auto scratch = SplitMatrix<Real>(values.rows(), 1);
  scratch.store(points_, 0, {});
  fft_.forward(values, scratch, cosets);
  return values;
}

template <class Real>
SplitMatrix<Real> TrigPolyEvaluator<Real>::by_chirp(const SplitMatrix<Real>& coefficients) const {
  auto values = SplitMatrix<Real>::zero(fft_.length(), 1);
  SplitMatrix<Real> scratch(fft_.length(), 1);
  for (Index k = 0; k < terms_; ++k) values.set(k, 0, coefficients(k) * twiddles_(k, 0));
  fft_.forward(values, scratch, 1);
  for (Index i = 0; i < values.rows(); i += Pack<Real>::width)
    values.store(i, 0, values.load(i) * kernel_.load(i));
  fft_.backward(values, scratch, 1);
  for (Index p = 0; p < points_; ++p) values.set(p, 0, values(p) * twiddles_(p, 1));
  return values;
}

template <class Real>
Correlogram<Real>::Correlogram(Index lags, Index points, Origin origin)
    : points_(points),
      halved_(points % 2 == 0 && points >= kPointsPerLagToHalve * lags),
      first_lag_(halved_ ? 1 - lags : 0),
      evaluator_(lags - first_lag_, halved_ ? points / 2 : points, first_lag_),
      factors_(lags - first_lag_, 1) {
  for (Index k = first_lag_; k < lags; ++k) {
    // If halved, the second term is the spectrum one point on, times j.
    const Complex factor = halved_ ? 1.0 + Complex(0, 1) * unit_root(k, points) : k == 0 ? 1 : 2;
    const bool negated = origin == Origin::minus_pi && k % 2 != 0;
    factors_.set(k - first_lag_, 0, std::complex<Real>(negated ? -factor : factor));
  }
}

template <class Real>
void Correlogram<Real>::operator()(const SplitMatrix<Real>& lags, Real scale, Real* spectrum) const {
  const Index zero = -first_lag_;
  SplitMatrix<Real> coefficients(factors_.rows(), 1);
  for (Index k = 0; k < lags.rows(); ++k) coefficients.set(zero + k, 0, scale * lags(k) * factors_(zero + k));
  for (Index k = 1; k <= zero; ++k)
    coefficients.set(zero - k, 0, scale * std::conj(lags(k)) * factors_(zero - k));
  const SplitMatrix<Real> values = evaluator_(coefficients);
  const Real* re = values.re();
  const Real* im = values.im();
  if (!halved_) {
    for (Index p = 0; p < points_; ++p) spectrum[p] = std::max(re[p], Real(0));
    return;
  }
  for (Index p = 0; p < points_ / 2; ++p) {
    spectrum[2 * p] = std::max(re[p], Real(0));
    spectrum[2 * p + 1] = std::max(im[p], Real(0));
  }
}

template class Autocorrelation<float>;
template class Autocorrelation<double>;
template class TrigPolyEvaluator<float>;
template class TrigPolyEvaluator<double>;
template class Correlogram<float>;
template class Correlogram<double>;

}  // namespace pbce

/// Real and complex arithmetic on one vector register, as wide as the instruction set allows.
#pragma once

#include "pbce/base/intrinsics.hpp"

namespace pbce {

/// Operators over an Eigen packet. `Raw` may be a narrower packet, or `Real` itself for a single lane.
template <class Real, class Raw = typename Eigen::internal::packet_traits<Real>::type>
struct Pack {
  static constexpr Index width = sizeof(Raw) / sizeof(Real);
  using Half = Pack<Real, typename Eigen::internal::unpacket_traits<Raw>::half>;

  Raw raw;

  static Pack all(Real x) { return {Eigen::internal::pset1<Raw>(x)}; }
  static Pack load(const Real* from) { return {Eigen::internal::ploadu<Raw>(from)}; }
  /// The lanes 0, 1, 2, ...
  static Pack ramp() { return {Eigen::internal::plset<Raw>(Real(0))}; }
  void store(Real* to) const { intrinsics::store(to, raw); }
  Real sum() const { return Eigen::internal::predux(raw); }

  friend Pack operator+(Pack a, Pack b) { return {Eigen::internal::padd(a.raw, b.raw)}; }
  friend Pack operator-(Pack a, Pack b) { return {Eigen::internal::psub(a.raw, b.raw)}; }
  friend Pack operator*(Pack a, Pack b) { return {Eigen::internal::pmul(a.raw, b.raw)}; }
  friend Pack operator/(Pack a, Pack b) { return {Eigen::internal::pdiv(a.raw, b.raw)}; }
  friend Pack abs(Pack a) { return {Eigen::internal::pabs(a.raw)}; }
  friend Pack sqrt(Pack a) { return {Eigen::internal::psqrt(a.raw)}; }
  friend Pack min(Pack a, Pack b) { return {Eigen::internal::pmin(a.raw, b.raw)}; }
  friend Pack max(Pack a, Pack b) { return {Eigen::internal::pmax(a.raw, b.raw)}; }
  friend bool any_less(Pack a, Pack b) { return intrinsics::any_less(a.raw, b.raw); }
  /// One in the lanes where a < b, zero in the others.
  friend Pack less(Pack a, Pack b) {
    return {Eigen::internal::pand(Eigen::internal::pcmp_lt(a.raw, b.raw), all(1).raw)};
  }
};

/// A complex number in each lane.
template <class Real, class P = Pack<Real>>
struct ComplexPack {
  P re = P::all(0);
  P im = P::all(0);

  static ComplexPack all(std::complex<Real> x) { return {P::all(x.real()), P::all(x.imag())}; }
  static ComplexPack load(const Real* re, const Real* im) { return {P::load(re), P::load(im)}; }
  void store(Real* to_re, Real* to_im) const {
    re.store(to_re);
    im.store(to_im);
  }
  std::complex<Real> sum() const { return intrinsics::sum_parts(re.raw, im.raw); }
  P norm() const { return re * re + im * im; }

  // These add one product at a time, so that each becomes a fused multiply-add.
  void add_product(const ComplexPack& a, const ComplexPack& b) {
    re = (re + a.re * b.re) - a.im * b.im;
    im = (im + a.re * b.im) + a.im * b.re;
  }
  void add_product(const ComplexPack& a, P b) {
    re = re + a.re * b;
    im = im + a.im * b;
  }
  void subtract_product(const ComplexPack& a, const ComplexPack& b) {
    re = (re - a.re * b.re) + a.im * b.im;
    im = (im - a.re * b.im) - a.im * b.re;
  }
  /// Adds the square of each part to that part.
  void add_squares(const ComplexPack& a) {
    re = re + a.re * a.re;
    im = im + a.im * a.im;
  }
  /// Adds conj(a) b.
  void add_inner(const ComplexPack& a, const ComplexPack& b) {
    re = (re + a.re * b.re) + a.im * b.im;
    im = (im + a.re * b.im) - a.im * b.re;
  }
  /// Subtracts conj(a) b.
  void subtract_inner(const ComplexPack& a, const ComplexPack& b) {
    re = (re - a.re * b.re) - a.im * b.im;
    im = (im - a.re * b.im) + a.im * b.re;
  }

  friend ComplexPack operator+(const ComplexPack& a, const ComplexPack& b) {
    return {a.re + b.re, a.im + b.im};
  }
  friend ComplexPack operator-(const ComplexPack& a, const ComplexPack& b) {
    return {a.re - b.re, a.im - b.im};
  }
  friend ComplexPack operator*(const ComplexPack& a, P b) { return {a.re * b, a.im * b}; }
  friend ComplexPack operator*(const ComplexPack& a, const ComplexPack& b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  /// conj(a) b.
  friend ComplexPack inner(const ComplexPack& a, const ComplexPack& b) {
    return {a.re * b.re + a.im * b.im, a.re * b.im - a.im * b.re};
  }
};

using Lanes = Pack<double>;
using ComplexLanes = ComplexPack<double>;
constexpr Index kLanes = Lanes::width;

/// a b + sum: a step of Horner's rule.
EIGEN_ALWAYS_INLINE ComplexLanes multiply_add(const ComplexLanes& a, const ComplexLanes& b,
                                              ComplexLanes sum) {
  sum.add_product(a, b);
  return sum;
}

/// The sum of |x|^2 over consecutive values.
inline double sum_of_squares(const Complex* values, Index count) {
  const auto* parts = reinterpret_cast<const double*>(values);
  ComplexLanes sums[2];  // four registers, so that no sum waits for the last
  Index i = 0;
  for (; i + 4 * kLanes <= 2 * count; i += 4 * kLanes) {
    sums[0].add_squares(ComplexLanes::load(parts + i, parts + i + kLanes));
    sums[1].add_squares(ComplexLanes::load(parts + i + 2 * kLanes, parts + i + 3 * kLanes));
  }
  const ComplexLanes both = sums[0] + sums[1];
  double sum = (both.re + both.im).sum();
  for (; i < 2 * count; ++i) sum += square(parts[i]);
  return sum;
}

/// A square tile holds a register of rows, and the real and imaginary parts of so many columns.
template <class Real>
constexpr Index kTileColumns = std::max<Index>(Pack<Real>::width / 2, 1);

/// Copies a register from each of `from(0)`, `from(1)` and so on, times `scale`, to the like places of `to`,
/// with rows and columns exchanged. Doubles may be written as floats.
template <class From, class To>
EIGEN_ALWAYS_INLINE void transpose_tile(From from, To to, double scale) {
  using Real = std::decay_t<decltype(*from(0))>;
  using P = Pack<Real>;
  Eigen::internal::PacketBlock<decltype(P::raw), P::width> tile;
  for (Index k = 0; k < P::width; ++k)
    tile.packet[k] = (P::load(from(k)) * P::all(static_cast<Real>(scale))).raw;
  intrinsics::transpose(tile);
  for (Index k = 0; k < P::width; ++k) intrinsics::store_as<Real>(to(k), tile.packet[k]);
}

/// Walks through first * ratio^k, a register at a time.
class Geometric {
 public:
  Geometric(Complex first, Complex ratio) {
    double re[kLanes] = {first.real()};
    double im[kLanes] = {first.imag()};
    for (Index filled = 1; filled < kLanes; filled *= 2) {
      for (Index k = 0; k < filled; ++k) {
        const Complex next = Complex(re[k], im[k]) * ratio;
        re[filled + k] = next.real();
        im[filled + k] = next.imag();
      }
      ratio *= ratio;
    }
    value_ = ComplexLanes::load(re, im);
    ratio_ = ComplexLanes::all(ratio);
  }

  ComplexLanes next() {
    const ComplexLanes current = value_;
    value_ = value_ * ratio_;
    return current;
  }

 private:
  ComplexLanes value_;
  ComplexLanes ratio_;
};

}  // namespace pbce

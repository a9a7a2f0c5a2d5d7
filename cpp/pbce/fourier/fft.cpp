#include "pbce/fourier/fft.hpp"

namespace pbce {
namespace {

constexpr Index kLongestWithFirstTwiddles = 65'536;  // beyond, a pass waits for memory in any case
constexpr double kRootOfHalf = 0.70710678118654752;

/// The DFT of 2, 3, 4, 5 or 8 values, in place.
template <int Radix, class Real, class P>
EIGEN_ALWAYS_INLINE void butterfly(ComplexPack<Real, P> (&x)[Radix]) {
  using C = ComplexPack<Real, P>;
  // a + j b and a - j b
  const auto cross = [](const C& a, const C& b, C& plus, C& minus) {
    plus = {a.re - b.im, a.im + b.re};
    minus = {a.re + b.im, a.im - b.re};
  };
  const auto constant = [](double value) { return P::all(static_cast<Real>(value)); };
  if constexpr (Radix == 2) {
    const C difference = x[0] - x[1];
    x[0] = x[0] + x[1];
    x[1] = difference;
  } else if constexpr (Radix == 3) {
    const C sum = x[1] + x[2];
    cross(x[0] - sum * constant(0.5), (x[1] - x[2]) * constant(0.86602540378443865), x[1], x[2]);
    x[0] = x[0] + sum;
  } else if constexpr (Radix == 4) {
    const C even = x[0] + x[2];
    const C odd = x[1] + x[3];
    cross(x[0] - x[2], x[1] - x[3], x[1], x[3]);
    x[0] = even + odd;
    x[2] = even - odd;
  } else if constexpr (Radix == 8) {
    C even[] = {x[0], x[2], x[4], x[6]}, odd[] = {x[1], x[3], x[5], x[7]};
    butterfly(even);
    butterfly(odd);
    // The second and the fourth of the odd ones are turned by 45 degrees, and the last two by a further 90.
    for (const int k : {1, 3})
      odd[k] = C{odd[k].re - odd[k].im, odd[k].re + odd[k].im} * constant(kRootOfHalf);
    for (const int k : {0, 1}) {
      x[k] = even[k] + odd[k];
      x[k + 4] = even[k] - odd[k];
      cross(even[k + 2], odd[k + 2], x[k + 2], x[k + 6]);
    }
  } else {
    const P cos1 = constant(0.30901699437494742), cos2 = constant(-0.80901699437494742);
    const P sin1 = constant(0.95105651629515357), sin2 = constant(0.58778525229247313);
    const C sum1 = x[1] + x[4], sum2 = x[2] + x[3], gap1 = x[1] - x[4], gap2 = x[2] - x[3];
    cross(x[0] + sum1 * cos1 + sum2 * cos2, gap1 * sin1 + gap2 * sin2, x[1], x[4]);
    cross(x[0] + sum1 * cos2 + sum2 * cos1, gap1 * sin2 - gap2 * sin1, x[2], x[3]);
    x[0] = x[0] + sum1 + sum2;
  }
}

/// One decimation in frequency: `groups` butterflies on each of `run` adjacent values.
template <class Real>
struct Pass {
  const Real* in_re;
  const Real* in_im;
  Real* out_re;
  Real* out_im;
  const std::complex<Real>* twiddles;
  Index groups;
  Index run;
};

/// Does the values of each run from `first` on: whole registers here, the rest with narrower ones.
template <int Radix, class Real, class P>
void run_pass(const Pass<Real> pass, Index first) {
  using C = ComplexPack<Real, P>;
  const Index end = first + (pass.run - first) / P::width * P::width;
  const Index apart = pass.groups * pass.run;
  for (Index g = 0; g < pass.groups && first < end; ++g) {
    C twiddle[Radix];
    for (int r = 1; r < Radix; ++r) twiddle[r] = C::all(pass.twiddles[g * (Radix - 1) + r - 1]);
    for (Index i = first; i < end; i += P::width) {
      const Index in = g * pass.run + i;
      const Index out = Radix * g * pass.run + i;
      C x[Radix];
      for (int r = 0; r < Radix; ++r)
        x[r] = C::load(pass.in_re + in + r * apart, pass.in_im + in + r * apart);
      butterfly(x);
      for (int r = 1; r < Radix && g > 0; ++r) x[r] = x[r] * twiddle[r];
      for (int r = 0; r < Radix; ++r)
        x[r].store(pass.out_re + out + r * pass.run, pass.out_im + out + r * pass.run);
    }
  }
  if constexpr (P::width > 1) {
    using Narrower = std::conditional_t<(P::Half::width < P::width), typename P::Half, Pack<Real, Real>>;
    if (end < pass.run) run_pass<Radix, Real, Narrower>(pass, end);
  }
}

/// The register of four values, or the widest if there is none.
template <class Real, class P = Pack<Real>>
constexpr auto pack_of_four() {
  if constexpr (P::width > 4 && P::Half::width < P::width) {
    return pack_of_four<Real, typename P::Half>();
  } else {
    return P{};
  }
}

/// The first pass of a single sequence has runs of one value. So a register takes four groups, whose results
/// are then transposed. `twiddles` has a column for each but the first of them.
template <class Real, class P>
void run_first_pass(const Pass<Real> pass, SplitView<const Real> twiddles) {
  using C = ComplexPack<Real, P>;
  for (Index g = 0; g < pass.groups; g += 4) {
    C x[4];
    for (int r = 0; r < 4; ++r)
      x[r] = C::load(pass.in_re + g + r * pass.groups, pass.in_im + g + r * pass.groups);
    butterfly(x);
    for (int r = 1; r < 4; ++r) x[r] = x[r] * C::load(twiddles.from(g, r - 1).re, twiddles.from(g, r - 1).im);
    Eigen::internal::PacketBlock<decltype(P::raw), 4> re, im;
    for (int r = 0; r < 4; ++r) {
      re.packet[r] = x[r].re.raw;
      im.packet[r] = x[r].im.raw;
    }
    intrinsics::transpose(re);
    intrinsics::transpose(im);
    for (Index k = 0; k < 4; ++k)
      C{{re.packet[k]}, {im.packet[k]}}.store(pass.out_re + 4 * (g + k), pass.out_im + 4 * (g + k));
  }
}

/// The radix of the pass that has `rest` left to do. Stores take most of a pass's time, so the passes are as
/// few as can be, and the last has the highest radix, since it needs no twiddles.
Index next_radix(Index rest) {
  int twos = 0;
  for (Index odd = rest; odd % 2 == 0; odd /= 2) ++twos;
  if (twos == 0) return rest % 3 == 0 ? 3 : 5;
  return twos == 1 ? 2 : twos % 3 == 0 ? 8 : 4;
}

}  // namespace

Index next_fast_length(Index n) {
  Index best = 1;
  while (best < n) best *= 2;
  for (Index fives = 1; fives < best; fives *= 5) {
    for (Index odd = fives; odd < best; odd *= 3) {
      Index length = odd;
      while (length < n) length *= 2;
      best = std::min(best, length);
    }
  }
  return best;
}

template <class Real>
Fft<Real>::Fft(Index length) : length_(length) {
  if (next_fast_length(length) != length)
    throw std::invalid_argument("an FFT's length must have no prime factor above 5");
  const bool has_first_twiddles = length % 16 == 0 && length <= kLongestWithFirstTwiddles;
  Pacer pace;
  for (Index rest = length; rest > 1; rest = stages_.back().groups) {
    const Index radix = rest == length && has_first_twiddles ? 4 : next_radix(rest);
    Stage stage{radix, rest / radix, {}};
    stage.twiddles.reserve(stage.groups * (radix - 1));
    for (Index g = 0; g < stage.groups; ++g) {
      pace(20 * radix);
      for (Index r = 1; r < radix; ++r)
        stage.twiddles.emplace_back(phasor(2 * kPi * static_cast<double>(g * r) / static_cast<double>(rest)));
    }
    stages_.push_back(std::move(stage));
  }
  if (!has_first_twiddles) return;
  using ByGroup = Eigen::Matrix<std::complex<Real>, Eigen::Dynamic, 3, Eigen::RowMajor>;
  first_twiddles_ =
      SplitMatrix<Real>::from(Eigen::Map<const ByGroup>(stages_[0].twiddles.data(), length / 4, 3));
}

template <class Real>
void Fft<Real>::forward(SplitView<const Real> in, SplitView<Real> out, SplitView<Real> scratch,
                        Index lanes) const {
  if (stages_.empty() && in.re != out.re) {
    std::copy_n(in.re, lanes, out.re);
    std::copy_n(in.im, lanes, out.im);
  }
  if (stages_.size() % 2 == 0) std::swap(out, scratch);
  const Index values = length_ * lanes;
  Pacer pace;
  for (const Stage& stage : stages_) {
    pace(values);
    const Pass<Real> pass{in.re, in.im, out.re, out.im, stage.twiddles.data(), stage.groups, lanes};
    using Four = decltype(pack_of_four<Real>());
    const bool single = Four::width == 4 && lanes == 1 && first_twiddles_.cols() > 0;
    if constexpr (Four::width == 4) {
      if (single) run_first_pass<Real, Four>(pass, first_twiddles_.view());
    }
    if (stage.radix == 4 && !single) run_pass<4, Real, Pack<Real>>(pass, 0);
    if (stage.radix == 8) run_pass<8, Real, Pack<Real>>(pass, 0);
    if (stage.radix == 2) run_pass<2, Real, Pack<Real>>(pass, 0);
    if (stage.radix == 3) run_pass<3, Real, Pack<Real>>(pass, 0);
    if (stage.radix == 5) run_pass<5, Real, Pack<Real>>(pass, 0);
    in = out;
    std::swap(out, scratch);
    lanes *= stage.radix;
  }
}

template class Fft<float>;
template class Fft<double>;

}  // namespace pbce

#include "pbce/fourier/nufft.hpp"

namespace pbce {
namespace {

// On a grid of twice the band's points, these leave an error below 1e-13.
constexpr Index kReach = 8;
constexpr Index kTaps = 2 * kReach;
constexpr double kSharpness = 1.5 * kPi;

/// At a distance in points of the even grid.
double spreading_window(double distance) {
  const double root = std::sqrt(std::max(square(kReach) - square(distance), 1e-30));
  return std::sinh(kSharpness * root) / (kPi * root);
}

/// Its transform, at radians per point. It is the Bessel function I0, whose series has no cancellation.
double spreading_transform(double omega) {
  const double ratio = square(kReach) * (square(kSharpness) - square(omega)) / 4;
  double sum = 1, term = 1;
  for (int k = 1; term > kEpsilon * sum; ++k) sum += term *= ratio / square(k);
  return sum;
}

/// Calls visit(tap, row) for each point of the even grid that a sample reaches.
template <class Visit>
void for_each_tap(Index start, Index length, Visit visit) {
  for (Index tap = 0; tap < kTaps; ++tap) visit(tap, start + tap - (start + tap < length ? 0 : length));
}

}  // namespace

// A length with this factor lets a single transform fill the registers early.
Nufft::Nufft(const Band& band, const ArrayXd& positions)
    : band_(band),
      fft_(kTaps * next_fast_length(round_up(2 * band.length, kTaps) / kTaps)),
      shifts_(positions.size()),
      starts_(positions.size()),
      taps_(kTaps, positions.size()),
      corrections_(band.length) {
  const auto length = static_cast<double>(fft_.length());
  const double middle = band.origin + band.spacing * static_cast<double>(band.middle());
  parallel_for_inner(positions.size(), 20 * kTaps, [&](Index n) {
    shifts_[n] = phasor(middle * positions[n]);
    const double place = positions[n] * band.spacing / (2 * kPi) * length;
    const Index start = static_cast<Index>(std::floor(place)) - kReach + 1;
    starts_[n] = modulo(start, fft_.length());
    for (Index tap = 0; tap < kTaps; ++tap)
      taps_(tap, n) = spreading_window(place - static_cast<double>(start + tap));
  });
  parallel_for_inner(band.length, 200, [&](Index k) {
    const auto steps = static_cast<double>(band.steps(k) - band.middle());
    corrections_[k] = 1 / spreading_transform(2 * kPi * steps / length);
  });
}

void Nufft::forward(ConstView samples, View spectrum, Index lanes) const {
  Split fine = Split::zero(fft_.length() * lanes, 1), scratch(fine.rows(), 1);
  Pacer pace;
  for (Index n = 0; n < shifts_.size(); ++n) {
    pace(kTaps * lanes);
    for (Index s = 0; s < lanes; ++s) {
      const Complex value = samples(n * lanes + s, 0) * shifts_[n];
      for_each_tap(starts_[n], fft_.length(), [&](Index tap, Index row) {
        fine.set(row * lanes + s, 0, fine(row * lanes + s) + taps_(tap, n) * value);
      });
    }
  }
  fft_.forward(fine, scratch, lanes);
  for (Index k = 0; k < band_.length; ++k) {
    const Index row = fine_row(k);
    for (Index s = 0; s < lanes; ++s) spectrum.set(k * lanes + s, 0, corrections_[k] * fine(row * lanes + s));
  }
}

void Nufft::backward(ConstView spectrum, View samples, Index lanes) const {
  Split fine = Split::zero(fft_.length() * lanes, 1), scratch(fine.rows(), 1);
  for (Index k = 0; k < band_.length; ++k) {
    const Index row = fine_row(k);
    for (Index s = 0; s < lanes; ++s)
      fine.set(row * lanes + s, 0, corrections_[k] * spectrum(k * lanes + s, 0));
  }
  fft_.backward(fine, scratch, lanes);
  Pacer pace;
  for (Index n = 0; n < shifts_.size(); ++n) {
    pace(kTaps * lanes);
    for (Index s = 0; s < lanes; ++s) {
      Complex sum = 0;
      for_each_tap(starts_[n], fft_.length(),
                   [&](Index tap, Index row) { sum += taps_(tap, n) * fine(row * lanes + s); });
      samples.set(n * lanes + s, 0, sum * std::conj(shifts_[n]));
    }
  }
}

}  // namespace pbce

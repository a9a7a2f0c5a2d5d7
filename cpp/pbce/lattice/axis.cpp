#include "pbce/lattice/axis.hpp"

#include <utility>

namespace pbce {

AxisSamples::AxisSamples(std::vector<Index> indices, std::vector<Index> offsets, double centre)
    : indices_(std::move(indices)),
      offsets_(std::move(offsets)),
      positions_(ArrayXd::Zero(round_up(size(), kLanes))) {
  for (Index i = 0; i < size(); ++i) {
    positions_[i] = static_cast<double>(indices_[i]) - centre;
    uniform_ = uniform_ && (i < 2 || indices_[i] - indices_[i - 1] == indices_[1] - indices_[0]);
  }
  for (Index i = 0; i < size() && has_quick_moments(); ++i) {
    const double squared = square(static_cast<double>(2 * i + 1 - size()) / static_cast<double>(size()));
    double power = 1;
    for (double& sum : even_powers_) sum += std::exchange(power, power * squared);
  }
}

AxisMoments AxisSamples::quick_moments(double omega) const {
  const auto n = static_cast<double>(size()), step = static_cast<double>(indices_[1] - indices_[0]);
  // D(x) = sin(n x) / sin(x) repeats after pi, with its sign turned if n is even.
  const double periods = std::rint(omega * step / (2 * kPi)), x = omega * step / 2 - periods * kPi;
  double value = 0, slope = 0, bend = 0;
  if (std::abs(n * x) < 0.5) {  // the quotients would cancel, and the power series converges fast
    double term = 1;
    for (std::size_t k = 0; k + 1 < even_powers_.size(); ++k) {
      const auto order = static_cast<double>(2 * k);
      value += term * even_powers_[k];
      slope -= term * even_powers_[k + 1] * n * n * x / (order + 1);
      bend -= term * even_powers_[k + 1] * n * n;
      term *= -square(n * x) / ((order + 1) * (order + 2));
    }
  } else {
    const Complex one = phasor(x), all = phasor(n * x);
    const double inverse = 1 / one.imag();
    value = all.imag() * inverse;
    slope = (n * all.real() - value * one.real()) * inverse;
    bend = (1 - n * n) * value - 2 * one.real() * inverse * slope;
  }
  const double middle = (positions_[0] + positions_[size() - 1]) / 2;
  const double sign = size() % 2 == 0 && std::fmod(periods, 2) != 0 ? -1 : 1;
  const Complex turn = middle == 0 ? sign : sign * phasor(omega * middle), first(0, -step / 2 * slope);
  return {turn * value, turn * (first + middle * value),
          turn * (-square(step / 2) * bend + 2 * middle * first + square(middle) * value)};
}

void AxisSamples::write_phasors(double omega, double size, Split& to, Index column) const {
  const Index count = this->size();
  if (uniform_) {
    const double step = count > 1 ? static_cast<double>(indices_[1] - indices_[0]) : 0;
    Geometric phasors(size * phasor(-omega * positions_[0]), phasor(-omega * step));
    // Each register follows from the one a stretch before it, so that no product waits for the last.
    constexpr Index kStretch = 64;
    for (Index i = 0; i < std::min(count, kStretch); i += kLanes) to.store(i, column, phasors.next());
    const auto turn = ComplexLanes::all(count > kStretch ? phasor(-omega * step * kStretch) : 1);
    const View values = to.view().from(0, column);
    for (Index i = kStretch; i < count; i += kLanes) values.store(i, 0, values.load(i - kStretch, 0) * turn);
    to.clear_padding(column);
    return;
  }
  // Most gaps are one of a few short ones, whose phasors need no sine.
  constexpr Index kShortGaps = 8;
  constexpr Index kRestart = 64;  // products in a row, before their rounding adds up
  Complex gap_phasor[kShortGaps + 1] = {1, phasor(-omega)};
  for (Index gap = 2; gap <= kShortGaps; ++gap) gap_phasor[gap] = gap_phasor[gap - 1] * gap_phasor[1];
  Complex value;
  for (Index i = 0; i < count; ++i) {
    const Index gap = i % kRestart == 0 ? 0 : indices_[i] - indices_[i - 1];
    value = gap > 0 && gap <= kShortGaps ? value * gap_phasor[gap] : size * phasor(-omega * positions_[i]);
    to.set(i, column, value);
  }
}

}  // namespace pbce

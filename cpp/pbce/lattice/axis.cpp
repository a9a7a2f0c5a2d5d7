#include "pbce/lattice/axis.hpp"

namespace pbce {

AxisSamples::AxisSamples(std::vector<Index> indices, std::vector<Index> offsets, double centre)
    : indices_(std::move(indices)),
      offsets_(std::move(offsets)),
      positions_(ArrayXd::Zero(round_up(size(), kLanes))) {
  for (Index i = 0; i < size(); ++i) {
    positions_[i] = static_cast<double>(indices_[i]) - centre;
    uniform_ = uniform_ && (i < 2 || indices_[i] - indices_[i - 1] == indices_[1] - indices_[0]);
  }
}

void AxisSamples::write_phasors(double omega, double size, Split& to, Index column) const {
  const Index count = this->size();
  if (uniform_) {
    const double step = count > 1 ? static_cast<double>(indices_[1] - indices_[0]) : 0;
    Geometric phasors(size * phasor(-omega * positions_[0]), phasor(-omega * step));
    for (Index i = 0; i < count; i += kLanes) to.store(i, column, phasors.next());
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

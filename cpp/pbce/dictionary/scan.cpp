#include "pbce/dictionary/scan.hpp"

namespace pbce {

Scan::Scan(const Dictionary& dictionary, std::vector<ScanAxis> axes)
    : dictionary_(&dictionary), axes_(std::move(axes)) {
  for (Index d = 0; d < dimensions(); ++d) points_ *= length(d);
  mark_searched();
}

/// Whether a point lies within half a step of the value that stands for it, along one parameter.
bool Scan::stands_for_itself(Index d, double omega, double canonical) const {
  const double shift = std::remainder(canonical - omega, dictionary_->parameter(d).period);
  return !(std::abs(shift) > 1.001 * axes_[d].band.spacing / 2);
}

void Scan::mark_searched() {
  searched_ = from_blocks(points_, [](Block b) { return ArrayXd::Ones(b.size); });
  if (dictionary_->aliases() > 1) {
    parallel_for_inner(points_, 20 * dictionary_->aliases(), [&](Index point) {
      const PerAxis here = omega(point), canonical = dictionary_->canonical_alias(here);
      for (Index d = 0; d < dimensions(); ++d) {
        if (!stands_for_itself(d, here[d], canonical[d])) searched_[point] = 0;
      }
    });
    return;
  }
  // Without joint aliases, each parameter decides alone.
  Pacer pace;
  for (Index d = 0, stride = 1; d < dimensions(); stride *= length(d), ++d) {
    const Parameter& parameter = dictionary_->parameter(d);
    for (Index k = 0; k < length(d) && parameter.bounded; ++k) {
      pace(20 + points_ / length(d));
      const double here = axes_[d].band.frequency(k);
      if (stands_for_itself(d, here,
                            std::clamp(parameter.nearest_alias(here), parameter.low, parameter.high)))
        continue;
      for (Index first = k * stride; first < points_; first += stride * length(d))
        searched_.segment(first, stride).setZero();
    }
  }
}

ArrayXd Scan::frequencies(Index d) const {
  return ArrayXd::NullaryExpr(length(d), [&](Index k) { return axes_[d].band.frequency(k); });
}

PerAxis Scan::omega(Index point) const {
  PerAxis omega(dimensions());
  for (Index d = 0; d < omega.size(); point /= length(d), ++d)
    omega[d] = axes_[d].band.frequency(point % length(d));
  return omega;
}

Index Scan::nearest(const PerAxis& omega) const {
  Index point = 0;
  for (Index d = dimensions() - 1; d >= 0; --d) {
    const Band& band = axes_[d].band;
    Index steps = std::llround((omega[d] - band.origin) / band.spacing);
    if (dictionary_->parameter(d).period < kInfinity) {
      const Index lowest = band.middle() - axes_[d].period_length / 2;  // of the period round the points
      steps = lowest + modulo(steps - lowest, axes_[d].period_length);
    }
    point =
        point * length(d) + modulo(std::clamp(steps, -band.below, band.length - band.below - 1), length(d));
  }
  return point;
}

/// Scans each column of A R^H.
void Scan::subtract_explained(const Atoms& atoms, const MatrixXcd& root, ArrayXd& values) const {
  for (Index first = 0; first < root.rows(); first += paths_at_once()) {
    const Index count = std::min(paths_at_once(), root.rows() - first);
    Split basis = atoms.synthesise(root.middleRows(first, count).adjoint());
    dictionary_->apply_weights(basis);
    const ArrayXd explained = power(basis);
    for_blocks(points_, [&](Block b) { b(values) -= b(explained); });
  }
}

/// At an end that does not wrap, the point itself.
Index Scan::neighbour(Index point, Index d, Index shift) const {
  Index stride = 1;
  for (Index e = 0; e < d; ++e) stride *= length(e);
  const Index position = point / stride % length(d);
  const Index moved = axes_[d].wraps ? (position + shift + length(d)) % length(d)
                                     : std::clamp<Index>(position + shift, 0, length(d) - 1);
  return point + (moved - position) * stride;
}

std::vector<Index> Scan::peaks(const ArrayXd& values, double least, Index most, Region region) const {
  const auto counts = [&](Index point) { return region == Region::everywhere || searched_[point] != 0; };
  std::vector<Index> found;
  if (most == 0) return found;
  const auto keep_highest = [&] {
    std::stable_sort(found.begin(), found.end(), [&](Index a, Index b) { return values[a] > values[b]; });
    found.resize(std::min<std::size_t>(found.size(), most));
  };
  Pacer pace;
  for (Index point = 0; point < points_; ++point) {
    pace(kLanes);
    if (point % kLanes == 0 && point + kLanes <= points_ &&
        !any_less(Lanes::all(least), Lanes::load(&values[point]))) {
      point += kLanes - 1;
      continue;
    }
    if (!(values[point] > least) || !counts(point)) continue;
    bool highest = true;
    for (Index d = 0; d < dimensions() && highest; ++d) {
      for (const Index shift : {-1, 1}) {
        const Index other = neighbour(point, d, shift);
        const bool beaten =
            values[other] > values[point] || (values[other] == values[point] && other < point);
        if (beaten && counts(other)) highest = false;
      }
    }
    if (highest) found.push_back(point);
    if (static_cast<Index>(found.size()) / 2 > most) {  // noise has a peak in every beamwidth
      keep_highest();
      least = values[found.back()];
    }
  }
  keep_highest();
  return found;
}

PerAxis Scan::interpolate(const ArrayXd& values, Index point) const {
  PerAxis result = omega(point);
  for (Index d = 0; d < result.size(); ++d) {
    // At an end that does not wrap, the parabola goes through the last three points.
    const Index inwards = Index{neighbour(point, d, -1) == point} - Index{neighbour(point, d, 1) == point};
    const Index middle = neighbour(point, d, inwards);
    const double before = values[neighbour(middle, d, -1)], after = values[neighbour(middle, d, 1)];
    const double bend = 2 * values[middle] - before - after;
    const double shift =
        bend > 0 ? std::clamp(static_cast<double>(inwards) + (after - before) / (2 * bend), -0.5, 0.5) : 0;
    result[d] += shift * axes_[d].band.spacing;
  }
  return searched_[point] != 0 ? dictionary_->canonical_alias(result) : dictionary_->nearest_alias(result);
}

}  // namespace pbce

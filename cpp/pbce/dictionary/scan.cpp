#include "pbce/dictionary/scan.hpp"

#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

constexpr Index kSkip = 2 * kLanes;  // values that the search for peaks passes over at once

bool any_above(const double* some, double bar) {
  return any_less(Lanes::all(bar), max(Lanes::load(some), Lanes::load(some + kLanes)));
}

}  // namespace

double oversampling(Index parameters, const std::function<double(double)>& points_at) {
  double spare = (tuning::kOversampling - tuning::kLeastOversampling) /
                 static_cast<double>(std::max<Index>(parameters, 1));
  if (parameters > 1 && points_at(tuning::kLeastOversampling + spare) > tuning::kLargeGridPoints)
    spare = std::max(spare / 2, 2 - tuning::kLeastOversampling);  // `DataSpectra` needs two points
  if (points_at(tuning::kLeastOversampling + spare) > tuning::kHugeGridPoints) spare = 0;
  return tuning::kLeastOversampling + spare;
}

Scan::Scan(const Dictionary& dictionary, std::vector<ScanAxis> axes)
    : dictionary_(&dictionary), axes_(std::move(axes)) {
  for (Index d = 0; d < dimensions(); ++d) points_ *= length(d);
  mark_searched();
}

Scan::Scan(const Scan& whole, std::vector<Index> rows)
    : even_(whole.even_),
      dictionary_(whole.dictionary_),
      axes_(whole.axes_),
      rows_(std::move(rows)),
      points_(whole.points_ / whole.length(0) * length(0)),
      searched_(part_of(whole.searched_)) {}

/// A narrowed scan's part of an array over the whole one's points.
ArrayXd Scan::part_of(const ArrayXd& whole) const {
  const Index height = length(0), whole_height = axes_[0].band.length;
  ArrayXd part = unset_array(points_);
  parallel_for_inner(points_ / height, 10 * height, [&](Index j) {
    const double* from = &whole[j * whole_height];
    double* to = &part[j * height];
    for (Index k = 0; k < height; ++k) to[k] = from[rows_[k]];
  });
  return part;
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
  return ArrayXd::NullaryExpr(length(d), [&](Index k) { return frequency(d, k); });
}

PerAxis Scan::omega(Index point) const {
  PerAxis omega(dimensions());
  const Index last = omega.size() - 1;
  for (Index d = 0; d < last; point /= length(d), ++d) omega[d] = frequency(d, point % length(d));
  omega[last] = frequency(last, point);
  return omega;
}

Index Scan::nearest(Index d, double omega) const {
  const Band& band = axes_[d].band;
  Index steps = std::llround((omega - band.origin) / band.spacing);
  if (dictionary_->parameter(d).period < kInfinity) {
    const Index lowest = band.middle() - axes_[d].period_length / 2;  // of the period round the points
    steps = lowest + modulo(steps - lowest, axes_[d].period_length);
  }
  const Index k = modulo(std::clamp(steps, -band.below, band.length - band.below - 1), band.length);
  return d == 0 && is_narrowed() ? nearest_row(k) : k;
}

Index Scan::nearest(const PerAxis& omega) const {
  Index point = 0;
  for (Index d = dimensions() - 1; d >= 0; --d) point = point * length(d) + nearest(d, omega[d]);
  return point;
}

Index Scan::nearest_row(Index whole_row) const {
  const Index above = (std::lower_bound(rows_.begin(), rows_.end(), whole_row) - rows_.begin()) % length(0);
  const Index below = modulo(above - 1, length(0)), period = axes_[0].band.length;
  return modulo(rows_[above] - whole_row, period) <= modulo(whole_row - rows_[below], period) ? above : below;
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

std::vector<ArrayXd> Scan::marginals(const ArrayXd& values, Index lead, const ArrayXd& weights) const {
  const Index height = length(0), width = points() / height;
  std::vector<ArrayXd> sums;
  sums.reserve(dimensions());
  for (Index d = 0; d < dimensions(); ++d) sums.emplace_back(ArrayXd::Zero(length(d)));
  Index place[kMaxParameters] = {};
  for (Index j = 0; j < width; ++j) {
    const auto column = values.segment(j * height, height);
    const double weight = lead == 0 ? 1 : weights[place[lead]];
    if (weight > 0) sums[0] += column;
    const double total = width == 1 || weight == 0 ? 0 : lead == 0 ? (column * weights).sum() : column.sum();
    for (Index d = 1; d < dimensions(); ++d) sums[d][place[d]] += total;
    for (Index d = 1; d < dimensions() && ++place[d] == length(d); ++d) place[d] = 0;
  }
  for (Index d = 0; d < dimensions(); ++d)
    sums[d] *= static_cast<double>(length(d)) /
               (static_cast<double>(points()) * (d == 0 && lead == 0 ? 1 : weights.mean()));
  return sums;
}

/// For a shift of at most one. At an end that does not wrap, or beside a row that was left out, the point
/// itself.
Index Scan::neighbour(Index point, Index d, Index shift) const {
  Index stride = 1;
  for (Index e = 0; e < d; ++e) stride *= length(e);
  const Index position = (d == 0 ? point : point / stride) % length(d);
  Index moved = position + shift;
  if (moved < 0 || moved >= length(d)) moved = axes_[d].wraps ? moved - shift * length(d) : position;
  if (d == 0 && is_narrowed()) {
    const Index apart = rows_[moved] - rows_[position];
    if (apart != shift && apart != shift * (1 - axes_[0].band.length)) return point;
  }
  return point + (moved - position) * stride;
}

bool Scan::is_peak(const ArrayXd& values, Index point, Region region) const {
  const auto counts = [&](Index at) { return region == Region::everywhere || searched_[at] != 0; };
  const auto is_beaten_by = [&](Index other) {
    return (values[other] > values[point] || (values[other] == values[point] && other < point)) &&
           counts(other);
  };
  // Most points lose to one that lies beside them in memory, which takes no division to find.
  const Index row = point % length(0);
  const bool inside = !is_narrowed() && row > 0 && row + 1 < length(0);
  bool highest = counts(point) && !(inside && (is_beaten_by(point - 1) || is_beaten_by(point + 1)));
  for (Index d = inside ? 1 : 0; d < dimensions() && highest; ++d)
    highest = !is_beaten_by(neighbour(point, d, -1)) && !is_beaten_by(neighbour(point, d, 1));
  return highest;
}

std::vector<Index> Scan::peaks(const ArrayXd& values, double least, Index most, Region region) const {
  constexpr Index kStretch = 262'144;
  if (most == 0) return {};
  const auto keep_highest = [&](std::vector<Index>& found) {
    std::sort(found.begin(), found.end(),
              [&](Index a, Index b) { return std::pair(-values[a], a) < std::pair(-values[b], b); });
    found.resize(std::min<std::size_t>(found.size(), most));
  };
  std::vector<std::vector<Index>> parts(round_up(points_, kStretch) / kStretch);
  parallel_for_inner(static_cast<Index>(parts.size()), std::min(points_, kStretch), [&](Index part) {
    std::vector<Index>& found = parts[part];
    found.reserve(2 * std::min(most, kSkip) + 2);
    double bar = least;
    for (Index first = part * kStretch, end = std::min(first + kStretch, points_); first < end;
         first += kSkip) {
      const Index count = std::min(kSkip, end - first);
      if (count == kSkip && !any_above(&values[first], bar)) continue;
      Index above[kSkip], size = 0;  // gathered without a branch, as noise would defeat its prediction
      for (Index point = first; point < first + count; ++point) {
        above[size] = point;
        size += Index{values[point] > bar};
      }
      for (Index k = 0; k < size; ++k) {
        if (is_peak(values, above[k], region)) found.push_back(above[k]);
      }
      if (static_cast<Index>(found.size()) / 2 > most) {  // noise has a peak in every beamwidth
        keep_highest(found);
        bar = values[found.back()];
      }
    }
  });
  for (std::size_t k = 1; k < parts.size(); ++k)
    parts[0].insert(parts[0].end(), parts[k].begin(), parts[k].end());
  keep_highest(parts[0]);
  return std::move(parts[0]);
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

double Scan::interpolated_height(const ArrayXd& values, Index point) const {
  double gain = 0;
  for (Index d = 0; d < dimensions(); ++d) {
    const auto fall = [&](Index shift) {
      return std::log(values[point] / (values[neighbour(point, d, shift)] + kTiny));
    };
    const double before = fall(-1), after = fall(1);
    if (before + after > 0) gain += square(before - after) / (8 * (before + after));
  }
  return values[point] * std::exp(gain);
}

}  // namespace pbce

#include "pbce/lattice/scan.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/lattice/atoms.hpp"

namespace pbce {
namespace {

// On a longer axis, the lags' own tables would take much memory.
constexpr Index kMostLags = 262'144;

/// Adds each point's squares, of `count` adjacent rows.
void add_squares(const Split& correlation, Index count, Block block, ArrayXd& power) {
  for (Index point = block.first; point < block.first + block.size; ++point) {
    const Index end = (point + 1) * count;
    Index i = point * count;
    Lanes lanes = Lanes::all(0);
    for (; i + kLanes <= end; i += kLanes) lanes = lanes + correlation.load(i).norm();
    double sum = count >= kLanes ? lanes.sum() : 0;
    for (; i < end; ++i) sum += std::norm(correlation(i));
    power[point] += sum;
  }
}

/// Whether a point lies within half a step of the frequency that stands for it, along one axis.
bool stands_for_itself(const Axis& axis, const ScanAxis& layout, double omega, double canonical) {
  const double shift = wrap((canonical - omega) * static_cast<double>(axis.step));
  return !(std::abs(shift) > 1.001 * kPi / static_cast<double>(layout.period_length));
}

}  // namespace

Scan::Scan(const Grid& grid, const std::vector<ScanAxis>& layout) : grid_(&grid) {
  transforms_.reserve(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d) {
    transforms_.emplace_back(grid.axis(d), layout[d]);
    points_ *= length(d);
    period_points_ *= static_cast<double>(layout[d].period_length);
  }
  const AxisSamples& samples = grid.axis(0).observed;
  if (grid.dimensions() == 1 && samples.is_uniform() && samples.size() <= kMostLags && !has_window())
    by_lags_ = ByLags{Autocorrelation<double>(samples.size()), {samples.size(), points_, Origin::zero}};
  mark_searched();
}

void Scan::mark_searched() {
  searched_ = from_blocks(points_, [](Block b) { return ArrayXd::Ones(b.size); });
  if (grid_->aliases() > 1) {
    parallel_for_inner(points_, 20 * grid_->aliases(), [&](Index point) {
      const PerAxis here = omega(point), canonical = grid_->canonical_alias(here);
      for (Index d = 0; d < dimensions(); ++d) {
        if (!stands_for_itself(grid_->axis(d), transforms_[d].layout(), here[d], canonical[d]))
          searched_[point] = 0;
      }
    });
    return;
  }
  // Without joint aliases, each axis decides alone.
  Pacer pace;
  for (Index d = 0, stride = 1; d < dimensions(); stride *= length(d), ++d) {
    const Axis& axis = grid_->axis(d);
    for (Index k = 0; k < length(d) && axis.bounded; ++k) {
      pace(20 + points_ / length(d));
      const double here = frequency(d, k),
                   canonical = std::clamp(axis.nearest_alias(here), axis.low, axis.high);
      if (stands_for_itself(axis, transforms_[d].layout(), here, canonical)) continue;
      for (Index first = k * stride; first < points_; first += stride * length(d))
        searched_.segment(first, stride).setZero();
    }
  }
}

double Scan::frequency(Index d, Index k) const {
  const ScanAxis& layout = transforms_[d].layout();
  if (layout.is_window()) return layout.band.frequency(k);
  return grid_->axis(d).period() * static_cast<double>(k) / static_cast<double>(length(d));
}

ArrayXd Scan::frequencies(Index d) const {
  return ArrayXd::NullaryExpr(length(d), [&](Index k) { return frequency(d, k); });
}

PerAxis Scan::omega(Index point) const {
  PerAxis omega(grid_->dimensions());
  for (Index d = 0; d < omega.size(); point /= length(d), ++d) omega[d] = frequency(d, point % length(d));
  return omega;
}

double Scan::points_per_beam(Index d) const {
  return static_cast<double>(transforms_[d].layout().period_length) / grid_->axis(d).beams_per_period();
}

Index Scan::nearest(const PerAxis& omega) const {
  Index point = 0;
  for (Index d = dimensions() - 1; d >= 0; --d) {
    const ScanAxis& layout = transforms_[d].layout();
    const Band& band = layout.band;
    const double periods = (omega[d] - band.origin) / grid_->axis(d).period();
    Index steps = std::llround(periods * static_cast<double>(layout.period_length));
    if (layout.is_window()) {
      const Index lowest = band.middle() - layout.period_length / 2;  // of the period round the window
      steps = std::clamp(lowest + modulo(steps - lowest, layout.period_length), -band.below,
                         band.length - band.below - 1);
    }
    point = point * length(d) + modulo(steps, length(d));
  }
  return point;
}

ScanTransform::Input Scan::correlate(const Split& data, Index first, Index count, Index end,
                                     Split& storage) const {
  const auto width = static_cast<Index>(grid_->columns(Extent::observed).size());
  ScanTransform::Input next{data.re(first * width), data.im(first * width), count * width, data.stride()};
  for (Index d = 0; d < end; ++d) {
    storage = transforms_[d].spectra(next, scale(d));
    const Index size = d + 1 < dimensions() ? grid_->axis(d + 1).observed.size() : 1;
    next = {storage.re(), storage.im(), storage.rows() / size, size};
  }
  return next;
}

void Scan::add_power(const Split& data, Index first, Index count, ArrayXd& power) const {
  Split storage;
  if (count > 1) {
    correlate(data, first, count, dimensions(), storage);
    for_blocks(points_, [&](Block block) { add_squares(storage, count, block, power); });
    return;
  }
  // The last axis's spectra are used as they come, so that a large scan is never held as complex values.
  const Index last = dimensions() - 1, length = this->length(last);
  const ScanTransform::Input in = correlate(data, first, 1, last, storage);
  transforms_[last].for_each_spectrum(
      in, scale(last), [&](Index start, Index lanes, const Split& tile, Split&) {
        const Index used = std::min(lanes, in.count - start);
        if (lanes == in.count) {
          const Eigen::Map<const ArrayXd> re(tile.re(), points_), im(tile.im(), points_);
          power += re.square() + im.square();
          return;
        }
        for (Index k = 0; k < length; ++k) {
          double* to = &power[k * in.count + start];
          if (used == kLanes) (Lanes::load(to) + tile.load(k * lanes).norm()).store(to);
          for (Index s = 0; s < used && used < kLanes; ++s) to[s] += std::norm(tile(k * lanes + s));
        }
      });
}

ArrayXd Scan::power(const Split& data) const {
  const Index snapshots = data.cols() / static_cast<Index>(grid_->columns(Extent::observed).size());
  if (by_lags_ && snapshots > 2) {
    ArrayXd power(points_);
    by_lags_->correlogram(by_lags_->autocorrelation(data), 1 / grid_->total_weight(), power.data());
    return power;
  }
  ArrayXd power = from_blocks(points_, [](Block b) { return ArrayXd::Zero(b.size); });
  for (Index first = 0; first < snapshots; first += snapshots_at_once()) {
    if (first > 0) checkpoint();
    add_power(data, first, std::min(snapshots_at_once(), snapshots - first), power);
  }
  return power;
}

ArrayXd Scan::beam_pattern() const { return power(unit_path(*grid_, omega(0))); }

MatrixXcd Scan::along_axis(const Split& columns, Index d) const {
  const Split flat =
      transforms_[d].spectra({columns.re(), columns.im(), columns.cols(), columns.stride()}, 1);
  MatrixXcd result(columns.cols(), length(d));
  for (Index i = 0; i < result.size(); ++i) result(i) = flat(i);
  return result;
}

Index Scan::neighbour(Index point, Index d, Index shift) const {
  Index stride = 1;
  for (Index e = 0; e < d; ++e) stride *= length(e);
  const Index position = point / stride % length(d);
  return point + ((position + shift + length(d)) % length(d) - position) * stride;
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
    for (Index d = 0; d < grid_->dimensions() && highest; ++d) {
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
    const double before = values[neighbour(point, d, -1)], after = values[neighbour(point, d, 1)];
    const double bend = 2 * values[point] - before - after;
    const double shift = bend > 0 ? std::clamp((after - before) / (2 * bend), -0.5, 0.5) : 0;
    result[d] += shift * grid_->axis(d).period() / static_cast<double>(transforms_[d].layout().period_length);
  }
  return searched_[point] != 0 ? grid_->canonical_alias(result) : grid_->nearest_alias(result);
}

}  // namespace pbce

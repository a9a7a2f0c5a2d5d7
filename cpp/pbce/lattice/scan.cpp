#include "pbce/lattice/scan.hpp"

#include "pbce/base/blocks.hpp"
#include "pbce/base/tuning.hpp"

namespace pbce {
namespace {

/// Points per beamwidth.
double oversampling(const Grid& grid) {
  if (grid.free_axes() <= 1) return tuning::kOversamplingOneAxis;
  double points = 1;
  for (Index d = 0; d < grid.dimensions(); ++d)
    points *= grid.axis(d).span() > 1 ? tuning::kOversampling * grid.axis(d).beams_per_period() : 1;
  const bool large = grid.free_axes() > 2 && points > tuning::kLargeGridPoints;
  return large ? tuning::kOversamplingLargeGrid : tuning::kOversampling;
}

/// Sequences along one axis, each adjacent in memory.
struct Sequences {
  const double* re;
  const double* im;
  Index count;
  Index stride;
};

/// Transforms each sequence, a register of them at a time. The result has row frequency * count + sequence:
/// the axis has become the slowest, and the next one is adjacent.
Split transform_axis(const Sequences& in, const Axis& axis, const Fft<double>& fft, double scale) {
  const std::vector<Index>& indices = axis.observed.indices();
  const Index size = axis.observed.size(), length = fft.length();
  const Index lanes = std::min(in.count, kLanes);
  std::vector<Index> slots(size);
  for (Index i = 0; i < size; ++i)
    slots[i] = (axis.observed.is_uniform() ? i : (indices[i] - indices[0]) / axis.step) * lanes;

  const auto transform = [&](Index first, Split& tile, Split& scratch) {
    tile.parts(0).setZero();
    for (Index s = 0; s < std::min(lanes, in.count - first); ++s) {
      const Index base = (first + s) * in.stride;
      for (Index i = 0; i < size; ++i)
        tile.set(slots[i] + s, 0, {scale * in.re[base + i], scale * in.im[base + i]});
    }
    fft.forward(tile, scratch, lanes);
  };
  Split out(length * in.count, 1);
  if (lanes == in.count) {
    Split scratch(length * lanes, 1);
    transform(0, out, scratch);
    return out;
  }
  parallel_ranges(round_up(in.count, lanes) / lanes, 40 * length, [&](Index first_tile, Index end_tile) {
    Split tile(length * lanes, 1), scratch(length * lanes, 1);
    for (Index first = first_tile * lanes; first < end_tile * lanes; first += lanes) {
      transform(first, tile, scratch);
      const Index used = std::min(lanes, in.count - first);
      for (Index k = 0; k < length && used == lanes; ++k)
        out.store(k * in.count + first, 0, tile.load(k * lanes));
      for (Index k = 0; k < length && used < lanes; ++k) {
        for (Index s = 0; s < used; ++s) out.set(k * in.count + first + s, 0, tile(k * lanes + s));
      }
    }
  });
  return out;
}

/// Adds each point's squares, of `count` adjacent rows.
void add_power(const Split& correlation, Index count, Block block, ArrayXd& power) {
  if (count == 1) {
    const Eigen::Map<const ArrayXd> re(correlation.re(), power.size()), im(correlation.im(), power.size());
    block(power) += block(re).square() + block(im).square();
    return;
  }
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

}  // namespace

Scan::Scan(const Grid& grid) : grid_(&grid) {
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Axis& axis = grid.axis(d);
    const auto least = static_cast<Index>(oversampling(grid) * axis.beams_per_period());
    ffts_.emplace_back(axis.span() == 1 ? 1 : next_fast_length(least));
    points_ *= length(d);
    to_observed_.emplace_back(axis, axis.observed, length(d));
    to_full_.emplace_back(axis, axis.full, length(d));
  }
  if (const AxisSamples& samples = grid.axis(0).observed; grid.dimensions() == 1 && samples.is_uniform()) {
    by_lags_ = ByLags{Autocorrelation<double>(samples.size()), {samples.size(), points_, Origin::zero}};
  }
  searched_ = ArrayXd::Ones(points_);
  for (Index point = 0; point < points_ && grid.restricted(); ++point) {
    // A point is searched if it lies within half a step of the frequency that stands for it.
    const PerAxis here = omega(point), canonical = grid.canonical_alias(here);
    for (Index d = 0; d < grid.dimensions(); ++d) {
      const double shift = wrap((canonical[d] - here[d]) * static_cast<double>(grid.axis(d).step));
      if (std::abs(shift) > 1.001 * kPi / static_cast<double>(length(d))) searched_[point] = 0;
    }
  }
}

PerAxis Scan::omega(Index point) const {
  PerAxis omega(grid_->dimensions());
  for (Index d = 0; d < omega.size(); point /= length(d), ++d) {
    omega[d] =
        grid_->axis(d).period() * static_cast<double>(point % length(d)) / static_cast<double>(length(d));
  }
  return omega;
}

double Scan::points_per_beam(Index d) const {
  return static_cast<double>(length(d)) / grid_->axis(d).beams_per_period();
}

Index Scan::nearest(const PerAxis& omega) const {
  Index point = 0;
  for (Index d = dimensions() - 1; d >= 0; --d) {
    const Index position = std::lround(omega[d] / grid_->axis(d).period() * static_cast<double>(length(d)));
    point = point * length(d) + modulo(position, length(d));
  }
  return point;
}

Split Scan::correlate(const Split& data, Index first, Index count) const {
  const auto width = static_cast<Index>(grid_->columns(Extent::observed).size());
  const Sequences columns{data.re(first * width), data.im(first * width), count * width, data.stride()};
  Split result = transform_axis(columns, grid_->axis(0), ffts_[0], 1 / std::sqrt(grid_->total_weight()));
  for (Index d = 1; d < grid_->dimensions(); ++d) {
    const Index size = grid_->axis(d).observed.size();
    result =
        transform_axis({result.re(), result.im(), result.rows() / size, size}, grid_->axis(d), ffts_[d], 1);
  }
  return result;
}

ArrayXd Scan::power(const Split& data) const {
  const Index snapshots = data.cols() / static_cast<Index>(grid_->columns(Extent::observed).size());
  if (by_lags_ && snapshots > 2) {
    ArrayXd power(points_);
    by_lags_->correlogram(by_lags_->autocorrelation(data), 1 / grid_->total_weight(), power.data());
    return power;
  }
  ArrayXd power;
  for (Index first = 0; first < snapshots; first += snapshots_at_once()) {
    if (first > 0) checkpoint();
    const Index count = std::min(snapshots_at_once(), snapshots - first);
    const Split correlation = correlate(data, first, count);
    if (first == 0) power = unset_array(points_);
    for_blocks(points_, [&](Block block) {
      if (first == 0) block(power).setZero();
      add_power(correlation, count, block, power);
    });
  }
  return power;
}

MatrixXcd Scan::along_axis(const Split& columns, Index d) const {
  const Split flat = transform_axis({columns.re(), columns.im(), columns.cols(), columns.stride()},
                                    grid_->axis(d), ffts_[d], 1);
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
  for (Index point = 0; point < points_; ++point) {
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
  }
  std::stable_sort(found.begin(), found.end(), [&](Index a, Index b) { return values[a] > values[b]; });
  found.resize(std::min<std::size_t>(found.size(), most));
  return found;
}

PerAxis Scan::interpolate(const ArrayXd& values, Index point) const {
  PerAxis result = omega(point);
  for (Index d = 0; d < result.size(); ++d) {
    const double before = values[neighbour(point, d, -1)], after = values[neighbour(point, d, 1)];
    const double bend = 2 * values[point] - before - after;
    const double shift = bend > 0 ? std::clamp((after - before) / (2 * bend), -0.5, 0.5) : 0;
    result[d] += shift * grid_->axis(d).period() / static_cast<double>(length(d));
  }
  return searched_[point] != 0 ? grid_->canonical_alias(result) : grid_->nearest_alias(result);
}

}  // namespace pbce

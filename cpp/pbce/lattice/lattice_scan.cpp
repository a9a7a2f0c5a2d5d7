#include "pbce/lattice/lattice_scan.hpp"

#include "pbce/dictionary/peaks.hpp"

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

}  // namespace

LatticeScan::LatticeScan(const Grid& grid, const std::vector<ScanAxis>& layout)
    : Scan(grid, layout), grid_(&grid) {
  transforms_.reserve(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d) {
    transforms_.emplace_back(grid.axis(d), layout[d]);
    period_points_ *= static_cast<double>(layout[d].period_length);
  }
  const auto aliases = static_cast<double>(grid.aliases());
  const double cells = grid.total_weight() * aliases / period_points_;
  density_ = {cells, static_cast<double>(grid.observed()) * aliases / period_points_, cells};
  tight_ = true;
  even_ = grid.is_even();
  const AxisSamples& samples = grid.axis(0).observed;
  if (grid.dimensions() == 1 && samples.is_uniform() && samples.size() <= kMostLags && !has_window())
    by_lags_ = ByLags{Autocorrelation<double>(samples.size()), {samples.size(), points(), Origin::zero}};
}

ScanTransform::Input LatticeScan::correlate(const Split& data, Index first, Index count, Index end,
                                            Split& storage) const {
  const auto width = grid_->layout(Extent::observed).width();
  ScanTransform::Input next{data.re(first * width), data.im(first * width), count * width, data.stride()};
  for (Index d = 0; d < end; ++d) {
    storage = transforms_[d].spectra(next, scale(d));
    const Index size = d + 1 < dimensions() ? grid_->axis(d + 1).observed.size() : 1;
    next = {storage.re(), storage.im(), storage.rows() / size, size};
  }
  return next;
}

void LatticeScan::add_power(const Split& data, Index first, Index count, ArrayXd& power) const {
  Split storage;
  if (count > 1) {
    correlate(data, first, count, dimensions(), storage);
    for_blocks(points(), [&](Block block) { add_squares(storage, count, block, power); });
    return;
  }
  // The last axis's spectra are used as they come, so that a large scan is never held as complex values.
  const Index last = dimensions() - 1, length = this->length(last);
  const ScanTransform::Input in = correlate(data, first, 1, last, storage);
  transforms_[last].for_each_spectrum(
      in, scale(last), [&](Index start, Index lanes, const Split& tile, Split&) {
        const Index used = std::min(lanes, in.count - start);
        if (lanes == in.count) {
          const Eigen::Map<const ArrayXd> re(tile.re(), points()), im(tile.im(), points());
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

ArrayXd LatticeScan::power(const Split& data) const {
  const Index snapshots = data.cols() / grid_->layout(Extent::observed).width();
  if (by_lags_ && snapshots > 2) {
    ArrayXd power(points());
    by_lags_->correlogram(by_lags_->autocorrelation(data), 1 / grid_->total_weight(), power.data());
    return power;
  }
  ArrayXd power = from_blocks(points(), [](Block b) { return ArrayXd::Zero(b.size); });
  for (Index first = 0; first < snapshots; first += snapshots_at_once()) {
    if (first > 0) checkpoint();
    add_power(data, first, std::min(snapshots_at_once(), snapshots - first), power);
  }
  return power;
}

ArrayXd LatticeScan::beam_pattern() const { return power(grid_->unit_path(omega(0))); }

MatrixXd LatticeScan::quasi_grating_lobes() const {
  if (is_even()) return {Index{0}, dimensions()};
  // A shift is a difference of two frequencies, so the axes' ranges do not apply to it, nor their windows.
  return has_window() ? high_sidelobes(LatticeScan(*grid_, layout_of_shifts(*grid_))) : high_sidelobes(*this);
}

std::unique_ptr<const Scan> Grid::make_scan() const { return std::make_unique<LatticeScan>(*this); }

std::vector<Index> Grid::scan_shape() const {
  std::vector<Index> shape;
  for (const ScanAxis& axis : scan_layout(*this)) shape.push_back(axis.band.length);
  return shape;
}

MatrixXcd LatticeScan::along_axis(const Split& columns, Index d) const {
  const Split flat =
      transforms_[d].spectra({columns.re(), columns.im(), columns.cols(), columns.stride()}, 1);
  MatrixXcd result(columns.cols(), length(d));
  for (Index i = 0; i < result.size(); ++i) result(i) = flat(i);
  return result;
}

}  // namespace pbce

// `LatticeScan::filter`: the way back from the points of a scan to the entries of the grid.
#include "pbce/base/parallel.hpp"
#include "pbce/lattice/lattice_scan.hpp"
#include "pbce/linalg/toeplitz.hpp"

namespace pbce {
namespace {

// Up to here, a Toeplitz product is cheaper than two FFTs for each snapshot.
constexpr Index kMostToeplitzRows = 128;

/// The result of going back along axis d: that axis is the fastest, and the first axis makes the rows.
struct Restored {
  Restored(const Grid& grid, Index d, Extent extent, Index count)
      : values(d == 0 ? Split(grid.samples(d, extent).size(), count)
                      : Split(grid.samples(d, extent).size() * count, 1)),
        sequences{values.re(), values.im(), count, d == 0 ? values.stride() : values.rows() / count} {}

  Split values;
  ScanTransform::Sequences<double> sequences;
};

}  // namespace

/// Axis d is the slowest of `in`.
Split LatticeScan::restore_axis(const Split& in, Index d, Extent extent) const {
  const Index length = this->length(d), count = in.rows() / length;
  Restored out(*grid_, d, extent, count);
  transforms_[d].for_each_tile(count, [&](Index first, Index lanes, Split& tile, Split& scratch) {
    const Index used = std::min(lanes, count - first);
    const auto fill = [&] {
      for (Index k = 0; k < length; ++k) {
        if (used == kLanes) tile.store(k * lanes, 0, in.load(k * count + first));
        for (Index s = 0; s < lanes && used < kLanes; ++s)
          tile.set(k * lanes + s, 0, s < used ? in(k * count + first + s) : 0);
      }
    };
    transforms_[d].backward(fill, extent, tile, scratch, lanes, out.sequences.part(first, lanes));
  });
  return std::move(out.values);
}

/// The last axis goes forth and back a tile at a time, so that the scan is never held as complex values.
LatticeScan::Filtered LatticeScan::filter_snapshots(const Split& data, Index first, Index count,
                                                    const ArrayXd& weights) const {
  const Index last = dimensions() - 1, length = this->length(last), apart = points() / length;
  const ScanTransform& transform = transforms_[last];
  Split storage;
  const ScanTransform::Input in = correlate(data, first, count, last, storage);
  Restored observed(*grid_, last, Extent::observed, in.count);
  std::optional<Restored> full;
  if (!grid_->fully_observed()) full.emplace(*grid_, last, Extent::full, in.count);

  const double norm = scale(0);
  transform.for_each_spectrum(
      in, scale(last), [&](Index start, Index lanes, Split& spectrum, Split& scratch) {
        const Index used = std::min(lanes, in.count - start);
        const bool in_registers = used == kLanes && (count == 1 || count % kLanes == 0);
        Index point[kLanes] = {};
        for (Index s = 0; s < used; ++s) point[s] = (start + s) / count;
        Split tile(spectrum.rows(), 1);
        const auto fill = [&] {
          for (Index k = 0; k < length; ++k) {
            const double* row = &weights[k * apart];
            if (in_registers) {
              const Lanes weight = count == 1 ? Lanes::load(row + start) : Lanes::all(row[point[0]]);
              tile.store(k * lanes, 0, spectrum.load(k * lanes) * (Lanes::all(norm) * weight));
              continue;
            }
            for (Index s = 0; s < lanes; ++s)
              tile.set(k * lanes + s, 0, spectrum(k * lanes + s) * (norm * row[point[s]]));
          }
        };
        transform.backward(fill, Extent::observed, tile, scratch, lanes,
                           observed.sequences.part(start, lanes));
        if (full)
          transform.backward(fill, Extent::full, tile, scratch, lanes, full->sequences.part(start, lanes));
      });
  storage = {};

  Filtered result{std::move(observed.values), full ? std::move(full->values) : Split()};
  for (Index d = last - 1; d >= 0; --d) {
    result.observed = restore_axis(result.observed, d, Extent::observed);
    if (full) result.full = restore_axis(result.full, d, Extent::full);
  }
  return result;
}

LatticeScan::Filtered LatticeScan::filter(const Split& data, const ArrayXd& weights) const {
  const Index snapshots = data.cols() / grid_->layout(Extent::observed).width();
  if (by_lags_ && grid_->fully_observed() && data.rows() <= kMostToeplitzRows) {
    Split column = Split::from(weights.matrix() / grid_->total_weight()), scratch(points(), 1);
    Split lags(data.rows(), 1);
    transforms_[0].backward([] {}, Extent::observed, column, scratch, 1, {lags.re(), lags.im(), 1, 0});
    return {apply_toeplitz(lags.dense(), data), {}};
  }
  if (snapshots <= snapshots_at_once()) return filter_snapshots(data, 0, snapshots, weights);
  Filtered result;
  for (Index first = 0; first < snapshots; first += snapshots_at_once()) {
    checkpoint();
    const Index count = std::min(snapshots_at_once(), snapshots - first);
    const auto append = [&](const Split& part, Split& to) {
      const Index width = part.cols() / count;
      if (first == 0) to = Split(part.rows(), width * snapshots);
      part.for_each_column([&](Index j) { to.parts(first * width + j) = part.parts(j); });
    };
    const Filtered part = filter_snapshots(data, first, count, weights);
    append(part.observed, result.observed);
    append(part.full, result.full);
  }
  return result;
}

Split LatticeScan::restore(Split data) const {
  for (Index j = 0; j < data.cols() && grid_->weighted(); ++j) {
    for (Index i = 0; i < data.rows(); ++i) {
      const double weight = std::norm(grid_->entry_gain()(i, j % grid_->entry_gain().cols()));
      if (weight > 0) data.set(i, j, data(i, j) / weight);
    }
  }
  if (grid_->unobserved() == 0 && grid_->fully_observed()) return data;
  // The scan is a tight frame, so these weights leave the observed entries as they are.
  const auto aliases = static_cast<double>(grid_->aliases());
  const ArrayXd everywhere = ArrayXd::Constant(points(), per_point().cells / aliases);
  if (grid_->aliases() == 1) return std::move(filter(data, everywhere).on_whole_grid());

  // The searched aliases fill in the gaps, but a point halfway between two may count twice. What they get
  // wrong at the observed entries goes through all points, which leaves the gaps alone.
  Filtered filled = filter(data, per_point().cells * searched());
  data.for_each_column([&](Index j) {
    for (Index i = 0; i < data.rows(); ++i) {
      if (grid_->entry_gain()(i, j % grid_->entry_gain().cols()) != 0.0)
        data.set(i, j, data(i, j) - filled.observed(i, j));
    }
  });
  Split channel = std::move(filter(data, everywhere).on_whole_grid());
  channel.for_each_column([&](Index j) { channel.parts(j) += filled.on_whole_grid().parts(j); });
  return channel;
}

}  // namespace pbce

// `write_channel`: a channel's entries are made a tile at a time, and written while they are in the cache.
#include <cstdint>

#include "pbce/dictionary/observation.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr Index kValuesInTile = 4096;  // 64 kB
constexpr Index kLeastTileSide = 16;   // a multiple of every register's width
constexpr Index kTallTile = 64;        // from so many rows on, a tile is better taller than wider

// Sums of floats err by less than this of their terms' squares, which may be this much of the channel's
// error.
constexpr double kFloatRounding = 1e-13, kNegligibleError = 1e-4;
constexpr double kMostFloatScale = 1e30;

/// Makes tiles of a channel in the precision `Work`. Each thread needs one of its own.
template <class Work>
class TileMaker {
 public:
  using Mix = Eigen::Matrix<std::complex<Work>, Eigen::Dynamic, Eigen::Dynamic>;

  TileMaker(const Channel& channel, const std::vector<Mix>& rounded_mixes, Index rows, Index cols)
      : channel_(channel), rounded_mixes_(rounded_mixes) {
    Index most = 0;
    for (const Channel::Product& product : channel.products())
      most = std::max(most, product.inner * product.mix.rows());
    if (!channel.products().empty()) room_ = SplitMatrix<Work>(rows, cols + most);
    first_of_basis_ = cols;
  }

  /// `row` starts a register, and the columns are whole snapshots.
  SplitView<const Work> operator()(Index row, Index rows, Index column, Index cols) {
    const ConstView plain = channel_.plain().view();
    if constexpr (std::is_same_v<Work, double>) {
      if (channel_.products().empty()) return plain.from(row, column);
    }
    const SplitView<Work> tile = room_.view(), near = tile.from(0, first_of_basis_);
    Write write = channel_.plain().cols() > 0 ? Write::add : Write::set;
    if (write == Write::add) copy(plain.from(row, column), tile, rows, cols);
    for (std::size_t k = 0; k < channel_.products().size(); ++k, write = Write::add) {
      const Channel::Product& product = channel_.products()[k];
      const Index inner = product.inner, mixed = inner * product.mix.rows();
      // In runs of the values of s that have the same u.
      for (Index first = 0, count = 0; first < cols; first += count * inner) {
        const Index s = (column + first) / inner % product.mix.cols(),
                    u = (column + first) / inner / product.mix.cols();
        count = std::min(product.mix.cols() - s, (cols - first) / inner);
        if (mixed > 0) copy(product.basis.view().from(row, mixed * u), near, rows, mixed);
        for (Index j = 0; j < inner; ++j) {
          multiply(near.from(0, j).with_stride(inner * near.stride), rows, mix(k).middleCols(s, count),
                   tile.from(0, first + j).with_stride(inner * tile.stride), write);
        }
      }
    }
    return tile;
  }

 private:
  const Mix& mix(std::size_t k) const {
    if constexpr (std::is_same_v<Work, double>) {
      return channel_.products()[k].mix;
    } else {
      return rounded_mixes_[k];
    }
  }

  static void copy(ConstView from, SplitView<Work> to, Index rows, Index cols) {
    for (Index j = 0; j < cols; ++j) {
      const ConstView in = from.from(0, j);
      const SplitView<Work> out = to.from(0, j);
      for (Index i = 0; i < rows; i += kLanes) {
        intrinsics::store_as<double>(out.re + i, Lanes::load(in.re + i).raw);
        intrinsics::store_as<double>(out.im + i, Lanes::load(in.im + i).raw);
      }
    }
  }

  const Channel& channel_;
  const std::vector<Mix>& rounded_mixes_;
  SplitMatrix<Work> room_;  // for the tile, and then for its rows of a basis
  Index first_of_basis_ = 0;
};

/// Asks for the cache line that the tile below will need. The caller's array is rarely in the cache, and the
/// processor does not foresee a walk along several short rows at once.
template <class Real>
Real* fetching_ahead(Real* row, Index snapshots) {
  const auto bytes = static_cast<std::uintptr_t>(std::max<Index>(kLanes * snapshots, 128)) * 2 * sizeof(Real);
  // As an integer, since it may lie past the array. NOLINTNEXTLINE(performance-no-int-to-ptr)
  Eigen::internal::prefetch(reinterpret_cast<const double*>(reinterpret_cast<std::uintptr_t>(row) + bytes));
  return row;
}

/// Writes some rows of a channel to the caller's array, where a row starts at its offset times `snapshots`.
template <class Work, class Real>
struct TileWriter {
  static constexpr Index kWidth = Pack<Work>::width, kColumns = kTileColumns<Work>;

  SplitView<const Work> tile;
  Index rows;
  const Index* row_offsets;
  Index snapshots;
  double scale;

  /// Writes `count` columns that follow each other in the caller's array from `to` on. The k-th of them is
  /// the tile's `column(k)`.
  template <class Column>
  void write_run(Index count, Column column, std::complex<Real>* to) const {
    const Index tiled_rows = kWidth > 1 ? rows / kWidth * kWidth : 0;
    const Index tiled_count = count / kColumns * kColumns;
    for (Index i = 0; i < tiled_rows; i += kWidth) {
      std::complex<Real>* theirs[kWidth];
      for (Index r = 0; r < kWidth; ++r) theirs[r] = to + row_offsets[i + r] * snapshots;
      for (Index k = 0; k < tiled_count; k += kColumns) {
        transpose_tile(
            [&](Index r) { return (r % 2 == 0 ? tile.re : tile.im) + i + column(k + r / 2) * tile.stride; },
            [&](Index r) { return fetching_ahead(reinterpret_cast<Real*>(theirs[r] + k), snapshots); },
            scale);
      }
    }
    for (Index i = tiled_count == count ? tiled_rows : 0; i < rows; ++i) {
      for (Index k = i < tiled_rows ? tiled_count : 0; k < count; ++k)
        to[row_offsets[i] * snapshots + k] = std::complex<Real>(scale * Complex(tile(i, column(k))));
    }
  }

  /// The tile has the columns of `count` snapshots, and `to` points at the first of those.
  void write(const EntryLayout& layout, Index count, std::complex<Real>* to) const {
    const Index width = layout.width();
    if (snapshots > 1) {
      for (const Index j : layout.by_offset)
        write_run(count, [=](Index t) { return t * width + j; }, to + layout.columns[j] * snapshots);
      return;
    }
    for (Index first = 0, end = 1; first < width; first = end++) {
      const Index* run = &layout.by_offset[first];
      while (end < width && layout.columns[run[end - first]] == layout.columns[run[0]] + end - first) ++end;
      write_run(end - first, [run](Index k) { return run[k]; }, to + layout.columns[run[0]]);
    }
  }
};

template <class Work, class Real>
void write_tiles(const Dictionary& dictionary, const Channel& channel, double scale, Snapshots<Real> to) {
  const EntryLayout& layout = dictionary.layout(Extent::full);
  const Index height = layout.height(), width = layout.width(), snapshots = to.cols();
  const auto side = [](Index other_side, Index most) {
    return std::min(round_up(kValuesInTile / other_side + 1, kLeastTileSide), most);
  };
  const Index tile_snapshots = side(width * std::min(height, kTallTile), snapshots);
  const Index tile_rows = side(width * tile_snapshots, height),
              down = round_up(height, tile_rows) / tile_rows;
  const Index tiles = down * (round_up(snapshots, tile_snapshots) / tile_snapshots);
  std::vector<typename TileMaker<Work>::Mix> rounded_mixes;
  if constexpr (!std::is_same_v<Work, double>) {
    for (const Channel::Product& product : channel.products())
      rounded_mixes.emplace_back(product.mix.cast<std::complex<Work>>());
  }
  parallel_ranges(tiles, 2 * tile_rows * width * tile_snapshots, [&](Index first, Index end) {
    TileMaker<Work> make(channel, rounded_mixes, tile_rows, width * tile_snapshots);
    for (Index k = first; k < end; ++k) {
      const Index i = k % down * tile_rows, rows = std::min(tile_rows, height - i);
      const Index t = k / down * tile_snapshots, count = std::min(tile_snapshots, snapshots - t);
      const TileWriter<Work, Real> writer{make(i, rows, t * width, count * width), rows, &layout.rows[i],
                                          snapshots, scale};
      writer.write(layout, count, to.data() + t);
    }
  });
}

/// The caller's array holds each entry's snapshots side by side too, so nothing is transposed.
template <class Real>
void write_mapped(const Dictionary& dictionary, const Channel::Mapped& mapped, double scale,
                  Snapshots<Real> to) {
  const EntryLayout& layout = dictionary.layout(Extent::full);
  const Index entries = mapped.map.cols(), step = round_up(kValuesInTile / (4 * entries) + 1, kLeastTileSide);
  parallel_ranges(round_up(to.cols(), step) / step, step * mapped.map.size(), [&](Index first, Index end) {
    Split tile(step, entries);
    for (Index t = first * step; t < end * step; t += step) {
      const Index count = std::min(step, to.cols() - t);
      multiply(mapped.series->view().from(t, 0), count, mapped.map, tile.view());
      for (Index e = 0; e < entries; ++e) {
        const ConstView from = tile.view().from(0, e);
        const Index entry = layout.rows[e % layout.height()] + layout.columns[e / layout.height()];
        auto* parts = reinterpret_cast<Real*>(&to(entry, t));
        for (Index k = 0; k < count; ++k) {
          parts[2 * k] = static_cast<Real>(scale * from.re[k]);
          parts[2 * k + 1] = static_cast<Real>(scale * from.im[k]);
        }
      }
    }
  });
}

}  // namespace

template <class Real>
void write_channel(const Dictionary& dictionary, const Channel& channel, double scale, Snapshots<Real> to,
                   [[maybe_unused]] double error) {
  if (const auto& mapped = channel.mapped()) return write_mapped(dictionary, *mapped, scale, to);
  if constexpr (std::is_same_v<Real, float>) {
    if (!channel.products().empty() && scale < kMostFloatScale && scale > 1 / kMostFloatScale &&
        kFloatRounding * channel.mean_square_of_terms() < kNegligibleError * error)
      return write_tiles<float>(dictionary, channel, scale, to);
  }
  write_tiles<double>(dictionary, channel, scale, to);
}

template void write_channel(const Dictionary&, const Channel&, double, Snapshots<float>, double);
template void write_channel(const Dictionary&, const Channel&, double, Snapshots<double>, double);

}  // namespace pbce

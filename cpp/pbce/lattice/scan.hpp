#pragma once

#include "pbce/fourier/polynomial.hpp"
#include "pbce/lattice/scan_transform.hpp"

namespace pbce {

/// Correlates data with the steering vectors of an oversampled grid of frequencies, by an FFT along each
/// axis. Points are numbered with the first axis fastest. O(T M log M) for M points.
///
/// An axis is covered over its whole period, or over a window round its range: see `scan_layout`. Either way,
/// its first point follows its last.
class Scan {
 public:
  explicit Scan(const Grid& grid) : Scan(grid, scan_layout(grid)) {}
  Scan(const Grid& grid, const std::vector<ScanAxis>& layout);

  Index points() const { return points_; }
  /// The points that the whole periods have at this spacing: more than `points` if an axis has a window.
  double period_points() const { return period_points_; }
  bool has_window() const { return static_cast<double>(points_) < period_points_; }
  /// The number of points along an axis.
  Index length(Index d) const { return transforms_[d].length(); }
  /// Their frequencies.
  ArrayXd frequencies(Index d) const;
  Index dimensions() const { return grid_->dimensions(); }
  /// A beamwidth is the distance from a peak to its first null.
  double points_per_beam(Index d) const;
  /// The resolution cells that one point stands for. With this weight, the sum of a a^H over whole periods,
  /// aliases aside, is the identity: the scan is a tight frame.
  double cells_per_point() const {
    return grid_->total_weight() * static_cast<double>(grid_->aliases()) / period_points_;
  }
  /// Whether several snapshots are best scanned together, to fill the registers.
  bool is_small() const { return points_ <= kSmallPoints; }
  PerAxis omega(Index point) const;
  /// Of a frequency outside a window, the point at that end.
  Index nearest(const PerAxis& omega) const;
  /// One where a path may lie, zero at aliases and outside the ranges.
  const ArrayXd& searched() const { return searched_; }

  /// sum_t |a^H y_t|^2.
  ArrayXd power(const Split& data) const;
  /// That of a path of unit gain on the first point, whose frequency is zero unless a window lies far off.
  ArrayXd beam_pattern() const;

  struct Filtered {
    Split observed;
    Split full;  ///< empty if the grid is fully observed
  };
  /// The sum over the points of weight * a a^H y, without the entries' gains. Beyond the observed indices
  /// that sum is periodic, so it is set to zero at entries that lie farther out than half of the FFT's
  /// padding.
  Filtered filter(const Split& data, const ArrayXd& weights) const;

  /// The transform of columns that lie along one axis: a row for each of them, a column for each frequency.
  MatrixXcd along_axis(const Split& columns, Index d) const;

  enum class Region { searched, everywhere };
  /// The local maxima of `values` above `least`, highest first; `most` at most.
  std::vector<Index> peaks(const ArrayXd& values, double least, Index most,
                           Region region = Region::searched) const;
  /// The frequency of a peak, refined by a parabola along each axis. That of a searched point is in range.
  PerAxis interpolate(const ArrayXd& values, Index point) const;

 private:
  static constexpr Index kSmallPoints = 4096;
  static constexpr Index kValuesAtOnce = 16'384;  // 256 kB, which stay in the second cache

  /// How many snapshots go through the transforms together, so that memory does not grow with their number.
  Index snapshots_at_once() const { return is_small() ? round_up(kValuesAtOnce / points_, kLanes) : 1; }
  /// Some snapshots, transformed along the axes before `end`, which are then the slowest, and the snapshot
  /// the next. After all axes, a^H y is at row point * count + snapshot, and each point has a phase of its
  /// own. The values may be in `storage`.
  ScanTransform::Input correlate(const Split& data, Index first, Index count, Index end,
                                 Split& storage) const;
  /// What the transform along axis d is multiplied by, for steering vectors of unit norm.
  double scale(Index d) const { return d == 0 ? 1 / std::sqrt(grid_->total_weight()) : 1; }
  void add_power(const Split& data, Index first, Index count, ArrayXd& power) const;
  Split restore_axis(const Split& in, Index d, Extent extent) const;
  Filtered filter_snapshots(const Split& data, Index first, Index count, const ArrayXd& weights) const;
  double frequency(Index d, Index k) const;
  void mark_searched();
  Index neighbour(Index point, Index d, Index shift) const;

  const Grid* grid_;
  Index points_ = 1;
  double period_points_ = 1;
  std::vector<ScanTransform> transforms_;
  // On one evenly spaced axis, the power of several snapshots comes cheaper from their lags.
  struct ByLags {
    Autocorrelation<double> autocorrelation;
    Correlogram<double> correlogram;
  };
  std::optional<ByLags> by_lags_;
  ArrayXd searched_;
};

}  // namespace pbce

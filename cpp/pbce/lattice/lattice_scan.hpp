#pragma once

#include "pbce/fourier/polynomial.hpp"
#include "pbce/lattice/scan_transform.hpp"

namespace pbce {

/// The scan of a lattice, by an FFT along each axis: O(T M log M) for M points.
///
/// An axis is covered over its whole period, or over a window round its range: see `scan_layout`. Either way,
/// its first point follows its last.
class LatticeScan final : public Scan {
 public:
  explicit LatticeScan(const Grid& grid) : LatticeScan(grid, scan_layout(grid)) {}
  LatticeScan(const Grid& grid, const std::vector<ScanAxis>& layout);

  const Grid& grid() const { return *grid_; }
  bool has_window() const { return static_cast<double>(points()) < period_points_; }

  ArrayXd power(const Split& data) const override;
  /// The first point's frequency is zero, unless a window lies far off.
  ArrayXd beam_pattern() const override;
  /// O(L M min(L, log M)).
  void subtract_explained(const Atoms& atoms, const MatrixXcd& root, ArrayXd& values) const override;
  /// Entries count as far if they lie farther out than half of the FFT's padding.
  Filtered filter(const Split& data, const ArrayXd& weights) const override;
  Split restore(Split data) const override;
  MatrixXd quasi_grating_lobes() const override;

  /// The transform of columns that lie along one axis: a row for each of them, a column for each frequency.
  MatrixXcd along_axis(const Split& columns, Index d) const;

 private:
  static constexpr Index kSmallPoints = 4096;
  static constexpr Index kValuesAtOnce = 16'384;  // 256 kB, which stay in the second cache

  /// Whether several snapshots are best scanned together, to fill the registers.
  bool is_small() const { return points() <= kSmallPoints; }
  Index paths_at_once() const override { return is_small() ? kLanes : 1; }
  /// How many snapshots go through the transforms together, so that memory does not grow with their number.
  Index snapshots_at_once() const { return is_small() ? round_up(kValuesAtOnce / points(), kLanes) : 1; }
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

  const Grid* grid_;
  double period_points_ = 1;  // that the whole periods have at this spacing
  std::vector<ScanTransform> transforms_;
  // On one evenly spaced axis, the power of several snapshots comes cheaper from their lags.
  struct ByLags {
    Autocorrelation<double> autocorrelation;
    Correlogram<double> correlogram;
  };
  std::optional<ByLags> by_lags_;
};

}  // namespace pbce

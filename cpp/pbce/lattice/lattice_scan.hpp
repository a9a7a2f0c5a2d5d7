#pragma once

#include "pbce/fourier/polynomial.hpp"
#include "pbce/lattice/dirichlet_kernels.hpp"
#include "pbce/lattice/row_transform.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {

/// The scan of a lattice, by an FFT along each axis: O(T M log M) for M points. The first axis goes first,
/// and the others follow a few rows at a time, so that the scan is never held as complex values.
///
/// An axis is covered over its whole period, or over a window round its range: see `scan_layout`. Either way,
/// its first point follows its last.
class LatticeScan final : public Scan {
 public:
  explicit LatticeScan(const Grid& grid) : LatticeScan(grid, scan_layout(grid)) {}
  LatticeScan(const Grid& grid, const std::vector<ScanAxis>& layout);

  LatticeScan(const LatticeScan& whole, const std::vector<Index>& rows);

  const Grid& grid() const { return *grid_; }
  bool has_window() const { return static_cast<double>(whole_points()) < period_points_; }

  ArrayXd power(const Split& data) const override;
  std::shared_ptr<const DataSpectra> spectra_of(const Split& data) const override;
  /// O(L M min(L, log M)).
  void subtract_explained(const Atoms& atoms, const MatrixXcd& root, ArrayXd& values) const override;
  Split restore(Split data) const override;
  MatrixXd quasi_grating_lobes() const override;

  bool can_narrow() const override { return !is_narrowed(); }
  std::unique_ptr<const Scan> narrowed(const std::vector<Index>& rows) const override;

  struct Filtered {
    Split observed;  ///< before `Dictionary::apply_weights`
    Channel full;    ///< on the whole grid; empty if that is the same

    Channel on_whole_grid() && { return full.cols() > 0 ? std::move(full) : Channel(std::move(observed)); }
  };
  /// The sum over the points of weight * a a^H y. That sum repeats, so it is set to zero at entries that lie
  /// farther out than half of the FFT's padding.
  Filtered filter(const Split& data, const ArrayXd& weights) const;
  /// The weight with which that sum is the identity, on the points that are searched.
  double cells_per_point() const {
    return grid_->total_weight() * static_cast<double>(grid_->aliases()) / period_points_;
  }

  /// The transform of columns that lie along one axis: a row for each frequency.
  Split along_axis(const Split& columns, Index d) const;
  /// Those of the first axis on this scan's rows. There are none unless the grid is even.
  const std::optional<DirichletKernels>& dirichlet_kernels() const { return dirichlet_kernels_; }
  /// `power`, from data that has been transformed along the first axis.
  ArrayXd power_of_spectra(const Split& spectra) const;

 private:
  static constexpr Index kValuesAtOnce = 16'384;  // 256 kB, which stay in the second cache

  Index width() const { return grid_->layout(Extent::observed).width(); }
  /// How many snapshots go through the transforms together: enough to fill the registers, but not so many
  /// that memory grows with their number.
  Index snapshots_at_once() const {
    return round_up(kValuesAtOnce / (length(0) * width()) + 1, (kLanes - 1) / width() + 1);
  }
  Index paths_at_once() const override { return snapshots_at_once(); }
  /// For steering vectors of unit norm.
  double scale() const { return 1 / std::sqrt(grid_->total_weight()); }
  /// Some snapshots, transformed along the first axis.
  Split first_spectra(const Split& data, Index first, Index count) const;
  /// Calls body(transform, first, rows) for ranges of rows that cover the scan. Idle threads take part.
  template <class Body>
  void for_each_row_block(Index snapshots, Index deferred_axis, const Body& body) const {
    const Index in_row = points() / length(0), step = RowTransform::rows_at_once(in_row);
    parallel_ranges(round_up(length(0), step) / step, 12 * step * in_row * snapshots,
                    [&](Index first, Index end) {
                      RowTransform transform(*transforms_, deferred_axis);
                      for (Index row = first * step; row < end * step; row += step)
                        body(transform, row, std::min(step, length(0) - row));
                    });
  }
  std::shared_ptr<const DataSpectra> spectra_of_line(const Split& data) const;
  void write_power(const Split& spectra, Write write, ArrayXd& power) const;
  Index deferred_axis() const;
  Split filter_snapshots(const Split& data, Index first, Index count, const ArrayXd& weights) const;

  const Grid* grid_;
  double period_points_ = 1;  // that the whole periods have at this spacing
  std::shared_ptr<const std::vector<ScanTransform>> transforms_;  // which narrowed scans share
  std::optional<DirichletKernels> dirichlet_kernels_;
  // On one evenly spaced axis, several snapshots are cheaper to scan by way of the lags.
  struct ByLags {
    Autocorrelation<double> autocorrelation;
    Correlogram<double> correlogram;
  };
  std::optional<ByLags> by_lags_;
};

}  // namespace pbce

#pragma once

#include "pbce/fourier/polynomial.hpp"
#include "pbce/lattice/grid.hpp"

namespace pbce {

/// Correlates data with the steering vectors of an oversampled grid of frequencies, by an FFT along each
/// axis. Points are numbered with the first axis fastest. O(T M log M) for M points.
class Scan {
 public:
  explicit Scan(const Grid& grid);

  Index points() const { return points_; }
  /// The number of points along an axis.
  Index length(Index d) const { return ffts_[d].length(); }
  Index dimensions() const { return grid_->dimensions(); }
  /// A beamwidth is the distance from a peak to its first null.
  double points_per_beam(Index d) const;
  /// The resolution cells that one point stands for. With this weight, the sum of a a^H over the points,
  /// aliases aside, is the identity: the scan is a tight frame.
  double cells_per_point() const {
    return grid_->total_weight() * static_cast<double>(grid_->aliases()) / static_cast<double>(points_);
  }
  /// Whether several snapshots are best scanned together, to fill the registers.
  bool is_small() const { return points_ <= kSmallPoints; }
  PerAxis omega(Index point) const;
  Index nearest(const PerAxis& omega) const;
  /// One where a path may lie, zero at aliases and outside the ranges.
  const ArrayXd& searched() const { return searched_; }

  /// sum_t |a^H y_t|^2.
  ArrayXd power(const Split& data) const;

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

  /// How one axis goes back from frequencies to some indices.
  struct Interpolation {
    Interpolation(const Axis& axis, const AxisSamples& samples, Index length);

    std::vector<Index> rows;  ///< of the transform, for each index; negative for none
    // Indices between the observed ones need a transform of their own for each offset from them.
    struct Offset {
      VectorXcd twiddles;  ///< for each frequency
      std::vector<Index> members;
    };
    std::vector<Offset> offsets;
  };

  /// How many snapshots go through the transforms together, so that memory does not grow with their number.
  Index snapshots_at_once() const { return is_small() ? round_up(kValuesAtOnce / points_, kLanes) : 1; }
  /// a^H y for each point and some snapshots, at row point * count + snapshot. Each point has a phase of its
  /// own.
  Split correlate(const Split& data, Index first, Index count) const;
  Split restore_axis(const Split& in, const ArrayXd* filter, Index d, Extent extent) const;
  Index neighbour(Index point, Index d, Index shift) const;

  const Grid* grid_;
  Index points_ = 1;
  std::vector<Fft<double>> ffts_;
  std::vector<Interpolation> to_observed_, to_full_;
  // On one evenly spaced axis, the power of several snapshots comes cheaper from their lags.
  struct ByLags {
    Autocorrelation<double> autocorrelation;
    Correlogram<double> correlogram;
  };
  std::optional<ByLags> by_lags_;
  ArrayXd searched_;
};

}  // namespace pbce

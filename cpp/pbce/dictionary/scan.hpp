#pragma once

#include <functional>

#include "pbce/base/blocks.hpp"
#include "pbce/dictionary/data_spectra.hpp"
#include "pbce/dictionary/dictionary.hpp"
#include "pbce/fourier/nufft.hpp"

namespace pbce {

/// The points of a scan along one parameter.
struct ScanAxis {
  Band band;
  Index period_length = 1;  ///< the points that the whole period has at this spacing, if there is one
  double points_per_beam = 1;
  bool wraps = true;  ///< whether the first point counts as following the last

  bool is_window() const { return band.length < period_length; }
};

/// The points per beamwidth of a scan with so many parameters, given the points that it would have at any.
double oversampling(Index parameters, const std::function<double(double)>& points_at);

/// Correlates data with the steering vectors of an oversampled box of parameters. Points are numbered with
/// the first parameter fastest, and a row is all points with one value of that parameter. The dictionary must
/// outlive it.
class Scan {
 public:
  virtual ~Scan() = default;

  const Dictionary& dictionary() const { return *dictionary_; }
  Index dimensions() const { return dictionary_->dimensions(); }
  Index points() const { return points_; }
  /// With those that a narrowed scan leaves out.
  Index whole_points() const { return points_ / length(0) * axes_[0].band.length; }
  const ScanAxis& axis(Index d) const { return axes_[d]; }
  /// The number of points along a parameter.
  Index length(Index d) const {
    return d == 0 && is_narrowed() ? static_cast<Index>(rows_.size()) : axes_[d].band.length;
  }
  /// Their values.
  double frequency(Index d, Index k) const {
    return axes_[d].band.frequency(d == 0 && is_narrowed() ? rows_[k] : k);
  }
  ArrayXd frequencies(Index d) const;
  double points_per_beam(Index d) const { return axes_[d].points_per_beam; }
  PerAxis omega(Index point) const;
  /// Of a value beyond the ends, the point at that end.
  Index nearest(const PerAxis& omega) const;
  Index nearest(Index d, double omega) const;
  /// One where a path may lie, zero at aliases and outside the ranges.
  const ArrayXd& searched() const { return searched_; }

  /// Whether `narrowed` gives a scan. Its points are then all alike.
  virtual bool can_narrow() const { return false; }
  /// The same scan on some of its rows, which ascend. It costs about as much less as it has fewer.
  virtual std::unique_ptr<const Scan> narrowed(const std::vector<Index>& /*rows*/) const { return nullptr; }
  bool is_narrowed() const { return !rows_.empty(); }
  /// Those of the whole scan that a narrowed one has.
  const std::vector<Index>& rows() const { return rows_; }

  bool has_dim_places() const { return visibility_.size() > 0; }
  /// See `Atoms::visibility`.
  BlockArray visibility(Block b) const { return or_ones(visibility_, b); }
  /// How much of all directions each point covers, against the mean. Points crowd near a pole.
  BlockArray area(Block b) const { return or_ones(area_, b); }
  /// Whether the beam pattern is that of evenly spaced, equally weighted entries, whose sidelobes are low.
  bool is_even() const { return even_; }

  /// sum_t |a^H y_t|^2.
  virtual ArrayXd power(const Split& data) const = 0;
  /// Null where they would save no time. This scan must outlive them.
  virtual std::shared_ptr<const DataSpectra> spectra_of(const Split& /*data*/) const { return nullptr; }
  /// Subtracts |R A^H a|^2 at each point a. R is lower triangular.
  virtual void subtract_explained(const Atoms& atoms, const MatrixXcd& root, ArrayXd& values) const;

  /// A channel of little power on the whole grid that gives this data.
  virtual Split restore(Split data) const = 0;

  /// The high sidelobes that unevenly spaced indices give every path alike: the shifts of omega, a row each,
  /// after which a steering vector keeps much of its correlation with itself, but not all.
  virtual MatrixXd quasi_grating_lobes() const = 0;
  /// Whether paths have other high sidelobes, whose places depend on the path's own.
  bool has_irregular_lobes() const { return irregular_lobes_; }

  /// The means of an array over the points along each parameter, where `weights` is one along the parameter
  /// `lead`.
  std::vector<ArrayXd> marginals(const ArrayXd& values, Index lead, const ArrayXd& weights) const;

  enum class Region { searched, everywhere };
  /// The local maxima of `values` above `least`, highest first; `most` at most.
  std::vector<Index> peaks(const ArrayXd& values, double least, Index most,
                           Region region = Region::searched) const;
  /// The place of a peak, refined by a parabola along each parameter. That of a searched point is in range.
  PerAxis interpolate(const ArrayXd& values, Index point) const;
  /// Its height, by a Gaussian along each parameter. That errs on the high side for a main lobe.
  double interpolated_height(const ArrayXd& values, Index point) const;

 protected:
  Scan(const Dictionary& dictionary, std::vector<ScanAxis> axes);
  Scan(const Scan& whole, std::vector<Index> rows);

  /// How many paths `subtract_explained` scans together.
  virtual Index paths_at_once() const = 0;

  bool even_ = false;
  bool irregular_lobes_ = false;
  ArrayXd visibility_;  // empty for all ones
  ArrayXd area_;        // likewise

 private:
  static BlockArray or_ones(const ArrayXd& values, Block b) {
    return values.size() > 0 ? BlockArray(b(values)) : BlockArray::Ones(b.size);
  }
  bool stands_for_itself(Index d, double omega, double canonical) const;
  void mark_searched();
  ArrayXd part_of(const ArrayXd& whole) const;
  bool is_peak(const ArrayXd& values, Index point, Region region) const;
  Index nearest_row(Index whole_row) const;
  Index neighbour(Index point, Index d, Index shift) const;

  const Dictionary* dictionary_;
  std::vector<ScanAxis> axes_;
  std::vector<Index> rows_;
  Index points_ = 1;
  ArrayXd searched_;
};

}  // namespace pbce

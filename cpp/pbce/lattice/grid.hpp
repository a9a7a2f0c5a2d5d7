/// The geometry of one item: its axes, which entries were observed, and which frequencies they tell apart.
///
/// The estimators work on the observed subgrid: the indices of each axis at which anything was observed. Data
/// on it is a split matrix with a row for each index of the longest axis, and a column for each combination
/// of the other axes' indices and each snapshot, the snapshot slowest. Axes are held longest first.
#pragma once

#include "pbce/lattice/mask_structure.hpp"

namespace pbce {

/// An axis as the caller describes it.
struct AxisSpec {
  std::vector<Index> indices;  ///< distinct, in the order of the data
  double low = -kInfinity;     ///< the range of omega, if one is known
  double high = kInfinity;
  double horizon = kInfinity;  ///< see `Axis`
};

/// Which entries a matrix holds: those of the observed subgrid, or all.
enum class Extent { observed, full };

class Grid {
 public:
  using Gains = Eigen::Ref<const VectorXcd>;

  /// `entry_gain` multiplies the channel in each entry of the caller's flattened grid: the calibration, and
  /// zero where nothing was observed. Empty means all ones.
  explicit Grid(const std::vector<AxisSpec>& axes, const Gains& entry_gain = VectorXcd());

  /// A uniform array.
  static Grid uniform(Index antennas);

  Index dimensions() const { return static_cast<Index>(axes_.size()); }
  const Axis& axis(Index d) const { return axes_[d]; }
  const AxisSamples& samples(Index d, Extent extent) const {
    return extent == Extent::observed ? axes_[d].observed : axes_[d].full;
  }
  /// The columns that one snapshot takes, and each one's offset in the caller's grid.
  const std::vector<Index>& columns(Extent extent) const {
    return extent == Extent::observed ? observed_columns_ : full_columns_;
  }

  Index entries() const { return entries_; }
  Index observed() const { return observed_; }
  /// The axes with more than one observed index, whose frequencies can be estimated.
  Index free_axes() const;
  /// Whether every axis is evenly spaced and all weights are equal, so that the sidelobes are low.
  bool is_even() const;
  /// Whether root-MUSIC applies: one axis, evenly spaced, with equal weights and no bound.
  bool is_uniform_line() const;

  /// Whether any entry of the observed subgrid has a gain other than one.
  bool weighted() const { return entry_gain_.cols() > 0; }
  /// The gains on one snapshot of the observed subgrid; empty unless `weighted`.
  const Split& entry_gain() const { return entry_gain_; }
  /// The sum of the weights |entry_gain|^2.
  double total_weight() const { return total_weight_; }
  /// The weights as a sum of products, each with a padded vector for every axis. Empty if they take so
  /// many that `sparse_weights` is the cheaper form, as for a large random mask.
  const std::vector<std::vector<ArrayXd>>& weight_terms() const { return weight_terms_; }
  /// Empty unless `weight_terms` is.
  const SparseWeights& sparse_weights() const { return sparse_weights_; }

  /// The same grid with its ranges cut to the real directions; none if that changes nothing.
  std::optional<Grid> within_horizon() const;
  /// Of the frequencies that give the same observations as `omega`, the one in range nearest zero.
  /// If none is in range, the one nearest to it.
  PerAxis nearest_alias(const PerAxis& omega) const;
  /// The point in range that is nearest to `nearest_alias`.
  PerAxis canonical_alias(const PerAxis& omega) const;
  /// Whether `omega`, as `nearest_alias` gives it, is in range.
  bool in_range(const PerAxis& omega) const;
  /// How many frequencies within the axes' own periods give the same observations: one, but for staggered
  /// masks.
  Index aliases() const { return static_cast<Index>(aliases_.size()); }
  /// Whether the observed subgrid is the whole grid, in the same order.
  bool fully_observed() const;
  /// Whether `canonical_alias` does more than wrap each axis.
  bool restricted() const;

 private:
  void measure_weights(const Gains& entry_gain);

  std::vector<Axis> axes_;
  std::vector<Index> observed_columns_;
  std::vector<Index> full_columns_;
  Index entries_ = 1;
  Index observed_ = 0;
  double total_weight_ = 0;
  Split entry_gain_;
  std::vector<std::vector<ArrayXd>> weight_terms_;
  SparseWeights sparse_weights_;
  std::vector<PerAxis> aliases_;
};

}  // namespace pbce

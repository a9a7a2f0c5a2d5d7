/// The geometry of one item: its axes, which entries were observed, and which frequencies they tell apart.
///
/// The estimators work on the observed subgrid: the indices of each axis at which anything was observed. Data
/// on it is a split matrix with a row for each index of the longest axis, and a column for each combination
/// of the other axes' indices and each snapshot, the snapshot slowest. Axes are held longest first.
#pragma once

#include "pbce/dictionary/dictionary.hpp"
#include "pbce/lattice/mask_structure.hpp"

namespace pbce {

/// An axis as the caller describes it.
struct AxisSpec {
  std::vector<Index> indices;  ///< distinct, in the order of the data
  double low = -kInfinity;     ///< the range of omega, if one is known
  double high = kInfinity;
  double horizon = kInfinity;  ///< see `Axis`
  Quantity quantity = Quantity::other;
};

/// The dictionary of plane waves at whole indices.
class Grid final : public Dictionary {
 public:
  using Gains = Eigen::Ref<const VectorXcd>;

  /// `entry_gain` multiplies the channel in each entry of the caller's flattened grid: the calibration, and
  /// zero where nothing was observed. Empty means all ones.
  explicit Grid(const std::vector<AxisSpec>& axes, const Gains& entry_gain = VectorXcd());

  /// A uniform array.
  static Grid uniform(Index antennas);

  std::shared_ptr<const Atoms> atoms(const MatrixXd& omega) const override;
  std::unique_ptr<const Scan> make_scan() const override;
  std::vector<Index> scan_shape() const override;
  VectorXcd caller_gains(const MatrixXd& omega) const override;
  Split measure(const Split& channel) const override;
  Structure structure() const override;

  const Axis& axis(Index d) const { return axes_[d]; }
  const AxisSamples& samples(Index d, Extent extent) const {
    return extent == Extent::observed ? axes_[d].observed : axes_[d].full;
  }
  /// Whether every axis is evenly spaced and all weights are equal, so that the sidelobes are low.
  bool is_even() const;
  /// Whether root-MUSIC applies: one axis, evenly spaced, with equal weights and no bound.
  bool is_uniform_line() const;

  /// The weights |entry_gain|^2 as a sum of products, each with a padded vector for every axis. Empty if they
  /// take so many that `sparse_weights` is the cheaper form, as for a large random mask.
  const std::vector<std::vector<ArrayXd>>& weight_terms() const { return weight_terms_; }
  /// Empty unless `weight_terms` is.
  const SparseWeights& sparse_weights() const { return sparse_weights_; }

  /// The same grid with its ranges cut to the real directions; none if that changes nothing.
  std::optional<Grid> within_horizon() const;
  /// Whether the observed subgrid is the whole grid, in the same order.
  bool fully_observed() const;
  /// The observed subgrid of a channel that has all indices, but only the observed ones along `done_axis`.
  /// Zero stands for no such axis.
  Split observed_part(const Split& channel, Index done_axis) const;

 private:
  void measure_weights(const Gains& entry_gain);

  std::vector<Axis> axes_;
  std::vector<std::vector<ArrayXd>> weight_terms_;
  SparseWeights sparse_weights_;
};

}  // namespace pbce

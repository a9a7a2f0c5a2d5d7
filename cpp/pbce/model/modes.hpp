/// The eigenvectors of the diffuse part's covariance on one group of axes.
#pragma once

#include "pbce/dictionary/partition.hpp"
#include "pbce/model/spectrum.hpp"

namespace pbce {

/// The covariance of a group's waves is block diagonal, with a block for each segment.
class Modes {
 public:
  struct Block {
    const Segment* segment;
    Index first_value = 0, first_mode = 0;
    Split waves;          ///< V, and then its derivatives
    Split vectors;        ///< U
    MatrixXcd projected;  ///< U^H `waves`
  };

  /// The waves are all combinations of the parameters' nodes. The segments must outlive this. O(n M) for n
  /// values and M waves.
  Modes(const std::vector<Segment>& segments, const std::vector<const Nodes*>& nodes);
  /// That of the covariance.
  double trace() const { return trace_; }
  /// Finds the modes, but for the weakest, whose eigenvalues sum to `negligible` at most. O(n M r) for r
  /// modes.
  void decompose(double negligible);

  const std::vector<Block>& blocks() const { return blocks_; }
  const ArrayXd& values() const { return values_; }
  const MatrixXd& theta() const { return theta_; }
  const ArrayXd& power() const { return power_; }
  /// For each wave and parameter, the number of its node.
  const Eigen::Array<Index, Eigen::Dynamic, Eigen::Dynamic>& node() const { return node_; }

  /// Replaces dimension d by its coordinates along the modes.
  GroupTensor analyse(const GroupTensor& x, Index d) const;
  /// Replaces the coordinates in dimension d by sums of the columns that `basis` gives for each block.
  GroupTensor synthesise(const GroupTensor& x, Index d, const std::vector<const Split*>& basis) const;
  GroupTensor synthesise(const GroupTensor& x, Index d) const;

 private:
  MatrixXd theta_;
  ArrayXd power_;
  Eigen::Array<Index, Eigen::Dynamic, Eigen::Dynamic> node_;
  std::vector<Block> blocks_;
  double trace_ = 0;
  ArrayXd values_;
};

}  // namespace pbce

/// The data as a tensor with a dimension for each group of axes, on which a Kronecker product acts factor by
/// factor.
#pragma once

#include "pbce/dictionary/axis_group.hpp"

namespace pbce {

/// Values with a dimension for each group, the first one fastest, and a last one for the snapshots.
struct GroupTensor {
  std::vector<Index> shape;
  VectorXcd values;

  /// A row for each of `count` indices of dimension d from `first` on, and a column for each of the others'.
  Split lines(Index d, Index first, Index count) const;
  /// Writes such lines.
  void set_lines(Index d, Index first, const MatrixXcd& lines);
  /// Multiplies the values of each snapshot by these.
  void scale(const ArrayXd& weights);
};

/// A dictionary's groups, each cut into so many segments.
struct Partition {
  Partition(const Dictionary& dictionary, std::vector<AxisGroup> groups, const std::vector<Index>& counts,
            bool squints);

  const Dictionary* dictionary;
  std::vector<AxisGroup> groups;
  std::vector<std::vector<Segment>> segments;
  bool squints;

  /// Where each value of a `GroupTensor` lies in a snapshot's layout, from one group on.
  std::vector<Index> places(Extent extent, std::size_t first_group = 0) const;
  /// Between `Observation::data` and the values in white noise.
  GroupTensor values_of(const Split& data) const;
  Split data_of(const GroupTensor& values) const;

  /// One group's factor of some paths' unit vectors and of their derivatives, in the place of snapshots.
  GroupTensor factor(std::size_t group, const MatrixXd& omega, Derivatives derivatives) const;
  /// Under beam squint a path is no Kronecker product. These are the whole vectors, as `Atoms` has them.
  GroupTensor whole_paths(const MatrixXd& omega, Derivatives derivatives) const;

 private:
  std::vector<Index> observed_places_;
  ArrayXd gains_;  // the magnitudes of `Dictionary::entry_gain` there; empty for ones
};

}  // namespace pbce

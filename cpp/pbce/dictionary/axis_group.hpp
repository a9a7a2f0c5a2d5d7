/// A dictionary as a Kronecker product of smaller ones. An axis is a group of its own, unless the mask, the
/// weights or a matrix tie it to others, as staggered pilots tie the tones to the symbols.
#pragma once

#include <array>

#include "pbce/dictionary/dictionary.hpp"

namespace pbce {

/// Takes from each derivative, which follow the first `count` columns, its part along its own wave.
void orthogonalise(Split& waves, Index count);

/// A group's values, or a stretch of them along its first axis. `theta` has a row for each wave and a column
/// for each of the group's parameters. Beam squint is left out.
class Segment {
 public:
  /// The waves as they are observed in white noise, and the derivatives as a `Response` has them.
  Split observed(const MatrixXd& theta, Derivatives derivatives) const;
  /// The waves on the whole grid, where they `fade` by these variances of `theta`.
  Split whole(const MatrixXd& theta, const MatrixXd& variances) const;

  /// Where each row of those lies in a snapshot's layout, with the layout's columns end to end.
  const std::vector<Index>& offsets(Extent extent) const { return side(extent).offsets; }
  Index size(Extent extent) const { return static_cast<Index>(offsets(extent).size()); }

 private:
  friend class AxisGroup;
  struct Side {
    std::vector<LayoutDimension> dimensions;  // `seen` is empty where the responses have no other entries
    std::vector<Index> offsets{0};
  };
  const Side& side(Extent extent) const { return sides_[static_cast<std::size_t>(extent)]; }
  Split vectors(Extent extent, const MatrixXd& theta, Derivatives derivatives,
                const MatrixXd& variances) const;

  const Dictionary* dictionary_ = nullptr;
  std::array<Side, 2> sides_;
  ArrayXd weights_;
};

class AxisGroup {
 public:
  /// All groups of a dictionary, in the order of their first axes. O(N).
  static std::vector<AxisGroup> of(const Dictionary& dictionary, const Structure& structure);

  /// Their numbers in the dictionary.
  const std::vector<Index>& parameters() const { return parameters_; }
  /// The rows of an uncut segment's observed waves.
  Index values() const { return values_; }
  /// Whether a matrix leaves fewer values than there are entries.
  bool compresses() const;
  /// One, unless the first axis is a line that is observed entry by entry.
  Index most_segments() const;

  /// The indices of the first axis at which so many segments meet. They hold equally many observed ones.
  std::vector<double> cuts(Index segments) const;
  std::vector<Segment> cut(Index segments) const;

 private:
  struct Dimension : LayoutDimension {
    std::array<Index, 2> strides;  // in each layout
    Index entries = 1;
    const LineResponse* line() const;
  };
  void add(const Dimension& dimension, const std::vector<Index>& rows, Extent extent, Segment& segment) const;

  const Dictionary* dictionary_ = nullptr;
  std::vector<Dimension> dimensions_;
  std::vector<Index> parameters_;
  Index values_ = 1;
  ArrayXd weights_;  // of the values, the first dimension fastest; empty for ones
};

}  // namespace pbce

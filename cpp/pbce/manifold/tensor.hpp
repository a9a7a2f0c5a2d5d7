/// Arrays of several dimensions, held flat with the first dimension fastest, and work along one of them.
#pragma once

#include "pbce/base/split.hpp"

namespace pbce {

/// The sums over all dimensions but one, which has `size` indices that lie `stride` apart.
ArrayXd marginal(const ArrayXd& values, Index stride, Index size);

/// Multiplies each value by the factor of its index in one dimension.
void scale_along(ArrayXd& values, Index stride, const ArrayXd& factors);

/// Lines along one dimension that are worked on together. Line i + inner * k starts at index i of the faster
/// dimensions, which have `inner` values, and at index k of the slower ones.
struct Lines {
  Index group = 0;
  std::vector<Index> numbers;
};

class Tensor {
 public:
  /// The values are left unset.
  explicit Tensor(std::vector<Index> shape);
  /// From as many columns of a matrix as that shape takes, starting at `first`.
  Tensor(std::vector<Index> shape, const Split& matrix, Index first);

  const std::vector<Index>& shape() const { return shape_; }
  /// The same values in another shape.
  void reshape(std::vector<Index> shape) { shape_ = std::move(shape); }
  VectorXcd& values() { return values_; }
  const VectorXcd& values() const { return values_; }
  /// Writes the values to the columns of a matrix, starting at `first`.
  void write(Split& matrix, Index first) const;

  /// Sets of indices of the first dimension, whose lines must not be mixed. None for no such rule.
  using Groups = std::vector<std::vector<Index>>;
  /// All lines along dimension d, in sets that stay in the cache when each line grows to `size` values.
  std::vector<Lines> lines(Index d, Index size, const Groups& groups = {}) const;
  /// A column for each line.
  MatrixXcd gather(Index d, const Lines& lines) const;

  /// The tensor in which `map(columns, lines)` has replaced each line along dimension d by one of `size`
  /// values.
  template <class Map>
  Tensor mapped(Index d, Index size, const Groups& groups, Map map) const {
    std::vector<Index> shape = shape_;
    shape[d] = size;
    Tensor result(std::move(shape));
    const std::vector<Lines> sets = lines(d, size, groups);
    const Index stride = inner(d), count = static_cast<Index>(sets.size());
    parallel_for_inner(count, 20 * (values_.size() + result.values_.size()) / count, [&](Index k) {
      const auto columns = map(gather(d, sets[k]), sets[k]);
      const std::vector<Index> starts = result.starts(d, sets[k]);
      for (Index i = 0; i < size; ++i) {
        for (Index j = 0; j < columns.cols(); ++j) result.values_[starts[j] + i * stride] = columns(i, j);
      }
    });
    return result;
  }

 private:
  Index inner(Index d) const;
  std::vector<Index> starts(Index d, const Lines& lines) const;

  std::vector<Index> shape_;
  VectorXcd values_;
};

}  // namespace pbce

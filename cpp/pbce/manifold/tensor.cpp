#include "pbce/manifold/tensor.hpp"

#include <numeric>

namespace pbce {
namespace {

constexpr Index kLineValuesAtOnce = 8192;  // 128 kB, which stay in the second cache with their copies

}  // namespace

ArrayXd marginal(const ArrayXd& values, Index stride, Index size) {
  ArrayXd sums = ArrayXd::Zero(size);
  for (Index first = 0; first < values.size(); first += stride * size)
    sums += values.segment(first, stride * size).reshaped(stride, size).colwise().sum().transpose();
  return sums;
}

void scale_along(ArrayXd& values, Index stride, const ArrayXd& factors) {
  for (Index first = 0; first < values.size(); first += stride * factors.size())
    Eigen::Map<ArrayXXd>(&values[first], stride, factors.size()).rowwise() *= factors.transpose();
}

Tensor::Tensor(std::vector<Index> shape)
    : shape_(std::move(shape)), values_(inner(static_cast<Index>(shape_.size()))) {}

Tensor::Tensor(std::vector<Index> shape, const Split& matrix, Index first) : Tensor(std::move(shape)) {
  const Index rows = matrix.rows();
  parallel_for_inner(values_.size() / rows, rows, [&](Index j) {
    for (Index i = 0; i < rows; ++i) values_[j * rows + i] = matrix(i, first + j);
  });
}

void Tensor::write(Split& matrix, Index first) const {
  const Index rows = matrix.rows();
  parallel_for_inner(values_.size() / rows, rows, [&](Index j) {
    for (Index i = 0; i < rows; ++i) matrix.set(i, first + j, values_[j * rows + i]);
  });
}

Index Tensor::inner(Index d) const {
  return std::accumulate(shape_.begin(), shape_.begin() + d, Index{1}, std::multiplies<>());
}

std::vector<Lines> Tensor::lines(Index d, Index size, const Groups& groups) const {
  const Index count = values_.size() / shape_[d];
  const auto most =
      static_cast<std::size_t>(round_up(kLineValuesAtOnce / std::max(size, shape_[d]) + 1, kLanes));
  std::vector<Lines> sets;
  const auto add = [&](Index group, Index number) {
    if (sets.empty() || sets.back().group != group || sets.back().numbers.size() == most) {
      sets.push_back({group, {}});
      sets.back().numbers.reserve(std::min<std::size_t>(most, count));
    }
    sets.back().numbers.push_back(number);
  };
  for (Index number = 0; number < count && groups.empty(); ++number) add(0, number);
  for (Index group = 0; group < static_cast<Index>(groups.size()); ++group) {
    for (Index first = 0; first < count; first += shape_[0]) {
      for (const Index member : groups[group]) add(group, first + member);
    }
  }
  return sets;
}

std::vector<Index> Tensor::starts(Index d, const Lines& lines) const {
  const Index stride = inner(d);
  std::vector<Index> starts = lines.numbers;
  for (Index& start : starts) start += start / stride * stride * (shape_[d] - 1);
  return starts;
}

MatrixXcd Tensor::gather(Index d, const Lines& lines) const {
  const Index stride = inner(d);
  const std::vector<Index> from = starts(d, lines);
  MatrixXcd columns(shape_[d], from.size());
  for (Index i = 0; i < columns.rows(); ++i) {
    for (Index j = 0; j < columns.cols(); ++j) columns(i, j) = values_[from[j] + i * stride];
  }
  return columns;
}

}  // namespace pbce

#include "pbce/dictionary/partition.hpp"

#include <numeric>

#include "pbce/base/order.hpp"

namespace pbce {
namespace {

Index product_of(const std::vector<Index>& shape, Index end) {
  return std::accumulate(shape.begin(), shape.begin() + end, Index{1}, std::multiplies<>());
}

}  // namespace

Split GroupTensor::lines(Index d, Index first, Index count) const {
  const Index faster = product_of(shape, d);
  Split lines(count, values.size() / shape[d]);
  lines.for_each_column([&](Index j) {
    const Complex* from = &values[j % faster + (j / faster * shape[d] + first) * faster];
    for (Index i = 0; i < count; ++i) lines.set(i, j, from[i * faster]);
  });
  return lines;
}

void GroupTensor::set_lines(Index d, Index first, const MatrixXcd& lines) {
  const Index faster = product_of(shape, d);
  for (Index j = 0; j < lines.cols(); ++j) {
    Complex* to = &values[j % faster + (j / faster * shape[d] + first) * faster];
    for (Index i = 0; i < lines.rows(); ++i) to[i * faster] = lines(i, j);
  }
}

void GroupTensor::scale(const ArrayXd& weights) {
  for (Index first = 0; first < values.size(); first += weights.size())
    values.segment(first, weights.size()).array() *= weights;
}

Partition::Partition(const Dictionary& dictionary, std::vector<AxisGroup> groups,
                     const std::vector<Index>& counts, bool squints)
    : dictionary(&dictionary), groups(std::move(groups)), squints(squints) {
  for (std::size_t g = 0; g < counts.size(); ++g) segments.push_back(this->groups[g].cut(counts[g]));
  observed_places_ = places(Extent::observed);
  if (dictionary.weighted())
    gains_ = dictionary.entry_gain().dense().cwiseAbs().reshaped()(viewed(observed_places_));
}

std::vector<Index> Partition::places(Extent extent, std::size_t first_group) const {
  std::vector<Index> places{0};
  for (std::size_t g = first_group; g < segments.size(); ++g) {
    std::vector<Index> longer;
    for (const Segment& segment : segments[g]) {
      for (const Index offset : segment.offsets(extent)) {
        for (const Index place : places) longer.push_back(place + offset);
      }
    }
    places = std::move(longer);
  }
  return places;
}

GroupTensor Partition::values_of(const Split& data) const {
  const auto size = static_cast<Index>(observed_places_.size());
  const MatrixXcd dense = data.dense();
  GroupTensor tensor{
      {}, dense.reshaped(size, dense.size() / size)(viewed(observed_places_), Eigen::all).reshaped()};
  for (const AxisGroup& group : groups) tensor.shape.push_back(group.values());
  tensor.shape.push_back(dense.size() / size);
  if (gains_.size() > 0) tensor.scale((gains_ > 0).select(gains_.inverse(), 0));
  return tensor;
}

Split Partition::data_of(const GroupTensor& values) const {
  const auto size = static_cast<Index>(observed_places_.size());
  const Index height = dictionary->layout(Extent::observed).height();
  MatrixXcd dense(height, values.values.size() / height);
  for (Index first = 0; first < dense.size(); first += size) {
    for (Index k = 0; k < size; ++k)
      dense(first + observed_places_[k]) = values.values[first + k] * (gains_.size() > 0 ? gains_[k] : 1);
  }
  return Split::from(dense);
}

GroupTensor Partition::factor(std::size_t group, const MatrixXd& omega, Derivatives derivatives) const {
  const Index count = omega.rows();
  const MatrixXd theta = omega(Eigen::all, viewed(groups[group].parameters()));
  MatrixXcd waves;
  Index first = 0;
  for (const Segment& segment : segments[group]) {
    const MatrixXcd some = segment.observed(theta, derivatives).dense();
    if (first == 0) waves.resize(groups[group].values(), some.cols());
    waves.middleRows(first, some.rows()) = some;
    first += some.rows();
  }
  const ArrayXd inverse_norms =
      (waves.leftCols(count).colwise().squaredNorm().array() + kLeastEnergy * dictionary->total_weight())
          .rsqrt();
  Split unit = Split::from(waves * inverse_norms.replicate(waves.cols() / count, 1).matrix().asDiagonal());
  orthogonalise(unit, count);
  return {{unit.rows(), unit.cols()}, unit.dense().reshaped()};
}

GroupTensor Partition::whole_paths(const MatrixXd& omega, Derivatives derivatives) const {
  constexpr double kStep = 1e-5;  // in beamwidths: about the cube root of the rounding
  const Index count = omega.rows(), kinds = derivatives == Derivatives::with ? 1 + omega.cols() : 1;
  const auto at = [&](const PerAxis& place) { return values_of(dictionary->unit_path(place)); };
  GroupTensor all = at(omega.row(0));
  const Index size = all.values.size();
  all.shape.back() = kinds * count;
  all.values.resize(size * kinds * count);
  for (Index l = 0; l < count; ++l) {
    const VectorXcd path = all.values.segment(l * size, size) = at(omega.row(l)).values;
    for (Index d = 0; d + 1 < kinds; ++d) {
      const PerAxis step = PerAxis::Unit(omega.cols(), d) * kStep * dictionary->parameter(d).beamwidth;
      const VectorXcd slope =
          (at(omega.row(l) + step).values - at(omega.row(l) - step).values) * Complex(0, 0.5 / step[d]);
      all.values.segment(((d + 1) * count + l) * size, size) = slope - path.dot(slope) * path;
    }
  }
  return all;
}

}  // namespace pbce

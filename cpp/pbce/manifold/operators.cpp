#include "pbce/manifold/operators.hpp"

#include <utility>

#include "pbce/base/tuning_of_others.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

constexpr double kRestoredToRounding = 1e-20;  // of the gradient's energy at the start

std::vector<Index> shape_by_factors(const Manifold& manifold, Extent extent, Index snapshots) {
  std::vector<Index> shape;
  shape.reserve(manifold.factors().size() + 1);
  for (const Manifold::Factor& factor : manifold.factors()) shape.push_back(factor.size(extent));
  shape.push_back(snapshots);
  return shape;
}

}  // namespace

Tensor back_project(const Manifold& manifold, const Split& data, Index first, Index count) {
  Tensor tensor(shape_by_factors(manifold, Extent::observed, count), data,
                first * manifold.layout(Extent::observed).width());
  const ArrayXd& weights = manifold.weights();
  for (Index t = 0; t < count && weights.size() > 0; ++t)
    tensor.values().segment(t * weights.size(), weights.size()).array() *= weights;
  if (!manifold.has_matrix()) return tensor;

  std::vector<Index> shape;
  for (Index f = 0; f < static_cast<Index>(manifold.factors().size()); ++f) {
    const Manifold::Factor& factor = manifold.factors()[f];
    if (!factor.has_matrix()) {
      shape.push_back(factor.size(Extent::observed));
      continue;
    }
    tensor = tensor.mapped(f, factor.entries, {}, [&](const MatrixXcd& lines, const Lines&) {
      return multiply(factor.adjoint, lines);
    });
    for (Index k = 0; k < factor.axes; ++k)
      shape.push_back(manifold.axes()[factor.first_axis + k].response->size());
  }
  shape.push_back(count);
  tensor.reshape(std::move(shape));
  return tensor;
}

MatrixXcd on_all_indices(const Manifold& manifold, Index axis, MatrixXcd lines) {
  const Index size = manifold.axes()[axis].response->size();
  if (lines.rows() == size) return lines;
  MatrixXcd all = MatrixXcd::Zero(size, lines.cols());
  for (const Manifold::Factor& factor : manifold.factors()) {
    if (factor.first_axis == axis) all(factor.seen, Eigen::all) = lines;
  }
  return all;
}

void measure(const Manifold& manifold, Tensor channel, Split& data, Index first) {
  channel.reshape(shape_by_factors(manifold, Extent::full, channel.shape().back()));
  for (Index f = 0; f < static_cast<Index>(manifold.factors().size()); ++f) {
    const Manifold::Factor& factor = manifold.factors()[f];
    const Index size = factor.size(Extent::observed);
    if (factor.has_matrix()) {
      channel = channel.mapped(
          f, size, {}, [&](const MatrixXcd& lines, const Lines&) { return multiply(factor.matrix, lines); });
    } else if (size < factor.entries) {
      channel = channel.mapped(f, size, {}, [&](const MatrixXcd& lines, const Lines&) -> MatrixXcd {
        return lines(factor.seen, Eigen::all);
      });
    }
  }
  channel.write(data, first * manifold.layout(Extent::observed).width());
}

Split least_squares_channel(const Manifold& manifold, Split data) {
  const Index snapshots = data.cols() / manifold.layout(Extent::observed).width();
  const auto gradient_of = [&](const Split& left) {
    Tensor tensor = back_project(manifold, left, 0, snapshots);
    for (Index d = 0; d < static_cast<Index>(manifold.axes().size()); ++d) {
      tensor = tensor.mapped(d, manifold.axes()[d].response->size(), {}, [&](MatrixXcd lines, const Lines&) {
        return on_all_indices(manifold, d, std::move(lines));
      });
    }
    return tensor;
  };
  Tensor direction = gradient_of(data), channel(direction.shape());
  channel.values().setZero();
  Split change(data.rows(), data.cols());
  double slope = direction.values().squaredNorm();
  const double least = kRestoredToRounding * slope;
  for (int round = 0; round < tuning::kRestoringSteps && slope > least; ++round) {
    measure(manifold, direction, change, 0);
    manifold.weigh(change);
    const double step = slope / change.squared_norm();
    channel.values() += step * direction.values();
    data.for_each_column([&](Index j) { data.parts(j) -= step * change.parts(j); });
    const Tensor gradient = gradient_of(data);
    const double last_slope = std::exchange(slope, gradient.values().squaredNorm());
    direction.values() = gradient.values() + slope / last_slope * direction.values();
  }
  const EntryLayout& layout = manifold.layout(Extent::full);
  Split result(layout.height(), layout.width() * snapshots);
  channel.write(result, 0);
  return result;
}

}  // namespace pbce

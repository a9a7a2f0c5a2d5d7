// A manifold's layout and weights. manifold_parameters.cpp describes its parameters.
#include "pbce/manifold/manifold.hpp"

#include <numeric>
#include <utility>

#include "pbce/linalg/folding.hpp"
#include "pbce/linalg/products.hpp"
#include "pbce/manifold/tensor.hpp"

namespace pbce {
namespace {

std::vector<Index> multiples(const std::vector<Index>& indices, Index stride) {
  std::vector<Index> offsets = indices;
  for (Index& offset : offsets) offset *= stride;
  return offsets;
}

std::vector<Index> all_indices(Index size) {
  std::vector<Index> indices(size);
  std::iota(indices.begin(), indices.end(), Index{0});
  return indices;
}

/// A factor in the caller's order.
struct Given {
  Manifold::Factor factor;
  Index values = 1;  // in its dimension of y
  Index stride = 1;  // of that dimension
  const MatrixXcd* matrix = nullptr;
};

/// See `Factor::by_axis`, which has the fastest axis first, as `sizes` has. Empty unless the rows factor.
std::vector<Split> rows_by_axis(const MatrixXcd& rows, const std::vector<Index>& sizes) {
  constexpr double kRounding = 1e-14;  // of a row's norm
  std::vector<MatrixXcd> parts;
  parts.reserve(sizes.size());
  for (const Index size : sizes) parts.emplace_back(rows.rows(), size);
  for (Index i = 0; i < rows.rows(); ++i) {
    VectorXcd rest = rows.row(i);
    for (std::size_t k = 0; k + 1 < sizes.size(); ++k) {
      const MatrixXcd table = rest.reshaped(sizes[k], rest.size() / sizes[k]);
      Index strongest = 0;
      table.colwise().squaredNorm().maxCoeff(&strongest);
      const VectorXcd along = table.col(strongest).normalized();
      rest = table.transpose().lazyProduct(along.conjugate());
      if ((table - along.lazyProduct(rest.transpose())).norm() > kRounding * table.norm()) return {};
      parts[k].row(i) = along;
    }
    parts.back().row(i) = rest;
  }
  std::vector<Split> by_axis(parts.size());
  std::transform(parts.begin(), parts.end(), by_axis.begin(),
                 [](const MatrixXcd& part) { return Split::from(part); });
  return by_axis;
}

void set_matrix(const ManifoldSpec& spec, const MatrixXcd& rows, Manifold::Factor& factor) {
  factor.matrix = Split::from(rows);
  factor.adjoint = Split::from(rows.adjoint());
  std::vector<Index> sizes;
  bool symmetric = true;
  for (Index k = factor.first_axis + factor.axes - 1; k >= factor.first_axis; --k) {
    sizes.push_back(spec.axes[k].response->size());
    symmetric = symmetric && spec.axes[k].response->is_symmetric();
  }
  if (factor.axes > 1) factor.by_axis = rows_by_axis(rows, sizes);
  if (symmetric && factor.by_axis.empty()) factor.folded = folded(factor.matrix);
}

std::vector<Given> given_factors(const ManifoldSpec& spec) {
  std::vector<Given> all;
  auto next = spec.operators.begin();
  for (Index first = 0; first < static_cast<Index>(spec.axes.size()); first += all.back().factor.axes) {
    Given& given = all.emplace_back();
    given.factor.first_axis = first;
    if (next != spec.operators.end() && next->first_axis == first) {
      given.factor.axes = next->axes;
      given.matrix = &next++->matrix;
    }
    for (Index k = 0; k < given.factor.axes; ++k)
      given.factor.entries *= spec.axes.at(first + k).response->size();
    given.values = given.matrix != nullptr ? given.matrix->rows() : given.factor.entries;
    if (given.matrix != nullptr && (given.matrix->cols() != given.factor.entries || spec.tone_axis == first))
      throw std::invalid_argument("an operator does not fit its axes");
  }
  for (auto k = static_cast<Index>(all.size()) - 2; k >= 0; --k)
    all[k].stride = all[k + 1].stride * all[k + 1].values;
  if (spec.weights.size() > 0 && spec.weights.size() != all[0].stride * all[0].values)
    throw std::invalid_argument("the weights do not fit y");

  for (Given& given : all) {
    const ArrayXd weights = spec.weights.size() > 0 ? marginal(spec.weights, given.stride, given.values)
                                                    : ArrayXd::Ones(given.values);
    for (Index i = 0; i < given.values; ++i) {
      if (weights[i] > 0) given.factor.seen.push_back(i);
    }
    if (given.factor.seen.empty()) throw std::invalid_argument("no entry is observed");
    if (given.matrix != nullptr)
      set_matrix(spec, (*given.matrix)(given.factor.seen, Eigen::all), given.factor);
  }
  return all;
}

}  // namespace

Manifold::Manifold(const ManifoldSpec& spec) : tone_scales_(spec.tone_axis ? spec.tone_scales : ArrayXd()) {
  arrange(spec);
  measure_weights(spec);
  describe_lattice();
  describe_parameters();
  if (has_squint()) {
    observed_subbands_ = interpolated_subbands(tone_scales_(factors_[0].seen), largest_phase_);
    full_subbands_ = interpolated_subbands(tone_scales_, largest_phase_);
  }
  if (has_matrix()) probe_energies();
}

bool Manifold::has_matrix() const {
  return std::any_of(factors_.begin(), factors_.end(),
                     [](const Factor& factor) { return factor.has_matrix(); });
}

void Manifold::arrange(const ManifoldSpec& spec) {
  std::vector<Given> given = given_factors(spec);
  values_ = given[0].stride * given[0].values;
  const auto rank = [&](const Given& one) {
    return std::pair(spec.tone_axis == one.factor.first_axis, one.factor.seen.size());
  };
  std::stable_sort(given.begin(), given.end(),
                   [&](const Given& a, const Given& b) { return rank(a) > rank(b); });

  std::vector<std::vector<Index>> observed, full;
  for (Given& one : given) {
    Factor& factor = factors_.emplace_back(std::move(one.factor));
    const Index first = std::exchange(factor.first_axis, static_cast<Index>(axes_.size()));
    factor.first_parameter = dimensions();
    for (Index k = first + factor.axes - 1; k >= first; --k) {
      axes_.push_back({spec.axes[k], dimensions(), {}});
      Index before = 0;
      for (Index e = 0; e < k; ++e) before += spec.axes[e].response->parameters();
      for (Index p = 0; p < spec.axes[k].response->parameters(); ++p) parameters_.push_back({before + p});
    }
    factor.parameters = dimensions() - factor.first_parameter;

    Index stride = 1;
    for (std::size_t k = first + factor.axes; k < spec.axes.size(); ++k)
      stride *= spec.axes[k].response->size();
    observed.push_back(multiples(factor.seen, one.stride));
    full.push_back(multiples(all_indices(factor.entries), stride));
    entries_ *= factor.entries;
    if (factor.has_matrix())
      compression_ *=
          std::min(static_cast<double>(factor.seen.size()) / static_cast<double>(factor.entries), 1.0);
  }
  if (dimensions() > kMaxParameters) throw std::invalid_argument("a path has at most six parameters");
  observed_layout_ = layout_of(observed);
  full_layout_ = layout_of(full);
}

void Manifold::measure_weights(const ManifoldSpec& spec) {
  const Index height = observed_layout_.height(), width = observed_layout_.width();
  ArrayXd weights = ArrayXd::Ones(height * width);
  for (Index j = 0; j < width && spec.weights.size() > 0; ++j) {
    for (Index i = 0; i < height; ++i)
      weights[j * height + i] = spec.weights[observed_layout_.columns[j] + observed_layout_.rows[i]];
  }
  observed_ = (weights > 0).count();
  unobserved_ = has_matrix() ? entries_ : entries_ - observed_;
  if (observed_ < weights.size())
    entry_gain_ = Split::from((weights > 0).cast<double>().matrix().reshaped(height, width));
  std::vector<Index> sizes;
  sizes.reserve(factors_.size());
  for (const Factor& factor : factors_) sizes.push_back(factor.size(Extent::observed));
  ArrayXd energy = weights.square();
  if ((weights != 1).any()) {
    weights_ = std::move(weights);
    weight_terms_ = product_terms(energy, sizes, energy.size());
  }

  // What each value of y holds of a white channel, and so what each entry of an axis gives to all of them.
  std::vector<ArrayXd> row_energy(factors_.size());
  for (Index f = 0, stride = 1; f < static_cast<Index>(factors_.size()); stride *= sizes[f], ++f) {
    if (!factors_[f].has_matrix()) continue;
    row_energy[f] = factors_[f].matrix.dense().rowwise().squaredNorm();
    scale_along(energy, stride, row_energy[f]);
  }
  total_weight_ = energy.sum();
  if (!(total_weight_ > 0)) throw std::invalid_argument("operator is zero wherever y is observed.");
  for (Index f = 0, stride = 1; f < static_cast<Index>(factors_.size()); stride *= sizes[f], ++f) {
    const Factor& factor = factors_[f];
    const ArrayXd of_rows = marginal(energy, stride, sizes[f]);
    ArrayXd of_entries = ArrayXd::Zero(factor.entries);
    if (factor.has_matrix()) {
      of_entries =
          factor.adjoint.dense().cwiseAbs2().lazyProduct(VectorXd(of_rows / (row_energy[f] + kTiny)));
    } else {
      of_entries(factor.seen) = of_rows;
    }
    for (Index k = 0, step = 1; k < factor.axes; ++k) {
      Dimension& axis = axes_[factor.first_axis + k];
      axis.weights = marginal(of_entries, step, axis.response->size());
      step *= axis.response->size();
    }
  }
}

Structure Manifold::structure() const {
  Structure structure{{}, weights_, has_squint()};
  for (const Factor& factor : factors_) {
    LayoutDimension& dimension = structure.dimensions.emplace_back();
    for (Index k = factor.first_axis; k < factor.first_axis + factor.axes; ++k)
      dimension.axes.push_back({axes_[k].response, axes_[k].first_parameter});
    dimension.seen = factor.seen;
    if (factor.has_matrix()) dimension.matrix = &factor.matrix;
  }
  return structure;
}

Split Manifold::measure(const Split& channel) const {
  const Index snapshots = channel.cols() / full_layout_.width();
  std::vector<Index> shape;
  shape.reserve(factors_.size() + 1);
  for (const Factor& factor : factors_) shape.push_back(factor.entries);
  shape.push_back(snapshots);
  Tensor tensor(std::move(shape), channel, 0);
  for (Index f = 0; f < static_cast<Index>(factors_.size()); ++f) {
    const Factor& factor = factors_[f];
    tensor = tensor.mapped(f, factor.size(Extent::observed), {}, [&](const MatrixXcd& lines, const Lines&) {
      return factor.has_matrix() ? multiply(factor.matrix, lines).dense()
                                 : MatrixXcd(lines(factor.seen, Eigen::all));
    });
  }
  Split observed(observed_layout_.height(), observed_layout_.width() * snapshots);
  tensor.write(observed, 0);
  weigh(observed);
  return observed;
}

void Manifold::weigh(Split& matrix) const {
  if (weights_.size() == 0) return;
  const Index height = matrix.rows(), width = observed_layout_.width();
  matrix.for_each_column([&](Index j) {
    const auto weights = weights_.segment(j % width * height, height);
    Eigen::Map<ArrayXd>(matrix.re(j), height) *= weights;
    Eigen::Map<ArrayXd>(matrix.im(j), height) *= weights;
  });
}

}  // namespace pbce

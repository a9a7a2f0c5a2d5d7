#include "pbce/manifold/factored.hpp"

#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/folding.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {

FactoredVectors::FactoredVectors(const Manifold& manifold, const MatrixXd& omega, Extent extent,
                                 Derivatives derivatives, const MatrixXd& variances)
    : manifold_(&manifold),
      extent_(extent),
      paths_(omega.rows()),
      kinds_(derivatives == Derivatives::with ? 1 + manifold.dimensions() : 1),
      variances_(variances),
      mean_power_(ArrayXd::Ones(paths_)),
      first_(evaluate(manifold.factors()[0], omega, 1, derivatives, true)) {
  const std::vector<Manifold::Factor>& factors = manifold.factors();
  Pacer pace;
  for (const Subband& subband : manifold.subbands(extent)) {
    for (const double scale : subband.nodes) {
      Node& node = nodes_.emplace_back();
      node.reserve(factors.size() - 1);
      for (std::size_t f = 1; f < factors.size(); ++f) {
        pace(100 * paths_ * factors[f].entries);
        node.push_back(evaluate(factors[f], omega, scale, derivatives, nodes_.size() == 1));
      }
    }
  }
}

Split FactoredVectors::evaluate(const Manifold::Factor& factor, const MatrixXd& omega, double scale,
                                Derivatives derivatives, bool first_node) {
  const bool by_axis = extent_ == Extent::observed && !factor.by_axis.empty();
  Split product;
  for (Index k = 0; k < factor.axes; ++k) {
    const Manifold::Dimension& axis = manifold_->axes()[factor.first_axis + k];
    const Response& response = *axis.response;
    Split columns = response(omega.middleCols(axis.first_parameter, response.parameters()),
                             axis.squints ? scale : 1, derivatives);
    for (Index l = 0; l < paths_ && first_node && !response.has_unit_modulus(); ++l)
      mean_power_[l] *= columns.parts(l).square().sum() / static_cast<double>(response.size());
    if (const auto* line = dynamic_cast<const LineResponse*>(&response);
        line != nullptr && variances_.size() > 0)
      fade(manifold_->parameter(axis.first_parameter).observed_span, line->positions(), line->origin(),
           variances_.col(axis.first_parameter), columns);
    if (by_axis) columns = multiply(factor.by_axis[k], columns.dense());
    product = k == 0 ? std::move(columns)
                     : (by_axis ? entrywise_product : kronecker_product)(product, columns, paths_);
  }
  if (extent_ == Extent::full || by_axis) return product;
  if (factor.folded.cols() > 0) return multiply_folded(factor.folded, product, paths_);
  if (factor.has_matrix()) return multiply(factor.matrix, product.dense());
  if (factor.size(Extent::observed) < factor.entries) return rows_of(product, factor.seen);
  return product;
}

Index FactoredVectors::start(std::size_t f, Index kind) const {
  const Manifold::Factor& factor = manifold_->factors()[f];
  const Index own = kind - factor.first_parameter;
  return own > 0 && own <= factor.parameters ? own * paths_ : 0;
}

MatrixXcd FactoredVectors::across(const Node& node, Index kind) const {
  MatrixXcd product(paths_, manifold_->layout(extent_).width());
  product.col(0).setOnes();
  Index filled = 1;
  for (std::size_t f = 0; f < node.size(); filled *= node[f].rows(), ++f) {
    const Index first = start(f + 1, kind);
    for (Index i = node[f].rows() - 1; i >= 0; --i) {
      for (Index j = 0; j < filled; ++j) {
        for (Index l = 0; l < paths_; ++l) product(l, i * filled + j) = product(l, j) * node[f](i, first + l);
      }
    }
  }
  return product;
}

template <class Visit>
void FactoredVectors::for_each_node(Visit visit) const {
  auto node = nodes_.begin();
  Pacer pace;
  for (const Subband& subband : manifold_->subbands(extent_)) {
    const Split some = subband.tones.empty() ? Split() : rows_of(first_, subband.tones);
    const Split& rows = subband.tones.empty() ? first_ : some;
    for (Index q = 0; q < subband.nodes.size(); ++q, ++node) {
      pace(rows.rows() * rows.cols() * manifold_->layout(extent_).width());
      if (subband.weights.size() == 0) {
        visit(subband, q, rows, rows, *node);
      } else {
        visit(subband, q, rows, scaled_rows(rows, subband.weights.col(q)), *node);
      }
    }
  }
}

MatrixXcd FactoredVectors::gram() const {
  const bool weighted = extent_ == Extent::observed && !manifold_->weight_terms().empty();
  if (!weighted && manifold_->factors().size() == 1) return inner(first_);
  MatrixXcd gram = MatrixXcd::Zero(kinds_ * paths_, kinds_ * paths_), product;
  std::vector<MatrixXcd> of_factors(manifold_->factors().size());
  const auto add_product = [&] {
    for (Index j = 0; j < kinds_; ++j) {
      for (Index i = j; i < kinds_; ++i) {
        product = of_factors[0].block(start(0, i), start(0, j), paths_, paths_);
        for (std::size_t f = 1; f < of_factors.size(); ++f)
          product.array() *= of_factors[f].block(start(f, i), start(f, j), paths_, paths_).array();
        gram.block(i * paths_, j * paths_, paths_, paths_) += product;
      }
    }
  };
  Pacer pace;
  for_each_node([&](const Subband& subband, Index, const Split& rows, const Split& shares, const Node& node) {
    if (!weighted) {
      of_factors[0] = &rows == &shares ? inner(rows) : inner(rows, shares);
      for (std::size_t f = 0; f < node.size(); ++f) of_factors[f + 1] = inner(node[f]);
      return add_product();
    }
    for (const std::vector<ArrayXd>& term : manifold_->weight_terms()) {
      const ArrayXd weights = subband.tones.empty() ? term[0] : ArrayXd(term[0](subband.tones));
      if ((weights == 0).all()) continue;
      pace(rows.rows() * gram.size());
      of_factors[0] = inner(rows, scaled_rows(shares, weights));
      for (std::size_t f = 0; f < node.size(); ++f)
        of_factors[f + 1] = inner(node[f], scaled_rows(node[f], term[f + 1]));
      add_product();
    }
  });
  return gram.selfadjointView<Eigen::Lower>();
}

MatrixXcd FactoredVectors::correlate(const Split& data, Derivatives derivatives) const {
  const Index kinds = derivatives == Derivatives::with ? kinds_ : 1;
  if (manifold_->factors().size() == 1) return inner(first_, data).topRows(kinds * paths_);
  const Index width = manifold_->layout(extent_).width(), snapshots = data.cols() / width;
  MatrixXcd sums = MatrixXcd::Zero(kinds * paths_, snapshots);
  Split some;
  for_each_node([&](const Subband& subband, Index q, const Split&, const Split& shares, const Node& node) {
    if (q == 0 && !subband.tones.empty()) some = rows_of(data, subband.tones);
    const MatrixXcd along = inner(shares, subband.tones.empty() ? data : some);
    MatrixXcd others;
    for (Index kind = 0; kind < kinds; ++kind) {
      // The first factor's derivatives come next to the vectors, and have the same other factors.
      if (start(0, kind) == 0) others = across(node, kind).conjugate();
      for (Index t = 0; t < snapshots; ++t) {
        sums.block(kind * paths_, t, paths_, 1) +=
            along.block(start(0, kind), t * width, paths_, width).cwiseProduct(others).rowwise().sum();
      }
    }
  });
  return sums;
}

Split FactoredVectors::synthesise(const MatrixXcd& gains) const {
  if (manifold_->factors().size() == 1) return multiply(first_, gains);
  const Index width = manifold_->layout(extent_).width();
  MatrixXcd spread(paths_, width * gains.cols());
  Split sum = manifold_->has_squint() ? Split::zero(first_.rows(), spread.cols()) : Split();
  for_each_node([&](const Subband& subband, Index, const Split&, const Split& shares, const Node& node) {
    const MatrixXcd others = across(node, 0);
    for (Index t = 0; t < gains.cols(); ++t)
      spread.middleCols(t * width, width) = gains.col(t).asDiagonal() * others;
    Split part = multiply(shares, spread);
    if (subband.tones.empty()) {
      sum = std::move(part);
      return;
    }
    part.for_each_column([&](Index j) {
      for (Index i = 0; i < part.rows(); ++i)
        sum.set(subband.tones[i], j, sum(subband.tones[i], j) + part(i, j));
    });
  });
  return sum;
}

}  // namespace pbce

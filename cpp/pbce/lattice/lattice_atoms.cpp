#include "pbce/lattice/lattice_atoms.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/columns.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {
namespace {

Split factor_of(const Grid& grid, const MatrixXd& omega, Index d, Extent extent) {
  const AxisSamples& samples = grid.samples(d, extent);
  const double size = d == 0 ? 1 / std::sqrt(grid.total_weight()) : 1;
  Split factor(samples.size(), omega.rows());
  factor.for_each_column([&](Index l) { samples.write_phasors(omega(l, d), size, factor, l); });
  return factor;
}

}  // namespace

LatticeAtoms::LatticeAtoms(const Grid& grid, const MatrixXd& omega, Extent extent, const MatrixXd& variances)
    : grid_(&grid), omega_(omega) {
  const Index count = omega.rows();
  factors_.reserve(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d) factors_.push_back(factor_of(grid, omega, d, extent));
  for (Index d = 0; d < variances.cols(); ++d) {
    const Axis& axis = grid.axis(d);
    fade(axis.observed_span, grid.samples(d, extent).positions(), axis.centre, variances.col(d), factors_[d]);
  }
  if (grid.dimensions() == 1) return;

  across_.resize(count, grid.layout(extent).width());
  across_.col(0).setOnes();
  VectorXcd factors(count);
  for (Index d = 1, filled = 1; d < grid.dimensions(); filled *= factors_[d].rows(), ++d) {
    for (Index i = factors_[d].rows() - 1; i >= 0; --i) {
      for (Index l = 0; l < count; ++l) factors[l] = factors_[d](i, l);
      for (Index j = 0; j < filled; ++j) across_.col(i * filled + j) = across_.col(j).cwiseProduct(factors);
    }
  }
}

LatticeAtoms::Projections LatticeAtoms::project(const Split& data) const {
  const Index count = factors_[0].cols();
  const ArrayXd& positions = grid_->axis(0).observed.positions();
  Split both(data.rows(), 2 * count);
  factors_[0].for_each_column([&](Index l) {
    for (Index i = 0; i < data.rows(); i += kLanes) {
      both.store(i, l, factors_[0].load(i, l));
      both.store(i, count + l, factors_[0].load(i, l) * Lanes::load(&positions[i]));
    }
  });
  return across_other_axes(inner(both, data));
}

LatticeAtoms::Projections LatticeAtoms::across_other_axes(const MatrixXcd& along) const {
  const Index count = omega_.rows(), axes = grid_->dimensions();
  if (axes == 1) {
    Projections halves{MatrixXcd(count, along.cols()), MatrixXcd(count, along.cols())};
    parallel_ranges(along.cols(), 4 * count + 1, [&](Index first, Index end) {
      halves.a.middleCols(first, end - first) = along.block(0, first, count, end - first);
      halves.e.middleCols(first, end - first) = along.block(count, first, count, end - first);
    });
    return halves;
  }

  const Index width = across_.cols(), snapshots = along.cols() / width;
  Projections sums{MatrixXcd::Zero(count, snapshots), MatrixXcd::Zero(axes * count, snapshots)};
  VectorXcd values(count);
  Index place[kMaxAxes] = {};
  Pacer pace;
  for (Index j = 0; j < width; ++j) {
    pace(10 * snapshots * count);
    const auto other_axes = across_.col(j).conjugate();
    for (Index t = 0; t < snapshots; ++t) {
      values = other_axes.cwiseProduct(along.col(t * width + j).head(count));
      sums.a.col(t) += values;
      sums.e.col(t).head(count) += other_axes.cwiseProduct(along.col(t * width + j).tail(count));
      for (Index d = 1; d < axes; ++d)
        sums.e.col(t).segment(d * count, count) += grid_->axis(d).observed.positions()[place[d]] * values;
    }
    for (Index d = 1; d < axes && ++place[d] == factors_[d].rows(); ++d) place[d] = 0;
  }
  return sums;
}

Split LatticeAtoms::weighted_factor(Index d) const {
  const auto terms = static_cast<Index>(grid_->weight_terms().size());
  const Split& factor = factors_[d];
  Split weighted(factor.rows(), factor.cols() * terms);
  for (Index p = 0; p < weighted.cols(); ++p) {
    const ArrayXd& weights = grid_->weight_terms()[p % terms][d];
    for (Index i = 0, l = p / terms; i < factor.rows(); i += kLanes)
      weighted.store(i, p, factor.load(i, l) * Lanes::load(&weights[i]));
  }
  return weighted;
}

MatrixXcd LatticeAtoms::weighted_spread(const MatrixXcd& gains) const {
  const auto terms = static_cast<Index>(grid_->weight_terms().size());
  const MatrixXcd plain = spread(gains);
  MatrixXcd weighted(plain.rows() * terms, plain.cols());
  for (Index j = 0; j < plain.cols(); ++j) {
    for (Index term = 0; term < terms; ++term) {
      double weight = 1;
      for (Index d = 1, rest = j; d < grid_->dimensions(); rest /= factors_[d].rows(), ++d)
        weight *= grid_->weight_terms()[term][d][rest % factors_[d].rows()];
      for (Index l = 0; l < plain.rows(); ++l) weighted(l * terms + term, j) = weight * plain(l, j);
    }
  }
  return weighted;
}

MatrixXcd LatticeAtoms::correlate(const Split& data) const {
  MatrixXcd along = inner(factors_[0], data);
  if (grid_->dimensions() == 1) return along;
  const Index width = across_.cols();
  MatrixXcd sums(along.rows(), data.cols() / width);
  for (Index t = 0; t < sums.cols(); ++t)
    sums.col(t) = along.middleCols(t * width, width).cwiseProduct(across_.conjugate()).rowwise().sum();
  return sums;
}

MatrixXcd LatticeAtoms::spread(const MatrixXcd& gains) const {
  if (grid_->dimensions() == 1) return gains;
  const Index width = across_.cols();
  MatrixXcd products(gains.rows(), width * gains.cols());
  for (Index t = 0; t < gains.cols(); ++t)
    products.middleCols(t * width, width) = gains.col(t).asDiagonal() * across_;
  return products;
}

Split LatticeAtoms::synthesise(const MatrixXcd& gains) const {
  return grid_->dimensions() == 1 ? multiply(factors_[0], gains) : multiply(factors_[0], spread(gains));
}

Split LatticeAtoms::residual(const Split& data, const MatrixXcd& gains) const {
  Split result = synthesise(gains);
  grid_->apply_weights(result);
  combine(-1, result, 1, data);
  return result;
}

Channel LatticeAtoms::channel(const MatrixXcd& gains, const MatrixXd& variances) const {
  if (grid_->fully_observed()) return Channel({factors_[0], spread(gains)});
  LatticeAtoms whole(*grid_, omega_, Extent::full, variances);
  return Channel({std::move(whole.factors_[0]), whole.spread(gains)});
}

MatrixXcd LatticeAtoms::whole_gram() const {
  std::vector<Split> factors(grid_->dimensions());
  for (Index d = 0; d < grid_->dimensions(); ++d) {
    if (!grid_->axis(d).full.has_quick_moments()) factors[d] = factor_of(*grid_, omega_, d, Extent::full);
  }
  const Grams grams = whole_grams_of(*grid_, factors, omega_);
  MatrixXcd gram(grams.aa.rows() + grams.ee.rows(), grams.aa.cols() + grams.ee.cols());
  gram << grams.aa, grams.ea.adjoint(), grams.ea, grams.ee;
  return gram;
}

std::shared_ptr<const Atoms> Grid::atoms(const MatrixXd& omega) const {
  return std::make_shared<LatticeAtoms>(*this, omega);
}

void write_steering(const VectorXd& omega, Snapshots<double> to) {
  Split column(to.rows(), 1);
  Pacer pace;
  for (Index l = 0; l < omega.size(); ++l) {
    pace(4 * to.rows());
    const bool none = std::isnan(omega[l]);
    Geometric phasors(none ? 0 : 1 / std::sqrt(static_cast<double>(to.rows())), phasor(none ? 0 : -omega[l]));
    for (Index i = 0; i < to.rows(); i += kLanes) column.store(i, 0, phasors.next());
    for (Index i = 0; i < to.rows(); ++i) to(i, l) = column(i);
  }
}

}  // namespace pbce

#include "pbce/lattice/lattice_atoms.hpp"

#include "pbce/base/parallel.hpp"
#include "pbce/linalg/products.hpp"

namespace pbce {

LatticeAtoms::LatticeAtoms(const Grid& grid, const MatrixXd& omega, Extent extent)
    : grid_(&grid), omega_(omega) {
  const Index count = omega.rows();
  factors_.reserve(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const AxisSamples& samples = grid.samples(d, extent);
    const double size = d == 0 ? 1 / std::sqrt(grid.total_weight()) : 1;
    factors_.emplace_back(samples.size(), count);
    factors_[d].for_each_column([&](Index l) { samples.write_phasors(omega(l, d), size, factors_[d], l); });
  }
  if (grid.dimensions() == 1) return;

  across_.resize(count, grid.layout(extent).width());
  across_.col(0).setOnes();
  for (Index d = 1, filled = 1; d < grid.dimensions(); filled *= factors_[d].rows(), ++d) {
    for (Index i = factors_[d].rows() - 1; i >= 0; --i) {
      for (Index j = 0; j < filled; ++j) {
        for (Index l = 0; l < count; ++l) across_(l, i * filled + j) = across_(l, j) * factors_[d](i, l);
      }
    }
  }
}

LatticeAtoms::Projections LatticeAtoms::project(const Split& data) const {
  const Index count = factors_[0].cols(), axes = grid_->dimensions();
  const ArrayXd& positions = grid_->axis(0).observed.positions();
  Split both(data.rows(), 2 * count);
  factors_[0].for_each_column([&](Index l) {
    for (Index i = 0; i < data.rows(); i += kLanes) {
      both.store(i, l, factors_[0].load(i, l));
      both.store(i, count + l, factors_[0].load(i, l) * Lanes::load(&positions[i]));
    }
  });
  const MatrixXcd along = inner(both, data);
  if (axes == 1) {
    Projections halves{MatrixXcd(count, along.cols()), MatrixXcd(count, along.cols())};
    parallel_ranges(along.cols(), 4 * count + 1, [&](Index first, Index end) {
      halves.a.middleCols(first, end - first) = along.block(0, first, count, end - first);
      halves.e.middleCols(first, end - first) = along.block(count, first, count, end - first);
    });
    return halves;
  }

  const Index width = across_.cols(), snapshots = data.cols() / width;
  Projections sums{MatrixXcd::Zero(count, snapshots), MatrixXcd::Zero(axes * count, snapshots)};
  Pacer pace;
  for (Index j = 0; j < width; ++j) {
    pace(10 * snapshots * count);
    double position[kMaxAxes];
    for (Index d = 1, rest = j; d < axes; rest /= factors_[d].rows(), ++d) {
      position[d] = grid_->axis(d).observed.positions()[rest % factors_[d].rows()];
    }
    for (Index t = 0; t < snapshots; ++t) {
      for (Index l = 0; l < count; ++l) {
        const Complex other_axes = std::conj(across_(l, j));
        const Complex value = other_axes * along(l, t * width + j);
        sums.a(l, t) += value;
        sums.e(l, t) += other_axes * along(count + l, t * width + j);
        for (Index d = 1; d < axes; ++d) sums.e(d * count + l, t) += position[d] * value;
      }
    }
  }
  return sums;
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

Split LatticeAtoms::synthesise(const MatrixXcd& gains) const {
  if (grid_->dimensions() == 1) return multiply(factors_[0], gains);
  const Index width = across_.cols();
  MatrixXcd spread(gains.rows(), width * gains.cols());
  for (Index t = 0; t < gains.cols(); ++t)
    spread.middleCols(t * width, width) = gains.col(t).asDiagonal() * across_;
  return multiply(factors_[0], spread);
}

Split LatticeAtoms::residual(const Split& data, const MatrixXcd& gains) const {
  Split result = synthesise(gains);
  grid_->apply_weights(result);
  result.for_each_column([&](Index j) { result.parts(j) = data.parts(j) - result.parts(j); });
  return result;
}

Split LatticeAtoms::channel(const MatrixXcd& gains) const {
  return grid_->fully_observed() ? synthesise(gains)
                                 : LatticeAtoms(*grid_, omega_, Extent::full).synthesise(gains);
}

MatrixXcd LatticeAtoms::whole_gram() const {
  const Grid& grid = *grid_;
  const Index count = omega_.rows(), blocks = grid.dimensions() + 1;
  const LatticeAtoms atoms(grid, omega_, Extent::full);
  MatrixXcd gram = MatrixXcd::Ones(blocks * count, blocks * count);
  for (Index d = 0; d < grid.dimensions(); ++d) {
    const Split& factor = atoms.axis_factor(d);
    Split both(factor.rows(), 2 * count);
    for (Index l = 0; l < count; ++l) {
      for (Index i = 0; i < factor.rows(); i += kLanes) {
        both.store(i, l, factor.load(i, l));
        both.store(i, count + l, factor.load(i, l) * Lanes::load(&grid.axis(d).full.positions()[i]));
      }
    }
    const MatrixXcd moments = inner(both);
    for (Index j = 0; j < blocks; ++j) {
      for (Index i = 0; i < blocks; ++i) {
        gram.block(i * count, j * count, count, count).array() *=
            moments.block(i == d + 1 ? count : 0, j == d + 1 ? count : 0, count, count).array();
      }
    }
  }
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

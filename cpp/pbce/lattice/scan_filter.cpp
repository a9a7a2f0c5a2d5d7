// `LatticeScan::filter`: the way back from the points of a scan to the entries of the grid.
#include <utility>

#include "pbce/base/parallel.hpp"
#include "pbce/lattice/lattice_scan.hpp"

namespace pbce {
namespace {

/// Multiplies some columns by `weights`, whose columns are `stride` apart.
void weigh(View values, Index rows, Index cols, const double* weights, Index stride) {
  for (Index j = 0; j < cols; ++j, weights += stride) {
    Index i = 0;
    for (; i + kLanes <= rows; i += kLanes) values.store(i, j, values.load(i, j) * Lanes::load(weights + i));
    for (; i < rows; ++i) values.set(i, j, values(i, j) * weights[i]);
  }
}

}  // namespace

/// A slot has more symbols than its pilots give Doppler shifts. Such an axis goes back last, inside the
/// `Channel`, so that the long transforms are few. Zero stands for none.
Index LatticeScan::deferred_axis() const {
  Index axis = 0;
  double most_growth = 1;
  for (Index d = 1; d < dimensions(); ++d) {
    const Index indices = (*transforms_)[d].backward_matrix().cols();
    const double growth = static_cast<double>(indices) / static_cast<double>(length(d));
    if (growth > most_growth) axis = d;
    most_growth = std::max(most_growth, growth);
  }
  return axis;
}

/// On all indices, but at the frequencies of the deferred axis.
Split LatticeScan::filter_snapshots(const Split& data, Index first, Index count,
                                    const ArrayXd& weights) const {
  const Index deferred = deferred_axis(), height = length(0);
  Index columns = 1;
  for (Index d = 1; d < dimensions(); ++d) columns *= d == deferred ? length(d) : grid_->axis(d).full.size();
  const Split spectra = first_spectra(data, first, count);
  Split filtered(height, columns * count);
  for_each_row_block(2 * count, deferred, [&](RowTransform& transform, Index row, Index rows) {
    for (Index t = 0; t < count; ++t) {
      const View values = transform.forward(spectra.view().from(row, t * width()), round_up(rows, kLanes));
      weigh(values, rows, points() / height, &weights[row], height);
      transform.backward(values, filtered.view().from(row, t * columns), round_up(rows, kLanes));
    }
  });
  return transforms_->front().backward(filtered, rows(), scale());
}

LatticeScan::Filtered LatticeScan::filter(const Split& data, const ArrayXd& weights) const {
  const Index snapshots = data.cols() / width();
  Split all;
  for (Index first = 0; first < snapshots; first += snapshots_at_once()) {
    if (first > 0) checkpoint();
    const Index count = std::min(snapshots_at_once(), snapshots - first);
    Split part = filter_snapshots(data, first, count, weights);
    const Index columns = part.cols() / count;
    if (first == 0)
      all = count == snapshots ? std::exchange(part, {}) : Split(part.rows(), columns * snapshots);
    part.for_each_column([&](Index j) { all.parts(first * columns + j) = part.parts(j); });
  }
  const Index d = deferred_axis();
  if (d == 0 && grid_->fully_observed()) return {std::move(all), {}};
  if (d == 0) return {grid_->measure(all), std::move(all)};

  const MatrixXcd& to_all = (*transforms_)[d].backward_matrix();
  Index inner = 1;
  for (Index faster = 1; faster < d; ++faster) inner *= grid_->axis(faster).full.size();
  const Index outer = all.cols() / (inner * length(d));
  Channel::Product product{std::move(all), to_all(Eigen::all, grid_->axis(d).places), inner, outer};
  Split observed = grid_->observed_part(product.entries(), d);
  product.mix = to_all;
  return {std::move(observed), Channel(std::move(product))};
}

Split LatticeScan::restore(Split data) const {
  for (Index j = 0; j < data.cols() && grid_->weighted(); ++j) {
    for (Index i = 0; i < data.rows(); ++i) {
      const double weight = std::norm(grid_->entry_gain()(i, j % grid_->entry_gain().cols()));
      if (weight > 0) data.set(i, j, data(i, j) / weight);
    }
  }
  if (grid_->unobserved() == 0 && grid_->fully_observed()) return data;
  // The scan is a tight frame, so these weights leave the observed entries as they are.
  const auto aliases = static_cast<double>(grid_->aliases());
  const ArrayXd everywhere = ArrayXd::Constant(points(), cells_per_point() / aliases);
  if (grid_->aliases() == 1) return filter(data, everywhere).on_whole_grid().entries();

  // The searched aliases fill in the gaps, but a point halfway between two may count twice. What they get
  // wrong at the observed entries goes through all points, which leaves the gaps alone.
  Filtered filled = filter(data, cells_per_point() * searched());
  data.for_each_column([&](Index j) {
    for (Index i = 0; i < data.rows(); ++i) {
      if (grid_->entry_gain()(i, j % grid_->entry_gain().cols()) != 0.0)
        data.set(i, j, data(i, j) - filled.observed(i, j));
    }
  });
  Channel channel = filter(data, everywhere).on_whole_grid();
  channel.add(std::move(filled).on_whole_grid());
  return std::move(channel).entries();
}

}  // namespace pbce

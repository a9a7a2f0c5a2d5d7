#include "pbce/lattice/lattice_scan.hpp"

#include "pbce/dictionary/peaks.hpp"

namespace pbce {
namespace {

// On a longer axis, the lags' own tables would take much memory.
constexpr Index kMostLags = 262'144;
constexpr Index kMostKernelRows = 65'536;  // likewise

}  // namespace

LatticeScan::LatticeScan(const Grid& grid, const std::vector<ScanAxis>& layout)
    : Scan(grid, layout), grid_(&grid) {
  std::vector<ScanTransform> transforms;
  transforms.reserve(grid.dimensions());
  for (Index d = 0; d < grid.dimensions(); ++d) {
    transforms.emplace_back(grid.axis(d), layout[d]);
    period_points_ *= static_cast<double>(layout[d].period_length);
  }
  transforms_ = std::make_shared<const std::vector<ScanTransform>>(std::move(transforms));
  even_ = grid.is_even();
  if (even_ && length(0) <= kMostKernelRows) dirichlet_kernels_.emplace(grid.axis(0), length(0));
  const AxisSamples& samples = grid.axis(0).observed;
  if (grid.dimensions() == 1 && samples.is_uniform() && samples.size() <= kMostLags && !has_window())
    by_lags_ = ByLags{Autocorrelation<double>(samples.size()), {samples.size(), points(), Origin::zero}};
}

LatticeScan::LatticeScan(const LatticeScan& whole, const std::vector<Index>& rows)
    : Scan(whole, rows),
      grid_(whole.grid_),
      period_points_(whole.period_points_),
      transforms_(whole.transforms_) {
  if (whole.dirichlet_kernels_) dirichlet_kernels_.emplace(*whole.dirichlet_kernels_, rows);
}

std::unique_ptr<const Scan> LatticeScan::narrowed(const std::vector<Index>& rows) const {
  return std::make_unique<LatticeScan>(*this, rows);
}

Split LatticeScan::first_spectra(const Split& data, Index first, Index count) const {
  return transforms_->front().forward(data.view().from(0, first * width()), count * width(), rows(), scale());
}

void LatticeScan::write_power(const Split& spectra, Write write, ArrayXd& power) const {
  const Index snapshots = spectra.cols() / width(), height = length(0);
  for_each_row_block(snapshots, 0, [&](RowTransform& transform, Index row, Index rows) {
    for (Index t = 0; t < snapshots; ++t)
      transform.write_power(spectra.view().from(row, t * width()), rows, t == 0 ? write : Write::add,
                            &power[row], height);
  });
}

ArrayXd LatticeScan::power_of_spectra(const Split& spectra) const {
  ArrayXd power = unset_array(points());
  write_power(spectra, Write::set, power);
  return power;
}

ArrayXd LatticeScan::power(const Split& data) const {
  const Index snapshots = data.cols() / width();
  if (by_lags_ && snapshots > 2) {
    ArrayXd power(points());
    by_lags_->correlogram(by_lags_->autocorrelation(data), 1 / grid_->total_weight(), power.data());
    return power;
  }
  ArrayXd power = unset_array(points());
  for (Index first = 0; first < snapshots; first += snapshots_at_once()) {
    if (first > 0) checkpoint();
    const Split spectra = first_spectra(data, first, std::min(snapshots_at_once(), snapshots - first));
    write_power(spectra, first == 0 ? Write::set : Write::add, power);
  }
  return power;
}

MatrixXd LatticeScan::quasi_grating_lobes() const {
  if (is_even()) return {Index{0}, dimensions()};
  // A shift is a difference of two frequencies, so the axes' ranges do not apply to it, nor their windows.
  return has_window() ? high_sidelobes(LatticeScan(*grid_, layout_of_shifts(*grid_))) : high_sidelobes(*this);
}

std::unique_ptr<const Scan> Grid::make_scan() const { return std::make_unique<LatticeScan>(*this); }

std::vector<Index> Grid::scan_shape() const {
  std::vector<Index> shape;
  for (const ScanAxis& axis : scan_layout(*this)) shape.push_back(axis.band.length);
  return shape;
}

Split LatticeScan::along_axis(const Split& columns, Index d) const {
  return (*transforms_)[d].forward(columns.view(), columns.cols(), d == 0 ? rows() : std::vector<Index>(), 1);
}

}  // namespace pbce

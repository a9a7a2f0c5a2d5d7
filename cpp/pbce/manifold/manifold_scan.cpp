#include "pbce/manifold/manifold_scan.hpp"

namespace pbce {

const Tensor::Groups& ManifoldScan::tones(Index axis) const {
  static const Tensor::Groups none;
  return manifold_->axes()[axis].squints ? observed_tones_ : none;
}

Split ManifoldScan::forward(Index axis, MatrixXcd lines, const Lines& set) const {
  return transform(axis, set.group).forward(on_all_indices(*manifold_, axis, std::move(lines)));
}

Tensor ManifoldScan::correlate(const Split& data, Index first, Index count) const {
  Tensor tensor = back_project(*manifold_, data, first, count);
  for (auto d = static_cast<Index>(stages_.size()) - 1; d > 0; --d) {
    tensor = tensor.mapped(d, stages_[d].points, tones(d), [&](MatrixXcd lines, const Lines& set) {
      return forward(d, std::move(lines), set);
    });
  }
  return tensor;
}

/// The first axis's spectra are used as they come, so that a large scan is never held as complex values.
ArrayXd ManifoldScan::power(const Split& data) const {
  const Index snapshots = data.cols() / manifold_->layout(Extent::observed).width(),
              length = stages_[0].points;
  ArrayXd power = from_blocks(points(), [](Block b) { return ArrayXd::Zero(b.size); });
  for (Index first = 0; first < snapshots; first += snapshots_at_once_) {
    if (first > 0) checkpoint();
    const Index count = std::min(snapshots_at_once_, snapshots - first);
    const Tensor tensor = correlate(data, first, count);
    const std::vector<Lines> sets = tensor.lines(0, length);
    const auto size = static_cast<Index>(sets.size());
    // The lines of several snapshots add to the same points, so no other thread may take part then.
    parallel_for_inner(size, count > 1 ? 0 : 20 * points() / size, [&](Index k) {
      const Split spectra = forward(0, tensor.gather(0, sets[k]), sets[k]);
      for (Index j = 0; j < spectra.cols(); ++j) {
        const Eigen::Map<const ArrayXd> re(spectra.re(j), length), im(spectra.im(j), length);
        power.segment(sets[k].numbers[j] * length % points(), length) += re.square() + im.square();
      }
    });
  }
  for_blocks(points(), [&](Block b) {
    if (inverse_energy_.size() > 0) b(power) *= b(inverse_energy_);
    if (inverse_energy_.size() == 0) b(power) *= 1 / manifold_->total_weight();
  });
  return power;
}

MatrixXd ManifoldScan::quasi_grating_lobes() const {
  const std::optional<Grid>& lattice = manifold_->lattice();
  if (!lattice || lattice->is_even()) return {Index{0}, dimensions()};
  const MatrixXd along_lattice = lattice->make_scan()->quasi_grating_lobes();
  MatrixXd shifts(along_lattice.rows(), dimensions());
  for (Index k = 0; k < shifts.rows(); ++k) shifts.row(k) = manifold_->from_lattice(along_lattice.row(k));
  return shifts;
}

std::unique_ptr<const Scan> Manifold::make_scan() const { return std::make_unique<ManifoldScan>(*this); }

std::vector<Index> Manifold::scan_shape() const {
  std::vector<Index> shape;
  for (const ScanAxis& axis : manifold_layout(*this)) shape.push_back(axis.band.length);
  return shape;
}

}  // namespace pbce

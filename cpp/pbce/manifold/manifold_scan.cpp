#include "pbce/manifold/manifold_scan.hpp"

namespace pbce {

const Tensor::Groups& ManifoldScan::tones(Index axis, Extent extent) const {
  static const Tensor::Groups none;
  return !manifold_->axes()[axis].squints ? none : extent == Extent::full ? all_tones_ : observed_tones_;
}

Split ManifoldScan::forward(Index axis, MatrixXcd lines, const Lines& set) const {
  return transform(axis, set.group).forward(on_all_indices(*manifold_, axis, std::move(lines)));
}

MatrixXcd ManifoldScan::backward(Index axis, const Split& spectra, const Lines& set) const {
  MatrixXcd lines = transform(axis, set.group).backward(spectra);
  if (stages_[axis].reached.size() > 0) lines = stages_[axis].reached.matrix().asDiagonal() * lines;
  return lines;
}

Tensor ManifoldScan::correlate(const Split& data, Index first, Index count) const {
  Tensor tensor = back_project(*manifold_, data, first, count);
  for (auto d = static_cast<Index>(stages_.size()) - 1; d > 0; --d) {
    tensor =
        tensor.mapped(d, stages_[d].points, tones(d, Extent::observed),
                      [&](MatrixXcd lines, const Lines& set) { return forward(d, std::move(lines), set); });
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

Scan::Filtered ManifoldScan::filter(const Split& data, const ArrayXd& weights) const {
  const Index snapshots = data.cols() / manifold_->layout(Extent::observed).width(),
              length = stages_[0].points;
  const EntryLayout& full = manifold_->layout(Extent::full);
  Split observed(data.rows(), data.cols()), channel(full.height(), full.width() * snapshots);
  const auto size = [this](Index axis) { return manifold_->axes()[axis].response->size(); };
  for (Index first = 0; first < snapshots; first += snapshots_at_once_) {
    if (first > 0) checkpoint();
    Tensor tensor = correlate(data, first, std::min(snapshots_at_once_, snapshots - first));
    tensor = tensor.mapped(0, size(0), {}, [&](MatrixXcd lines, const Lines& set) {
      Split spectra = forward(0, std::move(lines), set);
      ArrayXd factors;
      for (Index j = 0; j < spectra.cols(); ++j) {
        const Block line{set.numbers[j] * length % points(), length};
        if (inverse_energy_.size() > 0) factors = line(weights) * line(inverse_energy_);
        if (inverse_energy_.size() == 0) factors = line(weights) * (1 / manifold_->total_weight());
        Eigen::Map<ArrayXd>(spectra.re(j), length) *= factors;
        Eigen::Map<ArrayXd>(spectra.im(j), length) *= factors;
      }
      return backward(0, spectra, set);
    });
    for (Index d = 1; d < static_cast<Index>(stages_.size()); ++d) {
      tensor = tensor.mapped(
          d, size(d), tones(d, Extent::full),
          [&](const MatrixXcd& spectra, const Lines& set) { return backward(d, Split::from(spectra), set); });
    }
    tensor.write(channel, first * full.width());
    measure(*manifold_, std::move(tensor), observed, first);
  }
  manifold_->weigh(observed);
  return {std::move(observed), std::move(channel)};
}

ArrayXd ManifoldScan::beam_pattern() const {
  ArrayXd beam = power(manifold_->unit_path(omega(typical_point_)));
  for (Index d = 0, stride = 1; d < dimensions(); stride *= length(d), ++d) {
    const Index shift = typical_point_ / stride % length(d) * stride, size = stride * length(d);
    for (double* line = beam.data(); line < beam.data() + points(); line += size)
      std::rotate(line, line + shift, line + size);
  }
  return beam;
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

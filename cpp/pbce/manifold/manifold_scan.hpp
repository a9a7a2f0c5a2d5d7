#pragma once

#include "pbce/dictionary/scan.hpp"
#include "pbce/manifold/operators.hpp"
#include "pbce/manifold/transform_choice.hpp"

namespace pbce {

/// Where a manifold's scan has its points: over each period or domain, or over a window round the range if
/// there are far fewer entries than beamwidths. They lie in the middles of their cells, and so miss the poles
/// and the nulls of DFT beams.
std::vector<ScanAxis> manifold_layout(const Manifold& manifold);

/// The scan of a manifold.
///
/// 1. Apply the adjoints of the operators.
/// 2. Transform each axis, the first one last: under beam squint, each tone has its subband's transforms.
/// 3. Divide by the energy that each point's vector has after the operators.
class ManifoldScan final : public Scan {
 public:
  explicit ManifoldScan(const Manifold& manifold);

  ArrayXd power(const Split& data) const override;
  Split restore(Split data) const override { return least_squares_channel(*manifold_, std::move(data)); }
  MatrixXd quasi_grating_lobes() const override;

 private:
  struct Stage {
    Index points = 1;
    Index stride = 1;                                              // of its points among the scan's
    std::vector<std::unique_ptr<const AxisTransform>> transforms;  // for each subband, if the axis squints
  };

  Index paths_at_once() const override { return snapshots_at_once_; }
  const AxisTransform& transform(Index axis, Index subband) const {
    return *stages_[axis].transforms[manifold_->axes()[axis].squints ? subband : 0];
  }
  const Tensor::Groups& tones(Index axis) const;
  std::vector<Band> bands(Index axis) const;
  /// Some snapshots, transformed along every axis but the first.
  Tensor correlate(const Split& data, Index first, Index count) const;
  Split forward(Index axis, MatrixXcd lines, const Lines& set) const;

  // In scan_planning.cpp.
  void plan_stages();
  bool has_even_energy(const Manifold::Factor& factor) const;
  MatrixXd row_energies(const Manifold::Factor& factor, Index first, Index count, Index subband) const;
  ArrayXd energies(ArrayXd weights, Index subband) const;
  void measure_energies();
  void measure_areas();
  void probe();

  const Manifold* manifold_;
  std::vector<Stage> stages_;
  Tensor::Groups observed_tones_;  // of each subband
  Index snapshots_at_once_ = 1;
  ArrayXd inverse_energy_;  // of each point's vector; empty where it is that of `total_weight`
};

}  // namespace pbce

/// Proposes a diffuse part, or more of one, from the marginals of a residual's scan.
///
/// 1. Find the axis along which the residual is furthest from flat, its noise floor, and the cells above
/// that.
/// 2. Within those cells, find what stands above the floor along the other axes.
/// 3. Add the paths that the diffuse part had better take over: all, all but the strongest, or none.
/// 4. Predict the evidence as if each cell of a beamwidth were a mode (Whittle's approximation).
#pragma once

#include "pbce/search/lumps.hpp"
#include "pbce/search/moves.hpp"

namespace pbce {

class SpectrumStart {
 public:
  /// The fit must outlive this. It is `growing` if further paths still pay. O(points).
  SpectrumStart(const Judged& from, const ResidualScan& residual, const Evidence& evidence, bool learn_noise,
                bool growing);

  /// The nats that the proposal is expected to gain.
  double promise() const { return promise_; }
  double noise_var() const { return noise_ * fit_->noise_var(); }
  /// See `with_lumps`.
  std::optional<Fit> fit() const;

 private:
  void find_excess(const ResidualScan& residual, const Evidence& evidence);
  double promise_with(Index kept) const;
  std::vector<Lumps> with_paths(Index kept, double spread) const;

  const Fit* fit_;
  std::vector<Index> order_;   // of the paths, the strongest first
  std::vector<Lumps> excess_;  // of the residual, along each parameter
  bool learn_noise_;
  double price_ = 0;  // of a path, on average
  double gain_ = 0;   // by which the excess would lower the misfit
  double noise_ = 1;  // against the fit's
  Index kept_ = 0;
  double promise_ = -kInfinity;
};

}  // namespace pbce

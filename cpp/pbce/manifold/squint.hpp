/// Beam squint: an array's response changes with the frequency, though slowly. So it is computed at a few
/// frequencies only. `scales` holds each tone's frequency against the carrier's, and `largest_phase` the most
/// that the arrays turn any entry at the carrier.
#pragma once

#include "pbce/base/types.hpp"

namespace pbce {

/// Neighbouring tones, and the frequencies from which their responses follow.
struct Subband {
  std::vector<Index> tones;
  ArrayXd nodes = ArrayXd::Ones(1);  ///< as scales
  /// A row for each tone and a column for each node. Empty where there is one node, which stands for all.
  MatrixXd weights = {};
};

/// Interpolation at Chebyshev nodes, for atoms. It is exact to rounding, for a product of two responses too.
/// Few tones are their own nodes.
std::vector<Subband> interpolated_subbands(const ArrayXd& scales, double largest_phase);

/// One node for each, for a scan: see `tuning::kScanPhaseError`.
std::vector<Subband> constant_subbands(const ArrayXd& scales, double largest_phase);

}  // namespace pbce

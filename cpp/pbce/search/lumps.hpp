/// From a rough picture of a spectrum to a fit with that diffuse part.
#pragma once

#include "pbce/model/fit.hpp"

namespace pbce {

/// Power that is spread evenly over an interval of one parameter, as an entry's SNR.
struct Lump {
  double omega, width, power;
};
using Lumps = std::vector<Lump>;

/// The finest detail that a parameter's spectrum is given, where its axis is cut into so many segments.
double resolution(const Parameter& parameter, Index segments = 1);

/// Whether the prior is sharper than the beam. A diffuse part then keeps the nodes that it has.
inline bool is_unresolved(const Parameter& parameter) {
  return parameter.variance > 0 && resolution(parameter) < parameter.beamwidth;
}

/// Each cell's node lies at the centre of its power.
Nodes binned(const Lumps& lumps, const Parameter& parameter, double spacing);

/// A fit of these paths whose diffuse part is that of `like`, and the lumps of each parameter. Those are
/// against the noise of `like`, of which the part `noise` is left. None if it would take too much memory.
std::optional<Fit> with_lumps(const Fit& like, std::vector<Lumps> lumps, Paths paths, double noise);

/// The fit with so much of its noise taken as a white diffuse part.
std::optional<Fit> with_white_part(const Fit& fit, double share);

}  // namespace pbce

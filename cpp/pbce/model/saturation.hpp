/// Behind M beams, paths that nothing else tells apart share M values. Once they are about as many as those
/// can decide, some such paths fit any data, and say nothing of the directions that the beams leave out.
#pragma once

#include "pbce/model/fit.hpp"

namespace pbce {

/// The mean error of an entry from the paths that are so crowded. It is zero without an operator that leaves
/// something out, and at most twice the paths' power. O(L^2) after the Gram matrix on the whole grid.
double saturation_error(const Fit& fit);

}  // namespace pbce

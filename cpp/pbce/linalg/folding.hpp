/// A plane wave on a symmetric line, with phase zero at its centre, is its own conjugate when read backwards.
/// So it is given by as many real numbers as it has entries, and a matrix takes it in half the time.
#pragma once

#include "pbce/base/split.hpp"

namespace pbce {

/// The matrix that maps those real numbers to what `matrix` makes of the wave.
Split folded(Split matrix);

/// The matrix that was folded, times some columns. The first `paths` are such waves, and the others j times
/// their derivatives.
Split multiply_folded(const Split& folded_matrix, const Split& columns, Index paths);

}  // namespace pbce

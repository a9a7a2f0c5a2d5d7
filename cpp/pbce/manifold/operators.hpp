/// A manifold's operators on tensors, whose last dimension counts the snapshots.
#pragma once

#include "pbce/manifold/manifold.hpp"
#include "pbce/manifold/tensor.hpp"

namespace pbce {

/// The adjoint of the weights and the matrices, on some snapshots of the data. The result has a dimension for
/// each axis. One with no matrix keeps only its observed indices.
Tensor back_project(const Manifold& manifold, const Split& data, Index first, Index count);

/// Lines along such a dimension, with zeros at the indices that are not observed.
MatrixXcd on_all_indices(const Manifold& manifold, Index axis, MatrixXcd lines);

/// Writes what is observed of a channel on the whole grid to the snapshots of `data` from `first` on, without
/// the weights.
void measure(const Manifold& manifold, Tensor channel, Split& data, Index first);

/// A channel of little power on the whole grid that gives this data, by a few conjugate gradients on the
/// normal equations. They leave out what the operators hardly see, which would be mostly noise.
Split least_squares_channel(const Manifold& manifold, Split data);

}  // namespace pbce

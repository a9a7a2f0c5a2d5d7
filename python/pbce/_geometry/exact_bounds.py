"""The Cramér-Rao bounds of paths at given places, on any axes and through any front end.

The gains are unknown constants, and those of different paths are uncorrelated over the snapshots. Once they
are eliminated, the Fisher matrix has one block for each path: 2Tρ/σ² times the real part of Eᴴ Π E, where E
holds the derivatives of the path's observed vector, and Π projects away from the vectors of all paths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axis import Axis
from pbce._geometry.chirp import as_channel
from pbce._geometry.manifold import manifold
from pbce._geometry.whitening import Setup, whitened

_Floats = NDArray[np.float64]
_Complex = NDArray[np.complex128]

_LEAST_EIGENVALUE = 1e-11  # of a matrix whose diagonal would be one if all were seen: less is rounding
# The same for the paths' own Gram matrix, below which they count as one. The parameters' information is a
# difference, whose relative error is the rounding's over the square of this.
_LEAST_GAIN_EIGENVALUE = 2e-7
_LEAST_COMPONENT = 1e-4  # of a direction that is not determined, for it to matter


class ExactBounds(NamedTuple):
    """For one snapshot, unit noise, and paths of unit power in each entry."""

    gain_error: _Floats  # (items,): the squared error on the whole grid that comes from all gains
    frequency_error: _Floats  # (items,): the same from all parameters
    omega_error: _Floats  # (items, L, D): the variance of each


def _inverse(
    matrix: NDArray[np.inexact], diagonal: _Floats, least: float = _LEAST_EIGENVALUE
) -> tuple[NDArray[np.inexact], NDArray[np.inexact]]:
    """The pseudo-inverse, and the like sum over the directions that it leaves out, scaled by `diagonal`."""
    unit = np.where(diagonal > 0, diagonal, 1) ** -0.5
    values, vectors = np.linalg.eigh(matrix * unit[..., :, None] * unit[..., None, :])
    kept, vectors = values > least, vectors * unit[..., :, None]
    inverse, rest = (
        (vectors * w[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
        for w in (kept / np.where(kept, values, 1), ~kept)
    )
    return inverse, rest


def _diagonal(matrix: NDArray[np.inexact]) -> _Floats:
    return np.asarray(np.einsum("...ii->...i", matrix).real, float)


def _error(
    inverse: NDArray[np.inexact], rest: NDArray[np.inexact], whole: NDArray[np.inexact], size: _Floats
) -> _Floats:
    """trace(inverse · whole); infinite if the whole grid shows a direction that is not determined."""
    error, unseen = (np.einsum("...ij,...ji->...", part, whole).real for part in (inverse, rest))
    return np.asarray(np.where(unseen * size > _LEAST_COMPONENT, np.inf, error))


def exact_bounds(
    axes: tuple[Axis, ...], shape: tuple[int, ...], setup: Setup, omega: _Floats, present: NDArray[np.bool_]
) -> ExactBounds:
    """`omega` is `(items, L, D)`, and `present` says which of the `(items, L)` paths exist."""
    axes, (items, paths, count) = as_channel(axes), omega.shape
    places = np.ascontiguousarray(np.where(present[..., None], omega, 0))
    used = np.tile(present, 1 + count)
    used = used[:, :, None] & used[:, None, :]
    seen = manifold(axes, whitened(axes, shape, setup)).grams(places) * used
    whole = manifold(axes, whitened(axes, tuple(axis.size for axis in axes), Setup())).grams(places) * used

    # The part of the whole grid's energy that is observed sets the scale of what counts as seen.
    share = _diagonal(seen).sum(-1) / np.maximum(_diagonal(whole).sum(-1), np.finfo(float).tiny)
    scale = share[:, None] * _diagonal(whole)
    gains, unseen = _inverse(seen[:, :paths, :paths], scale[:, :paths], _LEAST_GAIN_EIGENVALUE)
    # When a parameter changes, the gains follow so as to fit what is observed.
    change = np.concatenate(
        [
            -gains @ seen[:, :paths, paths:],
            np.broadcast_to(np.eye(paths * count), (items, paths * count, paths * count)),
        ],
        1,
    )

    def by_path(gram: _Complex) -> _Floats:
        moved = (change.conj().swapaxes(1, 2) @ gram @ change).real.reshape(items, count, paths, count, paths)
        return np.asarray(np.einsum("idlel->ilde", moved))

    own_scale = scale[:, paths:].reshape(items, count, paths).swapaxes(1, 2)
    inverse, rest = _inverse(by_path(seen), own_scale)
    undetermined = _diagonal(rest) * np.where(own_scale > 0, own_scale, 1) > _LEAST_COMPONENT
    undetermined |= (_diagonal(unseen) * scale[:, :paths] > _LEAST_COMPONENT)[..., None]
    return ExactBounds(
        _error(gains, unseen, whole[:, :paths, :paths], share),
        _error(inverse, rest, by_path(whole), share[:, None]).sum(-1) / 2,
        np.where(undetermined, np.inf, _diagonal(inverse) / 2),
    )

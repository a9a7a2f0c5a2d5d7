"""The Fisher information that the observed entries of a grid hold about one path.

With the phase taken at the centroid of those entries, the gains and the frequencies are decoupled in the
Fisher matrix, and the frequencies' block is the covariance of the observed indices.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._geometry.axis import Axis, calibration_of
from pbce._util import checks

_Floats = NDArray[np.float64]

# An eigenvalue of the normalised Fisher matrix below this is rounding: its direction is not determined.
_LEAST_EIGENVALUE = 1e-12
# Such a direction makes a bound infinite only where it matters by more than rounding:
_LEAST_SPREAD = 1e-9  # for the channel, the whole grid's second moment along it
_LEAST_COMPONENT = 1e-6  # for a frequency, that axis's component of it


class UnitBounds(NamedTuple):
    """Cramér-Rao bounds for one snapshot, unit power and unit noise."""

    gain_error: _Floats  # (...): the NMSE that comes from the gain
    frequency_error: _Floats  # (...): the NMSE that comes from the frequencies
    omega_error: _Floats  # (..., D): the variance of each frequency


def bounds_on_line(antennas: _Floats) -> UnitBounds:
    single = antennas == 1
    variance = np.where(single, np.inf, 6 / np.where(single, 1, antennas**2 - 1))
    return UnitBounds(1 / antennas, np.where(single, 0, 0.5 / antennas), variance[..., None])


def _moments(weights: _Floats, axes: tuple[Axis, ...]) -> tuple[_Floats, _Floats, _Floats]:
    """The sum of the weights, and the mean and covariance of the indices under them, from marginals."""
    count = len(axes)
    grid = list(range(count))

    def marginal(*kept: int) -> _Floats:
        return np.asarray(weights.sum(tuple(d - count for d in grid if d not in kept)))

    total = marginal()
    lines = [marginal(d) / total[..., None] for d in grid]
    mean = np.stack([line @ axis.indices for line, axis in zip(lines, axes, strict=True)], axis=-1)
    offsets = [axis.indices - mean[..., d, None] for d, axis in enumerate(axes)]
    covariance = np.empty((*total.shape, count, count))
    for d in grid:
        # One observed index has no spread, even if the rounded mean differs from it.
        spread = np.count_nonzero(lines[d], axis=-1) > 1
        offsets[d] *= np.asarray(spread)[..., None]
        covariance[..., d, d] = np.sum(lines[d] * offsets[d] ** 2, axis=-1)
        for e in range(d):
            moment = np.einsum("...ij,...i,...j->...", marginal(e, d), offsets[e], offsets[d])
            covariance[..., d, e] = covariance[..., e, d] = moment / total
    return total, mean, covariance


def checked_mask(mask: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    given = np.asarray(mask)
    if given.dtype != bool:
        raise TypeError(f"mask must hold booleans, true where observed, but it holds {given.dtype}.")
    seen = checks.broadcast("mask", given, (*given.shape[: -len(shape)], *shape), "(..., *grid)")
    if not seen.any(axis=tuple(range(-len(shape), 0))).all():
        raise ValueError("mask leaves no entry observed. It must be true at the pilots.")
    return seen


def bounds_on_grid(axes: tuple[Axis, ...], mask: ArrayLike | None) -> UnitBounds:
    shape = tuple(axis.size for axis in axes)
    entries = checks.whole_number("The grid's size", math.prod(shape), 1, checks.MAX_ENTRIES)
    calibration = calibration_of(axes)
    weights = np.ones(shape) if calibration is None else np.abs(calibration.reshape(shape)) ** 2
    whole, centre, extent = _moments(weights, axes)
    seen, centroid, spread = (
        (whole, centre, extent) if mask is None else _moments(weights * checked_mask(mask, shape), axes)
    )
    shift = centre - centroid
    second_moment = extent + shift[..., :, None] * shift[..., None, :]

    # Scaled to a unit diagonal, so that a long axis does not hide a short one.
    deviation = np.sqrt(np.einsum("...dd->...d", spread))
    unit = 1 / np.where(deviation > 0, deviation, 1)
    values, vectors = np.linalg.eigh(spread * unit[..., :, None] * unit[..., None, :])
    undetermined = values < _LEAST_EIGENVALUE
    inverse = np.where(undetermined, 0, 1 / np.where(undetermined, 1, values))
    directions = vectors * unit[..., :, None]
    along = np.einsum("...di,...de,...ei->...i", directions, second_moment, directions)
    slope = np.where(
        (undetermined & (along > _LEAST_SPREAD)).any(-1), np.inf, np.sum(along * inverse, axis=-1)
    )
    variance = np.einsum("...di,...i->...d", directions**2, inverse)
    variance[(undetermined[..., None, :] & (np.abs(vectors) > _LEAST_COMPONENT)).any(-1)] = np.inf
    gain_error = np.asarray(whole / (seen * entries))
    return UnitBounds(
        gain_error, gain_error * slope / 2, variance * np.asarray(entries / (2 * seen))[..., None]
    )

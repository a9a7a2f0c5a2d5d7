"""Carries values that no model describes, such as a trained mixture's, to other indices of an axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.aliases import common_step, period_centre
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axis import Axis

_Complex = NDArray[np.complex128]

_MOST_CORRELATION = 0.999  # of neighbours; at 1 the interpolation divides by zero, and never fades
_NEIGHBOUR_JITTER = 0.5  # of a step: real indices within that of it are neighbours
_KERNEL_ENTRIES = 2**20  # of the sinc kernel that are formed at once: 16 MB


def _fill(values: _Complex, known: NDArray[Any], wanted: NDArray[Any]) -> _Complex:
    """Estimates each wanted index from the nearest known one on either side, along the last dimension.

    This is the best linear estimate for an AR(1) process, whose coefficient is estimated for each item.
    """
    order = np.argsort(known)
    known, values = known[order], values[..., order]
    pairs, rest = np.flatnonzero(abs(np.diff(known) - 1) < _NEIGHBOUR_JITTER), tuple(range(1, values.ndim))
    early, late = values[..., pairs], values[..., pairs + 1]
    power = np.sum(abs(early) ** 2 + abs(late) ** 2, rest, keepdims=True) / 2
    rho = _MOST_CORRELATION * np.sum(late * early.conj(), rest, keepdims=True) / np.where(power > 0, power, 1)

    before = np.searchsorted(known, wanted, "right") - 1
    after = np.minimum(before + 1, len(known) - 1)
    ahead = np.where(before >= 0, rho ** abs(wanted - known[before]), 0)
    behind = np.where(before < after, rho.conj() ** abs(known[after] - wanted), 0)
    mixed = (
        ahead * (1 - abs(behind) ** 2) * values[..., before]
        + behind * (1 - abs(ahead) ** 2) * values[..., after]
    )
    return np.asarray(mixed / (1 - abs(ahead * behind) ** 2))


def _same_antennas(values: _Complex, old: AntennaArray, new: AntennaArray) -> _Complex:
    """The values of the antennas that both arrays have, along the last dimension, and zero at the others."""
    if old.positions is None or new.positions is None or np.array_equal(old.positions, new.positions):
        return values
    known = {(*place, 0.0)[:3]: k for k, place in enumerate(old.positions.tolist())}
    found = np.array([known.get((*place, 0.0)[:3], -1) for place in new.positions.tolist()])
    return np.asarray(values[..., found] * (found >= 0))


def interpolate(values: _Complex, dimension: int, old: Axis, new: Axis) -> _Complex:
    """Along one axis. Between a comb's teeth it uses a sinc kernel, whose band is the period of the paths."""
    known, wanted = old.indices, new.indices
    values = np.moveaxis(values, dimension, -1)
    if isinstance(old, AntennaArray) and isinstance(new, AntennaArray):
        return np.moveaxis(_same_antennas(values, old, new), -1, dimension)
    if np.array_equal(known, wanted):
        return np.moveaxis(values, -1, dimension)
    if not old._is_whole:
        gap, _ = old._median_gap()
        return np.moveaxis(_fill(values, known / gap, wanted / gap), -1, dimension)
    step = common_step(known)
    result = _fill(values, (known - known[0]) // step, (wanted - known[0]) // step)

    centre = period_centre(old, step)
    between = np.flatnonzero((wanted - known[0]) % step)
    for part in np.array_split(between, 1 + len(between) * len(known) // _KERNEL_ENTRIES):
        gaps = wanted[part] - known[:, None]
        result[..., part] = values @ (np.sinc(gaps / step) * np.exp(-1j * centre * gaps))
    return np.moveaxis(result, -1, dimension)

"""Carries an estimate to other indices of its axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.aliases import common_step, period_centre
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axis import Axis, as_tuple, calibration_of, quantities
from pbce._geometry.chirp import as_channel, has_chirp
from pbce._geometry.manifold import is_lattice, manifold, origins_of
from pbce._geometry.synthesis import synthesise
from pbce._util import checks

_Complex = NDArray[np.complex128]

_MOST_CORRELATION = 0.999  # of neighbours; at 1 the interpolation divides by zero, and never fades
_NEIGHBOUR_JITTER = 0.5  # of a step: real indices within that of it are neighbours
_KERNEL_ENTRIES = 2**20  # of the sinc kernel that are formed at once: 16 MB


def _check_same_axes(old: tuple[Axis, ...], new: tuple[Axis, ...]) -> None:
    def kind(axis: Axis) -> tuple[object, ...]:
        if isinstance(axis, AntennaArray):
            return axis._fields, None if axis.response is None else axis._identity()[0]
        steps = ("spacing", "spacing_hz", "duration_s", "slope_hz_per_s", "sample_rate_hz", "carrier_hz")
        return axis._fields, *(getattr(axis, name, None) for name in steps)

    if list(map(kind, old)) != list(map(kind, new)):
        raise ValueError(
            f"axes is {list(new)}, but the result is on {list(old)}. "
            "Give the same kinds of axes, in that order and with those spacings and options; only the "
            "indices or positions may differ."
        )
    checks.whole_number(
        "The number of entries of axes", math.prod(axis.size for axis in new), 1, checks.MAX_ENTRIES
    )


def _sum_of_paths(
    gains: _Complex, omega: NDArray[np.float64], axes: tuple[Axis, ...], old: tuple[Axis, ...]
) -> _Complex:
    """(items, *grid, T) from gains (items, L, T) and parameters (items, L, D) that were found on `old`."""
    if not (is_lattice(axes) and is_lattice(old)):
        # A plane wave's gain has phase zero at index 0, and a spherical one's at the centre.
        origins = [
            origin * ("distance" in axis._fields) for axis, origin in zip(old, origins_of(old), strict=True)
        ]
        values = manifold(axes, origins=origins).sum_of_paths(np.ascontiguousarray(omega), gains)
        return values.reshape(len(gains), *(axis.size for axis in axes), gains.shape[-1])
    factors = [
        np.exp(-1j * omega[:, :, d, None] * axis.indices).swapaxes(1, 2) for d, axis in enumerate(axes)
    ]
    return synthesise(factors, gains, int(np.argmax([axis.size for axis in axes])))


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


def _interpolate(values: _Complex, dimension: int, old: Axis, new: Axis) -> _Complex:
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


def predict(
    channel: NDArray[Any],
    gains: NDArray[Any],
    omega: NDArray[np.float64],
    old: tuple[Axis, ...],
    axes: Axis | Sequence[Axis],
) -> NDArray[Any]:
    new = as_tuple(axes)
    _check_same_axes(old, new)
    if has_chirp(old):
        return _carried(channel.conj(), gains.conj(), omega, as_channel(old), as_channel(new)).conj()
    return _carried(channel, gains, omega, old, new)


def _carried(
    channel: NDArray[Any],
    gains: NDArray[Any],
    omega: NDArray[np.float64],
    old: tuple[Axis, ...],
    new: tuple[Axis, ...],
) -> NDArray[Any]:
    batch, (paths, snapshots) = gains.shape[:-2], gains.shape[-2:]
    items, old_grid, new_grid = math.prod(batch), [axis.size for axis in old], [axis.size for axis in new]
    amplitudes = gains.reshape(items, paths, snapshots).astype(np.complex128) / math.sqrt(math.prod(old_grid))
    frequencies = np.nan_to_num(omega).reshape(items, paths, len(quantities(old)))

    non_specular = channel.reshape(items, *old_grid, snapshots).astype(np.complex128)
    if (calibration := calibration_of(old)) is not None:
        non_specular /= calibration.reshape(*old_grid, 1)
    non_specular -= _sum_of_paths(amplitudes, frequencies, old, old)
    for d, (before, after) in enumerate(zip(old, new, strict=True)):
        non_specular = _interpolate(non_specular, 1 + d, before, after)

    result = non_specular + _sum_of_paths(amplitudes, frequencies, new, old)
    if (calibration := calibration_of(new)) is not None:
        result *= calibration.reshape(*new_grid, 1)
    last = channel.shape[len(batch) + len(old) :]  # the snapshots, unless y came without them
    return result.reshape((*batch, *new_grid, *last)).astype(channel.dtype, copy=False)

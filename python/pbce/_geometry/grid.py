"""Builds the core's grid from axes and a mask."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axes import Antennas, Axis
from pbce._native import core

CACHED_PLANS = 32  # and as many grids: enough for a loop over several methods or masks
CACHED_ENTRIES = 2**16  # larger grids and their plans hold too much memory to be kept unasked
_PERIOD_TOLERANCE = 1e-9  # so that rounding gives an array at half a wavelength no alias
# A scan may have the larger of these numbers of points. Beyond, its time and memory dwarf the data's.
_MAX_SCAN_POINTS = 2**22
_MAX_SCAN_POINTS_PER_ENTRY = 256
_BYTES_PER_SCAN_POINT = 40  # the least that a search holds at once; the default method holds twice that
_BYTES_PER_ENTRY = 48  # the data, its scaled copy and the residual


class Grid(NamedTuple):
    axes: tuple[Axis, ...]
    native: core.Grid
    calibration: NDArray[np.complex128] | None  # (entries,)
    warning: str | None


def calibration_of(axes: tuple[Axis, ...]) -> NDArray[np.complex128] | None:
    """The product of the arrays' calibrations, on the flattened grid."""
    gains = [axis.calibration if isinstance(axis, Antennas) else None for axis in axes]
    if not any(gains):
        return None
    factors = [
        np.array(gain or np.ones(axis.size), np.complex128) for gain, axis in zip(gains, axes, strict=True)
    ]
    return np.asarray(functools.reduce(np.multiply.outer, factors), np.complex128).ravel()


def _alias_warning(axes: tuple[Axis, ...], native: core.Grid) -> str | None:
    for axis, (_, period) in zip(axes, native.geometry, strict=True):
        if isinstance(axis, Antennas) and axis.size > 1:
            low, high = axis._omega_range()
            if min(high - low, 4 * math.pi * axis.spacing) > period * (1 + _PERIOD_TOLERANCE):
                return (
                    f"The observed antennas are {2 * math.pi * axis.spacing / period:g}λ apart, so "
                    "angles have aliases; the one nearest broadside is given. A narrow enough sector_deg "
                    "settles them."
                )
    return None


def check_scan(grid: Grid) -> None:
    """Refuses a search that is out of proportion: its scan follows the indices' span, not their number."""
    shape = grid.native.scan_shape
    points, entries = math.prod(shape), math.prod(axis.size for axis in grid.axes)
    if points > max(_MAX_SCAN_POINTS, _MAX_SCAN_POINTS_PER_ENTRY * entries):
        _, axis = max(zip(shape, grid.axes, strict=True), key=lambda pair: pair[0] / pair[1].size)
        narrower = "" if getattr(axis, axis._range) is None else "a narrower "
        raise ValueError(
            f"{axis!r} has {axis.size:,} indices that span {int(np.ptp(axis.indices)):,} steps, so the "
            f"search would scan {points:,} frequencies for {entries:,} entries. "
            f"Give {narrower}{axis._range}, or round the indices to a coarser step."
        )
    core.require_memory(
        _BYTES_PER_SCAN_POINT * points + _BYTES_PER_ENTRY * entries,
        f"The search on a grid of {entries:,} entries",
        "Estimate the grid in parts.",
    )


def _build(axes: tuple[Axis, ...], mask: bytes | None) -> Grid:
    calibration = factor = calibration_of(axes)
    if mask is not None:
        factor = np.frombuffer(mask, bool) * (np.complex128(1) if calibration is None else calibration)
    native = core.Grid([(axis.indices, *axis._omega_range(), axis._horizon()) for axis in axes], factor)
    return Grid(axes, native, calibration, _alias_warning(axes, native))


_build_cached = functools.lru_cache(maxsize=CACHED_PLANS)(_build)


def grid_for(axes: tuple[Axis, ...], entries: int, mask: bytes | None) -> Grid:
    """`mask` holds one boolean an entry."""
    return (_build_cached if entries <= CACHED_ENTRIES else _build)(axes, mask)

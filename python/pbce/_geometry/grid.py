"""Builds the core's dictionary from axes, a mask and a front end."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.ambiguity import ambiguity_warning, front_end_warning
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axis import ON_LINES, Axis, calibration_of, quantities
from pbce._geometry.chirp import as_channel
from pbce._geometry.manifold import is_lattice, lattice_axis, manifold
from pbce._geometry.whitening import Setup, Whitened, weights_of, whitened
from pbce._native import core

CACHED_PLANS = 32  # and as many grids: enough for a loop over several methods or masks
CACHED_ENTRIES = 2**16  # larger grids and their plans hold too much memory to be kept unasked
# A scan may have the larger of these numbers of points. Beyond, its time and memory dwarf the data's.
_MAX_SCAN_POINTS = 2**22
_MAX_SCAN_POINTS_PER_ENTRY = 256
_BYTES_PER_SCAN_POINT = 40  # the least that a search holds at once; the default method holds twice that
_BYTES_PER_ENTRY = 48  # the data, its scaled copy and the residual


class Grid(NamedTuple):
    axes: tuple[Axis, ...]
    native: core.Dictionary
    calibration: NDArray[np.complex128] | None  # (entries,)
    warning: str | None
    unobserved: NDArray[np.bool_]  # the entries that no value of y shows by itself
    squared_positions: list[tuple[int, NDArray[np.float64]]]
    whitened: Whitened | None = None  # which gives the core's y
    gain: float = 1  # by which y must be divided first


def check_scan(grid: Grid) -> None:
    """Refuses a search that is out of proportion: its scan follows the indices' span, not their number."""
    shape = core.scan_shape(grid.native)
    points, entries = math.prod(shape), math.prod(axis.size for axis in grid.axes)
    if points > max(_MAX_SCAN_POINTS, _MAX_SCAN_POINTS_PER_ENTRY * entries):
        along: dict[Axis, int] = {}
        for length, (axis, _) in zip(shape, quantities(grid.axes), strict=True):
            along[axis] = length * (along.get(axis, 1) if len(axis._fields) > 1 else 1)
        axis = max(along, key=lambda one: along[one] / one.size)
        if isinstance(axis, AntennaArray) or len(axis._fields) > 1:
            raise ValueError(
                f"{axis!r} resolves so finely that the search would scan {points:,} points for {entries:,} "
                "entries. Narrow its ranges, and check that its sizes are in wavelengths."
            )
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


def _squared_positions(
    axes: tuple[Axis, ...], native: core.Dictionary
) -> list[tuple[int, NDArray[np.float64]]]:
    """For each parameter, the number of its axis, and how strongly an error in it shows at each index there.

    Along a line, that is the squared distance from the centre of the observed entries.
    """
    names = [(number, name) for number, axis in enumerate(axes) for name in axis._fields]
    return [
        (
            number,
            (axes[number].indices - centre) ** 2
            if name in ON_LINES
            else np.full(axes[number].size, variance),
        )
        for (number, name), (centre, _, variance) in zip(names, native.geometry, strict=True)
    ]


def _build(axes: tuple[Axis, ...], shape: tuple[int, ...], setup: Setup) -> Grid:
    axes = as_channel(axes)
    calibration = factor = calibration_of(axes)
    seen, gain = None if setup.mask is None else np.frombuffer(setup.mask, bool), 1.0
    entries = math.prod(axis.size for axis in axes)
    even = all(part.kind == "weights" for part in setup.parts)
    if even and setup.parts:
        weights = weights_of(setup, shape).ravel()
        seen, gain = weights > 0, float(weights.max())
        even = bool(np.all(weights[seen] == gain))
    if even and is_lattice(axes):
        if seen is not None:
            factor = seen * (np.complex128(1) if calibration is None else calibration)
        lattice = core.Grid(list(map(lattice_axis, axes)), factor)
        return Grid(
            axes,
            lattice,
            calibration,
            ambiguity_warning(axes, lattice),
            np.zeros(entries, bool) if seen is None else ~seen,
            _squared_positions(axes, lattice),
            gain=gain,
        )
    front = whitened(axes, shape, setup)
    native = manifold(axes, front)
    mixed = any(one.matrix is not None for one in front.factors)
    warning = " ".join(filter(None, [ambiguity_warning(axes, native), front_end_warning(front, native)]))
    unobserved = np.ones(entries, bool) if mixed else ~front.seen.ravel()
    return Grid(axes, native, calibration, warning, unobserved, _squared_positions(axes, native), front)


_build_cached = functools.lru_cache(maxsize=CACHED_PLANS)(_build)


def is_small(entries: int, setup: Setup) -> bool:
    """Whether a grid and its plan may be kept unasked."""
    return entries <= CACHED_ENTRIES and all(math.prod(part.shape) <= CACHED_ENTRIES for part in setup.parts)


def grid_for(axes: tuple[Axis, ...], shape: tuple[int, ...], setup: Setup) -> Grid:
    """`shape` is that of one snapshot of y."""
    small = is_small(math.prod(axis.size for axis in axes), setup)
    return (_build_cached if small else _build)(axes, shape, setup)

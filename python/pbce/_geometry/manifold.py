"""Builds the core's manifold, for the axes and front ends that are no lattice."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers
from pbce._geometry.axis import Axis
from pbce._geometry.whitening import Whitened
from pbce._native import core

_CACHED_RESPONSES = 16  # fitting a table's splines takes far longer than an estimate


@functools.lru_cache(maxsize=_CACHED_RESPONSES)
def response_of(axis: Axis, origin: float | None = None) -> core.Response:
    return axis._response(origin)


def tone_axis(axes: tuple[Axis, ...]) -> int | None:
    """The number of the subcarriers' axis, if they make an array's beams squint."""
    tones = [
        d for d, axis in enumerate(axes) if isinstance(axis, Subcarriers) and axis.carrier_hz is not None
    ]
    if not tones or not any(isinstance(axis, Antennas | AntennaArray) for axis in axes):
        return None
    if sum(isinstance(axis, Subcarriers) for axis in axes) > 1:
        raise ValueError(
            "carrier_hz with two Subcarriers axes is not offered. Join their indices into one axis."
        )
    if any(isinstance(axis, AntennaArray) and axis.response is not None for axis in axes):
        raise ValueError(
            "carrier_hz with a measured response is not offered, as a table holds for one frequency. "
            "Leave carrier_hz out."
        )
    return tones[0]


def is_lattice(axes: tuple[Axis, ...]) -> bool:
    return all(axis._on_lattice for axis in axes) and tone_axis(axes) is None


def lattice_axis(axis: Axis) -> tuple[NDArray[np.int64], float, float, float, core.Quantity]:
    return axis.indices, *axis._omega_range(), axis._horizon(), axis._quantity


def origins_of(axes: tuple[Axis, ...]) -> list[float]:
    """Where each line's response has phase zero. A squinting plane wave has its delay at index 0."""
    squint = tone_axis(axes) is not None
    plane = [isinstance(axis, Antennas) and axis.distance_range is None for axis in axes]
    return [
        0.0 if squint and is_plane else axis._centre() for axis, is_plane in zip(axes, plane, strict=True)
    ]


def manifold(
    axes: tuple[Axis, ...], seen: Whitened | None = None, origins: Sequence[float] | None = None
) -> core.Manifold:
    """With no front end by default."""
    tones, described = tone_axis(axes), []
    for axis, origin in zip(axes, origins or origins_of(axes), strict=True):
        squints = tones is not None and isinstance(axis, Antennas | AntennaArray)
        lattice = lattice_axis(axis) if axis._on_lattice and not squints else None
        described.append(
            (response_of(axis, origin), lattice, [] if lattice else axis._searches(squints), squints)
        )
    factors = [] if seen is None else seen.factors
    matrices = [
        (f.axes.start, len(f.axes), np.ascontiguousarray(f.matrix)) for f in factors if f.matrix is not None
    ]
    scales = None
    if tones is not None:
        if any(first <= tones < first + count for first, count, _ in matrices):
            raise ValueError(
                "carrier_hz with a matrix on the subcarriers' axis, in operator or noise_cov, is not "
                "offered. Use pbce.Diagonal there, or leave carrier_hz out."
            )
        band = axes[tones]
        assert isinstance(band, Subcarriers)
        scales = 1 + band.indices * (band.spacing_hz / (band.carrier_hz or math.inf))
    return core.Manifold(described, matrices, None if seen is None else seen.weights.ravel(), tones, scales)

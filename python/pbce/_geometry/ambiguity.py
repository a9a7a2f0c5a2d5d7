"""Says which paths the axes cannot tell apart, and which of them is given, or which they hardly see."""

import math

import numpy as np

from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas
from pbce._geometry.axis import Axis, quantities
from pbce._geometry.manifold import response_of
from pbce._geometry.whitening import Whitened
from pbce._native import core

_PERIOD_TOLERANCE = 1e-9  # so that rounding gives an array at half a wavelength no alias
_DIRECTIONS_CHECKED = 60  # along each angle of the ranges
_LEAST_HEIGHT = 1e-3  # of a direction above an array's plane, to count as on that side
# Of the ranges. A narrow interferer hides less, and a codebook with gaps between its beams more.
_MOST_DIM_FRACTION = 0.1
_LEAST_BEAMS = 3  # the ratio of two traces a curve in a plane, which crosses itself
# Entries with less than this of the best one's weight are lost on the search, whatever their own SNR: all
# steering vectors are then nearly parallel. It begins to miss paths at about a tenth of this.
_LEAST_WEIGHT = 1e-5
_ROUNDING_WEIGHT = 1e-24  # a weight below this is a zero that has been rounded


def _of_line(axis: Antennas, period: float) -> str | None:
    low, high = axis._omega_range()
    if axis.sector_deg is None and not axis._is_whole and not math.isfinite(period):
        reach = axis._searches()[0].range[1] / axis._horizon()
        if reach < 1:
            return (
                f"The antennas are mostly over half a wavelength apart, so only angles within "
                f"±{math.degrees(math.asin(reach)):.0f}° are listed. Give sector_deg for others."
            )
    if min(high - low, 4 * math.pi * axis.spacing) > period * (1 + _PERIOD_TOLERANCE):
        return (
            f"The observed antennas are {2 * math.pi * axis.spacing / period:g}λ apart, so angles have "
            "aliases; the one nearest broadside is given. A narrow enough sector_deg settles them."
        )
    return None


def _of_flat_array(axis: AntennaArray) -> str | None:
    if (normal := response_of(axis).mirror) is None:
        return None
    lows, highs = np.radians([axis.azimuth_range_deg or (-180, 180), axis.elevation_range_deg or (0, 0)]).T
    ticks = np.linspace(lows, highs, _DIRECTIONS_CHECKED)
    azimuth, elevation = ticks[:, :1], ticks[:, 1]
    across = normal[0] * np.cos(azimuth) + normal[1] * np.sin(azimuth)
    heights = across * np.cos(elevation) + normal[2] * np.sin(elevation)
    if heights.min() > -_LEAST_HEIGHT or heights.max() < _LEAST_HEIGHT:
        return None
    if abs(normal[2]) > 1 - _LEAST_HEIGHT**2:
        return (
            "The array is flat, so it cannot tell up from down; the upper side is given. "
            "An elevation_range_deg on one side settles it."
        )
    return (
        f"The array is {'flat' if axis.elevation_range_deg else 'a line, seen from above'}, so it cannot "
        "tell front from back; the side that faces an azimuth of "
        f"{math.degrees(math.atan2(normal[1], normal[0])):z.0f}° is given. An azimuth_range_deg on one side "
        "settles it."
    )


def _of_range(axis: Axis, period: float) -> str | None:
    """With no range the manual's rule settles the aliases, but a range that is too wide asks for more."""
    low, high = axis._omega_range()
    if getattr(axis, axis._range) is None or high - low <= period * (1 + _PERIOD_TOLERANCE):
        return None
    return (
        f"{axis._range} is {(high - low) / period:.3g} times as wide as the observed indices can tell apart, "
        "so paths have aliases within it; the likeliest is given. Narrow it to settle them."
    )


def _of_parameter(axis: Axis, name: str, period: float) -> str | None:
    if name != axis._field or axis.size == 1:
        return None
    if isinstance(axis, AntennaArray):
        return _of_flat_array(axis)
    return _of_line(axis, period) if isinstance(axis, Antennas) else _of_range(axis, period)


def ambiguity_warning(axes: tuple[Axis, ...], native: core.Dictionary) -> str | None:
    """For every axis that has an ambiguity which its ranges do not settle."""
    numbers = [number for number, axis in enumerate(axes) for _ in axis._fields]
    warnings = [
        f"On axis {number}: {text}" if len(axes) > 1 else text
        for number, (axis, name), (_, period, _) in zip(
            numbers, quantities(axes), native.geometry, strict=True
        )
        if (text := _of_parameter(axis, name, period))
    ]
    if sum("distance" in axis._fields for axis in axes) > 1:
        warnings.append(
            "Each of the axes with a distance_range has a distance of its own. If they are one planar "
            "array, the wavefront's twist between them is not modelled, and a near source is listed as "
            "several paths."
        )
    return " ".join(warnings) or None


def _is_dominated(front: Whitened, k: int) -> bool:
    """Whether a few entries along factor k outweigh the others so far that the search sees only them."""
    weights, matrix = np.square(np.moveaxis(front.weights, k, 0)), front.factors[k].matrix
    energy = weights.reshape(len(weights), -1).sum(1)
    if matrix is not None:
        energy = np.einsum("i,ij->j", energy, np.square(np.abs(matrix)))
    strong, seen = (np.sum(energy > least * energy.max()) for least in (_LEAST_WEIGHT, _ROUNDING_WEIGHT))
    return bool(strong <= _LEAST_BEAMS and strong < seen / 2)


def front_end_warning(front: Whitened, native: core.Manifold) -> str | None:
    for k, factor in enumerate(front.factors):
        if _is_dominated(front, k):
            return (
                f"Through the operator and the noise's covariance, a few entries of axis {factor.axes.start} "
                "have over 50 dB more SNR than the others, and the search then misses paths. State their "
                "noise as no more than 40 dB below the others'."
            )
        rows, columns = (0, 0) if factor.matrix is None else factor.matrix.shape
        if rows < min(_LEAST_BEAMS, columns):
            return (
                f"The operator leaves {'one value' if rows == 1 else 'two values'} of axis "
                f"{factor.axes.start}, which paths far apart on that axis can give alike. Give more beams, "
                "or leave that axis out."
            )
    if native.dim_fraction > _MOST_DIM_FRACTION:
        return (
            f"Through the operator and the noise's covariance, about {native.dim_fraction:.0%} of the "
            "searched range is hardly seen, so paths there are missed or misplaced. Give the range that "
            "the beams cover."
        )
    return None

"""Says which angles an array cannot tell apart, and which of them is given, or which it hardly sees."""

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


def ambiguity_warning(axes: tuple[Axis, ...], native: core.Dictionary) -> str | None:
    """For the first array that has an ambiguity which its ranges do not settle."""
    for (axis, name), (_, period, _) in zip(quantities(axes), native.geometry, strict=True):
        if name == "angle_deg" and isinstance(axis, Antennas) and axis.size > 1:
            warning = _of_line(axis, period)
        else:
            warning = (
                _of_flat_array(axis) if name == "azimuth_deg" and isinstance(axis, AntennaArray) else None
            )
        if warning:
            return warning
    if sum("distance" in axis._fields for axis in axes) > 1:
        return (
            "Each of the axes with a distance_range has a distance of its own. If they are one planar "
            "array, the wavefront's twist between them is not modelled, and a near source is listed as "
            "several paths."
        )
    return None


def front_end_warning(front: Whitened, native: core.Manifold) -> str | None:
    for factor in front.factors:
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

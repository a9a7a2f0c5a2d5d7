"""Checks an array's measured response, and fits the splines that the core evaluates."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._native import core
from pbce._util import checks

_Floats = NDArray[np.float64]
_Table = NDArray[np.complex128]

_DEGREE = 5  # at the coarsest steps that pass, it errs by about −60 dB, where a cubic errs by −45 dB
_LEAST_ANGLES = 4  # along each dimension, for a cubic
# Neighbours may differ by this much of a column's mean energy: a correlation of 0.7, or two steps a beam.
_MOST_CHANGE = 0.6
_WIDEST_CLOSING_GAP = 1.5  # times the widest other gap, for a table to count as the whole circle
_SAME_ANGLE_DEG = 1e-6


def _angles(name: str, value: ArrayLike, count: int) -> _Floats:
    angles = np.atleast_1d(checks.real_array(name, value).squeeze())
    if angles.shape != (count,):
        raise ValueError(
            f"{name} has shape {angles.shape}, but the response has {count} columns for it. "
            "The response is (antennas, azimuths) or (antennas, azimuths, elevations)."
        )
    if not np.isfinite(angles).all():
        raise ValueError(f"{name} holds NaN or infinity. Give each column's angle, in degrees.")
    if count < _LEAST_ANGLES:
        raise ValueError(f"{name} has {count} angles, too few to interpolate. Give at least {_LEAST_ANGLES}.")
    ordered = np.sort(angles)
    if (gaps := np.diff(ordered)).min() < _SAME_ANGLE_DEG:
        raise ValueError(f"{name} holds {ordered[gaps.argmin()]:g} more than once; give each angle once.")
    return angles


def is_whole_circle(azimuth_deg: _Floats) -> bool:
    """For azimuths as `checked` returns them."""
    return bool(azimuth_deg[0] + 360 - azimuth_deg[-1] <= _WIDEST_CLOSING_GAP * np.diff(azimuth_deg).max())


def _round_the_circle(azimuths: _Floats) -> tuple[NDArray[np.intp], _Floats]:
    """The order of the columns, and their azimuths ascending from the far side of the widest gap."""
    if np.ptp(azimuths) > 360 + _SAME_ANGLE_DEG:
        raise ValueError(f"azimuth_deg spans {np.ptp(azimuths):g}°, which is more than a whole circle.")
    order = np.argsort(azimuths)
    order = order[azimuths[order] < azimuths.min() + 360 - _SAME_ANGLE_DEG]  # 180 repeats −180
    ordered = azimuths[order]
    gaps = np.diff(ordered, append=ordered[0] + 360)
    if gaps.max() <= gaps[-1] + _SAME_ANGLE_DEG:
        return order, ordered
    start = int(gaps.argmax()) + 1
    return np.roll(order, -start), np.r_[ordered[start:], ordered[:start] + 360]


def _require_fine_steps(table: _Table, dimension: int, angles: _Floats, name: str, closed: bool) -> None:
    following = np.roll(table, -1, dimension)
    energy = np.sum(abs(table) ** 2, 0)
    change = energy + np.roll(energy, -1, dimension - 1) - 2 * abs(np.sum(table.conj() * following, 0))
    by_step = np.moveaxis(change, dimension - 1, 0).reshape(len(angles), -1).max(1)[: None if closed else -1]
    if by_step.max() > _MOST_CHANGE * max(energy.mean(), energy.max() / 2):
        step = int(by_step.argmax())
        raise ValueError(
            f"The table is too coarse to interpolate: its response changes too much from {name} "
            f"{angles[step]:g}° to {angles[(step + 1) % len(angles)]:g}°. Measure in finer steps, at least "
            "two for each beamwidth."
        )


def checked(
    response: ArrayLike, azimuth_deg: ArrayLike, elevation_deg: ArrayLike | None
) -> tuple[_Table, _Floats, _Floats | None]:
    """The table with its angles ascending. A sector across 180° continues past it."""
    table = checks.numeric_array("response", response).astype(np.complex128)
    if table.ndim != (2 if elevation_deg is None else 3) or len(table) < 2:
        raise ValueError(
            f"response has shape {table.shape}, but must be (antennas, azimuths), or (antennas, azimuths, "
            "elevations) with elevation_deg, for two antennas or more."
        )
    checks.whole_number("The response's number of antennas", len(table), 2, checks.MAX_ANTENNAS)
    given = _angles("azimuth_deg", azimuth_deg, table.shape[1])
    if not np.isfinite(table).all() or not table.any():
        raise ValueError(
            "response must be finite, and not all zeros. Leave out the angles that were not measured."
        )
    if math.pi < np.ptp(given) <= 2 * math.pi + _SAME_ANGLE_DEG:
        checks.warn(f"azimuth_deg spans {np.ptp(given):.3g}, which looks like radians. Give degrees.")
    order, azimuths = _round_the_circle(given)
    table, elevations = table[:, order], None
    scaled = table / abs(table).max()
    _require_fine_steps(scaled, 1, azimuths, "azimuth", is_whole_circle(azimuths))
    if elevation_deg is not None:
        elevations = _angles("elevation_deg", elevation_deg, table.shape[2])
        if np.abs(elevations).max() > 90:
            raise ValueError(
                "elevation_deg must lie within ±90. An angle from the zenith is 90 less the elevation."
            )
        order = np.argsort(elevations)
        table, elevations = table[:, :, order], elevations[order]
        _require_fine_steps(scaled[:, :, order], 2, elevations, "elevation", False)
    return table, azimuths, elevations


def _turns(table: _Table) -> _Floats:
    """The phases that each column has gained since the first, along the last dimension."""
    steps = np.angle(np.sum(table[..., :-1].conj() * table[..., 1:], 0))
    return np.concatenate([np.zeros((*steps.shape[:-1], 1)), np.cumsum(steps, -1)], -1)


def _aligned(table: _Table, azimuths: _Floats, closed: bool) -> _Table:
    """Turns each column of `(n, azimuths, elevations)` to be as near as it can to the one before.

    That is done round the strongest elevation, and from there up and down. What is left on closing the circle
    is spread over all of it.
    """
    level = int(np.sum(abs(table) ** 2, (0, 1)).argmax())
    upwards = _turns(table)
    turns = _turns(table[:, :, level])
    if closed:
        turns -= np.angle(np.exp(1j * turns[-1])) * (azimuths - azimuths[0]) / 360
    return np.asarray(table * np.exp(-1j * (turns[:, None] + upwards - upwards[:, [level]])))


def interpolated(response: _Table, azimuth_deg: _Floats, elevation_deg: _Floats | None) -> core.Response:
    """Of a checked table, scaled to a mean power of one over its entries and directions."""
    from scipy.interpolate import make_interp_spline

    table = response.reshape(*response.shape[:2], -1) / abs(response).max()
    if closed := is_whole_circle(azimuth_deg):
        table = np.concatenate([table, table[:, :1]], 1)
        azimuth_deg = np.r_[azimuth_deg, azimuth_deg[0] + 360]
    table = _aligned(table, azimuth_deg, closed)
    if closed:
        table[:, -1] = table[:, 0]  # which undoes rounding
    area = np.convolve(np.diff(azimuth_deg), [1, 1])[:, None]
    if elevation_deg is not None:
        area = area * np.convolve(np.diff(np.sin(np.radians(elevation_deg))), [1, 1])
    table = table / np.sqrt(np.average(np.mean(abs(table) ** 2, 0), weights=area))

    # SciPy's periodic splines take real values. The azimuth goes first, so that its ends are still equal.
    parts, knots = np.stack([table.real, table.imag]), []
    for dimension, angles in enumerate([azimuth_deg, elevation_deg], 2):
        if angles is None:
            break
        degree = _DEGREE if len(angles) > _DEGREE + 1 else _LEAST_ANGLES - 1
        ends = "periodic" if closed and dimension == 2 else None
        spline = make_interp_spline(np.radians(angles), parts, degree, bc_type=ends, axis=dimension)
        parts = np.moveaxis(spline.c, 0, dimension)
        knots.append((np.ascontiguousarray(spline.t), degree))
    coefficients = (parts[0] + 1j * parts[1]).swapaxes(1, 2).reshape(len(table), -1)
    return core.measured_response(np.ascontiguousarray(coefficients), knots, closed)

"""The periodogram of one item along some of its axes, and the units to show it in."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.aliases import common_step, period_centre
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas
from pbce._geometry.axis import Axis
from pbce._geometry.manifold import response_of
from pbce._geometry.units import Unit

Real = NDArray[np.float64]
# The margin beside the outermost paths is the larger of these.
_MARGIN_LOBES = 10  # far enough for a path's sidelobes to fall by 30 dB
_MARGIN_FRACTION = 0.1  # of the paths' spread
_POINTS_PER_LOBE = 4  # at least, so that a peak is drawn within a quarter of a decibel of its height
_WIDEST_FILLED = 5  # of the two steps beside a tone, in units of the smaller
_LONGEST_ZOOM_FFT = 2**16  # bounds the padding where a narrow part of the period is shown
# For a curve (1) and a map (2).
_POINTS_SHOWN = {1: 1024, 2: 200}  # along each axis, to look smooth
_LINES_PER_FFT = {1: 64, 2: 2}  # transformed at once, to bound the memory
# Off the lattice, the steering vectors are computed one by one.
_MOST_DIRECT_POINTS = 2048  # along a first parameter
_SECOND_POINTS = 61  # along elevation or distance
_VECTOR_ENTRIES_AT_ONCE = 2**20  # 16 MB


class Scale(NamedTuple):
    """The frequencies that a picture shows of an axis."""

    axis: Axis
    low: float
    high: float
    unit: Unit

    def shown(self, omega: Real) -> Real:
        if isinstance(self.axis, AntennaArray):  # which must not jump at 180°
            return np.asarray(np.degrees(omega))
        return self.axis._physical(omega) * self.unit.factor

    @property
    def limits(self) -> tuple[float, float]:
        low, high = sorted(self.shown(np.array([self.low, self.high])))
        return float(low), float(high)


def _lattice(indices: NDArray[np.int64]) -> tuple[NDArray[np.int64], int]:
    """The places of the indices on their coarsest common grid, and its step."""
    step = common_step(indices)
    return (indices - indices.min()) // step, step


def scale_of(axis: Axis, unit: Unit, observed: NDArray[np.bool_], omega: Real) -> Scale:
    """An array's whole field of view; for other axes, the paths with a margin round them."""
    omega = omega[np.isfinite(omega)]
    if axis._is_whole and not isinstance(axis, AntennaArray):
        places, step = _lattice(axis.indices[observed] if observed.any() else axis.indices)
        half, centre, span = math.pi / step, period_centre(axis, step), step * (float(places.max()) + 1)
        low, high = centre - half, centre + half
    else:
        (low, high), span = axis._searches()[0].range, float(np.ptp(axis.indices)) + 1e-9
    if isinstance(axis, AntennaArray):
        return Scale(axis, low, high, unit)
    if isinstance(axis, Antennas):
        visible = 2 * math.pi * axis.spacing
        return Scale(axis, max(low, -visible), min(high, visible), unit)
    if omega.size:
        margin = max(2 * math.pi * _MARGIN_LOBES / span, _MARGIN_FRACTION * float(np.ptp(omega)))
        low = min(max(low, omega.min() - margin), omega.min())
        high = max(min(high, omega.max() + margin), omega.max())
    return Scale(axis, low, high, unit)


def second_ticks(axis: Axis) -> Real:
    """The values of an axis's second parameter that a picture shows; one zero if it has none."""
    searches = axis._searches() if len(axis._fields) > 1 else []
    return np.linspace(*searches[1].range, _SECOND_POINTS) if searches else np.zeros(1)


def _direct_transform(values: NDArray[Any], scale: Scale, d: int, points: int) -> tuple[Real, NDArray[Any]]:
    """As `_transform`, with each of `second_ticks` in turn, the second parameter fastest."""
    axis, second = scale.axis, second_ticks(scale.axis)
    lobes = (scale.high - scale.low) * float(np.ptp(axis.indices)) / (2 * math.pi)
    first = np.linspace(
        scale.low,
        scale.high,
        min(max(points // (2 if len(second) > 1 else 1), int(_POINTS_PER_LOBE * lobes)), _MOST_DIRECT_POINTS),
    )
    theta = np.stack(np.meshgrid(first, second, indexing="ij"), -1).reshape(-1, 2)[:, : len(axis._fields)]
    sums = []
    for part in np.array_split(theta, 1 + len(theta) * axis.size // _VECTOR_ENTRIES_AT_ONCE):
        vectors = response_of(axis)(np.ascontiguousarray(part))
        vectors /= np.sqrt(np.mean(abs(vectors) ** 2, 1, keepdims=True)) + np.finfo(float).tiny
        sums.append(np.tensordot(vectors.conj(), values, (1, d)))
    return first, np.moveaxis(np.concatenate(sums), 0, d)


def _transform(values: NDArray[Any], scale: Scale, d: int, points: int) -> tuple[Real, NDArray[Any]]:
    """Σ values·exp(jωn) along dimension d, up to a phase, at about `points` frequencies, or more."""
    if not scale.axis._on_lattice:
        return _direct_transform(values, scale, d, points)
    places, step = _lattice(scale.axis.indices)
    shown_fraction = (scale.high - scale.low) * step / (2 * math.pi)
    zoomed = min(points / shown_fraction, _LONGEST_ZOOM_FFT)
    size = 2 ** math.ceil(math.log2(max(_POINTS_PER_LOBE * (int(places.max()) + 1), zoomed)))
    pitch = 2 * math.pi / (size * step)
    bins = np.arange(math.floor(scale.low / pitch), math.ceil(scale.high / pitch) + 1)
    lines = np.moveaxis(values, d, -1)
    padded = np.zeros((*lines.shape[:-1], size), np.complex128)
    padded[..., places] = lines
    return bins * pitch, np.moveaxis(np.fft.ifft(padded, norm="forward")[..., bins % size], -1, d)


def _hann(axis: Axis, seen: NDArray[np.bool_], d: int) -> Real:
    """Over the span of the indices that are seen. It broadcasts as `seen`.

    Each also counts for the steps beside it, so that a change of step is no edge. A wide gap is not filled.
    """
    kept = np.flatnonzero(seen.any(tuple(k for k in range(seen.ndim) if k != d)))
    kept, window = kept[np.argsort(axis.indices[kept])], np.ones(axis.size)
    if len(places := axis.indices[kept]) > 1:
        gaps = np.pad(np.diff(places), 1, "edge")
        steps = np.minimum(gaps[:-1] + gaps[1:], _WIDEST_FILLED * np.minimum(gaps[:-1], gaps[1:]))
        along = (places - places[0] + gaps[0]) / gaps.sum()
        window[kept] = steps * np.sin(np.pi * along) ** 2
    return window.reshape([-1 if k == d else 1 for k in range(seen.ndim)])


def periodogram(
    values: NDArray[Any],
    seen: NDArray[np.bool_],
    dimensions: Sequence[int],
    scales: Sequence[Scale],
    *,
    keep_second: bool = False,
    tapered: bool = False,
) -> tuple[list[Real], Real, float]:
    """The mean over all other dimensions, scaled so that a path peaks at its power in one entry.

    Args:
        values: `(*grid, T)`.
        seen: `(*grid)`; other entries are left out.
        dimensions: Those to transform, with one of `scales` each.
        keep_second: Where the one axis has a second parameter, the power gets a dimension for it. By default
            it is the highest over that.
        tapered: Whether the first of them has a Hann window.

    Returns:
        The frequencies along each dimension, the power, and the level of white noise of variance one.
    """
    front = tuple(range(len(dimensions)))
    window = seen * (_hann(scales[0].axis, seen, dimensions[0]) if tapered else 1.0)
    lines = np.moveaxis(np.where(seen[..., None], values, 0) * window[..., None], dimensions, front)
    lines = lines.reshape(*lines.shape[: len(front)], -1)
    if (filled := lines.any(front)).any():  # Most symbols of a slot hold no pilot.
        lines = lines[..., filled]
    weight = float(np.sum(window.sum(tuple(dimensions)) ** 2)) or 1
    total: Real = np.zeros(())
    for part in np.array_split(lines, math.ceil(lines.shape[-1] / _LINES_PER_FFT[len(front)]), -1):
        omega = []
        for d, scale in enumerate(scales):
            frequencies, part = _transform(part, scale, d, _POINTS_SHOWN[len(front)])
            omega.append(frequencies)
        total = total + np.sum(np.abs(part) ** 2, -1)
    if len(dimensions) == 1:
        total = total.reshape(len(omega[0]), -1)
        total = total if keep_second else total.max(1)
    return omega, total / (weight * values.shape[-1]), float(np.sum(window**2)) / weight

"""The classic spectra of an `AntennaArray`, over its directions."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.data import Data
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.manifold import response_of
from pbce._native import core
from pbce._util import checks

_MOST_VECTOR_ENTRIES = 2**26  # of all steering vectors together: 1 GB
_ANGLE_ROUNDING = 1e-9  # in radians, by which a point may lie outside a table


def checked(antennas: Any) -> AntennaArray | None:
    if antennas is not None and not isinstance(antennas, AntennaArray):
        raise TypeError(
            f"antennas is {antennas!r:.60}, but must be one pbce.AntennaArray. A uniform line needs none."
        )
    return antennas


def steering_vectors(array: AntennaArray, theta: NDArray[np.float64]) -> NDArray[np.complex128]:
    """`(points, n)` for angles `(points, D)` in radians, without the calibration. NaN outside a table."""
    theta = np.array(theta, float, order="C")
    inside = np.ones(len(theta), bool)
    for d, search in enumerate(array._searches()):
        low, high = search.limits
        if d == 0 and math.isfinite(low):
            theta[:, 0] = low + (theta[:, 0] - low + _ANGLE_ROUNDING) % (2 * math.pi) - _ANGLE_ROUNDING
        inside &= (theta[:, d] >= low - _ANGLE_ROUNDING) & (theta[:, d] <= high + _ANGLE_ROUNDING)
    return np.asarray(np.where(inside[:, None], response_of(array)(theta), np.nan))


def _directions(array: AntennaArray, points: Any) -> NDArray[np.float64]:
    """`(*points, D)`."""
    searches = array._searches()
    if np.shape(points) != ((2,) if len(searches) > 1 else ()):
        wanted = "(azimuths, elevations), as the array has elevations" if len(searches) > 1 else "one number"
        raise ValueError(f"points is {points!r:.60}, but must be {wanted}.")
    counts = [checks.whole_number("points", count, 1) for count in np.ravel(points).tolist()]
    checks.whole_number("points times antennas", math.prod(counts) * array.size, 1, _MOST_VECTOR_ENTRIES)
    ticks = [np.linspace(-math.pi, math.pi, counts[0], endpoint=False)]
    ticks += [
        np.linspace(*search.range, count) for search, count in zip(searches[1:], counts[1:], strict=True)
    ]
    return np.stack(np.meshgrid(*ticks, indexing="ij"), -1)


def spectrum(
    data: Data, points: Any, kind: core.SpectrumKind, threads: int | None, paths: int = 0, loading: float = 0
) -> NDArray[np.float64]:
    (array,) = data.sampling.axes
    assert isinstance(array, AntennaArray)
    theta = _directions(array, points)
    vectors = steering_vectors(array, theta.reshape(-1, theta.shape[-1])) * np.array(array.calibration or 1)
    norms = np.linalg.norm(vectors, axis=1)
    known = norms > 0
    values = np.full((len(data.values), len(vectors)), np.nan)
    if known.any():
        unit = vectors[known] / norms[known, None]
        values[:, known] = core.spectra(data.values, unit, kind, paths, loading, checks.thread_count(threads))
    return values.reshape(data.batch + theta.shape[:-1])

"""The building blocks, for a uniform array; the spectra take any other too. All take batches."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._doa import any_array
from pbce._engine.data import Data, fully_observed
from pbce._geometry.arrays import AntennaArray
from pbce._native import core
from pbce._util import checks

Points = int | tuple[int, int]


def steering(omega: ArrayLike, n: int, *, threads: int | None = None) -> NDArray[np.complex128]:
    """The steering vectors exp(−jωk)/√n for k = 0 … n − 1.

    Args:
        omega: `(..., L)`. NaN, which pads a result's paths, gives a column of zeros.
        n: The number of antennas.

    Returns:
        `(..., n, L)`.
    """
    size = checks.whole_number("n", n, 1, checks.MAX_ENTRIES)
    given = np.ascontiguousarray(checks.real_array("omega", omega))
    if np.isinf(given).any():
        raise ValueError("omega holds infinity. Give finite frequencies.")
    *batch, paths = given.shape
    vectors = core.steering(given.reshape(math.prod(batch), paths), size, checks.thread_count(threads))
    return vectors.reshape((*batch, size, paths))


def sample_covariance(y: ArrayLike, *, threads: int | None = None) -> NDArray[Any]:
    """Y Yᴴ / T, with no mean removed: `(..., N, N)` in the precision of y, which is `(..., N, T)`."""
    with fully_observed(y, "sample_covariance") as data:
        covariance = core.sample_covariance(data.values, checks.thread_count(threads))
    return covariance.reshape(data.batch + 2 * data.sampling.grid)


def bartlett(
    y: ArrayLike, points: Points, *, threads: int | None = None, antennas: AntennaArray | None = None
) -> NDArray[Any]:
    """The spectrum aᴴ C a at ω = −π + 2πk/points, where C is the sample covariance.

    It comes from an FFT of C's diagonals, so its rounding is relative to the highest peak.

    Args:
        y: `(..., N, T)`.
        points: Any number; those with no prime factor above 5 are the fastest.
        antennas: Any other array. The spectrum is then taken at the azimuths −180° + 360°·k/points, with its
            calibration, and is NaN outside a measured table. If the array has elevations, `points` is a pair,
            whose second counts elevations from one end of their range to the other.

    Returns:
        `(..., points)`, or `(..., *points)` for a pair, in the precision of y.
    """
    with fully_observed(y, "bartlett", any_array.checked(antennas)) as data:
        if antennas is not None:
            return any_array.spectrum(data, points, core.SpectrumKind.bartlett, threads).astype(
                data.array.real.dtype
            )
        count = checks.whole_number("points", points, 1, checks.MAX_ENTRIES)
        spectrum = core.bartlett(data.values, count, checks.thread_count(threads))
    return spectrum.reshape((*data.batch, count))


def music(
    y: ArrayLike,
    paths: int,
    points: Points,
    *,
    threads: int | None = None,
    antennas: AntennaArray | None = None,
) -> NDArray[np.float64]:
    """The MUSIC pseudo-spectrum 1 / (aᴴ P a), where P projects on the noise subspace.

    On a uniform array it smooths as `root_music` does where T < paths. Its peaks' heights are not powers.

    Args:
        y: `(..., N, T)`.
        paths: Their number, below N.
        points: The spectrum is taken at ω = −π + 2πk/points.
        antennas: As for `bartlett`.

    Returns:
        `(..., points)`.
    """
    with fully_observed(y, "music", any_array.checked(antennas)) as data:
        count = _path_count(paths, data)
        if antennas is not None:
            if data.snapshots < count:
                raise ValueError(
                    f"y has {data.snapshots} snapshots, too few for MUSIC to find {count} paths on an array "
                    "that cannot be smoothed. Use pbce.estimate."
                )
            return any_array.spectrum(data, points, core.SpectrumKind.music, threads, paths=count)
        size = checks.whole_number("points", points, 1, checks.MAX_ENTRIES)
        spectrum = core.music(data.values, count, size, checks.thread_count(threads))
    return spectrum.reshape((*data.batch, size))


def capon(
    y: ArrayLike,
    points: Points,
    *,
    loading: float = 0,
    threads: int | None = None,
    antennas: AntennaArray | None = None,
) -> NDArray[np.float64]:
    """Capon's minimum-variance spectrum 1 / (aᴴ C⁻¹ a), where C is the sample covariance.

    Args:
        y: `(..., N, T)`.
        points: The spectrum is taken at ω = −π + 2πk/points.
        antennas: As for `bartlett`.
        loading: This times the mean of C's diagonal is added to the diagonal. It is needed where T < N.

    Returns:
        `(..., points)`, in the units of `bartlett`.
    """
    added = checks.not_negative("loading", loading)
    if added.ndim:
        raise ValueError(f"loading has shape {added.shape}, but must be one number.")
    with fully_observed(y, "capon", any_array.checked(antennas)) as data:
        _, count, snapshots = data.values.shape
        if snapshots < count and added == 0:
            raise ValueError(
                f"y has {snapshots} snapshots of {count} antennas, so its covariance has no inverse. "
                "Give a loading, such as 0.001."
            )
        if antennas is not None:
            return any_array.spectrum(data, points, core.SpectrumKind.capon, threads, loading=float(added))
        size = checks.whole_number("points", points, 1, checks.MAX_ENTRIES)
        spectrum = core.capon(data.values, size, float(added), checks.thread_count(threads))
    return spectrum.reshape((*data.batch, size))


def root_music(y: ArrayLike, paths: int, *, threads: int | None = None) -> NDArray[np.float64]:
    """The paths' frequencies by root-MUSIC, with forward-backward smoothing where T < paths.

    Args:
        y: `(..., N, T)`.
        paths: Their number, below N.

    Returns:
        `(..., paths)`: ω in [−π, π), ascending. NaN stands for a root that does not exist, as for all zeros.
    """
    return _frequencies(y, paths, core.Angles.root_music, threads)


def esprit(y: ArrayLike, paths: int, *, threads: int | None = None) -> NDArray[np.float64]:
    """The paths' frequencies by least-squares ESPRIT. Shapes and smoothing are those of `root_music`."""
    return _frequencies(y, paths, core.Angles.esprit, threads)


def _path_count(paths: int, data: Data) -> int:
    count = checks.whole_number("paths", paths, 0)
    if count >= data.sampling.grid[0]:
        raise ValueError(
            f"paths is {count}, but must be below the number of antennas, {data.sampling.grid[0]}. "
            "If rows are snapshots, pass y.T."
        )
    return count


def _frequencies(y: ArrayLike, paths: int, angles: core.Angles, threads: int | None) -> NDArray[np.float64]:
    with fully_observed(y, angles.name) as data:
        count = _path_count(paths, data)
        omega = core.frequencies(data.values, count, angles, checks.thread_count(threads))
    return omega.reshape((*data.batch, count))

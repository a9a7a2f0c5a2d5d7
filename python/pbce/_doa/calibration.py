"""Measures the gains of an array's antennas."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._doa.any_array import steering_vectors
from pbce._engine.data import not_finite, prepare
from pbce._geometry.arrays import AntennaArray, response_at
from pbce._geometry.axes import Antennas
from pbce._util import checks

# Of the first principal direction's power. A second one within 10 dB is another source, or too much noise.
_MOST_SECOND_POWER = 0.1
_LEAST_RESPONSE = 0.03  # of the strongest antenna's amplitude: 30 dB down, a table is mostly error


def _source(array: Antennas | AntennaArray, angle_deg: ArrayLike) -> NDArray[np.complex128]:
    """What the array would give for the source, with gains of one."""
    angle = np.radians(checks.real_array("angle_deg", angle_deg))
    if isinstance(array, Antennas):
        if angle.ndim or not abs(angle) <= math.pi / 2:
            raise ValueError(f"angle_deg is {angle_deg!r:.60}, but must be one angle within ±90.")
        return np.asarray(np.exp(-2j * np.pi * array.spacing * np.sin(angle) * array.indices))
    theta = np.append(angle, 0)[:2]
    if angle.shape not in ((), (2,)) or not (np.isfinite(theta[0]) and abs(theta[1]) <= math.pi / 2):
        raise ValueError(f"angle_deg is {angle_deg!r:.60}, but must be an azimuth, or (azimuth, elevation).")
    if array.positions is not None:  # which hold at any elevation, whatever is searched
        return np.ravel(response_at(array.positions, with_elevation=True)(theta[None]))
    (vector,) = steering_vectors(array, theta[None, : len(array._fields)])
    if np.isnan(vector).any() or theta[len(array._fields) :].any():
        raise ValueError(f"angle_deg is {angle_deg!r:.60}, which the table does not cover.")
    if (heard := np.abs(vector) / np.abs(vector).max()).min() < _LEAST_RESPONSE:
        raise ValueError(
            f"Antenna {heard.argmin()} hardly responds at {angle_deg!r:.60}°, so its gain cannot be "
            "measured there. Choose another direction."
        )
    return np.asarray(vector)


def calibrate(
    y: ArrayLike, angle_deg: ArrayLike, antennas: Antennas | AntennaArray | None = None
) -> NDArray[np.complex128]:
    """Each antenna's complex gain, from a capture of one source at a known angle.

    The capture's principal direction is divided by the source's steering vector. Reflections end up in the
    gains, so measure where there are none.

    Args:
        y: `(..., N, T)`. Batch dimensions count as further snapshots.
        angle_deg: The source's angle from broadside; for an `AntennaArray`, its azimuth, or (azimuth,
            elevation). The source must be in the far field.
        antennas: The array, if it is not uniform at half a wavelength.

    Returns:
        `(N,)`, for the array's `calibration`. The mean of |gain|² is one, and the first gain is real.
    """
    if antennas is not None and not isinstance(antennas, Antennas | AntennaArray):
        raise TypeError(f"antennas is {antennas!r:.60}, but must be one pbce.Antennas or pbce.AntennaArray.")
    data = prepare(y, antennas)
    (array,) = data.sampling.axes
    assert isinstance(array, Antennas | AntennaArray)
    if "distance" in array._fields:
        raise ValueError(
            "calibrate takes the source to be in the far field. Give antennas with no distance_range."
        )
    source = _source(array, angle_deg)
    if array.calibration is not None or data.masks is not None:
        raise ValueError(
            "calibrate needs raw data from every antenna: an axis with no calibration, and no mask."
        )
    if not np.isfinite(data.values).all():
        raise not_finite(data)
    if not data.values.any():
        raise ValueError("y holds nothing but zeros. Give a capture of the source.")

    snapshots = np.moveaxis(data.values, 1, 0).reshape(array.size, -1).astype(np.complex128)
    snapshots /= np.abs(snapshots).max()
    wide = snapshots.shape[1] > array.size
    vectors, values, _ = np.linalg.svd(
        snapshots @ snapshots.conj().T if wide else snapshots, full_matrices=False
    )
    powers = values if wide else values**2
    if len(powers) > 1 and powers[1] > _MOST_SECOND_POWER * powers[0]:
        checks.warn(
            f"y's second direction is only {10 * math.log10(powers[0] / powers[1]):.1f} dB below its first, "
            "so the gains will be poor. Calibrate with one source, well above the noise."
        )
    gains = vectors[:, 0] / source
    return np.asarray(
        gains / np.sqrt(np.mean(abs(gains) ** 2)) * np.exp(-1j * np.angle(gains[0])), np.complex128
    )

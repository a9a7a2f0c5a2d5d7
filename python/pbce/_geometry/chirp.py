"""The samples of an FMCW radar's chirp, and what they mean for the other axes.

The radar multiplies what it sends by the conjugate of the echo. Its beat signal is therefore the conjugate
of the channel, sampled at the frequencies that the chirp passes. So the core is given the conjugate of y,
of the front end and of the arrays' gains, and what it returns is conjugated back.
"""

import copy
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._geometry.axes import Symbols
from pbce._geometry.axis import Axis, checked_indices, first_parameters
from pbce._native import core
from pbce._util import checks

LIGHT_M_S = 299_792_458
# Leakage lies at a range of zero, and noise moves the weakest detected path by about this part of a range
# bin. So the search starts that far below zero, or such a path would wrap round to the longest range.
_BINS_BELOW_ZERO = 0.1
_LONGEST_BIN_M = 20_000  # even a coastal radar resolves finer, so a longer one comes from a wrong unit


@dataclass(frozen=True, init=False, repr=False)
class Chirp(Axis):
    """The samples of one chirp of an FMCW radar. A target at the range r is exp(+j2π·slope·(2r/c)·t).

    Beside it, every axis's phases are conjugated, as the radar's mixer does, so angles and Doppler shifts
    keep their meaning. `Symbols` are then the chirps. A calibration, a measured response and an operator
    are given as they appear in y.

    Args:
        n: The number of samples, or the indices of those present, in the order of the data.
        slope_hz_per_s: 60e12 for 60 MHz/µs; negative for a falling chirp.
        sample_rate_hz: Of the samples, complex or real.
        range_m: (near, far), if all targets lie between these. By default, from zero to where they alias,
            which real samples do at half the range.
        carrier_hz: The frequency in the middle of the samples. With `Symbols`, it gives `velocity_m_s`, and
            takes a target's Doppler shift out of its range.
    """

    slope_hz_per_s: float
    sample_rate_hz: float
    range_m: tuple[float, float] | None
    carrier_hz: float | None
    _field = "range_m"
    _range = "range_m"

    def __init__(
        self,
        n: int | ArrayLike,
        slope_hz_per_s: float,
        sample_rate_hz: float,
        *,
        range_m: ArrayLike | None = None,
        carrier_hz: float | None = None,
    ) -> None:
        slope = float(checks.number("slope_hz_per_s", slope_hz_per_s, "a number"))
        if not 0 < abs(slope) < math.inf:
            raise ValueError(f"slope_hz_per_s is {slope_hz_per_s}, but must be finite and not zero.")
        self._set(
            n=checked_indices("Chirp", n, checks.MAX_ENTRIES),
            slope_hz_per_s=slope,
            sample_rate_hz=checks.positive_number("sample_rate_hz", sample_rate_hz),
            range_m=checks.interval("range_m", range_m),
            carrier_hz=None if carrier_hz is None else checks.positive_number("carrier_hz", carrier_hz),
        )
        if self.range_m is not None and self.range_m[0] < 0:
            raise ValueError(f"range_m is {range_m!r}, but ranges run from zero.")
        sweep = abs(slope) * float(np.ptp(self.indices)) / self.sample_rate_hz
        if self.carrier_hz is not None and sweep >= 2 * self.carrier_hz:
            raise ValueError(
                f"carrier_hz is {carrier_hz:g}, but the samples sweep {sweep:g} Hz round it. Give "
                "carrier_hz and sample_rate_hz in hertz, and slope_hz_per_s in hertz a second."
            )
        if 0 < sweep < LIGHT_M_S / (2 * _LONGEST_BIN_M):
            checks.warn(
                f"The samples sweep only {sweep:g} Hz, so a range bin is {LIGHT_M_S / (2e3 * sweep):,.0f} km "
                "long. Check that slope_hz_per_s is in hertz a second: 60 MHz/µs is 60e12."
            )

    @property
    def _metres_a_radian(self) -> float:
        return LIGHT_M_S * self.sample_rate_hz / (4 * math.pi * self.slope_hz_per_s)

    def _omega_range(self) -> tuple[float, float]:
        if self.range_m is not None:
            ends = [end / self._metres_a_radian for end in self.range_m]
        else:
            period = math.copysign(2 * math.pi / self._step(), self.slope_hz_per_s)
            start = -period * _BINS_BELOW_ZERO / (float(np.ptp(self.indices)) / self._step() + 1)
            ends = [start, start + period]
        return min(ends), max(ends)

    def _without_mirror(self) -> Self:
        """For real samples: with the half of a period that holds most of its range, or the first."""
        half = abs(self._metres_a_radian) * math.pi / self._step()
        near, far = sorted(end * self._metres_a_radian for end in self._omega_range())
        first = math.floor(max(near, 0) / half)
        zone = first + (min(far, (first + 2) * half) - (first + 1) * half > (first + 1) * half - near)
        twin = copy.copy(self)
        twin._set(range_m=(max(near, zone * half) if zone else near, min(far, (zone + 1) * half)))
        return twin

    def _physical(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.maximum(core.physical(omega, self._metres_a_radian, False), 0))

    def _physical_std(self, omega: NDArray[np.float64], std: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(std * abs(self._metres_a_radian))


def has_chirp(axes: tuple[Axis, ...]) -> bool:
    """Whether y holds the conjugate of the channel."""
    return Chirp in map(type, axes)


def as_channel(axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
    """The axes for the core: beside a chirp, with their calibrations and tables conjugated."""
    return tuple(axis._conjugated() for axis in axes) if has_chirp(axes) else axes


def speed_of_one_hertz(axes: tuple[Axis, ...]) -> float | None:
    """In m/s, of a target whose echo has that Doppler shift. It is negative, as that target approaches."""
    carrier = next((axis.carrier_hz for axis in axes if isinstance(axis, Chirp) and axis.carrier_hz), None)
    return None if carrier is None else -LIGHT_M_S / (2 * carrier)


def range_shifts(axes: tuple[Axis, ...]) -> list[tuple[int, int, float]]:
    """A beat frequency holds the Doppler shift too. For each `Chirp` with a carrier: ω's columns of the range
    and of that shift, which is the one from chirp to chirp, and the metres that make up for one hertz."""
    columns = list(zip(first_parameters(axes), axes, strict=True))
    times = [(axis.duration_s, k) for k, axis in columns if isinstance(axis, Symbols) and axis.size > 1]
    chirps = [(k, axis) for k, axis in columns if isinstance(axis, Chirp) and axis.carrier_hz and times]
    return [(k, min(times)[1], LIGHT_M_S / (2 * axis.slope_hz_per_s)) for k, axis in chirps]

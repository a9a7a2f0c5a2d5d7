"""What a path has in a scenario: its angles, distance, delay and Doppler shift."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_GUESSES = 32  # evenly spaced, whose mean is within 0.2% of the integral


class Parameter(NamedTuple):
    """One column of ω. Its name is a result's field, or `tx_angle_deg` for the second array's angle."""

    name: str
    low: float  # the ends of the values that a path can have
    high: float
    beamwidth: float  # in ω: about how far apart two paths must be to be resolved
    scale: float = math.pi  # from `linear` to ω

    def linear(self, values: _Floats) -> _Floats:
        """What ω is proportional to."""
        if self.name.endswith("angle_deg"):
            return np.asarray(np.sin(np.radians(values)))
        with np.errstate(divide="ignore"):
            return 1 / values if self.name == "distance" else values

    def omega(self, values: _Floats) -> _Floats:
        return self.linear(values) * self.scale

    def slope(self, values: _Floats) -> _Floats:
        """The size of ω's derivative."""
        if self.name.endswith("angle_deg"):
            return np.asarray(self.scale * np.radians(np.cos(np.radians(values))))
        return 1 / values**2 if self.name == "distance" else np.full_like(values, abs(self.scale))

    def apart(self, first: _Floats, second: _Floats) -> _Floats:
        """In beamwidths. Values of ω that differ by 2π give the same response."""
        gap = self.omega(first) - self.omega(second)
        return np.abs(gap if self.name == "distance" else _wrapped(gap, 2 * math.pi)) / self.beamwidth

    def error(self, found: _Floats, true: _Floats) -> _Floats:
        """An azimuth is taken round the circle, and a delay or Doppler shift from its nearest exact alias."""
        if self.name in ("azimuth_deg", "delay_s", "doppler_hz"):
            return _wrapped(found - true, 2 * math.pi / abs(self.scale))
        return found - true

    def blind_error(self, true: _Floats) -> _Floats:
        """The mean squared error of a guess that is uniform in the range."""
        guesses = self.low + (self.high - self.low) * (np.arange(_GUESSES) + 0.5) / _GUESSES
        return np.asarray(np.mean(self.error(guesses, true[..., None]) ** 2, -1))


def _wrapped(values: _Floats, period: float) -> _Floats:
    return np.asarray(values - period * np.round(values / period))

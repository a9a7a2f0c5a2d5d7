"""The axes whose entries lie on a line. Along each, a plane wave is exp(−jωn) at index n."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._geometry.axis import EVERYWHERE, Axis, Search, checked_calibration, checked_indices
from pbce._native import core
from pbce._util import checks

# A median gap of up to this times half a wavelength counts as that, and all real angles are searched.
_MOST_JITTER = 1.25
_PAST_DOMAIN = 1.05  # how far a path may be fitted beyond the values that are scanned


@dataclass(frozen=True, init=False, repr=False)
class Antennas(Axis):
    """A linear array, with ω = 2π·spacing·sin θ and θ from broadside.

    Args:
        n: The number of antennas, or the indices of those present, in the order of the data. They
            may be real numbers.
        spacing: The distance from one index to the next, in wavelengths.
        sector_deg: (low, high), if all paths arrive between these angles.
        calibration: Each antenna's complex gain c, so that y = c·h + noise. The estimate includes c.
        distance_range: (near, far) in wavelengths, for spherical waves; far may be infinite. Angles and
            distances are then seen from the array's centre, where the gains have phase zero.
    """

    spacing: float
    sector_deg: tuple[float, float] | None
    calibration: tuple[complex, ...] | None
    distance_range: tuple[float, float] | None = None  # which the pickles of release 0.1.0 lack
    _field = "angle_deg"
    _range = "sector_deg"

    def __init__(
        self,
        n: int | ArrayLike,
        spacing: float = 0.5,
        *,
        sector_deg: ArrayLike | None = None,
        calibration: ArrayLike | None = None,
        distance_range: ArrayLike | None = None,
    ) -> None:
        self._set(
            n=checked_indices("Antennas", n, checks.MAX_ANTENNAS),
            spacing=checks.positive_number("spacing", spacing),
            sector_deg=checks.interval("sector_deg", sector_deg, 90),
        )
        self._set(
            calibration=checked_calibration(calibration, self.size),
            distance_range=None if distance_range is None else self._distances(distance_range),
        )

    def _distances(self, given: ArrayLike) -> tuple[float, float]:
        ends = checks.real_array("distance_range", given)
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise ValueError(f"distance_range is {given!r}, but must be (near, far) with near < far.")
        if self.size < 3:
            raise ValueError(
                "distance_range needs three antennas or more, as two show no curve. Leave it out."
            )
        if ends[0] < (aperture := self.spacing * float(np.ptp(self.indices))):
            raise ValueError(
                f"distance_range starts at {ends[0]:g}, which is less than the array's length, {aperture:g}. "
                "So near, a path's power differs from antenna to antenna, which is not modelled. "
                "Distances are in wavelengths."
            )
        return float(ends[0]), float(ends[1])

    @property
    def _on_lattice(self) -> bool:
        return self._is_whole and self.distance_range is None

    @property
    def _fields(self) -> tuple[str, ...]:
        return ("angle_deg",) if self.distance_range is None else ("angle_deg", "distance")

    def _response(self, origin: float | None = None) -> core.Response:
        spacing = None if self.distance_range is None else self.spacing
        return core.line_response(
            self.indices.astype(float), self._centre() if origin is None else origin, spacing
        )

    def _searches(self, squints: bool = False) -> list[Search]:
        (plane,), horizon = super()._searches(), self._horizon()
        gap, even = self._median_gap()
        bent = self.distance_range is not None
        if even and not bent and not squints:
            return [plane]
        every_angle = self._is_whole or horizon * gap <= _MOST_JITTER * math.pi
        searched = (-horizon, horizon) if self.sector_deg is None and every_angle else plane.range
        reach = horizon if bent else max(horizon, math.pi / gap)
        # At half a wavelength, a spherical wave from either end of the array is the same plane one.
        closes = even and not squints and math.isclose(horizon * gap, math.pi)
        limits = (-_PAST_DOMAIN * reach, _PAST_DOMAIN * reach)
        angle = (
            Search(searched, (-reach, reach), EVERYWHERE, 2 * horizon)
            if closes
            else Search(searched, (-reach, reach), limits)
        )
        if self.distance_range is None:
            return [angle]
        near, far = self.distance_range
        end = self.spacing * float(np.ptp(self.indices)) / 2 * _PAST_DOMAIN  # a source must lie beyond that
        blind = (-math.inf, 1 / near)
        return [angle, Search((1 / far, 1 / near), (0, 1 / near), (-1 / end, 1 / end), blind_beyond=blind)]

    def _second(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(divide="ignore"):
            return np.asarray(1 / np.abs(omega))

    def _second_std(self, omega: NDArray[np.float64], std: NDArray[np.float64]) -> NDArray[np.float64]:
        """Half the distances that ω ± std spans: infinite where a plane wave lies within it."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(std / np.maximum(omega**2 - std**2, 0))

    def _omega_range(self) -> tuple[float, float]:
        if self.sector_deg is None:
            return -math.inf, math.inf
        low, high = (2 * math.pi * self.spacing * math.sin(math.radians(end)) for end in self.sector_deg)
        return low, high

    def _horizon(self) -> float:
        return 2 * math.pi * self.spacing

    def _physical(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        return core.physical(omega, 1 / (2 * math.pi * self.spacing), True)

    def _physical_std(self, omega: NDArray[np.float64], std: NDArray[np.float64]) -> NDArray[np.float64]:
        """Half the angle that ω ± std spans. The arcsine's slope would give infinity at endfire.

        An interval that reaches past endfire is moved inside. Cutting it off would leave a small error, or
        none, just where the angle is least certain.
        """
        reach = np.clip(std / self._horizon(), np.finfo(float).eps, 1)  # a sine is known no better than that
        sine = np.clip(omega / self._horizon(), reach - 1, 1 - reach)
        low, high = np.arcsin(np.clip([sine - reach, sine + reach], -1, 1))
        return np.asarray(np.degrees(high - low) / 2)


@dataclass(frozen=True, init=False, repr=False)
class Subcarriers(Axis):
    """The tones of an OFDM symbol, with ω = 2π·spacing_hz·τ for a delay τ.

    Args:
        n: The number of subcarriers, or the indices of those present, in the order of the data. They
            may be real numbers.
        spacing_hz: The distance from one index to the next.
        delay_range_s: (low, high), if all delays lie between these; (0, longest) for a causal channel.
        carrier_hz: The frequency of index 0, for beam squint. The arrays' sizes are then in wavelengths at
            that frequency, and a path's delay is that at their index 0, centre or origin, as for its phase.
    """

    spacing_hz: float
    delay_range_s: tuple[float, float] | None
    carrier_hz: float | None = None  # which the pickles of release 0.1.0 lack
    _field = "delay_s"
    _range = "delay_range_s"
    _quantity = core.Quantity.delay

    def __init__(
        self,
        n: int | ArrayLike,
        spacing_hz: float,
        *,
        delay_range_s: ArrayLike | None = None,
        carrier_hz: float | None = None,
    ) -> None:
        self._set(
            n=checked_indices("Subcarriers", n, checks.MAX_ENTRIES),
            spacing_hz=checks.positive_number("spacing_hz", spacing_hz),
            delay_range_s=checks.interval("delay_range_s", delay_range_s),
            carrier_hz=None if carrier_hz is None else checks.positive_number("carrier_hz", carrier_hz),
        )
        if self.carrier_hz is not None and np.abs(self.indices).max() * self.spacing_hz >= self.carrier_hz:
            raise ValueError(
                f"carrier_hz is {carrier_hz:g}, but the subcarriers reach "
                f"{np.abs(self.indices).max() * self.spacing_hz:g} Hz from it. Give it in hertz, with "
                "indices that count from it."
            )

    def _omega_range(self) -> tuple[float, float]:
        low, high = self.delay_range_s or (-math.inf, math.inf)
        return 2 * math.pi * self.spacing_hz * low, 2 * math.pi * self.spacing_hz * high

    def _physical(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        return core.physical(omega, 1 / (2 * math.pi * self.spacing_hz), False)


@dataclass(frozen=True, init=False, repr=False)
class Symbols(Axis):
    """Successive OFDM symbols or pulses, with ω = −2π·duration_s·ν for a Doppler shift ν.

    Args:
        n: The number of symbols, or the indices of those present, in the order of the data. They
            may be real numbers.
        duration_s: The time from one index to the next, with the cyclic prefix.
        doppler_range_hz: (low, high), if all Doppler shifts lie between these.
    """

    duration_s: float
    doppler_range_hz: tuple[float, float] | None
    _field = "doppler_hz"
    _range = "doppler_range_hz"
    _quantity = core.Quantity.doppler

    def __init__(
        self, n: int | ArrayLike, duration_s: float, *, doppler_range_hz: ArrayLike | None = None
    ) -> None:
        self._set(
            n=checked_indices("Symbols", n, checks.MAX_ENTRIES),
            duration_s=checks.positive_number("duration_s", duration_s),
            doppler_range_hz=checks.interval("doppler_range_hz", doppler_range_hz),
        )

    def _omega_range(self) -> tuple[float, float]:
        low, high = self.doppler_range_hz or (-math.inf, math.inf)
        return -2 * math.pi * self.duration_s * high, -2 * math.pi * self.duration_s * low

    def _physical(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        return core.physical(omega, -1 / (2 * math.pi * self.duration_s), False)


def azimuth_elevation(angle_deg: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Converts the two angles of a planar array to azimuth and elevation, both zero at broadside.

    The horizontal axis sees sin(azimuth)·cos(elevation), and the vertical axis sin(elevation). A pair that
    noise has pushed out of the visible disc is moved to its rim.

    Args:
        angle_deg: `(..., 2)`, the horizontal axis first: a result's `angle_deg`. If the vertical axis came
            first, pass `angle_deg[..., ::-1]`.

    Returns:
        Azimuth and elevation in degrees, each `(...)`.
    """
    angles = checks.real_array("angle_deg", angle_deg)
    if angles.shape[-1:] != (2,):
        raise ValueError(f"angle_deg has shape {angles.shape}, but must be (..., 2), from two Antennas axes.")
    across, up = np.moveaxis(np.sin(np.radians(angles)), -1, 0)
    ahead = np.sqrt(np.maximum(1 - across**2 - up**2, 0))
    return np.degrees(np.arctan2(across, ahead)), np.degrees(np.arctan2(up, np.hypot(across, ahead)))

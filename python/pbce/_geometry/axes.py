"""The axes of a grid. Along each, a path is exp(−jωn) at index n."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._native import core
from pbce._util import checks

_MAX_INDEX = 2**31  # keeps the phase ωn accurate to a millionth of a radian
_MAX_AXES = 4  # as in the core
_MAX_GAIN = 1e30  # of a calibration, and its inverse the least: products over all axes must stay finite
_VALUES_SHOWN = 8  # of a tuple in a repr


def _indices(name: str, n: Any, most: int) -> int | tuple[int, ...]:
    """A count as it is, and a list of indices as a tuple."""
    if type(n) is int or np.ndim(n) == 0:
        return checks.whole_number(f"{name}'s n", n, 1, most)
    given = np.asarray(n)
    if given.dtype == bool:
        raise TypeError(f"{name} takes indices, not booleans. Pass those to estimate as mask.")
    given = checks.numeric_array(f"{name}'s indices", given, "iuf")
    if given.ndim != 1 or not 0 < given.size <= most:
        raise ValueError(f"{name}'s indices have shape {given.shape}; give a flat list of 1 to {most:,}.")
    if not np.all((np.abs(given.astype(float)) < _MAX_INDEX) & (given == np.floor(given))):
        raise ValueError(
            f"{name}'s indices must be whole numbers below 2**31. "
            "For other positions, choose a finer spacing."
        )
    values, counts = np.unique(given.astype(np.int64), return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"{name}'s indices hold {values[counts.argmax()]} more than once; give each once.")
    return tuple(given.astype(np.int64).tolist())


@dataclass(frozen=True, init=False, repr=False)
class Axis:
    """The base of `Antennas`, `Subcarriers` and `Symbols`."""

    n: int | tuple[int, ...]
    _field: ClassVar[str]  # the field of a result that holds this axis's physical values
    _range: ClassVar[str]  # the argument that bounds them

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def size(self) -> int:
        """The number of indices."""
        return self.n if isinstance(self.n, int) else len(self.n)

    @property
    def indices(self) -> NDArray[np.int64]:
        """The indices, in the order of the data."""
        return np.arange(self.n, dtype=np.int64) if isinstance(self.n, int) else np.array(self.n, np.int64)

    def __repr__(self) -> str:
        def short(value: object) -> str:
            return (
                f"<{len(value)} values>"
                if isinstance(value, tuple) and len(value) > _VALUES_SHOWN
                else repr(value)
            )

        options = [(field.name, getattr(self, field.name)) for field in fields(self)[1:]]
        shown = [
            f"{name}={short(v)}" for name, v in options if v is not None and (name, v) != ("spacing", 0.5)
        ]
        return f"{type(self).__name__}({', '.join([short(self.n), *shown])})"

    def _omega_range(self) -> tuple[float, float]:
        raise NotImplementedError

    def _horizon(self) -> float:
        """The largest |ω| that a real path can have."""
        return math.inf

    def _physical(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        raise NotImplementedError

    def _physical_std(self, omega: NDArray[np.float64], std: NDArray[np.float64]) -> NDArray[np.float64]:
        """The standard error of `_physical(omega)`; here, for a value that is proportional to ω."""
        return np.abs(self._physical(std))


@dataclass(frozen=True, init=False, repr=False)
class Antennas(Axis):
    """A linear array, with ω = 2π·spacing·sin θ and θ from broadside.

    Args:
        n: The number of antennas, or the integer indices of those present, in the order of the data.
        spacing: The distance from one index to the next, in wavelengths.
        sector_deg: (low, high), if all paths arrive between these angles.
        calibration: Each antenna's complex gain c, so that y = c·h + noise. The estimate includes c.
    """

    spacing: float
    sector_deg: tuple[float, float] | None
    calibration: tuple[complex, ...] | None
    _field = "angle_deg"
    _range = "sector_deg"

    def __init__(
        self,
        n: int | ArrayLike,
        spacing: float = 0.5,
        *,
        sector_deg: ArrayLike | None = None,
        calibration: ArrayLike | None = None,
    ) -> None:
        self._set(
            n=_indices("Antennas", n, checks.MAX_ANTENNAS),
            spacing=checks.positive_number("spacing", spacing),
            sector_deg=checks.interval("sector_deg", sector_deg, 90),
        )
        self._set(calibration=None if calibration is None else self._gains(calibration))

    def _gains(self, calibration: ArrayLike) -> tuple[complex, ...]:
        gains = checks.numeric_array("calibration", calibration).astype(np.complex128)
        if gains.shape != (self.size,):
            raise ValueError(
                f"calibration has shape {gains.shape}; give one gain an antenna, ({self.size},)."
            )
        bad = np.flatnonzero(~((np.abs(gains) > 1 / _MAX_GAIN) & (np.abs(gains) < _MAX_GAIN)))
        if bad.size:
            raise ValueError(
                f"calibration[{bad[0]}] is {gains[bad[0]]}, but gains must be finite and not zero. "
                "Give a dead antenna a gain of 1, and leave it out with mask."
            )
        return tuple(gains.tolist())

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
        n: The number of subcarriers, or the integer indices of those present, in the order of the data.
        spacing_hz: The distance from one index to the next.
        delay_range_s: (low, high), if all delays lie between these; (0, longest) for a causal channel.
    """

    spacing_hz: float
    delay_range_s: tuple[float, float] | None
    _field = "delay_s"
    _range = "delay_range_s"

    def __init__(
        self, n: int | ArrayLike, spacing_hz: float, *, delay_range_s: ArrayLike | None = None
    ) -> None:
        self._set(
            n=_indices("Subcarriers", n, checks.MAX_ENTRIES),
            spacing_hz=checks.positive_number("spacing_hz", spacing_hz),
            delay_range_s=checks.interval("delay_range_s", delay_range_s),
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
        n: The number of symbols, or the integer indices of those present, in the order of the data.
        duration_s: The time from one index to the next, with the cyclic prefix.
        doppler_range_hz: (low, high), if all Doppler shifts lie between these.
    """

    duration_s: float
    doppler_range_hz: tuple[float, float] | None
    _field = "doppler_hz"
    _range = "doppler_range_hz"

    def __init__(
        self, n: int | ArrayLike, duration_s: float, *, doppler_range_hz: ArrayLike | None = None
    ) -> None:
        self._set(
            n=_indices("Symbols", n, checks.MAX_ENTRIES),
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


def as_tuple(axes: Axis | Sequence[Axis]) -> tuple[Axis, ...]:
    if isinstance(axes, Axis):
        return (axes,)
    if not isinstance(axes, Sequence) or not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError(
            f"axes is {axes!r:.80}, but must be Antennas, Subcarriers or Symbols, or a list of them, "
            "such as pbce.Antennas(64)."
        )
    if not 1 <= len(axes) <= _MAX_AXES:
        raise ValueError(f"axes holds {len(axes)} axes; give one to four, and put the rest in the batch.")
    return tuple(axes)

"""What is simulated at one point of a study."""

import dataclasses
import functools
import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce import priors
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis
from pbce._util import checks
from pbce.studies._spec import prior_key, schema
from pbce.studies._spec.arrays import Array
from pbce.studies._spec.beams import Beams
from pbce.studies._spec.channel_file import SIZES as SIZES
from pbce.studies._spec.channels import Channels
from pbce.studies._spec.fixed_paths import FixedPaths
from pbce.studies._spec.parameters import Parameter
from pbce.studies._spec.pilots import Pilots
from pbce.studies._spec.rays import NEEDED, Rays

# The next two decide which trials are drawn together, so changing either changes every study's draws.
_CHUNK_ENTRIES = 2**17  # 2 MB an array, so that a chunk stays in the cache
_CHUNK_TRIALS = 256  # spreads Python's cost of a chunk, and still lets a row end close to its precision
# These change what methods see of the draws, and not the draws.
_BESIDE_THE_DRAWS = ("noise_error", "pilots", "beams")


def between(name: str, value: Any, low: float, high: float) -> float:
    number = float(checks.number(name, value, "a number"))
    if not low <= number <= high:
        raise ValueError(f"{name} is {value}, but must be from {low:g} to {high:g}.")
    return number + 0.0  # -0.0 is the same point as 0.0


def _true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {value!r:.60}, but must be true or false.")
    return bool(value)


def _distances(value: Any) -> tuple[float, float] | None:
    if np.isinf(checks.real_array("distance_range", value)).any():
        raise ValueError("distance_range must be finite in a study, whose distances are uniform in it.")
    return checks.interval("distance_range", value)


_OPTIONAL: dict[str, Callable[[Any], Any]] = {
    "symbol_duration_s": lambda value: between("symbol_duration_s", value, 1e-12, 1e3),
    "sources": FixedPaths.parse,
    "array": Array.parse,
    "distance_range": _distances,
    "carrier_hz": lambda value: between("carrier_hz", value, 1e-3, 1e16),
    "beams": Beams.parse,
}


# A plan records such a key only where it is used, so that the plans of older studies stay as they were.
_LATER = {"recorded_if_set": True}


@dataclass(frozen=True)
class Scenario:
    """The paper's model, traced paths or a user's channels, on a grid. Its fields are the keys of a point."""

    antennas: int = 64
    paths: int = 1
    snapshots: int = 1
    snr_db: float = 0.0
    prior: priors.Prior = dataclasses.field(default_factory=priors.four_regions)
    noise_error: float = 0.0
    tx_antennas: int = 1
    subcarriers: int = 1
    symbols: int = 1
    subcarrier_spacing_hz: float = 30e3
    symbol_duration_s: float | None = None
    max_delay_s: float = 1e-6
    max_doppler_hz: float = 100.0
    pilots: Pilots = dataclasses.field(default_factory=Pilots)
    rays: Rays | None = None
    channels: Channels | None = dataclasses.field(default=None, metadata=_LATER)
    sources: FixedPaths | None = dataclasses.field(default=None, metadata=_LATER)
    array: Array | None = dataclasses.field(default=None, metadata=_LATER)
    distance_range: tuple[float, float] | None = dataclasses.field(default=None, metadata=_LATER)
    carrier_hz: float | None = dataclasses.field(default=None, metadata=_LATER)
    null_dc: bool = dataclasses.field(default=False, metadata=_LATER)
    beams: Beams | None = dataclasses.field(default=None, metadata=_LATER)

    def __post_init__(self) -> None:
        sizes = {
            key: checks.whole_number(
                key, getattr(self, key), 1, checks.MAX_ANTENNAS if "antennas" in key else checks.MAX_ENTRIES
            )
            for key in SIZES
        }
        checked = {
            **sizes,
            "paths": checks.whole_number("paths", self.paths, 1),
            "snapshots": checks.whole_number("snapshots", self.snapshots, 1),
            "snr_db": between("snr_db", self.snr_db, -200, 200),
            "prior": prior_key.parse(self.prior),
            "noise_error": between("noise_error", self.noise_error, -1, 1e6),
            "subcarrier_spacing_hz": between("subcarrier_spacing_hz", self.subcarrier_spacing_hz, 1e-3, 1e12),
            "max_delay_s": between("max_delay_s", self.max_delay_s, 0, 1),
            "max_doppler_hz": between("max_doppler_hz", self.max_doppler_hz, 0, 1e9),
            "pilots": Pilots.parse(self.pilots, sizes),
            "null_dc": _true_or_false("null_dc", self.null_dc),
        }
        checked |= {
            key: parse(value) for key, parse in _OPTIONAL.items() if (value := getattr(self, key)) is not None
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        if not self.grid:
            raise ValueError(f"antennas is 1, and so are {', '.join(SIZES[1:])}. Make one of them larger.")
        named = " × ".join(self.grid)
        checks.whole_number(f"{named} × snapshots", self.entries * self.snapshots, 1, checks.MAX_ENTRIES)

    def changed(self) -> list[str]:
        """The keys that are not at their defaults."""
        default = Scenario()
        return sorted(key for key in KEYS if getattr(self, key) != getattr(default, key))

    def shown(self, key: str) -> Any:
        """A field as it stands in a table: a number or text."""
        value = getattr(self, key)
        if isinstance(value, Rays | Channels):
            return value.name
        if isinstance(value, Beams):
            return value.name or value.count
        if isinstance(value, tuple):
            return schema.as_text(value)
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, priors.Prior):
            return prior_key.describe(value)
        return str(value) if isinstance(value, Pilots | Array | FixedPaths) else value

    def __str__(self) -> str:
        return ", ".join(f"{key} = {self.shown(key)}" for key in self.changed()) or "the default scenario"

    @property
    def grid(self) -> dict[str, int]:
        """The size of each axis that has more than one index, in the order of the data."""
        return {key: getattr(self, key) for key in SIZES if getattr(self, key) > 1}

    @property
    def entries(self) -> int:
        return math.prod(self.grid.values())

    @property
    def observed_grid(self) -> dict[str, int]:
        """That of y, which has the beams in place of the antennas."""
        return self.grid | ({} if self.beams is None else {"antennas": self.beams.count})

    @property
    def mask(self) -> NDArray[np.bool_] | None:
        return self.pilots.mask(self.observed_grid)

    @functools.cached_property
    def combiner(self) -> NDArray[np.complex128] | None:
        return None if self.beams is None else self.beams.matrix(self.antennas)

    def front_end(self) -> dict[str, Any]:
        """The arguments `mask`, `operator` and `noise_cov`. The noise arises before the combiner."""
        if (w := self.combiner) is None:
            return {"mask": self.mask, "operator": None, "noise_cov": None}
        return {"mask": self.mask, "operator": {0: w.copy()}, "noise_cov": {0: w @ w.conj().T}}

    @property
    def duration_s(self) -> float:
        """By default, with the normal cyclic prefix of LTE and 5G: 14 symbols in the time of 15."""
        return self.symbol_duration_s or 15 / 14 / self.subcarrier_spacing_hz

    @property
    def tones(self) -> NDArray[Any]:
        """The subcarriers' indices. They lie round zero where the carrier has a part to play."""
        if self.channels is not None and self.channels.tones is not None:
            return np.array(self.channels.tones)
        indices = np.arange(self.subcarriers)
        if self.null_dc or self.carrier_hz is not None:
            indices -= self.subcarriers // 2
        return np.asarray(indices + (indices >= 0) * self.null_dc)

    def _range(self, key: str, low: float, high: float) -> tuple[float, float] | None:
        if self.channels is not None:
            return self.channels.ranges["delay_range_s" if key == "subcarriers" else "doppler_range_hz"]
        if self.rays is not None:
            values = self.rays.columns[NEEDED[key]]
            low, high = float(np.nanmin(values)), float(np.nanmax(values))
        return (low, high) if low < high else None

    def axes(self, ranges: bool = False) -> list[Axis]:
        """With `ranges`, they tell where the delays, the Doppler shifts and an `array`'s directions lie."""
        axes: list[Axis] = []
        for key, size in self.grid.items():
            if key == "subcarriers":
                span = self._range(key, 0, self.max_delay_s) if ranges else None
                tones = size if np.array_equal(self.tones, np.arange(size)) else self.tones
                axes.append(
                    Subcarriers(
                        tones, self.subcarrier_spacing_hz, delay_range_s=span, carrier_hz=self.carrier_hz
                    )
                )
            elif key == "symbols":
                span = self._range(key, -self.max_doppler_hz, self.max_doppler_hz) if ranges else None
                axes.append(Symbols(size, self.duration_s, doppler_range_hz=span))
            elif key == "tx_antennas":
                axes.append(Antennas(size))
            elif self.array is None:
                axes.append(Antennas(size, distance_range=self.distance_range))
            else:
                axes.append(self.array.axis(size, ranges))
        return axes

    def _receivers_parameters(self) -> list[Parameter]:
        if self.array is not None:
            aperture = float(np.ptp(self.array.positions(self.antennas), axis=0).max())
            ranges = {
                "azimuth_deg": self.array.azimuth_range_deg,
                "elevation_deg": self.array.elevation_range_deg,
            }
            return [
                Parameter(name, *ends, 1 / aperture, math.pi / 180) for name, ends in ranges.items() if ends
            ]
        found = [Parameter("angle_deg", -90, 90, 2 * math.pi / self.antennas)]
        if self.distance_range is not None:
            # A change of 8 / length² in one over the distance turns the phase at the array's ends by a cycle.
            found.append(Parameter("distance", *self.distance_range, 8 / (self.antennas / 2) ** 2, 1))
        return found

    @functools.cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Of a path, in the order of ω's columns."""
        turn, fastest = 2 * math.pi, self.max_doppler_hz
        others = {
            "tx_antennas": Parameter("tx_angle_deg", -90, 90, turn / self.tx_antennas),
            "subcarriers": Parameter(
                "delay_s", 0, self.max_delay_s, turn / self.subcarriers, turn * self.subcarrier_spacing_hz
            ),
            "symbols": Parameter(
                "doppler_hz", -fastest, fastest, turn / self.symbols, turn * -self.duration_s
            ),
        }
        first = self._receivers_parameters() if self.antennas > 1 else []
        return (*first, *(others[key] for key in self.grid if key in others))

    @property
    def is_lattice(self) -> bool:
        """Whether the bounds are the same wherever a path lies."""
        return all(part is None for part in (self.array, self.distance_range, self.carrier_hz, self.beams))

    @property
    def is_plain_array(self) -> bool:
        return list(self.grid) == ["antennas"] and self.mask is None and self.is_lattice

    @property
    def origin(self) -> str | None:
        """The key that takes the place of the model of the paths, if any does."""
        return "rays" if self.rays is not None else "channels" if self.channels is not None else None

    @property
    def noise_var(self) -> float:
        return math.pow(10, -self.snr_db / 10)

    @property
    def assumed_noise_var(self) -> float:
        return (1 + self.noise_error) * self.noise_var

    @property
    def chunk_size(self) -> int:
        return max(1, min(_CHUNK_TRIALS, _CHUNK_ENTRIES // (self.entries * self.snapshots)))

    @functools.cached_property
    def fingerprint(self) -> int:
        """A hash of the keys that affect the draws. It skips defaults, so a new key changes no old result."""
        values = {key: self.shown(key) for key in self.changed() if key not in _BESIDE_THE_DRAWS}
        if self.origin is not None:
            values[self.origin] = getattr(self, self.origin).digest
        text = ";".join(f"{key}={value}" for key, value in values.items())
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16])


KEYS = tuple(field.name for field in dataclasses.fields(Scenario))
LATER_KEYS = tuple(field.name for field in dataclasses.fields(Scenario) if field.metadata)

"""What is simulated at one point of a study."""

import dataclasses
import functools
import hashlib
import inspect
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
from pbce.studies._spec import schema
from pbce.studies._spec.pilots import Pilots
from pbce.studies._spec.rays import NEEDED, Rays

SIZES = ("antennas", "tx_antennas", "subcarriers", "symbols")
_PRIORS: dict[str, Callable[..., priors.Prior]] = {
    "four-regions": priors.four_regions,
    "uniform-sector": priors.uniform_sector,
    "gaussian-mixture": priors.gaussian_mixture,
}
# The next two decide which trials are drawn together, so changing either changes every study's draws.
_CHUNK_ENTRIES = 2**17  # 2 MB an array, so that a chunk stays in the cache
_CHUNK_TRIALS = 256  # spreads Python's cost of a chunk, and still lets a row end close to its precision
_MODEL = ("paths", "prior", "max_delay_s", "max_doppler_hz")  # what rays replace


def _prior(value: Any) -> priors.Prior:
    if isinstance(value, priors.Prior):
        if value.scale != 1:
            raise ValueError(f"prior has the scale {value.scale}, but a study needs 1. Set snr_db instead.")
        return value
    options = {"name": value} if isinstance(value, str) else schema.table("prior", value)
    make = _PRIORS[schema.choose("prior name", options.pop("name", None), _PRIORS)]
    known = {key: p.default for key, p in inspect.signature(make).parameters.items() if key != "scale"}
    schema.table("prior", options, known)
    if missing := [key for key in known if known[key] is inspect.Parameter.empty and key not in options]:
        raise ValueError(
            f"prior lacks {', '.join(missing)}. Write prior = {{ name = ..., {missing[0]} = ... }}."
        )
    return make(**options)


def _describe(prior: priors.Prior) -> str:
    if prior == priors.four_regions():
        return "four-regions"
    options = {key: value for key, value in vars(prior).items() if key != "scale"}
    name = "gaussian-mixture" if "weights" in options else "uniform-sector"
    return " ".join([name, *(f"{key}={np.asarray(value, float).tolist()}" for key, value in options.items())])


def between(name: str, value: Any, low: float, high: float) -> float:
    number = float(checks.number(name, value, "a number"))
    if not low <= number <= high:
        raise ValueError(f"{name} is {value}, but must be from {low:g} to {high:g}.")
    return number + 0.0  # -0.0 is the same point as 0.0


@dataclass(frozen=True)
class Scenario:
    """The paper's model or traced paths, on a grid. Its fields are the keys of `[scenario]`."""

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
            "prior": _prior(self.prior),
            "noise_error": between("noise_error", self.noise_error, -1, 1e6),
            "subcarrier_spacing_hz": between("subcarrier_spacing_hz", self.subcarrier_spacing_hz, 1e-3, 1e12),
            "max_delay_s": between("max_delay_s", self.max_delay_s, 0, 1),
            "max_doppler_hz": between("max_doppler_hz", self.max_doppler_hz, 0, 1e9),
            "pilots": Pilots.parse(self.pilots, sizes),
        }
        if self.symbol_duration_s is not None:
            checked["symbol_duration_s"] = between("symbol_duration_s", self.symbol_duration_s, 1e-12, 1e3)
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        if not self.grid:
            raise ValueError(f"antennas is 1, and so are {', '.join(SIZES[1:])}. Make one of them larger.")
        named = " × ".join(self.grid)
        checks.whole_number(f"{named} × snapshots", self.entries * self.snapshots, 1, checks.MAX_ENTRIES)
        observed = math.prod(len(self.pilots.indices(key, size)) for key, size in self.grid.items())
        if self.rays is not None:
            self._check_rays(self.rays)
        elif self.paths >= observed:
            limit = named if observed == self.entries else "the number of pilots"
            raise ValueError(f"paths is {self.paths}, but must be below {limit}, {observed}.")

    def _check_rays(self, rays: Rays) -> None:
        for key in self._changed():
            if key in _MODEL:
                raise ValueError(f"{key} has no effect with rays, which give the paths. Remove it.")
        for key, size in self.grid.items():
            if NEEDED[key] not in rays.columns:
                raise ValueError(f"{key} is {size}, but {rays.name} has no {NEEDED[key]}. Add it, or set 1.")

    def _changed(self) -> list[str]:
        default = Scenario()
        return sorted(key for key in KEYS if getattr(self, key) != getattr(default, key))

    def shown(self, key: str) -> Any:
        """A field as it stands in a table: a number or text."""
        value = getattr(self, key)
        if isinstance(value, Pilots | Rays):
            return value.name if isinstance(value, Rays) else str(value)
        return _describe(value) if key == "prior" else value

    @property
    def grid(self) -> dict[str, int]:
        """The size of each axis that has more than one index, in the order of the data."""
        return {key: getattr(self, key) for key in SIZES if getattr(self, key) > 1}

    @property
    def entries(self) -> int:
        return math.prod(self.grid.values())

    @property
    def mask(self) -> NDArray[np.bool_] | None:
        return self.pilots.mask(self.grid)

    @property
    def duration_s(self) -> float:
        """By default, with the normal cyclic prefix of LTE and 5G: 14 symbols in the time of 15."""
        return self.symbol_duration_s or 15 / 14 / self.subcarrier_spacing_hz

    def _range(self, key: str, low: float, high: float) -> tuple[float, float] | None:
        if self.rays is not None:
            values = self.rays.columns[NEEDED[key]]
            low, high = float(np.nanmin(values)), float(np.nanmax(values))
        return (low, high) if low < high else None

    def axes(self, ranges: bool = False) -> list[Axis]:
        """With `ranges`, they tell where the delays and Doppler shifts lie."""
        axes: list[Axis] = []
        for key, size in self.grid.items():
            if key == "subcarriers":
                span = self._range(key, 0, self.max_delay_s) if ranges else None
                axes.append(Subcarriers(size, self.subcarrier_spacing_hz, delay_range_s=span))
            elif key == "symbols":
                span = self._range(key, -self.max_doppler_hz, self.max_doppler_hz) if ranges else None
                axes.append(Symbols(size, self.duration_s, doppler_range_hz=span))
            else:
                axes.append(Antennas(size))
        return axes

    @property
    def is_plain_array(self) -> bool:
        return list(self.grid) == ["antennas"] and self.mask is None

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
        values = {key: self.shown(key) for key in self._changed() if key not in ("noise_error", "pilots")}
        if self.rays is not None:
            values["rays"] = self.rays.digest
        text = ";".join(f"{key}={value}" for key, value in values.items())
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16])


KEYS = tuple(field.name for field in dataclasses.fields(Scenario))

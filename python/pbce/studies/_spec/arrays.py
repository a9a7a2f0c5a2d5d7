"""The receiver's array, where it is no uniform line."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.arrays import THIN, AntennaArray
from pbce._util import checks
from pbce.studies._spec import schema

_Range = tuple[float, float]
_SHAPED_BY = {"circular": "radius", "planar": "rows", "custom": "positions"}
_RANGES = ("azimuth_range_deg", "elevation_range_deg")
# A base station's panel serves a third of the circle.
_PANEL_RANGES = {"azimuth_range_deg": (-60, 60), "elevation_range_deg": (-30, 30)}
_FRONT = (-90.0, 90.0)


@dataclass(frozen=True)
class Array:
    """The key `array`. Azimuths and elevations are uniform in their ranges."""

    name: str
    shape: Any  # the radius, the number of rows, or the positions as tuples
    azimuth_range_deg: _Range
    elevation_range_deg: _Range | None

    @classmethod
    def parse(cls, value: Any) -> "Array":
        if isinstance(value, Array):
            return value
        options = {"name": value} if isinstance(value, str) else schema.table("array", value)
        name = schema.choose("array name", options.pop("name", None), _SHAPED_BY)
        key = _SHAPED_BY[name]
        if key not in schema.table("array", options, (key, *_RANGES)):
            raise ValueError(f'array lacks {key}. Write array = {{ name = "{name}", {key} = ... }}.')
        options = (_PANEL_RANGES if name == "planar" else {}) | options
        shape: Any
        if name == "circular":
            shape = checks.positive_number("array.radius", options[key])
        elif name == "planar":
            shape = checks.whole_number("array.rows", options[key], 2)
        else:
            places = AntennaArray(options[key], elevation_range_deg=options.get(_RANGES[1])).positions
            shape = tuple(map(tuple, np.asarray(places).tolist()))
        reach = 90 if name == "planar" else 360  # a panel cannot tell back from front
        azimuths = checks.interval(f"array.{_RANGES[0]}", options.get(_RANGES[0], (-180, 180)), reach)
        assert azimuths is not None
        return cls(name, shape, azimuths, checks.interval(f"array.{_RANGES[1]}", options.get(_RANGES[1]), 90))

    def __str__(self) -> str:
        if self.name == "custom":
            parts = ["positions", hashlib.sha256(repr(self.shape).encode()).hexdigest()[:8]]
        else:
            parts = [self.name, f"{_SHAPED_BY[self.name]}={self.shape:.15g}"]
        for word, ends in ("azimuth", self.azimuth_range_deg), ("elevation", self.elevation_range_deg):
            parts += [] if ends is None else [f"{word}={schema.as_text(ends)}"]
        return " ".join(parts)

    def positions(self, antennas: int) -> NDArray[np.float64]:
        """`(antennas, 3)`, in wavelengths. A panel stands in the y-z plane, and is counted row by row."""
        if self.name == "circular":
            places = np.asarray(AntennaArray.circular(antennas, self.shape).positions)
        elif self.name == "planar":
            if antennas % self.shape or antennas == self.shape:
                raise ValueError(
                    f"antennas is {antennas}, but must fill {self.shape} rows, with two or more in each."
                )
            row, column = np.divmod(np.arange(antennas), antennas // self.shape)
            places = np.c_[0 * row, column, row] / 2
        elif len(places := np.array(self.shape)) != antennas:
            raise ValueError(
                f"antennas is {antennas}, but array has {len(places)} positions. Set it to that."
            )
        return np.pad(places, ((0, 0), (0, 3 - places.shape[1])))

    def axis(self, antennas: int, ranges: bool) -> AntennaArray:
        """Without `ranges`, it still keeps to the side on which a flat array's paths are drawn."""
        places = self.positions(antennas)
        azimuths: _Range | None = self.azimuth_range_deg
        elevations = self.elevation_range_deg
        if not ranges:
            azimuths = _FRONT if self.name == "planar" else None
            if elevations is not None:
                level = np.ptp(places[:, 2]) < THIN
                low, high = elevations
                elevations = 0 if level and low >= 0 else -90, 0 if level and high <= 0 else 90
        return AntennaArray(places, azimuth_range_deg=azimuths, elevation_range_deg=elevations)

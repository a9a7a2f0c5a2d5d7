"""Arrays of any shape, which see directions: azimuth, and perhaps elevation."""

import copy
import hashlib
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._geometry import response_table
from pbce._geometry.axis import EVERYWHERE, Axis, Search, checked_calibration
from pbce._native import core
from pbce._util import checks

_Floats = NDArray[np.float64]
_Range = tuple[float, float] | None

# Antennas are a tenth of a wavelength apart or more. A median distance to the nearest one that is below this
# is in metres, as for half a wavelength at 3 GHz and above...
_LEAST_SPACING = 0.06
# ...and so is an array narrower than this, as a small circle at 433 MHz to 2.4 GHz is.
_LEAST_APERTURE = 0.2
_MOST_APERTURE = 1e5  # in wavelengths; more is in millimetres or on a map, and has too many beams to scan
THIN = 1e-4  # in wavelengths: as in the core, an extent below this is none
_NEIGHBOURS_CHECKED = 64  # antennas, which are enough for a median
_WHOLE_CIRCLE = (-math.pi, math.pi)


def _read_only(array: NDArray[Any] | None) -> NDArray[Any] | None:
    if array is not None:
        array = np.array(array, order="C")
        array.flags.writeable = False
    return array


def _checked_positions(positions: ArrayLike, with_elevation: bool) -> _Floats:
    places = checks.real_array("positions", positions)
    if places.ndim != 2 or places.shape[1] not in (2, 3) or len(places) < 2:
        flipped = places.ndim == 2 and len(places) in (2, 3)
        advice = "Pass positions.T." if flipped else "A line with one coordinate is pbce.Antennas."
        raise ValueError(
            f"positions has shape {places.shape}, but must be (n, 2) or (n, 3) for two antennas or more. "
            f"{advice}"
        )
    checks.whole_number("The number of positions", len(places), 2, checks.MAX_ANTENNAS)
    if not np.isfinite(places).all():
        raise ValueError("positions holds NaN or infinity. Give each antenna's place, in wavelengths.")
    distinct = np.unique(places, axis=0)
    some = distinct[:: math.ceil(len(distinct) / _NEIGHBOURS_CHECKED)]
    distances = np.linalg.norm(some[:, None] - distinct, axis=-1)
    aperture = float(distances.max())
    spacing = float(np.median(np.where(distances > 0, distances, aperture).min(1)))
    if spacing < _LEAST_SPACING or aperture < _LEAST_APERTURE:
        raise ValueError(
            f"The antennas are {spacing:.3g} apart and span {aperture:.3g}, which looks like metres. "
            "Positions are in wavelengths: divide them by the wavelength."
        )
    if max(aperture, np.abs(places).max()) > _MOST_APERTURE:
        raise ValueError(
            f"positions reach {np.abs(places).max():.3g}, past the limit of {_MOST_APERTURE:g} wavelengths. "
            "Give them in wavelengths, from a point near the array."
        )
    offsets = (places - places.mean(0))[:, : 3 if with_elevation else 2]
    extents = np.abs(offsets @ np.linalg.svd(offsets, full_matrices=False)[2].T).max(0)
    if with_elevation and extents[1] < THIN:
        raise ValueError(
            "The antennas lie on a line, which sees one angle and not two. "
            "Leave elevation_range_deg out, or use pbce.Antennas."
        )
    if extents[0] < THIN:
        raise ValueError("The antennas lie on a vertical line, which sees no azimuth. Use pbce.Antennas.")
    return places


def _check_apart(places: _Floats) -> None:
    _, first, group = np.unique(np.round(places / THIN) + 0.0, return_index=True, return_inverse=True, axis=0)
    twins = first[group.ravel()]
    if (later := np.flatnonzero(twins != np.arange(len(places)))).size:
        raise ValueError(
            f"The antennas {twins[later[0]]} and {later[0]} lie at one place, so a path would have one gain "
            "on both. Give each place once: with a panel's polarisations as snapshots, or with the mean of "
            "virtual antennas that overlap."
        )


def _azimuth_range(value: ArrayLike | None) -> _Range:
    given = np.ravel(checks.real_array("azimuth_range_deg", value)) if value is not None else np.empty(0)
    if len(given) == 2 and given[0] > given[1] and given[1] + 360 > given[0]:
        raise ValueError(
            f"azimuth_range_deg is {value!r}, but must ascend. For a range across 180°, "
            f"write ({given[0]:g}, {given[1] + 360:g})."
        )
    ends = checks.interval("azimuth_range_deg", value, 720)
    if ends is not None and ends[1] - ends[0] > 360:
        raise ValueError(f"azimuth_range_deg is {value!r}, which is more than a whole circle.")
    return ends


def response_at(positions: _Floats, *, with_elevation: bool) -> core.Response:
    """For two coordinates or three."""
    return core.array_response(np.pad(positions, ((0, 0), (0, 3 - positions.shape[1]))), with_elevation)


def _radians(ends: tuple[float, float]) -> tuple[float, float]:
    return math.radians(ends[0]), math.radians(ends[1])


@dataclass(frozen=True, init=False, repr=False, eq=False)
class AntennaArray(Axis):
    """An array of any shape, which sees azimuth and perhaps elevation.

    An antenna at p responds with exp(+j2π p·u), where u = (cos az cos el, sin az cos el, sin el).

    A flat array cannot tell a direction from its mirror image, nor a line front from back. Unless the ranges
    settle it, the side of +x is taken; or that of +y, or else +z, if the array extends along the axes before.

    Args:
        positions: `(n, 2)` or `(n, 3)`: x, y and z in wavelengths. Gains have phase zero at the origin.
        azimuth_range_deg: (low, high), if all paths arrive between these; (150, 210) lies across 180°.
        elevation_range_deg: (low, high), within ±90. The elevation is estimated only if this is given, and is
            zero otherwise.
        calibration: Each antenna's complex gain c, so that y = c·h + noise. The estimate includes c.
    """

    positions: _Floats | None
    azimuth_range_deg: _Range
    elevation_range_deg: _Range
    calibration: tuple[complex, ...] | None
    response: NDArray[np.complex128] | None
    azimuth_deg: _Floats | None
    elevation_deg: _Floats | None
    _field = "azimuth_deg"
    _range = "azimuth_range_deg"

    def __init__(
        self,
        positions: ArrayLike,
        *,
        azimuth_range_deg: ArrayLike | None = None,
        elevation_range_deg: ArrayLike | None = None,
        calibration: ArrayLike | None = None,
    ) -> None:
        _check_apart(self._place(positions, azimuth_range_deg, elevation_range_deg, calibration))

    def _place(
        self,
        positions: ArrayLike,
        azimuth_range_deg: ArrayLike | None,
        elevation_range_deg: ArrayLike | None,
        calibration: ArrayLike | None,
    ) -> _Floats:
        places = _checked_positions(positions, elevation_range_deg is not None)
        self._set(
            n=len(places), positions=_read_only(places), response=None, azimuth_deg=None, elevation_deg=None
        )
        self._set_options(azimuth_range_deg, elevation_range_deg, calibration)
        return places

    @classmethod
    def circular(
        cls,
        n: int,
        radius: float,
        *,
        azimuth_range_deg: ArrayLike | None = None,
        elevation_range_deg: ArrayLike | None = None,
        calibration: ArrayLike | None = None,
    ) -> Self:
        """A horizontal circle, with antenna k at an azimuth of 360°·k/n. The options are as for the class.

        Args:
            n: The number of antennas.
            radius: In wavelengths.
        """
        count = checks.whole_number("n", n, 2, checks.MAX_ANTENNAS)
        ring = checks.positive_number("radius", radius) * np.exp(2j * np.pi * np.arange(count) / count)
        return cls(
            np.c_[ring.real, ring.imag],
            azimuth_range_deg=azimuth_range_deg,
            elevation_range_deg=elevation_range_deg,
            calibration=calibration,
        )

    @classmethod
    def measured(
        cls,
        response: ArrayLike,
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike | None = None,
        *,
        azimuth_range_deg: ArrayLike | None = None,
        elevation_range_deg: ArrayLike | None = None,
        calibration: ArrayLike | None = None,
    ) -> Self:
        """An array known by a table of its response, which is searched where it is given, through splines.

        Each column may have any phase. They are turned to follow each other smoothly, so the phases of a
        result's gains refer to the turned table. The options are as for the class.

        Args:
            response: `(n, azimuths)` or `(n, azimuths, elevations)`, in any unit.
            azimuth_deg: Of the columns: the whole circle or a sector, in any order and in any steps.
            elevation_deg: Likewise, for a table of three dimensions.
        """
        table, azimuths, elevations = response_table.checked(response, azimuth_deg, elevation_deg)
        array = cls.__new__(cls)
        array._set(
            n=len(table),
            positions=None,
            response=_read_only(table),
            azimuth_deg=_read_only(azimuths),
            elevation_deg=_read_only(elevations),
        )
        if elevations is None and elevation_range_deg is not None:
            raise ValueError("elevation_range_deg is given, but the table has no elevations. Leave it out.")
        array._set_options(azimuth_range_deg, elevation_range_deg, calibration)
        array._searches()  # which checks the ranges against the table
        return array

    def _set_options(
        self, azimuths: ArrayLike | None, elevations: ArrayLike | None, gains: ArrayLike | None
    ) -> None:
        self._set(
            azimuth_range_deg=_azimuth_range(azimuths),
            elevation_range_deg=checks.interval("elevation_range_deg", elevations, 90),
            calibration=checked_calibration(gains, self.size),
        )
        # Plans are looked up by their axes in each call, and a table can be large.
        digest = hashlib.sha256()
        for array in (self.positions, self.response, self.azimuth_deg, self.elevation_deg):
            digest.update(b"" if array is None else repr(array.shape).encode() + array.tobytes())
        self._set(_digest=digest.digest())

    def _conjugated(self) -> Self:
        if self.response is None:
            return super()._conjugated()
        twin = copy.copy(self)
        twin._set(response=_read_only(self.response.conj()))
        gains = None if self.calibration is None else np.conj(self.calibration)
        twin._set_options(self.azimuth_range_deg, self.elevation_range_deg, gains)
        return twin

    def _identity(self) -> tuple[object, ...]:
        return self.__dict__["_digest"], self.azimuth_range_deg, self.elevation_range_deg, self.calibration

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AntennaArray) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        parts = [f"<{self.size} positions>" if self.response is None else f"<table {self.response.shape}>"]
        for name in ("azimuth_range_deg", "elevation_range_deg"):
            if (ends := getattr(self, name)) is not None:
                parts.append(f"{name}={ends}")
        if self.calibration is not None:
            parts.append(f"calibration=<{self.size} values>")
        return f"AntennaArray{'' if self.response is None else '.measured'}({', '.join(parts)})"

    @property
    def _on_lattice(self) -> bool:
        return False

    @property
    def _fields(self) -> tuple[str, ...]:
        level = self.elevation_range_deg is None and self.elevation_deg is None
        return ("azimuth_deg",) if level else ("azimuth_deg", "elevation_deg")

    def _response(self, origin: float | None = None) -> core.Response:
        if self.positions is not None:
            return response_at(self.positions, with_elevation=len(self._fields) > 1)
        assert self.response is not None
        assert self.azimuth_deg is not None
        return response_table.interpolated(self.response, self.azimuth_deg, self.elevation_deg)

    def _searches(self, squints: bool = False) -> list[Search]:
        given = self.azimuth_range_deg
        azimuth = Search(
            _WHOLE_CIRCLE if given is None else _radians(given), _WHOLE_CIRCLE, EVERYWHERE, 2 * math.pi
        )
        if self.azimuth_deg is not None and not response_table.is_whole_circle(self.azimuth_deg):
            first, last = self.azimuth_deg[[0, -1]]
            if given is not None:  # on the table's turn of the circle
                turns = 360 * round((first + last - sum(given)) / 720)
                given = given[0] + turns, given[1] + turns
            azimuth = _within_table("azimuth_range_deg", given, first, last)
        if self.elevation_deg is not None:
            first, last = self.elevation_deg[[0, -1]]
            return [azimuth, _within_table("elevation_range_deg", self.elevation_range_deg, first, last)]
        if self.elevation_range_deg is None:
            return [azimuth]
        return [azimuth, Search(_radians(self.elevation_range_deg), (-math.pi / 2, math.pi / 2), EVERYWHERE)]

    def _physical(self, omega: _Floats) -> _Floats:
        return np.asarray(180 - (180 - np.degrees(omega)) % 360)

    def _physical_std(self, omega: _Floats, std: _Floats) -> _Floats:
        return np.asarray(np.degrees(std))

    def _second(self, omega: _Floats) -> _Floats:
        return np.asarray(np.degrees(omega))

    def _second_std(self, omega: _Floats, std: _Floats) -> _Floats:
        return np.asarray(np.degrees(std))


def _within_table(name: str, given: _Range, first: float, last: float) -> Search:
    low, high = (first, last) if given is None else (max(given[0], first), min(given[1], last))
    if not low < high:
        raise ValueError(f"{name} lies outside the table, which covers {first:g}° to {last:g}°.")
    covered = _radians((first, last))
    poles = (-90, 90) if name == "elevation_range_deg" else EVERYWHERE
    blind = _radians((first if first > poles[0] else -math.inf, last if last < poles[1] else math.inf))
    return Search(_radians((low, high)), covered, covered, blind_beyond=blind)

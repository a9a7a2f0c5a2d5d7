"""The flags that describe an array of any shape."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.arrays import AntennaArray
from pbce.cli._capture import loaded

SHAPES = ("positions", "circle", "response")
_FILES = ("positions", "response", "response_azimuths", "response_elevations")
FLAGS = (*SHAPES, "response_azimuths", "response_elevations", "azimuth_range", "elevation_range")


def add_arguments(add: Callable[..., None]) -> None:
    add("--positions", "FILE", "any array: x, y and perhaps z of each antenna, in wavelengths", str)
    add("--circle", "RADIUS", "a circular array, with its radius in wavelengths")
    add("--response", "FILE", "a measured array: antennas x azimuths [x elevations]", str)
    angles = "in degrees: a file, or FIRST..LAST in even steps"
    add("--response-azimuths", "ANGLES", f"the table's azimuths, {angles}", str)
    add("--response-elevations", "ANGLES", "its elevations, likewise", str)
    add("--azimuth-range", ("LOW", "HIGH"), "all azimuths lie between these, in degrees")
    add("--elevation-range", ("LOW", "HIGH"), "estimate elevations too, between these")


def _even_steps(text: str) -> tuple[float, float] | None:
    try:
        first, last = map(float, text.split(".."))
    except ValueError:
        return None
    return first, last


def side_files(given: dict[str, list[str]]) -> list[str]:
    texts = [text for name in _FILES for text in given.get(name) or ()]
    return [text for text in texts if _even_steps(text) is None]


def _angles(flag: str, text: str, count: int) -> NDArray[Any]:
    ends = _even_steps(text)
    return loaded(flag, text) if ends is None else np.linspace(*ends, count)


def array_of(
    size: int, given: dict[str, Any], calibration: NDArray[Any] | None, positions: NDArray[Any] | None = None
) -> AntennaArray:
    """`given` holds exactly one of `SHAPES`, unless the file has given the `positions`."""
    options: dict[str, Any] = {
        "azimuth_range_deg": given.get("azimuth_range"),
        "elevation_range_deg": given.get("elevation_range"),
        "calibration": calibration,
    }
    if "response" not in given and ("response_azimuths" in given or "response_elevations" in given):
        raise ValueError("--response-azimuths and --response-elevations are only for --response.")
    if positions is not None:
        return AntennaArray(positions, **options)
    if "circle" in given:
        try:
            return AntennaArray.circular(size, given["circle"], **options)
        except ValueError as error:
            raise ValueError(f"--circle with {size:,} antennas, as --dims has them: {error}") from None
    flag = "--positions" if "positions" in given else "--response"
    values = np.atleast_1d(loaded(flag, given[flag[2:]]))
    if len(values) != size:
        raise ValueError(
            f"{flag} has shape {values.shape}, but needs a row for each of the {size} antennas. See --dims."
        )
    if "positions" in given:
        return AntennaArray(values, **options)
    if "response_azimuths" not in given or values.ndim != 2 + ("response_elevations" in given):
        raise ValueError(
            f"--response has shape {values.shape}. Give --response-azimuths for its second dimension, and "
            "--response-elevations if it has a third."
        )
    angles = [
        _angles(f"--response-{name}", given[f"response_{name}"], count)
        for name, count in zip(("azimuths", "elevations"), values.shape[1:], strict=False)
    ]
    return AntennaArray.measured(values, *angles, **options)


def describe(array: AntennaArray) -> str:
    calibrated = ", calibrated" if array.calibration else ""
    level = "" if len(array._fields) > 1 else ", at elevation 0"
    if array.positions is None:
        return f"antennas of a measured response{calibrated}{level}"
    return f"antennas that span {np.ptp(array.positions, axis=0).max():.3g} wavelengths{calibrated}{level}"

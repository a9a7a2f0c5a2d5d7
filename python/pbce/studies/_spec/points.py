"""The points of a study, from `[scenario]` and `[sweep]`. It refuses keys that do not go together."""

import itertools
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from pbce.studies._spec import channels, rays, schema
from pbce.studies._spec.beams import Beams
from pbce.studies._spec.fixed_paths import FixedPaths
from pbce.studies._spec.scenario import KEYS, LATER_KEYS, Scenario

POINT_KEYS = (*KEYS, "dims")
_MOST_POINTS = 100_000  # each is checked and planned before the first trial
_TAKE_A_LIST = ("distance_range", "dims", "beams")
_NEEDS_AN_AXIS = {
    "subcarrier_spacing_hz": ("subcarriers", "symbols"),  # It gives the symbols their default duration.
    "max_delay_s": ("subcarriers",),
    "symbol_duration_s": ("symbols",),
    "max_doppler_hz": ("symbols",),
    "null_dc": ("subcarriers",),
    "carrier_hz": ("subcarriers",),
}
_MODEL = ("paths", "prior", "max_delay_s", "max_doppler_hz", "sources")  # what rays and channels replace
_RANGE_KEYS = {
    "distance": "distance_range",
    "azimuth_deg": "array.azimuth_range_deg",
    "elevation_deg": "array.elevation_range_deg",
    "delay_s": "max_delay_s",
    "doppler_hz": "max_doppler_hz",
}


def _check_receiver(point: Scenario) -> None:
    for key in ("array", "distance_range", "beams"):
        if getattr(point, key) is None:
            continue
        if point.antennas == 1:
            raise ValueError(f"{key} has no effect, as antennas is 1. Set antennas, or remove this.")
        if point.rays is not None and key != "beams":
            raise ValueError(f"{key} with rays is not offered. Give the tracer's channels as channels.")
    if point.array is not None and point.distance_range is not None:
        raise ValueError("distance_range is for a line of antennas, and not for an array. Remove one.")
    if point.beams is not None and "antennas" in dict(point.pilots.rules):
        raise ValueError("pilots.antennas has no effect with beams, which see all antennas. Remove one.")
    if point.carrier_hz is not None and point.antennas == point.tx_antennas == 1:
        raise ValueError("carrier_hz has no effect, as there is no array to squint. Remove it.")


def _check_origin(point: Scenario, given: Collection[str]) -> None:
    if point.rays is not None and point.channels is not None:
        raise ValueError("rays and channels both give the channels. Remove one.")
    # Studies with rays have always been free to spell out a default.
    for key in point.changed() if point.rays is not None else given:
        if key in _MODEL:
            ranges = " Its table takes delay_range_s and doppler_range_hz." if key.startswith("max") else ""
            raise ValueError(
                f"{key} has no effect with {point.origin}, which give the paths. Remove it."
                + ranges * (point.channels is not None)
            )
    if point.rays is not None:
        for key, size in point.grid.items():
            if rays.NEEDED[key] not in point.rays.columns:
                raise ValueError(
                    f"{key} is {size}, but {point.rays.name} has no {rays.NEEDED[key]}. Add it, or set 1."
                )
    elif point.null_dc and point.channels is not None and point.channels.tones is not None:
        raise ValueError("null_dc has no effect, as the subcarriers' indices are known. Remove it.")


def _check_model(point: Scenario) -> None:
    mask, shape = point.mask, point.observed_grid.values()
    observed = math.prod(shape) if mask is None else int(mask.sum())
    if point.paths >= observed:
        seen = " × ".join(point.grid) if observed == point.entries else "the number of pilots"
        limit = seen if point.beams is None else "the number of observed values"
        raise ValueError(f"paths is {point.paths}, but must be below {limit}, {observed}.")
    parameters = {parameter.name: parameter for parameter in point.parameters}
    fixed = {} if point.sources is None else point.sources.places
    for name, values in fixed.items():
        if name not in parameters:
            raise ValueError(f"sources holds {name}, but a path here has {', '.join(parameters)}.")
        low, high = parameters[name].low, parameters[name].high
        if not np.all((low <= values) & (values <= high)):
            advice = f" Widen {_RANGE_KEYS[name]}." if name in _RANGE_KEYS else ""
            raise ValueError(f"sources.{name} must lie from {low:g} to {high:g}.{advice}")
    if fixed.keys() == parameters.keys() and len(set(zip(*fixed.values(), strict=True))) < point.paths:
        raise ValueError("sources holds two paths in one place. Move one, or remove it.")
    replaced = point.array is not None or "angle_deg" in fixed or "tx_angle_deg" in fixed
    drawn = parameters.keys() & {"angle_deg", "tx_angle_deg"} - fixed.keys()
    if replaced and not drawn and "prior" in point.changed():
        raise ValueError("prior has no effect, as array or sources gives the angles. Remove it.")


def _point(given: dict[str, Any]) -> Scenario:
    """Channels say what the sizes are, and sources how many paths there are."""
    implied: dict[str, Any] = {}
    if (own := given.get("channels")) is not None:
        implied, cause = dict(own.sizes), f"the channels of {own.name} have"
        implied |= {"subcarrier_spacing_hz": own.spacing_hz} if own.spacing_hz else {}
    elif given.get("sources") is not None:
        implied, cause = {"paths": len(FixedPaths.parse(given["sources"]))}, "sources has"
    for key, value in implied.items():
        if given.get(key, value) != value:
            raise ValueError(f"{key} is {given[key]!r:.60}, but {cause} {value:g}. Leave {key} out.")
    point = Scenario(**given | implied)
    _check_receiver(point)
    if point.origin is None:
        _check_model(point)
    else:
        _check_origin(point, given)
    # These check their own sizes.
    point.axes(ranges=True)
    point.front_end()
    return point


def _lists(fixed: dict[str, Any], sweep: dict[str, Any]) -> dict[str, list[Any]]:
    """The values of every key, with the swept keys first."""
    given = {key: schema.listed(f"sweep.{key}", values) for key, values in sweep.items()}
    if (count := math.prod(map(len, given.values()))) > _MOST_POINTS:
        raise ValueError(
            f"the sweep has {count:,} points, past the limit of {_MOST_POINTS:,}. Every combination of its "
            "values is a point, so sweep fewer keys or values."
        )
    lists = {key: list(values) for key, values in given.items()}
    for key, values in lists.items():
        if key in fixed:
            raise ValueError(f"{key} is in both [scenario] and [sweep]. Remove it from one.")
        if not values:
            raise ValueError(f"sweep.{key} is empty. Give it at least one value.")
        if any(value is None for value in values):
            raise TypeError(f"sweep.{key} holds None. Give each point a value.")
    for key, value in fixed.items():
        if isinstance(value, list | tuple | range) and key not in _TAKE_A_LIST:
            raise TypeError(f"{key} is a list, but [scenario] takes one value. Move it to [sweep].")
    if "dims" in sweep or ("dims" in fixed and "channels" not in fixed | sweep):
        raise ValueError("dims names the dimensions of channels. Give both, with dims under [scenario].")
    return lists | {key: [value] for key, value in fixed.items() if key != "dims"}


def points(fixed: dict[str, Any], sweep: dict[str, Any], folder: Path) -> tuple[Scenario, ...]:
    """Every combination of the swept values. Files are named relative to `folder`, and each is read once."""
    fixed = {key: value for key, value in fixed.items() if value is not None or key not in LATER_KEYS}
    lists = _lists(fixed, sweep)
    readers = {
        "rays": lambda value: rays.read(value, folder),
        "channels": lambda value: channels.read(value, fixed.get("dims"), folder),
        "beams": lambda value: Beams.parse(value, folder),
    }
    lists |= {key: list(map(read, lists[key])) for key, read in readers.items() if key in lists}
    found = tuple(_point(dict(zip(lists, one, strict=True))) for one in itertools.product(*lists.values()))
    for key in sweep:
        if len({getattr(point, key) for point in found}) < len(lists[key]):
            raise ValueError(f"sweep.{key} holds a value twice. Remove one.")
        if len({point.shown(key) for point in found}) < len(lists[key]):
            raise ValueError(f"sweep.{key} holds two values of one name. Give each a file of its own.")
    for key, axes in _NEEDS_AN_AXIS.items():
        if key in lists and not any(axis in point.grid for point in found for axis in axes):
            raise ValueError(f"{key} has no effect, as {axes[0]} is 1. Set {axes[0]}, or remove this.")
    return found

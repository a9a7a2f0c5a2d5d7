"""What a saved result holds, whatever its format."""

import dataclasses
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.flags import ADVICE, Flag, counts
from pbce._engine.result import HELD_VALUES, MODEL_FIELDS, Result
from pbce._geometry.axis import quantities
from pbce._geometry.records import axis_from, axis_record, public_fields

FORMAT_VERSION = 3
"""Raised when a stored field changes its name, shape or meaning. A new field does not raise it.

In version 1 the listed paths are all the paths in the channel, and no item is flagged. Up to version 2
each axis has whole indices and one column of `omega`.
"""
READABLE_VERSIONS = (1, 2, 3)
RECORDS = ("axes", "flag_advice")  # the fields that are not arrays
# For other programs; we derive them.
_DERIVED = (
    *("angle_std_deg", "delay_std_s", "doppler_std_hz"),
    *("azimuth_deg", "elevation_deg", "distance", "azimuth_std_deg", "elevation_std_deg", "distance_std"),
    *("range_m", "range_std_m", "velocity_m_s", "velocity_std_m_s"),
)


def flag_advice(flags: Iterable[Flag]) -> list[dict[str, Any]]:
    """What a reader of the file needs to know about the flags that occur in it."""
    return [{"name": flag.name, "value": flag.value, "advice": ADVICE[flag]} for flag in sorted(flags)]


def fields(result: Result) -> dict[str, Any]:
    """All that is saved. `axes` and `flag_advice` are lists of dictionaries of plain values."""
    return {
        "format_version": FORMAT_VERSION,
        **public_fields(result),
        **{name: getattr(result, name) for name in _DERIVED},
        **result._model(),
        "axes": [axis_record(axis) for axis in result.axes],
        "flag_advice": flag_advice(counts(result.flags)),
    }


def arrays(result: Result) -> dict[str, Any]:
    """`fields` for a format of named arrays: those that are None are left out, and lists are JSON text."""
    present = {name: value for name, value in fields(result).items() if value is not None}
    return present | {name: json.dumps(present[name]) for name in RECORDS}


def _check_shapes(result: Result) -> None:
    batch, power = np.shape(result.paths), result.power.shape
    physical = (getattr(result, axis._field) for axis in result.axes if axis._field in HELD_VALUES)
    if not (
        np.shape(result.noise_var) == batch == power[:-1]
        and np.all((result.paths >= 0) & (result.paths <= power[-1]))
        and result.omega.shape == result.omega_std.shape
        and result.omega.size == result.power.size * len(quantities(result.axes))
        and all(values.shape[: len(power)] == power for values in (result.omega, result.gains, *physical))
    ):
        raise ValueError("its fields disagree on the number of items, paths or axes")


def _added_since_version_1(saved: Mapping[str, Any], old: Result) -> dict[str, Any]:
    """Of the model's fields, a file may lack all but the first two."""
    flags, batch = np.asarray(saved["flags"]), np.shape(old.paths)
    if flags.dtype.kind not in "iu" or (flags < 0).any():
        raise ValueError("its flags are not whole numbers of zero or more")
    names = [name for k, name in enumerate(MODEL_FIELDS) if k < 2 or name in saved]
    model, blank = {name: np.asarray(saved[name]) for name in names}, old._model()

    def but_rows(values: NDArray[Any]) -> tuple[int, ...]:
        return (values.ndim, *values.shape[: len(batch)], *values.shape[len(batch) + 1 :])

    if not (
        flags.shape == batch
        and all(but_rows(model[name]) == but_rows(blank[name]) for name in names)
        and len({model[name].shape[:-1] for name in names if name.startswith("fitted")}) == 1
    ):
        raise ValueError("its flags or fitted paths disagree with its other fields")
    return {"flags": flags} | {f"_{name}": values for name, values in model.items()}


def restore(saved: Mapping[str, Any]) -> Result:
    """The inverse of `arrays`."""
    axes = tuple(map(axis_from, json.loads(np.asarray(saved["axes"]).item())))
    absent = set(HELD_VALUES) - {axis._field for axis in axes}
    later = ("axes", "flags", *(f"_{name}" for name in MODEL_FIELDS))
    names = (field.name for field in dataclasses.fields(Result) if field.name not in later)
    values: dict[str, Any] = {name: None if name in absent else np.asarray(saved[name])[()] for name in names}
    result = Result(**values, axes=axes)
    _check_shapes(result)
    if saved["format_version"] == 1:
        return result
    return dataclasses.replace(result, **_added_since_version_1(saved, result))

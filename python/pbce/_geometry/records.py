"""Axes as the plain values that saved results and models hold."""

import dataclasses
from typing import Any

import numpy as np

from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis
from pbce._geometry.chirp import Chirp


def plain(value: Any) -> Any:
    """A value as JSON holds it: arrays as lists, complex numbers as their parts, NaN and infinity as null."""
    if value is None:
        return None
    array = np.asarray(value)
    if array.dtype.kind == "c":
        return {"real": plain(array.real), "imag": plain(array.imag)}
    if array.dtype.kind == "f":
        return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return array.tolist()


def public_fields(record: Any) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(record))
    return {name: getattr(record, name) for name in names if not name.startswith("_")}


def axis_record(axis: Axis) -> dict[str, Any]:
    return {"kind": type(axis).__name__} | {name: plain(value) for name, value in public_fields(axis).items()}


def _array_from(options: dict[str, Any]) -> AntennaArray:
    del options["n"]
    positions = options.pop("positions")
    table = [options.pop(name) for name in ("response", "azimuth_deg", "elevation_deg")]
    if positions is None:
        return AntennaArray.measured(*table, **options)
    array = object.__new__(AntennaArray)  # A saved one may have two antennas at one place.
    array._place(positions, **options)
    return array


def axis_from(saved: dict[str, Any]) -> Axis:
    kinds = {kind.__name__: kind for kind in (AntennaArray, Antennas, Chirp, Subcarriers, Symbols)}
    if (kind := kinds.get(saved["kind"])) is None:
        raise ValueError(f"{saved['kind']!r} is no kind of axis")
    # The fields that have a default came with version 3.
    options = {
        f.name: saved[f.name] for f in dataclasses.fields(kind) if f.name in saved or f.default is not None
    }
    for name in ("calibration", "response"):
        if parts := options.get(name):
            options[name] = np.array(parts["real"]) + 1j * np.array(parts["imag"])
    if ends := options.get("distance_range"):
        options["distance_range"] = [np.inf if end is None else end for end in ends]
    axis: Axis = _array_from(options) if kind is AntennaArray else kind(**options)
    return axis

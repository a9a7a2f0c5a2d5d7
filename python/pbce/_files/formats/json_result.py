"""JSON: every field of a result but those as large as the data."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pbce._engine.result import MODEL_FIELDS, Result
from pbce._files.blocks import ResultBlock, join, without_large_fields
from pbce._files.fields import READABLE_VERSIONS, RECORDS, fields
from pbce._files.stored import parsing
from pbce._geometry.axis import quantities
from pbce._geometry.records import axis_from, plain

_LARGE = ("channel", "gains", "error_var", *MODEL_FIELDS[1:])


def dumps(result: Result) -> str:
    """Strict JSON: the padding of an item with fewer paths is null, not NaN."""
    kept = {name: value for name, value in fields(result).items() if name not in _LARGE}
    if not kept["fitted_omega"].size:
        del kept["fitted_omega"]
    document = {name: value if name in RECORDS else plain(value) for name, value in kept.items()}
    # A list with nothing in it does not show its further dimensions.
    shapes = {name: value.shape for name, value in kept.items() if getattr(value, "size", 1) == 0}
    return json.dumps(document | ({"shapes": shapes} if shapes else {}), allow_nan=False)


def write(stream: BinaryIO, blocks: Iterable[ResultBlock]) -> None:
    stream.write(f"{dumps(join(without_large_fields(block.result) for block in blocks))}\n".encode())


def read_result(path: Path) -> dict[str, Any]:
    """The fields that JSON leaves out come back with no snapshots."""
    with parsing(path, "a result that pbce saved"):
        saved = dict(json.loads(path.read_bytes()))
        if saved.get("format_version") not in READABLE_VERSIONS:
            return saved  # Its fields may be any, and the caller refuses it.
        for name, shape in saved.get("shapes", {}).items():
            saved[name] = np.empty(shape, np.int64 if name == "flags" else float)
        axes, paths = saved["axes"], np.array(saved["paths"], np.int64)
        numbers = ("noise_var", "power", "omega", "omega_std", "angle_deg", "delay_s", "doppler_hz")
        saved |= {name: np.array(saved[name], float) for name in numbers}
        restored = tuple(map(axis_from, axes))
        grid, count = [axis.size for axis in restored], len(quantities(restored))
        channel = np.empty((*paths.shape, *grid, 0), complex)
        gains = np.empty((*saved["power"].shape, 0), complex)
        fitted = np.array(saved.get("fitted_omega", np.empty((*paths.shape, 0, count))), float)
        saved |= {"fitted_omega": fitted, "fitted_gains": np.empty((*fitted.shape[:-1], 0), complex)}
    rest = {"channel": channel, "error_var": channel.real, "gains": gains}
    return saved | rest | {"paths": paths, "axes": json.dumps(axes)}

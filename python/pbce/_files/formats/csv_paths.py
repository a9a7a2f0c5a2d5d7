"""A result's paths as CSV, one a row."""

import math
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from pbce._engine.flags import Flag
from pbce._files.blocks import ResultBlock
from pbce._geometry.chirp import speed_of_one_hertz

# The table's own. New columns go last and do not raise it, so that programs which read it keep working.
_FORMAT_VERSION = 1


def _columns(block: ResultBlock) -> dict[str, Any]:
    result = block.result
    found = np.arange(result.power.shape[-1]) < np.asarray(result.paths)[..., None]
    *item, path = np.nonzero(found)
    columns: dict[str, Any] = {
        f"item_{d}": index + (block.first if d == 0 else 0) for d, index in enumerate(item)
    }
    columns["path"] = path + 1
    fields = result._columns()
    if (speed := speed_of_one_hertz(result.axes)) is not None:
        shifts = [(values, std) for name, values, std in fields if name == "doppler_hz"]
        fields += [("velocity_m_s", speed * values, abs(speed) * std) for values, std in shifts]
    names = [name for name, _, _ in fields]
    for d, (name, values, std) in enumerate(fields):
        label = f"{name}_{names[:d].count(name)}" if names.count(name) > 1 else name
        columns |= {label: values[found], f"{label}_std": std[found]}

    def of_its_item(values: Any) -> Any:
        return np.broadcast_to(np.asarray(values)[..., None], found.shape)[found]

    power, flags = result.power[found], of_its_item(result.flags)
    texts = {bits: "|".join(str(flag.name) for flag in Flag(bits)) for bits in np.unique(flags).tolist()}
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = {
            "power_db": 10 * np.log10(power / of_its_item(result.power.max(-1, initial=0))),
            "entry_power_db": 10 * np.log10(power / math.prod(axis.size for axis in result.axes)),
        }
    return columns | {
        "power": power,
        "noise_var": of_its_item(result.noise_var),
        "format_version": np.full(len(path), _FORMAT_VERSION),
        "flags": flags,
        **levels,
        **{name: times[item[0]] for name, times in block.times.items()},
        "flag_names": np.array([texts[bits] for bits in flags.tolist()]),
    }


def write(stream: BinaryIO, blocks: Iterable[ResultBlock]) -> None:
    for block in blocks:
        columns = _columns(block)
        if block.first == 0:
            stream.write(f"{','.join(columns)}\n".encode())
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        stream.writelines(f"{','.join(map(str, row))}\n".encode() for row in rows)

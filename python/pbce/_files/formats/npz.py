"""NumPy's .npz: named arrays in, and every field of a result out."""

import functools
import json
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pbce._engine.flags import Flag, counts
from pbce._engine.padding import joined_shape, padded
from pbce._files.blocks import ResultBlock
from pbce._files.fields import arrays, flag_advice
from pbce._files.formats import npy
from pbce._files.stored import Stored, in_memory, parsing


def read(path: Path) -> dict[str, Stored]:
    @functools.cache
    def member(name: str) -> Stored:
        with parsing(path, "a .npz file"), zipfile.ZipFile(path) as archive, archive.open(name) as stream:
            return in_memory(np.lib.format.read_array(stream, allow_pickle=False))

    def part(name: str, axis: int, start: int, stop: int) -> NDArray[Any]:
        return member(name).part(axis, start, stop)

    found = {}
    with parsing(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            if entry.filename.endswith(".npy"):
                with archive.open(entry) as stream:
                    shape, _, dtype = npy.read_header(stream, entry.file_size)
                found[entry.filename[:-4]] = Stored(shape, dtype, functools.partial(part, entry.filename))
    return found


def read_result(path: Path) -> dict[str, Any]:
    return {name: stored.whole() for name, stored in read(path).items() if not stored.dtype.hasobject}


def write(stream: BinaryIO, blocks: Iterable[ResultBlock]) -> None:
    """A zip file takes one field at a time, so the blocks wait in a scratch file beside it."""
    with tempfile.TemporaryFile(dir=Path(stream.name).parent) as scratch:
        constant: dict[str, Any] = {}
        waiting: dict[str, list[tuple[int, tuple[int, ...], np.dtype[Any]]]] = {}
        flags: set[Flag] = set()
        for block in blocks:
            flags.update(counts(block.result.flags))
            for name, value in arrays(block.result).items():
                if np.ndim(block.result.paths) == 0 or np.ndim(value) == 0:
                    constant[name] = value
                else:
                    waiting.setdefault(name, []).append((scratch.tell(), value.shape, value.dtype))
                    scratch.write(value.tobytes())
        constant["flag_advice"] = json.dumps(flag_advice(flags))  # of all blocks, not only the last
        with zipfile.ZipFile(stream, "w") as archive:
            for name, value in constant.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)
            for name, parts in waiting.items():
                whole = joined_shape([shape for _, shape, _ in parts])
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    npy.write_header(member, whole, parts[0][2])
                    for offset, shape, dtype in parts:
                        scratch.seek(offset)
                        array = np.empty(shape, dtype)
                        scratch.readinto(array.reshape(-1).view(np.uint8).data)
                        member.write(padded(name, array, whole).tobytes())

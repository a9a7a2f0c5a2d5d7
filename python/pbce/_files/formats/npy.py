"""NumPy's .npy: one array in, the channel alone out. The format carries its own version."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np

from pbce._files.blocks import ResultBlock
from pbce._files.stored import Source, Stored, on_disk, parsing, runs


def read_header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type, checked against the file's size in bytes."""
    form = np.lib.format
    old = form.read_magic(stream) == (1, 0)
    shape, fortran, dtype = (form.read_array_header_1_0 if old else form.read_array_header_2_0)(stream)
    fits = dtype.hasobject or math.prod(shape) * dtype.itemsize <= size - stream.tell()
    if not fits or min(shape, default=0) < 0:
        raise ValueError(f"its header claims the shape {shape}, but it has {size:,} bytes")
    return shape, fortran, dtype


def write_header(stream: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    np.lib.format.write_array_header_1_0(stream, {"descr": dtype.str, "fortran_order": False, "shape": shape})


def read(path: Path) -> dict[str, Stored]:
    with parsing(path, "a .npy file"), path.open("rb") as stream:
        shape, fortran, dtype = read_header(stream, path.stat().st_size)
        stored = on_disk(Source.of(path, stream.tell()), shape[::-1] if fortran else shape, dtype)
    return {"": stored.transposed() if fortran else stored}


def write(stream: BinaryIO, blocks: Iterable[ResultBlock]) -> None:
    offset = 0
    for block in blocks:
        channel = np.ascontiguousarray(block.channel)
        if not offset:
            write_header(stream, block.shape, channel.dtype)
            offset = stream.tell()
        if channel.size:
            rows = channel.reshape(math.prod(block.shape[: block.axis]), -1)
            for row, first in zip(rows, runs(block.shape, block.axis, block.start), strict=True):
                stream.seek(offset + first * channel.itemsize)
                stream.write(row.data)

"""Headerless samples, with the channels interleaved or in a given shape. Types have SigMF's names."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.stored import RefusedError, Source, Stored, complex_type, from_parts, on_disk

DATATYPES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32_le"),
    **dict.fromkeys((".cf64", ".fc64"), "cf64_le"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16_le"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}


def _centred(stored: Stored) -> Stored:
    """Unsigned samples have their zero halfway between the two middle codes: 127.5 for a byte."""
    zero = np.iinfo(stored.dtype).max / 2
    exact = np.promote_types(stored.dtype, np.float32)  # holds every code, and the half
    return stored.mapped(lambda codes: np.subtract(codes, zero, dtype=exact))


def _from_lanes(stored: Stored, lanes: int) -> Stored:
    """From (..., groups, 2, lanes), in which each group holds the real parts of its values first."""
    *outer, groups, _, _ = stored.shape

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        within = axis == len(outer)
        ends = (start // lanes, -(-stop // lanes)) if within else (start, stop)
        parts = stored.part(axis, *ends)
        values = from_parts(parts[..., 0, :], parts[..., 1, :])
        values = values.reshape(*values.shape[:-2], values.shape[-2] * lanes)
        return values[..., start % lanes : start % lanes + stop - start] if within else values

    return Stored((*outer, groups * lanes), complex_type(stored.dtype), part)


def _filled(shape: tuple[int, ...], values: float) -> tuple[int, ...] | None:
    """With the size that is -1 worked out, if the values then fill it."""
    rest = int(values) // abs(math.prod(shape))
    shape = tuple(rest if size == -1 else size for size in shape)
    return shape if 0 < values == math.prod(shape) else None


def read(
    source: Source, datatype: str, channels: int = 1, shape: tuple[int, ...] | None = None, lanes: int = 1
) -> Stored:
    """In `shape`; else channels x samples, or the samples of the only channel. Integers are not scaled."""
    path, match = source.path, re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", str(datatype))
    if match is None:
        raise RefusedError(
            f"cannot read {path} as {datatype!r}: name a type as SigMF does, such as cf32_le, ci16_be or cu8."
        )
    dtype = np.dtype(f"{'>' if match[3] == 'b' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")
    is_complex = match[1] == "c"
    size = dtype.itemsize * (1 + is_complex)
    wanted = shape or (-1, *[channels] * (channels > 1))
    if (full := _filled(wanted, source.size / size)) is None:
        what = f"the shape {shape}" if shape else f"{channels} channel(s)"
        raise RefusedError(
            f"{path} has {source.size:,} bytes of samples, which does not divide into {what} of {datatype} "
            f"({abs(math.prod(wanted)) * size:,} bytes{' a step' * (-1 in wanted)}). It is truncated, or has "
            f"another type or {'shape' if shape else 'number of channels'}."
        )
    if full[-1] % lanes or (lanes > 1 and not is_complex):
        raise RefusedError(
            f"--lanes {lanes} needs complex samples whose last dimension is a multiple of {lanes}, but "
            f"{path} is read as {datatype} {full}. See --shape."
        )
    stored = on_disk(source, (*full[:-1], full[-1] // lanes, 2, lanes) if is_complex else full, dtype)
    stored = _centred(stored) if dtype.kind == "u" else stored
    stored = _from_lanes(stored, lanes) if is_complex else stored
    return stored if shape else replace(stored.transposed(), recording=True)

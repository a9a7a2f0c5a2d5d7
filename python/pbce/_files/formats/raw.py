"""Headerless samples, with the channels interleaved or in one file each. Types have SigMF's names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.stored import Stored, on_disk
from pbce._util import checks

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

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        values = stored.part(axis, start, stop).astype(exact)
        values -= zero
        return values

    return replace(stored, dtype=exact, part=part)


def read(path: Path, datatype: str, channels: int, offset: int = 0, size: int | None = None) -> Stored:
    """Channels x samples, or the samples of the only channel. Integers are not scaled."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", datatype)
    if match is None:
        raise ValueError(
            f"cannot read {path} as {datatype!r}: name a type as SigMF does, such as cf32_le, ci16_be or cu8."
        )
    dtype = np.dtype(f"{'>' if match[3] == 'b' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")
    pair = (2,) if match[1] == "c" else ()
    frame = channels * dtype.itemsize * (2 if pair else 1)
    size = path.stat().st_size - offset if size is None else size
    if size <= 0 or size % frame:
        raise ValueError(
            f"{path} has {size:,} bytes of samples, which does not divide into {channels} channel(s) of "
            f"{datatype} ({frame} bytes a step). It is truncated, or has another type or number of channels."
        )
    stored = on_disk(path, offset, (size // frame, *([channels] if channels > 1 else []), *pair), dtype)
    stored = _centred(stored) if dtype.kind == "u" else stored
    return replace((stored.paired() if pair else stored).transposed(), recording=True)


def _check_order(paths: Sequence[Path]) -> None:
    """A shell expands rx*.cf32 to rx1, rx10, rx2, which would shuffle the antennas."""
    names = list(map(str, paths))
    by_number = sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    by_text = sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name.lower()))
    if names in by_text and names != by_number:
        early, late = next(pair for pair in zip(names, by_number, strict=True) if pair[0] != pair[1])
        checks.warn(f"{early} comes before {late}, and the antennas are taken in that order.")


def stack(paths: Sequence[Path], channels: Sequence[Stored]) -> Stored:
    """One file an antenna."""
    _check_order(paths)
    for path, channel in zip(paths, channels, strict=True):
        if len(channel.shape) != 1:
            raise ValueError(f"{path} has shape {channel.shape}, but each of several files is one channel.")
        if channel.shape != channels[0].shape:
            raise ValueError(
                f"{path} has {channel.size:,} samples, but {paths[0]} has {channels[0].size:,}. "
                "Cut the files to one length, from a common start."
            )

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        if axis == 0:
            return np.stack([channel.whole() for channel in channels[start:stop]])
        return np.stack([channel.part(0, start, stop) for channel in channels])

    dtype = np.result_type(*(channel.dtype for channel in channels))
    return Stored((len(channels), channels[0].size), dtype, part, True, channels[0].facts)

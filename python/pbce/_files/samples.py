"""Makes complex samples of what a file holds, in the ways that only its user can know."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.stored import Stored, complex_type, from_parts


def with_signs(stored: Stored, bits: int, path: Path) -> Stored:
    """Takes each part as two's complement of so many bits, whose sign was not extended."""
    half = 2 ** (bits - 1)

    def signed(codes: NDArray[Any]) -> NDArray[Any]:
        if codes.dtype.kind == "c":
            return from_parts(signed(codes.real), signed(codes.imag))
        values = codes.astype(np.promote_types(codes.dtype, np.float32))
        if (odd := (values < -half) | (values >= 2 * half) | (values != np.round(values))).any():
            raise ValueError(f"{path} holds {values[odd][0]:g}, which is no code of {bits} bits. See --bits.")
        return np.asarray(np.where(values >= half, values - 2 * half, values))

    return stored.mapped(signed)


def from_channel_pairs(stored: Stored, path: Path) -> Stored:
    """Takes the channels as I and Q by turns."""
    if stored.dtype.kind == "c" or len(stored.shape) != 2 or stored.shape[0] % 2:
        raise ValueError(
            f"--iq needs an even number of real channels, but {path} is {stored.dtype.name} {stored.shape}."
        )
    pairs, length = stored.shape[0] // 2, stored.shape[1]
    shape = (pairs, length)[pairs == 1 :]

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        in_time = axis == len(shape) - 1
        values = stored.part(1, start, stop) if in_time else stored.part(0, 2 * start, 2 * stop)
        joined = from_parts(values[::2], values[1::2])
        return joined[0] if pairs == 1 else joined

    return replace(stored, shape=shape, dtype=complex_type(stored.dtype), part=part)


def in_iq_order(stored: Stored, swap_iq: bool) -> Stored:
    if swap_iq and stored.dtype.kind != "c":
        raise ValueError(f"--swap-iq needs complex samples, but these are {stored.dtype.name}.")
    return stored.mapped(lambda values: from_parts(values.imag, values.real)) if swap_iq else stored

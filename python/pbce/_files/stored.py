"""An array in a file, read a part at a time."""

import enum
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._files.packets import Packets
from pbce._geometry.axis import Axis


class RefusedError(ValueError):
    """A file that is sound, but cannot be used. The message names it and the cause."""


class Layout(NamedTuple):
    """What a file knows of its array's dimensions."""

    dims: tuple[str, ...] = ()  # their names, as for --dims; "" for one of size one
    axes: Mapping[int, Axis] = {}  # by dimension
    mask: NDArray[np.bool_] | None = None  # of the subcarriers
    positions_m: NDArray[np.float64] | None = None  # of the antennas
    note: str = ""  # what the command says of a result from it
    packets: Packets | None = None  # along the first dimension
    doubt: str = ""  # why it is no capture unless its dimensions are named


class Origin(NamedTuple):
    """Where a recording lies among those of the other antennas."""

    sample: int = 0  # the receiver's count of its first one
    gaps: tuple[tuple[int, int], ...] = ()  # before which sample some were lost, and how many
    channel: int | None = None


class Precedence(enum.IntEnum):
    """Of a variable, when none is named."""

    NESTED = 0  # in a cell or a struct array, behind a link, or in two parts
    PLAIN = 1
    PREFERRED = 2  # the usual choice in its format
    COMMONEST = 3  # the most of a log's packets, whose others are then left out


@dataclass(frozen=True)
class Stored:
    """`part(axis, start, stop)` reads that range of one dimension, and all of the others."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    part: Callable[[int, int, int], NDArray[Any]]
    recording: bool = False  # channels x samples, or the samples of one channel
    facts: Mapping[str, float] = field(default_factory=dict)  # sample_rate_hz, carrier_hz
    layout: Layout = field(default_factory=Layout)
    origin: Origin = field(default_factory=Origin)
    precedence: Precedence = Precedence.PLAIN
    ambiguity: str = ""  # why its file has several variables, if that is no matter of course
    name: str = ""  # of the variable, once it is chosen

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def whole(self) -> NDArray[Any]:
        return self.part(0, 0, self.shape[0] if self.shape else 1).reshape(self.shape)

    def named(self, names: Sequence[str]) -> list[str] | None:
        """A name for each dimension, or None if they do not fit. Those of size one may go unnamed: ""."""
        if len(names) == len(self.shape):
            return list(names)
        if len(names) != sum(size != 1 for size in self.shape):
            return None
        rest = iter(names)
        return ["" if size == 1 else next(rest) for size in self.shape]

    def transposed(self) -> "Stored":
        last = max(len(self.shape) - 1, 0)
        return replace(self, shape=self.shape[::-1], part=lambda axis, *ends: self.part(last - axis, *ends).T)

    def cut(self, axis: int, runs: ArrayLike) -> "Stored":
        """With only some runs of one dimension, each a start and a stop, put end to end."""
        starts, stops = np.array(runs).T
        ends = np.cumsum(stops - starts)

        def pieces(start: int, stop: int) -> Iterator[tuple[int, int]]:
            first, last = np.searchsorted(ends, [start, max(stop - 1, start)], "right").clip(0, len(ends) - 1)
            for k in range(first, last + 1):
                shift = stops[k] - ends[k]
                yield int(max(start + shift, starts[k])), int(min(stop + shift, stops[k]))

        def part(dimension: int, start: int, stop: int) -> NDArray[Any]:
            if dimension == axis:
                parts = [self.part(axis, *piece) for piece in pieces(start, stop)]
            else:
                values = self.part(dimension, start, stop)
                parts = [values[along(axis, *piece)] for piece in pieces(0, ends[-1])]
            return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)

        return replace(self, shape=(*self.shape[:axis], int(ends[-1]), *self.shape[axis + 1 :]), part=part)

    def mapped(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Stored":
        """With each value changed."""
        dtype = change(np.empty(0, self.dtype)).dtype
        return replace(self, dtype=dtype, part=lambda *where: change(self.part(*where)))

    def paired(self) -> "Stored":
        """With the last dimension, of two, taken as real and imaginary parts."""

        def part(axis: int, start: int, stop: int) -> NDArray[Any]:
            values = self.part(axis, start, stop)
            return from_parts(values[..., 0], values[..., 1])

        return replace(self, shape=self.shape[:-1], dtype=complex_type(self.dtype), part=part)


def complex_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The smaller complex type that holds this one's values."""
    return np.dtype(np.complex64 if np.can_cast(dtype, np.complex64) else np.complex128)


def from_parts(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[Any]:
    values = np.empty(real.shape, complex_type(real.dtype))
    values.real, values.imag = real, imag
    return values


def along(axis: int, start: int, stop: int) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, slice(start, stop))


def in_memory(array: NDArray[Any]) -> Stored:
    return Stored(array.shape, array.dtype, lambda *where: np.atleast_1d(array)[along(*where)])


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Name the file, as libraries report damage by whichever exception their parser meets."""
    try:
        yield
    except RefusedError:
        raise
    except PermissionError as error:
        raise PermissionError(f"cannot read {path}: {error.strerror}.") from error
    except FileNotFoundError as error:
        missing = error.filename or "a file of it"
        raise FileNotFoundError(f"cannot read {path}: {missing} is missing.") from error
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"{path} is damaged or truncated, or is not {kind} ({cause:.200}).") from error


def runs(shape: tuple[int, ...], axis: int, start: int) -> Iterator[int]:
    """Where, in entries, each contiguous run of a part begins in an array of C order."""
    inner = math.prod(shape[axis + 1 :])
    return ((outer * shape[axis] + start) * inner for outer in range(math.prod(shape[:axis])))


class Source(NamedTuple):
    """Some bytes of a file."""

    path: Path  # for errors
    open: Callable[[], AbstractContextManager[Any]]
    offset: int
    size: int

    @classmethod
    def of(cls, path: Path, offset: int = 0) -> "Source":
        return cls(path, lambda: path.open("rb"), offset, path.stat().st_size - offset)


def on_disk(source: Source, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Stored:
    """An array in C order. It is read, not mapped: mapped pages count as the process's memory."""
    full = shape or (1,)

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        values = np.empty((*full[:axis], stop - start, *full[axis + 1 :]), dtype)
        if values.size:
            rows = values.reshape(math.prod(full[:axis]), -1).view(np.uint8)
            with parsing(source.path, "readable"), source.open() as stream:
                for row, first in zip(rows, runs(full, axis, start), strict=True):
                    stream.seek(source.offset + first * dtype.itemsize)
                    if stream.readinto(row.data) != row.size:
                        raise EOFError("it ends early")
        return values

    return Stored(shape, dtype, part)

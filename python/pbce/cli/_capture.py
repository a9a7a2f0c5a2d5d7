"""The flags that say which file to read, and what its dimensions are."""

import argparse
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.captures import find
from pbce._files.stored import Stored
from pbce.cli._text import counted
from pbce.io import load

AXES = ("antennas", "subcarriers", "symbols")
_NAMES = (*AXES, "snapshots", "batch", "iq")


def add_file_arguments(parser: argparse.ArgumentParser, nargs: str = "+") -> "argparse._ArgumentGroup":
    formats = ".npy, .npz, .mat, .h5, SigMF, raw IQ (.cf32, .ci16, ...) or .csv; or one raw file an antenna"
    parser.add_argument("files", type=Path, nargs=nargs, metavar="FILE", help=formats)
    group = parser.add_argument_group("the file")
    add = group.add_argument
    add("--variable", metavar="NAME", help="the array to read (default: the only complex one)")
    add("--datatype", metavar="TYPE", help="of raw IQ, such as cf32_le or ci16_be (default: by extension)")
    add("--channels", type=int, metavar="N", help="the number of antennas interleaved in raw IQ")
    add(
        "--dims",
        metavar="NAMES",
        help="the array's dimensions in order, such as batch,subcarriers,antennas,snapshots. The names are "
        "antennas, subcarriers, symbols, snapshots (the same paths with new gains), batch (estimated "
        "apart) and, last, iq (real and imaginary parts). Default: [batch,...]antennas,snapshots",
    )
    return group


@dataclass(frozen=True)
class Capture:
    """A stored array with named dimensions. One named "" has size one, and is dropped."""

    label: str
    stored: Stored
    names: tuple[str, ...]

    def where(self, *names: str) -> list[int]:
        return [d for d, name in enumerate(self.names) if name in names]

    def sizes(self, *names: str) -> tuple[int, ...]:
        return tuple(self.stored.shape[d] for d in self.where(*names))

    @property
    def snapshots(self) -> int:
        return math.prod(self.sizes("snapshots"))

    @property
    def _order(self) -> list[int]:
        return self.where("batch") + self.where(*AXES) + self.where("snapshots") + self.where("")

    def arranged(self, part: NDArray[Any]) -> NDArray[Any]:
        """From the file's order to `(*batch, *grid, snapshots)`."""
        y = part.transpose(self._order)
        kept = len(self.where("batch", *AXES))
        return y.reshape((*y.shape[:kept], math.prod(y.shape[kept:])))

    def as_in_file(self, y: NDArray[Any]) -> NDArray[Any]:
        """The inverse of `arranged`."""
        shape = y.shape if "snapshots" in self.names else y.shape[:-1]
        return y.reshape(shape + self.sizes("")).transpose(np.argsort(self._order))

    def __str__(self) -> str:
        grid = [counted(self.stored.shape[d], self.names[d][:-1]) for d in self.where(*AXES)]
        each = " x ".join([*grid, counted(self.snapshots, "snapshot")])
        batch = " x ".join(map(str, self.sizes("batch")))
        return f"a batch of {batch}, each {each}" if batch else each


def loaded(flag: str, text: str) -> NDArray[Any]:
    """The array in a file that a flag names, without its dimensions of size one."""
    if not os.path.exists(text):  # noqa: PTH110 - Path.exists raises for a list too long to be a name.
        lists = ", nor whole numbers such as -28..-1,1..28" if flag.endswith(("indices", "mask")) else ""
        raise ValueError(f"{flag} is {text!r:.60}, which is not a file{lists}.")
    return load(text).squeeze()


def _default_names(stored: Stored, label: str) -> list[str]:
    shape = stored.shape
    if stored.recording and len(shape) == 1:
        raise ValueError(
            f"{label} holds one channel of {shape[0]:,} samples, and one antenna gives no angle. Give "
            "--channels N for interleaved raw IQ, one file an antenna, or --dims to say what the samples are."
        )
    # MATLAB has no arrays of one dimension: its vectors are rows.
    if len(shape) == 1 or (len(shape) == 2 and shape[0] == 1 != shape[1]):
        return ["antennas"]
    return [*["batch"] * (len(shape) - 2), "antennas", "snapshots"]


def _given_names(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    for name in names:
        if name not in _NAMES:
            raise ValueError(f"--dims holds {name!r}, but the names are {', '.join(_NAMES)}.")
    if not any(name in AXES for name in names):
        raise ValueError(f"--dims must name at least one of {', '.join(AXES)}.")
    if names.count("snapshots") > 1 or "iq" in names[:-1]:
        raise ValueError("--dims may hold snapshots once, and iq only last. Name other dimensions batch.")
    return names


def open_capture(args: argparse.Namespace) -> Capture:
    stored = find(args.files, args.variable, args.datatype, args.channels)
    label, shape = ", ".join(map(str, args.files)), stored.shape
    if not shape or stored.dtype.kind == "b":
        raise ValueError(f"{label} holds {'booleans' if shape else 'a single number'}, not a capture.")
    names = _default_names(stored, label) if args.dims is None else _given_names(args.dims)
    if len(names) != len(shape):
        if len(names) != sum(size != 1 for size in shape):
            raise ValueError(
                f"{label} has shape {shape}, but --dims names {counted(len(names), 'dimension')}."
            )
        rest = iter(names)
        names = ["" if size == 1 else next(rest) for size in shape]
    if "iq" in names:
        if names.pop() != "iq" or shape[-1] != 2 or stored.dtype.kind == "c":
            raise ValueError(f"iq needs real numbers in pairs, but {label} is {stored.dtype.name} {shape}.")
        stored = stored.paired()
    capture = Capture(label, stored, tuple(names))
    if 0 in capture.sizes("snapshots", *AXES):
        raise ValueError(f"{label} has shape {shape}, but must hold at least one entry and one snapshot.")
    return capture

"""The flags that say which file to read, and what its dimensions are."""

import argparse
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files import captures
from pbce._files.loading import load
from pbce._files.samples import in_iq_order
from pbce._files.stored import Stored
from pbce._util.ranges import from_ranges
from pbce.cli._text import counted

AXES = ("antennas", "subcarriers", "symbols", "chirp")
_NAMES = (*AXES, "snapshots", "batch", "iq")
_ENTRIES = {"antennas": "antenna", "subcarriers": "subcarrier", "symbols": "symbol", "chirp": "sample"}


def add_file_arguments(parser: argparse.ArgumentParser, nargs: str = "+") -> "argparse._ArgumentGroup":
    formats = (
        ".npy, .npz, .mat, .h5, SigMF, raw IQ (.cf32, .ci16, ...), .wav, .csv, Touchstone (.s2p, ...) or a "
        "Wi-Fi log; or one raw file an antenna"
    )
    parser.add_argument("files", type=Path, nargs=nargs, metavar="FILE", help=formats)
    group = parser.add_argument_group("the file")
    add = group.add_argument
    add("--variable", metavar="NAME", help="the array to read (default: the only complex one, or S21)")
    add("--format", metavar="NAME", help="of a Wi-Fi log: intel5300, atheros, nexmon or esp32")
    add("--columns", metavar="LIST", help="the samples' columns in a .csv: headings, or places from 0")
    add("--datatype", metavar="TYPE", help="of raw IQ, such as cf32_le or ci16_be (default: by extension)")
    add("--channels", type=int, metavar="N", help="the number of antennas interleaved in raw IQ")
    add(
        "--shape",
        metavar="SIZES",
        help="of raw IQ, such as -1,128,4,256: the fastest last, and -1 for the rest",
    )
    add(
        "--lanes",
        type=int,
        metavar="N",
        help="N real parts come before their imaginary ones: 2 or 4 in a DCA1000",
    )
    add("--bits", type=int, metavar="N", help="of samples whose sign is not extended: 12 or 14 in a DCA1000")
    add("--iq", action="store_true", help="the real channels are I and Q by turns, as in an SDR's .wav")
    add("--swap-iq", action="store_true", help="the file holds Q before I")
    add(
        "--dims",
        metavar="NAMES",
        help="the array's dimensions in order, such as batch,subcarriers,antennas,snapshots. The names are "
        "antennas, subcarriers, symbols (or a radar's chirps), chirp (the samples of one), snapshots (the "
        "same paths with new gains), batch (estimated apart) and, last, iq (real and imaginary parts). "
        "Default: the file's own, or [batch,...]antennas,snapshots",
    )
    return group


def options_of(args: argparse.Namespace) -> captures.Options:
    shape = columns = None
    if args.shape is not None:
        if not re.fullmatch(r"-?\d+( ?[,x] ?-?\d+)*", args.shape):
            raise ValueError(f"--shape is {args.shape!r}, but must be sizes such as -1,128,4,256.")
        shape = list(map(int, re.split("[,x]", args.shape)))
    if args.columns is not None:
        parts = [(text, from_ranges(text)) for text in map(str.strip, args.columns.split(","))]
        columns = [one for text, places in parts for one in ([text] if places is None else places.tolist())]
    given = (
        args.variable,
        args.datatype,
        args.channels,
        args.format,
        shape,
        args.lanes,
        args.swap_iq,
        columns,
        args.bits,
        args.iq,
    )
    return captures.checked(captures.Options(*given))


def axis_and_rest(text: str) -> tuple[str, str]:
    """Of a flag's value such as antennas=gains.npy. The axis is empty if none is named."""
    axis, _, rest = text.partition("=")
    return (axis, rest) if rest and (axis in AXES or axis.isdecimal()) else ("", text)


@dataclass(frozen=True)
class Capture:
    """A stored array with named dimensions. One named "" has size one, and is dropped."""

    label: str
    stored: Stored
    names: tuple[str, ...]
    mean_over: int | None = None  # the dimension of `arranged` whose mean is removed, counted from the end
    skipped: int = 0  # empty snapshots, which `stored` leaves out
    written: NDArray[np.intp] | None = None  # then the start and stop of each run of the others, in the file

    def where(self, *names: str) -> list[int]:
        return [d for d, name in enumerate(self.names) if name in names]

    def sizes(self, *names: str) -> tuple[int, ...]:
        return tuple(self.stored.shape[d] for d in self.where(*names))

    def axes_named(self, name: str) -> list[int]:
        """The numbers of the axes of that kind, or of that number."""
        return [k for k, d in enumerate(self.where(*AXES)) if name in (self.names[d], str(k))]

    def in_file(self, snapshots: NDArray[Any]) -> NDArray[Any]:
        """Their places in the file, which also counts those that are skipped."""
        if self.written is None:
            return snapshots
        starts, stops = self.written.T
        ends = np.cumsum(stops - starts)
        return np.asarray(snapshots + (stops - ends)[np.searchsorted(ends, snapshots, "right")])

    def repaired(self, y: NDArray[Any], seen: NDArray[np.bool_] | None) -> NDArray[Any]:
        """`y` is `(..., *grid, snapshots)`. The mean is that of the entries that are seen."""
        if self.mean_over is None:
            return y
        kept = np.broadcast_to(True if seen is None else seen[..., None], y.shape)
        exact = np.result_type(y.dtype, np.float32)
        sums = np.where(kept, y, 0).sum(self.mean_over, np.result_type(exact, float), keepdims=True)
        return np.asarray(y - sums / np.maximum(kept.sum(self.mean_over, keepdims=True), 1), exact)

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
        grid = [counted(self.stored.shape[d], _ENTRIES[self.names[d]]) for d in self.where(*AXES)]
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
    if stored.layout.doubt:
        raise ValueError(stored.layout.doubt)
    if stored.layout.dims:
        return list(stored.layout.dims)
    if stored.recording and len(shape) == 1:
        raise ValueError(
            f"{label} holds one channel of {shape[0]:,} samples, and one antenna gives no angle. Give "
            "--channels N for interleaved raw IQ, one file an antenna, --shape for a radar's cube, or --dims "
            "to say what the samples are."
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
    return capture_of(captures.find(args.files, options_of(args)), args)


def capture_of(stored: Stored, args: argparse.Namespace) -> Capture:
    label, shape = f"{stored.name} of " * bool(stored.name) + ", ".join(map(str, args.files)), stored.shape
    if not shape or stored.dtype.kind == "b":
        raise ValueError(f"{label} holds {'booleans' if shape else 'a single number'}, not a capture.")
    given = _default_names(stored, label) if args.dims is None else _given_names(args.dims)
    if (names := stored.named(given)) is None:
        raise ValueError(f"{label} has shape {shape}, but --dims names {counted(len(given), 'dimension')}.")
    if "iq" in names:
        if names.pop() != "iq" or shape[-1] != 2 or stored.dtype.kind == "c":
            raise ValueError(f"iq needs real numbers in pairs, but {label} is {stored.dtype.name} {shape}.")
        stored = stored.paired()
    capture = Capture(label, in_iq_order(stored, args.swap_iq), tuple(names))
    if 0 in capture.sizes("snapshots", *AXES):
        raise ValueError(f"{label} has shape {shape}, but must hold at least one entry and one snapshot.")
    return capture

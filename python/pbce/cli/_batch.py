"""A capture with all that the flags say of it: how it is cut, its axes, its mask and its front end."""

import argparse
import math
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pbce._geometry.axis import Axis
from pbce.cli import _axes, _front_end, _masks, _repairs, _stream
from pbce.cli._capture import Capture
from pbce.cli._text import counted


class Batch(NamedTuple):
    capture: Capture
    window: int | None
    axes: list[Axis]
    mask: NDArray[Any] | None
    front: _front_end.FrontEnd
    note: str = ""  # what the file's reader says of its axes

    def describe(self) -> list[str]:
        capture, window, axes, mask, front, note = self
        lines = [f"Read {capture.label} as {capture},", f"with {'; '.join(map(_axes.describe, axes))}."]
        lines += filter(None, [note])
        if capture.stored.layout.packets and capture.names[0] == "symbols":
            lines.append("Each packet has its own phase and timing, which pass for Doppler shifts.")
        lines += front.describe(capture) + _repairs.describe(capture)
        if mask is not None:
            lines.append(f"The mask keeps {mask.sum():,} of {mask.size:,} entries.")
        if window:
            count = counted(math.ceil(capture.snapshots / window), "window")
            lines.append(f"Cut into {count} of {counted(window, 'snapshot')}; --window sets their length.")
        return lines


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that `batch_of` reads, but for --window."""
    _axes.add_axis_arguments(parser)
    _front_end.add_arguments(parser)
    _repairs.add_arguments(parser)


def sources(args: argparse.Namespace) -> list[Path]:
    """All the files that are read."""
    return [*args.files, *_axes.side_files(args), *_masks.side_files(args), *_front_end.side_files(args)]


def batch_of(capture: Capture, args: argparse.Namespace, needs_units: bool = True) -> Batch:
    front, axes = _front_end.front_end_and_axes(
        capture, args, lambda entries: _axes.axes_of(capture, args, entries, needs_units)
    )
    mask = _masks.mask_of(capture, axes, args)
    if args.skip_empty:
        capture, mask = _repairs.without_empty(capture, mask)
    window = _stream.window_of(capture, args.window)
    if args.remove_mean:
        if front.operator.keys() & set(capture.axes_named("symbols")):
            raise ValueError(
                "--remove-mean does not go with an --operator on the symbols, which it would mix."
            )
        capture = _repairs.with_mean_removed(capture, window)
    is_overridden = args.dims or args.subcarrier_spacing
    return Batch(capture, window, axes, mask, front, "" if is_overridden else capture.stored.layout.note)

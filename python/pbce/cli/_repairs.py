"""The flags that mend a capture before it is estimated."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.listing import unlisted
from pbce._engine.result import Result
from pbce._geometry.aliases import common_step
from pbce._geometry.axis import first_parameters
from pbce.cli._capture import AXES, Capture

_BLOCK_ENTRIES = 2**19  # read at once: 8 MB
# Of a Doppler bin. Removing the mean takes 80% of the power of a path so slow, and a slower one is unlisted.
_STATIC_BINS = 0.25

_Mask = NDArray[np.bool_]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("repairs", "The command says when a capture needs one.").add_argument
    add(
        "--remove-mean",
        action="store_true",
        help="subtract each entry's mean over the symbols (static reflectors), or else over the snapshots "
        "(DC offsets); in each window, if there are any",
    )
    add(
        "--skip-empty",
        action="store_true",
        help="mask the entries that are always zero or NaN, and leave out the snapshots never written",
    )


def with_mean_removed(capture: Capture, window: int | None) -> Capture:
    dimension = next(iter(capture.where("symbols") + capture.where("snapshots")), None)
    name = "" if dimension is None else capture.names[dimension]
    if (
        dimension is None
        or (window if window and name == "snapshots" else capture.stored.shape[dimension]) < 2
    ):
        raise ValueError(
            f"--remove-mean needs several symbols, or snapshots in each window, but the file is read as "
            f"{capture}. See --dims."
        )
    places = capture.where(*AXES) + capture.where("snapshots")
    return replace(capture, mean_over=places.index(dimension) - len(capture.where(*AXES)) - 1)


def without_static_paths(result: Result, capture: Capture, seen: _Mask | None) -> Result:
    """A mover's own mean over the symbols is subtracted too, which leaves a static path in its place."""
    if capture.mean_over is None or capture.mean_over == -1:
        return result
    d = capture.mean_over + 1  # among the axes
    symbols, column = result.axes[d], first_parameters(result.axes)[d]
    omega = result._by_parameter(result.omega)[..., column]
    # Where antennas take turns, each sees only every few symbols, and a static path has aliases.
    step = 1
    if seen is not None and symbols._is_whole:
        lines = np.unique(np.moveaxis(seen, d, -1).reshape(-1, symbols.size), axis=0)
        step = math.gcd(*(common_step(symbols.indices[line]) for line in lines if line.sum() > 1)) or 1
    if symbols._is_whole:
        omega = np.angle(np.exp(1j * step * omega)) / step
    return unlisted(result, np.abs(omega) * np.ptp(symbols.indices) <= 2 * math.pi * _STATIC_BINS)


def _blocks(capture: Capture, name: str, overlap: int = 0) -> Iterator[tuple[int, NDArray[Any]]]:
    """Along the first dimension of that name, each with where it starts."""
    dimension, stored = next(iter(capture.where(name)), None), capture.stored
    if dimension is None:
        yield 0, capture.arranged(stored.whole())
        return
    length = stored.shape[dimension]
    step = max(_BLOCK_ENTRIES // (stored.size // length), 1)
    for start in range(0, length, step):
        yield start, capture.arranged(stored.part(dimension, start, min(start + step + overlap, length)))


def without_empty(capture: Capture, mask: _Mask | None) -> tuple[Capture, _Mask | None]:
    """Reads the whole capture twice: for the entries that hold a value, and then for the snapshots."""
    from pbce._diagnosis.unwritten import are_empty, holds_a_value

    if not capture.stored.size:
        return capture, mask
    if capture.snapshots > 1:
        seen = np.zeros(capture.sizes("batch") + capture.sizes(*AXES), bool)
        for _, y in _blocks(capture, "snapshots"):
            seen |= holds_a_value(y).any(-1)
    else:
        seen = np.concatenate([holds_a_value(y[..., 0]) for _, y in _blocks(capture, "batch")])
    seen &= True if mask is None else mask
    flat = seen.reshape(-1, math.prod(capture.sizes(*AXES)))
    empty, alive = np.zeros(capture.snapshots, bool), flat.any(1)
    # Blocks overlap, as a fill value shows by being repeated.
    for start, y in _blocks(capture, "snapshots", 1) if capture.snapshots > 1 and alive.any() else ():
        items = y.reshape(*flat.shape, -1)[alive]
        empty[start : start + y.shape[-1]] |= are_empty(items, flat[alive]).any(0)
    if empty.all() or not alive.any():
        raise ValueError(f"--skip-empty leaves nothing of {capture.label}: no snapshot is written in full.")
    if empty.any():
        runs = np.flatnonzero(np.diff(np.r_[True, empty, True])).reshape(-1, 2)
        stored = capture.stored.cut(capture.where("snapshots")[0], runs)
        capture = replace(capture, stored=stored, written=runs, skipped=int(empty.sum()))
    if (flat == flat[0]).all():
        seen = flat[0].reshape([1] * len(capture.where("batch")) + list(capture.sizes(*AXES)))
    return capture, None if seen.all() else seen


def describe(capture: Capture) -> list[str]:
    lines = [f"Left out {capture.skipped:,} empty snapshots; the others close up."] * bool(capture.skipped)
    if capture.mean_over == -1:
        lines.append("The mean over the snapshots is removed.")
    elif capture.mean_over is not None:
        lines.append(
            "The mean over the symbols is removed. Paths below a quarter of a Doppler bin are not listed."
        )
    return lines

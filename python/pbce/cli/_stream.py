"""Cuts a capture into blocks that fit in little memory: by windows of snapshots, or along its batch."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._engine.result import Result
from pbce._files.blocks import ResultBlock
from pbce._util.progress import progress_bar
from pbce.cli._capture import AXES, Capture

_BLOCK_ENTRIES = 2**19  # 8 MB an array, which bounds the memory
_BLOCK_ITEMS = 2**12  # bounds it for tiny items too, whose paths outweigh their data
_FEWEST_ITEMS = 64  # so that threads have work to share
_PROGRESS_STEPS = 100  # blocks are made smaller to give the progress bar this many steps
_LONG_ENTRIES = 2**22  # 64 MB; an item with more is cut into windows even without --window
_DEFAULT_WINDOW = 1024  # snapshots: many to average over, and a short time at a radio's sample rate

Array = NDArray[Any]
Estimate = Callable[[Array, Array | None], Result]  # of a block and its mask


class _Cut(NamedTuple):
    first: int  # item or window
    start: int  # along the dimension that is cut
    stop: int
    repeated: int = 0  # snapshots that the window before it holds too


def window_of(capture: Capture, asked: int | None) -> int | None:
    if asked is None:
        entries = math.prod(capture.sizes(*AXES))
        long = capture.snapshots > _DEFAULT_WINDOW and capture.snapshots * entries > _LONG_ENTRIES
        return max(min(_DEFAULT_WINDOW, _BLOCK_ENTRIES // entries), 1) if long else None
    if "snapshots" not in capture.names or not 1 <= asked <= capture.snapshots:
        raise ValueError(f"--window is {asked}, but the capture is read as {capture}. See --dims.")
    return asked


def _cuts(capture: Capture, window: int | None) -> tuple[int, list[_Cut]]:
    """The dimension to cut, and the cuts."""
    shape, size = capture.stored.shape, capture.stored.size
    dimensions = capture.where("snapshots" if window else "batch")
    if not dimensions or not size:
        return 0, [_Cut(0, 0, shape[0])]
    length, unit = shape[dimensions[0]], window or 1
    items = math.prod(capture.sizes("batch")[0 if window else 1 :])
    step = unit * max(min(_BLOCK_ENTRIES // (size // length * unit), _BLOCK_ITEMS // items), 1)
    step = min(step, unit * max(length // unit // _PROGRESS_STEPS, _FEWEST_ITEMS))
    whole = length - length % unit
    cuts = [_Cut(start // unit, start, min(start + step, whole)) for start in range(0, whole, step)]
    if whole < length:
        cuts.append(_Cut(whole // unit, length - unit, length, unit - (length - whole)))
    return dimensions[0], cuts


def _read(
    capture: Capture, window: int | None, mask: Array | None, axis: int, cut: _Cut
) -> tuple[Array, Array | None]:
    """A block and its mask."""
    y = capture.arranged(capture.stored.part(axis, cut.start, cut.stop))
    seen = mask
    if mask is not None and not window and "batch" in capture.names and len(mask) > 1:
        seen = mask[cut.start : cut.stop]
    _check_finite(capture, y, seen, axis, cut.start)
    if window:
        y = np.moveaxis(y.reshape((*y.shape[:-1], y.shape[-1] // window, window)), -2, 0)
    return capture.repaired(y, seen), seen


def item_count(capture: Capture, window: int | None) -> int:
    return math.prod(capture.sizes("batch")) * (math.ceil(capture.snapshots / window) if window else 1)


def items_at(
    capture: Capture, window: int | None, mask: Array | None, places: NDArray[np.intp]
) -> tuple[Array, Array | None]:
    """Those items of the flattened batch, and their mask. Only their windows or rows are read."""
    axis, cuts = _cuts(capture, window)
    grid, unit = capture.sizes(*AXES), window or 1
    in_row = math.prod(capture.sizes("batch")[0 if window else 1 :])
    is_shared = mask is None or mask.size == math.prod(grid)
    items, masks = [], []
    for row in np.unique(places // in_row).tolist():
        start = min(row * unit, cuts[-1].stop - unit)
        y, seen = _read(capture, window, mask, axis, _Cut(row, start, start + unit))
        chosen = places[places // in_row == row] % in_row
        items.append(y.reshape(in_row, *grid, y.shape[-1])[chosen])
        if seen is not None and not is_shared:
            masks.append(np.broadcast_to(seen, y.shape[:-1]).reshape(in_row, *grid)[chosen])
    if mask is not None:
        mask = mask.reshape(grid) if is_shared else np.concatenate(masks)
    return np.concatenate(items), mask


def _times(capture: Capture, window: int | None, rate_hz: float | None, cut: _Cut) -> dict[str, Array]:
    """The middle of each window, in the file's snapshots and in seconds; or the stamp of each packet."""
    if window:
        middles = capture.in_file(np.arange(cut.start, cut.stop, window) + (window - 1) / 2)
        return {"snapshot": middles} | ({"time_s": middles / rate_hz} if rate_hz else {})
    packets = capture.stored.layout.packets
    is_batch = capture.names[0] == "batch"
    return {"time_s": packets.microseconds[cut.start : cut.stop] / 1e6} if packets and is_batch else {}


def result_blocks(
    capture: Capture,
    window: int | None,
    mask: Array | None,
    estimate: Estimate,
    *,
    rate_hz: float | None,
    progress: bool,
) -> Iterator[ResultBlock]:
    """Windows become the first batch dimension. The last overlaps the one before, to have its length."""
    axis, cuts = _cuts(capture, window)
    bar = progress and len(cuts) > 1
    for cut in progress_bar(iterable=cuts, shown=True, unit="block", leave=False, delay=0.5) if bar else cuts:
        y, seen = _read(capture, window, mask, axis, cut)
        result = estimate(y, seen)
        channel = result.channel
        if window:
            channel = np.moveaxis(channel, 0, -2).reshape((*channel.shape[1:-1], len(y) * window))
        channel = capture.as_in_file(channel[..., cut.repeated :])
        # An operator gives the channel other sizes than the capture's.
        shape = tuple(
            channel.shape[d] if name in AXES else capture.stored.shape[d]
            for d, name in enumerate(capture.names)
        )
        times = _times(capture, window, rate_hz, cut)
        yield ResultBlock(result, cut.first, channel, shape, axis, cut.start + cut.repeated, times)


def _check_finite(capture: Capture, y: Array, mask: Array | None, axis: int, start: int) -> None:
    """Give the index in the file, where the estimator would give the one in the cut."""
    bad = ~np.isfinite(y)
    if mask is not None:
        bad &= mask[..., None]
    if bad.any():
        index = np.argwhere(capture.as_in_file(bad))[0]
        index[axis] += start
        for d in capture.where("snapshots"):
            index[d] = capture.in_file(index[d])
        raise ValueError(
            f"{capture.label}: the entry {index.tolist()} is not finite. "
            "Leave out entries that were not observed with --mask, or --skip-empty."
        )

"""What `pbce estimate` prints and draws, gathered from the blocks of a result in bounded memory."""

import itertools
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.flags import Flag, counts
from pbce._engine.result import Result
from pbce._files.blocks import ResultBlock
from pbce._geometry.units import Unit, units_of
from pbce.cli import _flags
from pbce.cli._text import counted, decibels, paragraphs, table

_ITEMS_SHOWN = 3  # their tables fit on one screen
_TRACKED_WINDOWS = 4000  # a few for each column of the picture's pixels
_TRACKED_PATHS = 8  # the strongest of each window; more would crowd the picture
_MOST_DECIMALS = 5  # which only data with no noise asks for
_TIME_LABELS = {"time_s": "Time (s)", "snapshot": "Time (snapshots)", "": "Item (index)"}


def _decimals(errors: NDArray[np.float64]) -> int:
    """Enough to give the usual standard error two digits, and the least one."""
    finite = np.maximum(errors[np.isfinite(errors)], 10.0**-_MOST_DECIMALS)
    if not finite.size:
        return 1
    places = -np.floor(np.log10([np.median(finite) / 10, finite.min()]))
    return int(np.clip(places.max(), 0, _MOST_DECIMALS))


def _table(result: Result, item: tuple[int, ...], shown: int) -> str:
    columns = [("path", [str(number + 1) for number in range(shown)])]
    for unit, (_, values, std) in zip(units_of(result.axes), result._columns(), strict=True):
        errors, symbol = abs(unit.factor) * std[item][:shown], unit.symbol.replace("°", "deg")
        digits = _decimals(errors)
        columns.append(
            (f"{unit.name} ({symbol})", [f"{unit.factor * v:z.{digits}f}" for v in values[item][:shown]])
        )
        columns.append(("std", [f"{error:.{digits}f}" for error in errors]))
    power = result.power[item]
    return table(
        [*columns, ("power (dB)", [decibels(one / power[0] if power[0] else 0) for one in power[:shown]])]
    )


def _paths(result: Result, item: tuple[int, ...], top: int) -> str:
    """One item of the batch: a heading, and its paths from the strongest."""
    count, noise_var = int(np.asarray(result.paths)[item]), float(np.asarray(result.noise_var)[item])
    flags = Flag(int(np.asarray(result.flags)[item]))
    if Flag.NO_DATA in flags:
        return "nothing observed"
    lines = [f"{counted(count, 'path')}, noise variance {noise_var:.4g} ({decibels(noise_var)} dB)"]
    if flags:
        lines[0] += f", flagged {', '.join(str(flag.name) for flag in flags)}"
    shown, power = min(count, top), result.power[item]
    if shown:
        level = decibels(power[0] / math.prod(axis.size for axis in result.axes))
        lines += [
            f"Powers are against the strongest, which has {level} dB in each entry.",
            _table(result, item, shown),
        ]
    if count > shown:
        percent = 100 * power[shown:].sum() / power.sum() if power.any() else 0
        lines.append(f"... and {counted(count - shown, 'weaker path')}, with {percent:.3g}% of the power.")
    return "\n".join(lines)


class Summary:
    def __init__(self, length: int, window: int | None, top: int) -> None:
        """`length` counts the snapshots where there are windows, and else the first batch dimension."""
        self._length, self._window, self._top = length, window, top
        self._tables: list[str] = []
        self._counts: Counter[int] = Counter()
        self._flagged: Counter[Flag] = Counter()
        self._tracks: list[tuple[float, NDArray[Any], NDArray[Any]]] = []
        self._unit, self._time_label = Unit("", ""), ""

    def add(self, block: ResultBlock) -> ResultBlock:
        result = block.result
        self._counts.update(np.ravel(result.paths).tolist())
        self._flagged.update(counts(result.flags))
        for item in itertools.islice(np.ndindex(np.shape(result.paths)), _ITEMS_SHOWN - len(self._tables)):
            index = ", ".join(map(str, (item[0] + block.first, *item[1:]))) if item else ""
            seconds = block.times.get("time_s") if self._window else None
            when = "" if seconds is None else f" at {seconds[item[0]]:.6g} s"
            heading = f"{'Window' if self._window else 'Item'} {index}{when}: " if item else ""
            self._tables.append(heading + _paths(result, item, self._top))
        if np.ndim(result.paths) and result.paths.size:
            self._track(block, self._window or 1)
        return block

    def _track(self, block: ResultBlock, window: int) -> None:
        """Keeps one parameter of evenly spread windows or items, at index 0 of further batch dimensions."""
        result = block.result
        # A radar's range, and otherwise the first parameter.
        columns = result._columns()
        shown = next((k for k, (name, _, _) in enumerate(columns) if name == "range_m"), 0)
        self._unit = units_of(result.axes)[shown]
        values = self._unit.factor * columns[shown][1]
        stride = math.ceil(self._length / window / _TRACKED_WINDOWS)
        column = next((name for name in _TIME_LABELS if name in block.times), "")
        times = block.times.get(column, block.first + np.arange(len(values)))
        self._time_label = _TIME_LABELS[column]
        for k in range(-block.first % stride, len(values), stride):
            item: tuple[Any, ...] = (k, *[0] * (values.ndim - 2), slice(_TRACKED_PATHS))
            self._tracks.append((times[k], values[item].copy(), result.power[item].copy()))

    def flag_notes(self) -> list[str]:
        return _flags.notes(self._flagged, self._counts.total())

    def __str__(self) -> str:
        parts = list(self._tables)
        if (hidden := self._counts.total() - len(parts)) > 0:
            usual = counted(self._counts.most_common(1)[0][0], "path")
            parts.append(
                f"... and {counted(hidden, 'more item')}. Most often {usual}, from {min(self._counts)} to "
                f"{max(self._counts)}. -o paths.csv gives them all."
            )
        return "".join(f"\n\n{part}" for part in parts) + paragraphs(self.flag_notes())

    def save_tracks(self, path: Path) -> None:
        from matplotlib.figure import Figure

        from pbce import plots

        values = np.full((len(self._tracks), _TRACKED_PATHS), np.nan)
        power = np.zeros(values.shape)
        for k, (_, found, strength) in enumerate(self._tracks):
            values[k, : len(found)], power[k, : len(found)] = found, strength
        times = np.array([time for time, _, _ in self._tracks])
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        ax = figure.subplots()
        plots.plot_tracks(times, values, power, self._unit.label, ax, time_label=self._time_label)
        plots.save_figure(figure, path)

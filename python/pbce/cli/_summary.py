"""What `pbce estimate` prints and draws, gathered from the blocks of a result in bounded memory."""

import itertools
import math
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.flags import Flag, counts
from pbce._engine.result import Result
from pbce._files.blocks import ResultBlock
from pbce.cli import _flags
from pbce.cli._text import counted, decibels, table

_ITEMS_SHOWN = 3  # their tables fit on one screen
_TRACKED_WINDOWS = 4000  # a few for each column of the picture's pixels
_TRACKED_PATHS = 8  # the strongest of each window; more would crowd the picture
_NOTE_WIDTH = 79
_COLUMNS = {
    "angle_deg": ("angle", "deg", "z.3f"),
    "azimuth_deg": ("azimuth", "deg", "z.3f"),
    "elevation_deg": ("elevation", "deg", "z.3f"),
    "distance": ("distance", "wavelengths", "z.5g"),
    "delay_s": ("delay", "s", "z.3e"),
    "doppler_hz": ("Doppler", "Hz", "z.5g"),
}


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
        columns = {"path": [str(number + 1) for number in range(shown)]}
        fields = result._columns()
        names = [name for name, _, _ in fields]
        for d, (name, values, std) in enumerate(fields):
            word, unit, form = _COLUMNS[name]
            number = f" {names[: d + 1].count(name)}" if names.count(name) > 1 else ""
            columns[f"{word}{number} ({unit})"] = [format(value, form) for value in values[item][:shown]]
            # Azimuth and elevation share a unit, so the second heading needs a word of its own.
            heading = f"std{number} ({unit})"
            columns[f"{word} {heading}" if heading in columns else heading] = [
                f"{value:.1e}" for value in std[item][:shown]
            ]
        columns["power (dB)"] = [decibels(value) for value in power[:shown]]
        lines.append(table(columns))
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
        self._field = ""

    def add(self, block: ResultBlock) -> ResultBlock:
        result = block.result
        self._counts.update(np.ravel(result.paths).tolist())
        self._flagged.update(counts(result.flags))
        for item in itertools.islice(np.ndindex(np.shape(result.paths)), _ITEMS_SHOWN - len(self._tables)):
            index = ", ".join(map(str, (item[0] + block.first, *item[1:]))) if item else ""
            heading = f"{'Window' if self._window else 'Item'} {index}: " if item else ""
            self._tables.append(heading + _paths(result, item, self._top))
        if np.ndim(result.paths) and result.paths.size:
            self._track(block, self._window or 1)
        return block

    def _track(self, block: ResultBlock, window: int) -> None:
        """Keeps the first axis of evenly spread windows or items, at index 0 of further batch dimensions."""
        result = block.result
        self._field, values, _ = result._columns()[0]
        stride = math.ceil(self._length / window / _TRACKED_WINDOWS)
        for k in range(-block.first % stride, len(values), stride):
            item: tuple[Any, ...] = (k, *[0] * (values.ndim - 2), slice(_TRACKED_PATHS))
            middle = min((block.first + k) * window, self._length - window) + (window - 1) / 2
            self._tracks.append((middle, values[item].copy(), result.power[item].copy()))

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
        for note in self.flag_notes():
            parts.append(textwrap.fill(note, _NOTE_WIDTH, subsequent_indent="  ", break_on_hyphens=False))
        return "".join(f"\n\n{part}" for part in parts)

    def save_tracks(self, path: Path, sample_rate: float | None) -> None:
        from matplotlib.figure import Figure

        from pbce import plots

        values = np.full((len(self._tracks), _TRACKED_PATHS), np.nan)
        power = np.zeros(values.shape)
        for k, (_, found, strength) in enumerate(self._tracks):
            values[k, : len(found)], power[k, : len(found)] = found, strength
        times = np.array([time for time, _, _ in self._tracks]) / (sample_rate or 1)
        word, unit, _ = _COLUMNS[self._field]
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        time_label = "Time (s)" if sample_rate else "Time (snapshots)" if self._window else "Item (index)"
        plots.plot_tracks(
            times, values, power, f"{word.title()} ({unit})", figure.subplots(), time_label=time_label
        )
        plots.save_figure(figure, path)

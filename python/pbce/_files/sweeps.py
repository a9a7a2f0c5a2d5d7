"""The axis of a sweep whose file lists its frequencies."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.stored import Layout, Stored, in_memory
from pbce._geometry.axes import Subcarriers
from pbce._geometry.units import amount
from pbce._util import checks

# A sweep is causal, but its calibration can move the first delay below zero: by so many beamwidths...
_BEAMS_BELOW_ZERO = 3
# ...and by no more than this part of the period.
_PERIOD_BELOW_ZERO = 1 / 16
# The period holds at most so many beamwidths for each frequency. The search takes time in proportion.
_MOST_BEAMS = 64
_ROUNDING = 1e-6  # of a step: frequencies that miss a grid by less lie on it
_UNEVEN_ROUNDING = 1e-3  # of a step, which turns the longest delay by a third of a degree


def _last_digit(frequencies: NDArray[np.float64], step: float) -> float:
    """The largest power of ten, well below the step, of which all the frequencies are multiples."""
    for digit in 10.0 ** np.arange(np.floor(np.log10(step / 4)), np.log10(step * _ROUNDING), -1):
        if np.abs(frequencies / digit - np.round(frequencies / digit)).max() < 1e-3:
            return float(digit)
    return step * _ROUNDING


def _on_grid(frequencies: NDArray[np.float64], about: float) -> tuple[NDArray[np.float64], float] | None:
    """Whole indices and their step, if they lie on a grid of about that step to within their digits."""
    ordered = np.sort(frequencies)
    steps = np.round(np.diff(ordered) / about)
    step = float(ordered[-1] - ordered[0]) / max(steps.sum(), 1)
    tolerance = _last_digit(frequencies, step)
    if steps.max() > 1:  # A few uneven frequencies lie near some grid by chance.
        tolerance = min(tolerance, step * _UNEVEN_ROUNDING)
    # Indices count from 0 Hz where they can, so that a gain has the path's own phase.
    for origin in (0, ordered[0]):
        indices = np.round((frequencies - origin) / step)
        fits = np.abs(origin + indices * step - frequencies).max() <= tolerance
        if fits and np.abs(indices).max() < 2**31 and len(np.unique(indices)) == len(indices):
            return indices, step
    return None


def _indices_and_step(frequencies: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """The step of which all gaps are multiples; or else the finest gap, with real indices."""
    if len(frequencies) == 1:
        return np.zeros(1), 1.0
    gaps, least = np.diff(np.sort(frequencies)), float(np.ptp(frequencies)) / _MOST_BEAMS / len(frequencies)
    finest = float(np.median(gaps[gaps < 1.5 * gaps.min()]))  # of which rounding has shortened the least
    for parts in range(1, int(finest / least) + 1):
        if grid := _on_grid(frequencies, finest / parts):
            return grid
    return (frequencies - frequencies.min()) / max(finest, least), max(finest, least)


def sweep(values: NDArray[Any], frequencies: NDArray[np.float64], path: Path) -> Stored:
    """`values` has a row for each frequency in hertz, and perhaps columns, which become the snapshots."""
    if not np.isfinite(frequencies).all():
        row = int(np.isfinite(frequencies).argmin()) + 1
        raise ValueError(f"{path} has no frequency in row {row:,} of its numbers.")
    first = np.sort(np.unique(frequencies, return_index=True)[1])
    if 2 * len(first) <= len(frequencies):
        raise ValueError(f"{path} holds several sweeps of the same frequencies. Give each its own columns.")
    if len(first) < len(frequencies):
        checks.warn(
            f"{path} repeats {len(frequencies) - len(first):,} of its frequencies, as where segments meet. "
            "The first row of each is read."
        )
    indices, step = _indices_and_step(frequencies[first])
    delays = np.array([0, 1]) - min(_BEAMS_BELOW_ZERO / (np.ptp(indices) + 1), _PERIOD_BELOW_ZERO)
    axis = Subcarriers(indices, step, delay_range_s=delays / step)
    note = f"Delays repeat every {amount(1 / step, 's')}. For a longer cable, give --delay-range."
    layout = Layout(("subcarriers", "snapshots")[: values.ndim], {0: axis}, note=note)
    return replace(in_memory(values[first]), layout=layout)

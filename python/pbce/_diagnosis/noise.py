"""Antennas whose noise differs from the others'.

The covariance across the antennas is fitted as a few sources, in any directions, plus a diagonal: factor
analysis. That needs no geometry, so an uncalibrated array does not pass for a noisy one.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from pbce._diagnosis.fault import Fault, entries, flag_name
from pbce._diagnosis.sample import Complex, Item, independent_columns, lines, noise_edge
from pbce._geometry.axis import Axis

_Floats = NDArray[np.float64]

_GROUP = 64  # antennas that are fitted together; the cost grows as the cube
_FEWEST_COLUMNS = 12  # of an item; items with fewer are pooled
_FEWEST_SPARE = 4  # numbers of the covariance that the fit leaves, to show a source that it lacks
_MISFIT = 3  # standard deviations of their chi-square, from which it lacks one
_MOST_STEPS = 20  # of Fisher scoring; a fit that has not settled by then lacks a source
_CONVERGED = 0.01  # the largest change of a level
_LARGEST_STEP = 5  # by which a level may change at once, up or down
_LEAST_NOISE = 1e-10  # of the signal's power; less is rounding
_FALSE_ALARMS = 0.005  # among captures with equal noise
_LEAST_RATIO = 1.35  # of an antenna's noise to the median, to matter: 1.3 dB


def _scored(covariance: Complex, rank: int, levels: _Floats) -> tuple[_Floats, _Floats, _Floats]:
    """The likeliest levels, the whitened eigenvalues, and one column's information on the levels' logs."""
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(covariance / np.sqrt(np.outer(levels, levels)))
        rest = vectors[:, : len(levels) - rank]
        information = np.abs(rest @ rest.conj().T) ** 2 + _LEAST_NOISE * np.eye(len(levels))
        step = np.linalg.solve(information, np.abs(rest) ** 2 @ (values[: len(levels) - rank] - 1))
        levels = levels * np.clip(1 + step, 1 / _LARGEST_STEP, _LARGEST_STEP)
        if np.abs(step).max() < _CONVERGED:
            return levels, values, information
    return levels, np.full(len(levels), np.inf), information


def _log_levels(matrix: Complex, may_be_filtered: bool) -> tuple[_Floats, _Floats] | None:
    """Against their median, and the weight of each: one over its variance. None if the data cannot tell."""
    size, columns = matrix.shape
    covariance = matrix @ matrix.conj().T / columns
    plain, vectors = np.linalg.eigh(covariance)
    count = independent_columns(matrix, vectors[:, 0]) if columns > size else columns
    if count < columns / 2 and not may_be_filtered:
        return None  # as even the weakest direction holds paths along the other axes
    rank = 0
    while (spare := (size - rank) ** 2 - size) >= _FEWEST_SPARE and count - rank >= _FEWEST_COLUMNS:
        if (start := plain[: size - rank].mean()) < _LEAST_NOISE * plain[-1]:
            return None
        levels, values, information = _scored(covariance, rank, np.full(size, start))
        above = int(np.sum(values > noise_edge(size - rank, count - rank)))
        rest = values[: size - rank]
        # The likelihood ratio against any covariance, where there are columns enough for its usual law.
        if above <= rank and count > _FEWEST_COLUMNS * size and rest[0] > 0:
            misfit = 2 * count * np.sum(rest - 1 - np.log(rest))
            above = rank + int(misfit > spare + _MISFIT * math.sqrt(2 * spare))
        if above <= rank:
            weights = (count - rank) / np.diag(np.linalg.inv(information))
            return np.log(levels / np.median(levels)), weights
        rank = above if np.isfinite(values[0]) else rank + 1
    return None


def unequal_noise(items: Sequence[Item], axes: tuple[Axis, ...], d: int) -> Fault | None:
    found = [lines(item, d) for item in items]
    if found[0][1].shape[1] < _FEWEST_COLUMNS:
        alike = [matrix for places, matrix in found if np.array_equal(places, found[0][0])]
        found = [(found[0][0], np.hstack(alike))]
    sums, weights = np.zeros((2, axes[d].size))
    for places, matrix in found:
        for group in np.array_split(np.arange(len(places)), math.ceil(len(places) / _GROUP) or 1):
            if (
                group.size
                and matrix[group].any(1).all()
                and (fitted := _log_levels(matrix[group], len(axes) == 1))
            ):
                sums[places[group]] += fitted[0] * fitted[1]
                weights[places[group]] += fitted[1]
    logs = sums / np.where(weights > 0, weights, 1)
    deviations = NormalDist().inv_cdf(1 - _FALSE_ALARMS / axes[d].size)
    # Few samples scatter a level's log further down than up, and a quiet antenna does little harm.
    odd = np.flatnonzero((logs * np.sqrt(weights) > deviations) & (logs > math.log(_LEAST_RATIO)))
    if not odd.size:
        return None
    levels = [f"{level:.3g}" for level in np.exp(logs[odd])]
    low, high = (f"{10 * log / math.log(10):.1f}" for log in (logs[odd].min(), logs[odd].max()))
    pairs = ",".join(f"{label}:{level}" for label, level in zip(axes[d]._labels[odd], levels, strict=True))
    return Fault(
        "unequal-noise",
        f"The noise on {entries(axes, d, odd)} is {low if low == high else f'{low} to {high}'} dB above the "
        "others', which passes for weak paths.",
        f"Give noise_cov={{{d}: pbce.Diagonal(levels)}}, with levels = np.ones({axes[d].size}); "
        f"levels[{odd.tolist()}] = [{', '.join(levels)}].",
        f"Give --noise-cov {flag_name(axes, d)}={pairs}.",
    )

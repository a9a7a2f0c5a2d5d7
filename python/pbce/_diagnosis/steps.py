"""Sub-bands that are turned by j, −1 or −j, as those of a wide Wi-Fi channel are.

A step spreads each path over all delays. So the steps that leave the least power where the delay spectrum is
low are proposed, and one is kept if it leaves far less of the tones unexplained than one more path does.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pbce._diagnosis.fault import Fault, flag_name
from pbce._diagnosis.sample import Complex, Item, fit, lines, on_axis, principal
from pbce._geometry.axis import Axis
from pbce._util.ranges import as_ranges
from pbce.methods import Pbce, Soft

_TURNS = ("1", "1j", "-1", "-1j")  # by quarters
_FEWEST_TONES = 24
_MOST_SPAN = 4096  # of the indices: that of the widest Wi-Fi channel
_EDGE = 0.08  # of the tones at either end, where a filter's roll-off looks like a step
_MOST_STEPS = 4  # 160 MHz has three
_BLOCK = 384  # tones whose covariance is inverted at once
_CANDIDATES = 3  # steps that are fitted
_SMOOTHED_BINS = 9  # of a spectrum, two to a beamwidth, before its inverse weighs the tones
_EVIDENCE = 7  # in nats, for each item: the choice among a thousand steps and turns
_HOPELESS = 0.5  # nats a value below zero, at which a step has plainly been put where there is none
_MOST_PATHS = 12  # what they leave counts as noise
_LEAST_NOISE = 1e-4  # of the signal's power: measured data follows no model more closely
_MOST_ITEMS = 3


def _couplings(values: Complex, places: NDArray[np.int64]) -> Complex:
    """For each tone b, Σ y[n]* W[n, m] y[m] over n < b ≤ m, where W inverts a smoothed spectrum's covariance.

    Turning the tones from b on by t changes the whitened power by 2 Re((t − 1) times that).
    """
    places = places - places[0]
    padded = np.zeros((values.shape[1], 2 ** math.ceil(math.log2(2 * (places[-1] + 1)))), complex)
    padded[:, places] = values.T * np.sin(np.pi * (places + 1) / (places[-1] + 2))
    power = np.sum(np.abs(np.fft.fft(padded)) ** 2, 0)
    smooth = sum(np.roll(power, k - _SMOOTHED_BINS // 2) for k in range(_SMOOTHED_BINS))
    lags = np.fft.ifft(smooth + _LEAST_NOISE * power.mean() + np.finfo(float).tiny)
    pairs = np.triu(np.linalg.inv(lags[places[:, None] - places]) * (values.conj() @ values.T), 1)
    return np.asarray(np.cumsum(np.r_[0, (pairs.sum(1) - pairs.sum(0))[:-1]]))


def _proposals(tones: Sequence[Complex], places: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The likeliest steps, each as the quarters of a turn on every tone."""
    size, edge = len(places), math.ceil(_EDGE * len(places))
    coupling = np.zeros(size, complex)
    # Blocks overlap by half, and each tone is judged in the block in whose middle it lies.
    for middle in np.array_split(np.arange(size), math.ceil(2 * size / _BLOCK) if size > _BLOCK else 1):
        block = slice(max(middle[0] - _BLOCK // 4, 0), middle[-1] + 1 + _BLOCK // 4)
        for values in tones:
            coupling[middle] += _couplings(values[block], places[block])[middle - block.start]
    changes = np.real((1j ** -np.arange(1, 4)[:, None] - 1) * coupling[edge : 1 - edge])
    best = np.unravel_index(np.argsort(changes, None)[:_CANDIDATES], changes.shape)
    return [(turn + 1) * (np.arange(size) >= edge + first) for turn, first in zip(*best, strict=True)]


def _misfit(values: Complex, places: NDArray[np.intp], axis: Axis, paths: int) -> float:
    """The log of the power that so many paths leave."""
    item = on_axis(values, places, axis.size)
    channel = fit(item.y, [axis], item.seen, Pbce(angles="ml"), paths).channel[places]
    left = np.mean(np.abs(values - channel) ** 2) + _LEAST_NOISE * np.mean(np.abs(values) ** 2)
    return math.log(left)


def _evidence(before: Complex, after: Sequence[Complex], places: NDArray[np.intp], axis: Axis) -> list[float]:
    """In nats, for each of `after`: by how much its paths fit better than they and one more fit `before`."""
    item = on_axis(after[0], places, axis.size)
    paths = int(fit(item.y, [axis], item.seen, Soft(max_paths=min(_MOST_PATHS, len(places) // 4))).paths)
    spare = (len(places) - paths) * before.shape[1]
    rival = _misfit(before, places, axis, paths + 1)
    return [spare * (rival - _misfit(values, places, axis, paths)) for values in after]


def _ranges(values: NDArray[np.int64], quarters: NDArray[np.int64]) -> list[tuple[str, str]]:
    """For each run of one turn, its ends and the turn."""
    runs = np.split(np.arange(len(values)), np.flatnonzero(np.diff(quarters)) + 1)
    return [
        (as_ranges(np.arange(values[run[0]], values[run[-1]] + 1)), _TURNS[quarters[run[0]]])
        for run in runs
        if quarters[run[0]]
    ]


def phase_step(items: Sequence[Item], axes: tuple[Axis, ...], d: int) -> Fault | None:
    axis = axes[d]
    found = [lines(item, d) for item in items[:_MOST_ITEMS]]
    places = found[0][0]
    if not axis._is_whole or len(places) < _FEWEST_TONES or np.ptp(axis.indices) > _MOST_SPAN:
        return None
    order = np.argsort(axis.indices[places])
    alike = [matrix for own, matrix in found if np.array_equal(own, places) and matrix.any()]
    tones, places = [principal(matrix[order]).components() for matrix in alike], places[order]
    indices = axis.indices[places]

    def turned(quarters: NDArray[np.int64]) -> list[Complex]:
        return [values * 1j ** -quarters[:, None] for values in tones]

    # One of several steps may gain little until the others are undone too, so the search looks past it.
    kept = latest = np.zeros(len(places), np.int64)
    for _ in range(_MOST_STEPS if tones else 0):
        tried = [(latest + step) % 4 for step in _proposals(turned(latest), indices)]
        each = zip(turned(kept), zip(*map(turned, tried), strict=True), strict=True)
        evidence = np.mean([_evidence(before, after, places, axis) for before, after in each], 0)
        latest = tried[evidence.argmax()]
        needed = _EVIDENCE * max(int(np.count_nonzero(np.diff((latest - kept) % 4))), 1)
        if evidence.max() < -_HOPELESS * tones[0].size:
            break
        if evidence.max() >= needed:
            kept = latest
    if not (ranges := _ranges(indices, kept)):
        return None
    name, turns = flag_name(axes, d), " and ".join(f"{where} by {turn}" for where, turn in ranges)
    return Fault(
        "phase-step",
        f"The phase jumps between sub-bands, which splits each path: the indices {turns} are turned.",
        f"Give operator={{{d}: pbce.Diagonal(turns)}}, with those turns and one elsewhere.",
        f"Give --operator {name}={','.join(f'{where}:{turn}' for where, turn in ranges)}.",
    )

"""Entries that hold no signal: exactly zero, junk, or only noise where the others predict a path."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pbce._diagnosis.fault import Fault, entries, flag_name
from pbce._diagnosis.sample import Item, few, fit, lines, on_axis, principal
from pbce._diagnosis.unwritten import beyond_chance
from pbce._geometry.axis import Axis
from pbce._geometry.chirp import as_channel, has_chirp
from pbce._util.ranges import as_ranges, runs_of
from pbce.methods import Soft

_SUSPECT = 0.1  # of the median entry's power: an entry with less, beyond its noise, is tested
_MOST_SUSPECTS = 0.25  # of the entries, so that the others can predict them
_FEWEST_WITHOUT_NOISE = 8  # entries. Where the noise is not known, a fit takes fewer of noise for paths.
_LEAKAGE = 1e-3  # of the median power: what a dead antenna still picks up from its neighbours
_MODEL_ERROR = 0.03  # of the median power: what the gains of a roughly calibrated array miss by
_EVIDENCE = 5  # in nats, beyond the choice among the entries: odds of 150 to one
# The ratio of a dead tone's power, or its inverse, to that of most tones and of the next sound one.
_ABRUPT = 20
_SHORTEST_BAND = 4  # tones, which fading and noise do not leave that far down together
_MOST_NOISE = 8  # times its variance, which one value of noise exceeds in one draw of 3,000
_MOST_PATHS = 16  # what they leave counts as noise, which only makes the test more cautious


def fault(axes: tuple[Axis, ...], d: int, contents: Mapping[str, NDArray[np.bool_]]) -> Fault | None:
    """One for all the dead entries of an axis, by what they hold."""
    dead = np.any([*contents.values()], 0)
    if not dead.any():
        return None
    each = [
        f"only {held} on {entries(axes, d, np.flatnonzero(at))}" for held, at in contents.items() if at.any()
    ]
    return Fault(
        "dead-entries",
        f"There is {' and '.join(each)}, which adds false paths.",
        f"Give a mask that is false at {as_ranges(np.flatnonzero(dead))} along dimension {d} of the grid.",
        f"Give --mask-out {flag_name(axes, d)}={as_ranges(axes[d]._labels[dead])}.",
    )


def unwritten_entries(
    silent: NDArray[np.bool_], seen: NDArray[np.bool_], chance: float
) -> tuple[list[NDArray[np.bool_]], Fault | None]:
    """For each axis, its entries that are silent throughout; and the fault of any other silent ones.

    Args:
        silent: True for the seen entries, `(items, *grid)`, that are zero or NaN in every snapshot.
        chance: That of one entry being so in a sound capture.
    """
    whole, rest = [], silent
    for d in range(1, silent.ndim):
        others = tuple(k for k in range(silent.ndim) if k != d)
        counts = seen.sum(others)
        dead = (silent.sum(others) == counts) & (counts > 0)
        whole.append(dead & beyond_chance(int(dead.sum()), float(np.sum(chance ** counts[counts > 0]))))
        rest = rest & ~np.expand_dims(whole[-1], others)
    if not beyond_chance(int(rest.sum()), chance * int(seen.sum())):
        return whole, None
    what = f"{rest.sum():,} of {seen.sum():,} entries are zero or NaN throughout, which adds false paths."
    advice = "Give a mask that is false there, such as (abs(y) > 0).any(-1)."
    return whole, Fault("dead-entries", what, advice, "Mask them with --skip-empty.")


class _Profile:
    """The mean power of an axis's seen tones, in rising order."""

    def __init__(self, items: Sequence[Item], axes: tuple[Axis, ...], d: int) -> None:
        others = tuple(k for k in range(len(axes)) if k != d)
        counts = np.sum([item.seen.sum(others) * item.y.shape[-1] for item in items], 0)
        sums = np.sum([np.sum(np.abs(item.y) ** 2, (*others, len(axes))) for item in items], 0)
        places = np.flatnonzero(counts)
        self.size, self.places = axes[d].size, places[np.argsort(axes[d].indices[places])]
        self.power = sums[self.places] / counts[self.places]
        self.usual = float(np.quantile(self.power, 1 - _MOST_SUSPECTS))

    def abrupt(self, power: NDArray[np.float64], usual: float, shortest: int) -> NDArray[np.bool_]:
        """The runs that stand far above `usual` and their neighbours. Fades and filters change by degrees."""
        found = np.zeros(self.size, bool)
        for first, last in runs_of(np.flatnonzero(power > _ABRUPT * usual)):
            beside = np.r_[power[max(first - 1, 0) : first], power[last + 1 : last + 2]]
            is_apart = beside.size and min(power[first], power[last]) > _ABRUPT * beside.min()
            found[self.places[first : last + 1]] = is_apart and last + 1 - first >= shortest
        return found


def junk(items: Sequence[Item], axes: tuple[Axis, ...], d: int) -> NDArray[np.bool_]:
    """The tones that stand far above the rest, as some Wi-Fi chips leave their null tones."""
    profile = _Profile(items, axes, d)
    return profile.abrupt(profile.power, profile.usual, 1)


def idle_tones(items: Sequence[Item], axes: tuple[Axis, ...], d: int) -> NDArray[np.bool_]:
    """Guard bands, and single tones that lie far below the rest where no path has a null."""
    profile = _Profile(items, axes, d)
    inverse = 1 / (profile.power + np.finfo(float).eps * profile.usual)
    bands, single = (profile.abrupt(inverse, 1 / profile.usual, count) for count in (_SHORTEST_BAND, 1))
    if (single & ~bands).any():
        bands |= single & noise_only([item.without(d, bands) for item in few(items)], axes, d)
    return bands


def _evidence(item: Item, axes: tuple[Axis, ...], d: int) -> NDArray[np.float64]:
    """For each entry of the axis, the log odds of noise alone against what the others predict."""
    evidence = np.zeros(axes[d].size)
    places, matrix = lines(item, d)
    if len(places) < 3 or not matrix.any():
        return evidence
    parts = principal(matrix.conj() if has_chirp(axes) else matrix)
    if not parts.rank and len(places) < _FEWEST_WITHOUT_NOISE:
        return evidence
    columns = parts.components()
    power = np.abs(columns) ** 2
    typical, total = np.median(power, 0), power.sum(1)
    weakest = np.argsort(total)[: max(int(_MOST_SUSPECTS * len(places)), 1)]
    # Noise can lift a dead entry over that part of the median, most of all in one snapshot.
    limit = max(_SUSPECT * np.median(total), min(2 * parts.noise * columns.shape[1], np.median(total) / 2))
    if not (suspects := weakest[total[weakest] < limit]).size:
        return evidence
    sound = np.delete(np.arange(len(places)), suspects)
    others = on_axis(columns[sound], places[sound], axes[d].size)
    result = fit(others.y, [as_channel(axes)[d]], others.seen, Soft(max_paths=_MOST_PATHS))
    noise, at = float(result.noise_var), places[suspects]
    if_dead = min(noise, parts.noise) + _LEAKAGE * typical
    if_sound = noise + np.broadcast_to(result.error_var, others.y.shape)[at] + _MODEL_ERROR * typical
    miss = np.abs(columns[suspects] - result.channel[at]) ** 2
    evidence[at] = np.sum(np.log(if_sound / if_dead) + miss / if_sound - power[suspects] / if_dead, 1)
    evidence[at] *= np.mean(power[suspects] / if_dead, 1) < _MOST_NOISE
    return evidence


def noise_only(items: Sequence[Item], axes: tuple[Axis, ...], d: int) -> NDArray[np.bool_]:
    """A path's own null is predicted by the other entries, and so is not among these."""
    votes = np.mean([_evidence(item, axes, d) > _EVIDENCE + math.log(axes[d].size) for item in items], 0)
    return np.asarray(votes >= 0.5)

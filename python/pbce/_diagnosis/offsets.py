"""A mean that hides the paths: each receiver's DC offset, or a radar's static reflectors."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from pbce._diagnosis.fault import Fault
from pbce._diagnosis.sample import Complex, Item, fit, principal
from pbce._geometry.axis import Axis, first_parameters
from pbce.methods import Pbce, Soft

_FEWEST_SNAPSHOTS = 8  # with fewer, a mean cannot be told from the fading gains' own
_NEIGHBOURS = 8  # frequencies to either side of zero, which show what a mean is by chance
_LEAST_RATIO = 10  # to their power. Two directions' worth of noise reach that in one draw of a million.
_MODEL_ERROR = 0.02  # of a static path's power: what the gains of a roughly calibrated array miss it by
_MOST_STATIC_PATHS = 16
_ALTERNATIONS = 3  # between the static paths and the fading ones' part of the mean
_LEAST_CLUTTER = 2  # times the power of all that changes
_SURE_MOVER = 8  # in nats, by which its peak lies above the highest that noise gives
_LISTED = 6  # paths, which the command shows. A mover is hidden if more reflectors than that outshine it.


def _power(values: Complex) -> float:
    return float(np.sum(np.abs(values) ** 2))


def _voted_db(ratios: list[float]) -> float | None:
    """The median of the items' ratios that are not zero, if half of them or more have one."""
    found = [ratio for ratio in ratios if ratio]
    return None if 2 * len(found) < len(ratios) else 10 * math.log10(np.median(found))


def _unexplained(item: Item, axes: tuple[Axis, ...], mean: Complex, fading: Complex, paths: int) -> float:
    """The power of the mean that neither the fading paths' directions nor some static paths hold."""
    static, whole = np.zeros_like(mean), np.zeros((*item.seen.shape, 1), complex)
    for _ in range(_ALTERNATIONS if paths else 0):
        rest = mean - static if static.any() else np.zeros_like(mean)
        whole[item.seen, 0] = mean - fading @ (fading.conj().T @ rest)
        static = fit(whole, axes, item.seen, Pbce(angles="ml"), paths).channel[item.seen, 0]
    rest = mean - static
    return _power(rest - fading @ (fading.conj().T @ rest))


def _offset_share(item: Item, axes: tuple[Axis, ...]) -> float:
    """The mean's power against the fading signal's, if it is an offset; else zero.

    A mean with nothing that fades beside it is a static channel. So is one that a few paths explain.
    """
    values = item.y[item.seen]
    size, snapshots = values.shape
    if size < 2 or snapshots < _FEWEST_SNAPSHOTS:
        return 0
    mean = values.mean(1)
    centred = values - mean[:, None]
    deviations = np.linalg.norm(centred, axis=1, keepdims=True)
    # Scaled to equal powers, so that one noisy antenna does not pass for a source.
    if (
        deviations.min() <= np.finfo(np.float32).eps * np.linalg.norm(values)
        or not principal(centred / deviations).rank
    ):
        return 0
    parts = principal(centred)
    rank = min(max(parts.rank, 1), snapshots // 2)
    fading = parts.vectors[:, :rank]
    count = min(_NEIGHBOURS, (snapshots - 1) // 2)
    beside = centred @ np.exp(
        -2j * np.pi * np.outer(np.arange(snapshots) / snapshots, np.r_[-count:0, 1 : count + 1])
    )
    by_chance = _power(beside - fading @ (fading.conj().T @ beside)) / (2 * count * snapshots**2)
    # Up to half as many paths as the entries left can be told, but those fit most of any vector too. So they
    # must explain the mean down to the noise, while a third as many need only explain nearly all of it.
    free = size - rank
    tests = (
        (0, _LEAST_RATIO * by_chance),
        (free // 3, max(_MODEL_ERROR * _power(mean), _LEAST_RATIO * by_chance / 2)),
        ((free - 1) // 2, _LEAST_RATIO * by_chance / 4),
    )
    unexplained = functools.cache(functools.partial(_unexplained, item, axes, mean, fading))
    if any(unexplained(min(paths, _MOST_STATIC_PATHS)) <= least for paths, least in tests):
        return 0
    return float(_power(mean) * snapshots / parts.powers[:rank].sum())


def dc_offset(items: Sequence[Item], axes: tuple[Axis, ...]) -> Fault | None:
    """For axes that are all arrays."""
    if (level := _voted_db([_offset_share(item, axes) for item in items])) is None:
        return None
    return Fault(
        "dc-offset",
        f"Each antenna has a constant offset, {level:+z.0f} dB against the sources, which passes for paths.",
        "Subtract the mean over the snapshots: y - y.mean(-1, keepdims=True).",
        "Give --remove-mean.",
    )


def mean_over(item: Item, d: int) -> Complex:
    """Of the seen entries along a dimension of the grid, or along the snapshots."""
    seen = np.broadcast_to(item.seen[..., None], item.y.shape)
    return np.asarray(item.y.sum(d, keepdims=True) / np.maximum(seen.sum(d, keepdims=True), 1))


def _hidden_by(item: Item, axes: tuple[Axis, ...], d: int) -> float:
    """The power of the static reflectors against the strongest mover's, if they hide it; else zero."""
    mean = mean_over(item, d)
    moving = (item.y - mean) * item.seen[..., None]
    static = _power(item.y - moving)
    if static <= _LEAST_CLUTTER * _power(moving) or item.seen.any(d).sum() <= 2 * _LISTED:
        return 0
    mover = fit(moving, axes, item.seen, Soft(max_paths=1))
    column = first_parameters(axes)[d]
    # A channel that only drifts also leaves something, within one Doppler bin of zero.
    if not mover.paths or abs(mover.omega[0, column]) * np.ptp(axes[d].indices) < 2 * math.pi:
        return 0
    if mover.power[0] * item.seen.mean() < mover.noise_var * (math.log(item.seen.size) + _SURE_MOVER):
        return 0
    others, seen = axes[:d] + axes[d + 1 :], np.asarray(item.seen.any(d))
    listed = fit(mean.squeeze(d), others, seen, Pbce(angles="ml"), _LISTED)
    left = _power((mean - np.expand_dims(listed.channel, d)) * item.seen[..., None])
    # The mean keeps the noise of one symbol, and the bound allows for twice that.
    left -= 2 * float(mover.noise_var) * seen.sum() * item.y.shape[-1]
    own = float(mover.power[0]) * item.seen.mean() * item.y.shape[-1]
    return static / own if left > own else 0


def clutter(items: Sequence[Item], axes: tuple[Axis, ...], d: int) -> Fault | None:
    """Along the symbols, which are axis d."""
    if (level := _voted_db([_hidden_by(item, axes, d) for item in items])) is None:
        return None
    return Fault(
        "dc-offset",
        f"Many static reflectors, {level:z.0f} dB above the strongest moving one, crowd out what moves.",
        f"Subtract the mean over the symbols, which are dimension {d} of the grid.",
        "Give --remove-mean, which is then taken over the symbols.",
    )

"""Seeded set-ups that obey the model and that the data can decide, and the ways an estimate of one can fail.

A layout gives axes and a mask. `setup` adds paths and noise. It keeps the paths few, inside the ranges and
in the alias that the manual's rule picks, and the noise low enough for each path's lobe to stand out.
`tests/estimators/test_setups.py` runs a few set-ups of each kind, and `bench/setups.py` many.
"""

import functools
import math
import warnings
import zlib
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

import pbce

DRAWS = 10  # of the paths and the noise, for one set-up
TONE_HZ, SYMBOL_S = 60e3, 17.8e-6
MOST_PATHS = 10  # on a grid; more would only slow the test
LEAST_MARGIN = 0.04  # see `_lobe_margin`; a layout with less is drawn again
LEAST_EVIDENCE = 15  # in nats, by which the weakest path's own lobe beats the next, on average

# In dB. The errors are means over the draws.
LIMITS = {
    "above the genie": 7,  # after the cost of the unknown frequencies is taken off
    "worse than the input": 1.5,
    "above its error_var": 5,
    "path too strong": 13,  # the strongest listed path, over all the true ones together
}


class Layout(NamedTuple):
    axes: list
    mask: np.ndarray
    snapshots: int
    most_paths: int
    pilots: str = ""  # the mask in words
    causal: bool = False  # whether delays are short and Doppler shifts small, as in a cell


class Setup(NamedTuple):
    description: str
    axes: list
    mask: np.ndarray
    y: np.ndarray  # (draws, *grid, T), NaN where not observed
    channel: np.ndarray
    omega: np.ndarray  # (draws, L, D)
    power: np.ndarray  # (draws, L), as a result has it
    noise_var: float


class Fault(NamedTuple):
    name: str  # a key of `LIMITS`
    level_db: float
    draws: list  # those that are past the limit on their own
    flags: list  # of these draws

    def __str__(self):
        flagged = sum(flag != 0 for flag in self.flags)
        return f"{self.name} by {self.level_db:.1f} dB: draws {self.draws}, {flagged} of them flagged"


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _log_uniform(rng, low, high):
    return round(low * (high / low) ** rng.random())


def _calibration(rng, size):
    return 10 ** (rng.uniform(-3, 3, size) / 20) * np.exp(2j * np.pi * rng.random(size))


def _sector(rng):
    low = round(rng.uniform(-80, 30))
    return low, min(low + round(rng.uniform(30, 110)), 85)


def _antennas(rng, n, *, ranged=0.2, calibrated=0.1):
    """The keywords are the chances of a sector and of a calibration."""
    return pbce.Antennas(
        n,
        _pick(rng, 0.5, 0.5, 0.4, 0.3),
        sector_deg=_sector(rng) if rng.random() < ranged else None,
        calibration=_calibration(rng, n if np.ndim(n) == 0 else len(n))
        if rng.random() < calibrated
        else None,
    )


def _tones(rng, n, *, ranged=0.2, comb=1):
    """A range starts near zero, and may reach past half the comb's period."""
    period_s = 1 / (comb * TONE_HZ)
    ends = period_s * np.round([rng.uniform(-0.05, 0.05), rng.uniform(0.15, 0.9)], 2)
    return pbce.Subcarriers(n, TONE_HZ, delay_range_s=ends if rng.random() < ranged else None)


def _symbols(rng, n, *, ranged=0.2, widest=0.3):
    ends = np.round(widest / SYMBOL_S * rng.uniform([-1, 0.1], [-0.1, 1]))
    return pbce.Symbols(n, SYMBOL_S, doppler_range_hz=ends if rng.random() < ranged else None)


def _whole(axes):
    return np.ones([axis.size for axis in axes], bool)


def _array_layout(rng, axis):
    """Many snapshots let an array tell more paths apart."""
    snapshots = _pick(rng, 1, 1, 3, 8, 40, 400)
    share = 0.75 if snapshots > 4 * axis.size else 0.5 if snapshots >= 8 else 0.3
    return Layout([axis], _whole([axis]), snapshots, int(share * axis.size))


def _grid_layout(rng, axes, mask=None, pilots=""):
    mask = _whole(axes) if mask is None else mask
    # Each path has a frequency on every axis, and they must not crowd the longest.
    most = min(mask.sum() // (3 + 2 * len(axes)), max(mask.shape) // 2, MOST_PATHS)
    return Layout(axes, mask, _pick(rng, 1, 1, 2, 6), int(most), pilots)


def line(rng):
    return _array_layout(rng, _antennas(rng, _log_uniform(rng, 4, 80), ranged=0, calibrated=0))


def calibrated(rng):
    return _array_layout(rng, _antennas(rng, _log_uniform(rng, 4, 48), calibrated=1))


def sparse(rng):
    """Nested, coprime and thinned arrays."""
    inner = int(rng.integers(3, 7))
    span = _log_uniform(rng, 16, 96)
    indices = _pick(
        rng,
        np.r_[:inner, inner : (inner + 1) * inner : inner + 1],
        np.union1d(inner * np.arange(inner + 1), (inner + 1) * np.arange(inner)),
        np.sort(rng.choice(span, max(6, round(span * rng.uniform(0.2, 0.6))), replace=False)),
    )
    layout = _array_layout(rng, _antennas(rng, indices))
    return layout._replace(most_paths=min(layout.most_paths, len(indices) // 3), pilots=f"at {indices}")


def planar(rng):
    return _grid_layout(rng, [_antennas(rng, int(size)) for size in rng.integers([3, 2], [13, 9])])


def masked(rng):
    """Entries that are missing at random, on one axis or two."""
    axes = [_tones(rng, _log_uniform(rng, 32, 160))]
    if rng.random() < 0.5:
        axes.append(_pick(rng, _antennas, _symbols)(rng, int(rng.integers(3, 9))))
    kept = _pick(rng, 0.25, 0.5, 0.8)
    return _grid_layout(rng, axes, rng.random(_whole(axes).shape) < kept, f"{kept:.0%} kept at random")


def ranges(rng):
    """One to three axes, each with a range."""
    sizes = {_antennas: (4, 16), _tones: (12, 64), _symbols: (6, 24)}
    makers = [list(sizes)[k] for k in rng.permutation(3)[: rng.integers(1, 4)]]
    return _grid_layout(rng, [make(rng, _log_uniform(rng, *sizes[make]), ranged=1) for make in makers])


def pilots(rng):
    """A comb in one symbol, or in several of a slot, with or without a null tone in the middle."""
    count, comb = 12 * int(rng.integers(4, 21)), _pick(rng, 1, 2, 3, 4, 6)
    tones = np.arange(count) - count // 2
    if null := rng.random() < 0.5:
        tones[count // 2 :] += 1
    symbols, shift = _pick(rng, [0], [2, 7, 11], [2, 5, 8, 11], [0, 4, 7, 11]), _pick(rng, 0, comb // 2)
    axes = [_tones(rng, tones, comb=comb), _symbols(rng, 14, widest=0.02), _antennas(rng, _pick(rng, 2, 4))]
    mask = np.zeros([axis.size for axis in axes], bool)
    for k, symbol in enumerate(symbols):
        mask[shift * (k % 2) :: comb, symbol] = True
    used = [True, len(symbols) > 1, rng.random() < 0.5]
    mask = mask[tuple(slice(None) if use else 0 for use in used)]
    words = f"comb {comb}, shifted by {shift}, in symbols {symbols}" + ", null tone" * null
    axes = [axis for axis, use in zip(axes, used, strict=True) if use]
    return Layout(axes, mask, 1, min(count // comb // 4, MOST_PATHS), words, causal=True)


def four_axes(rng):
    sizes = rng.integers([2, 2, 8, 3], [5, 5, 21, 7]).tolist()
    made = [make(rng, n) for make, n in zip((_antennas, _antennas, _tones, _symbols), sizes, strict=True)]
    axes = [made[k] for k in rng.permutation(4)]
    kept = _pick(rng, 1, 1, 0.5)
    return _grid_layout(rng, axes, rng.random(_whole(axes).shape) < kept, f"{kept:.0%} kept at random")


KINDS = {
    layout.__name__.replace("_", "-"): layout
    for layout in (line, calibrated, sparse, planar, masked, ranges, pilots, four_axes)
}


def _gain_of_entries(axes):
    gains = [getattr(axis, "calibration", None) or np.ones(axis.size) for axis in axes]
    return functools.reduce(np.multiply.outer, map(np.array, gains))


def _observed_indices(layout):
    """For each axis, its index in each observed entry, from zero."""
    found = [axis.indices[at] for axis, at in zip(layout.axes, np.nonzero(layout.mask), strict=True)]
    return [index - index.min() for index in found]


def _lobe_margin(layout):
    """The part of a path's energy that the best other lobe leaves unexplained. Exact aliases do not count."""
    if layout.most_paths < 1 or not all(index.any() for index in _observed_indices(layout)):
        return 0
    indices = [index // np.gcd.reduce(index) for index in _observed_indices(layout)]
    weight = np.zeros([index.max() + 1 for index in indices])
    weight[tuple(indices)] = abs(_gain_of_entries(layout.axes)[layout.mask]) ** 2
    finer = 8 if weight.ndim < 3 else 4 if weight.ndim == 3 else 2
    pattern = abs(fft.fftn(weight, [finer * size for size in weight.shape]) / weight.sum()) ** 2
    peaks = pattern == ndimage.maximum_filter(pattern, 3, mode="wrap")
    return 1 - np.max(pattern.ravel()[1:][peaks.ravel()[1:]], initial=0)


def _frequencies(rng, axis, step, causal, shape):
    """Of paths along one axis, whose observed indices are `step` apart."""
    if isinstance(axis, pbce.Antennas):
        low, high = axis.sector_deg or (-44, 44)  # so that two such axes see a real direction
        return 2 * np.pi * axis.spacing * np.sin(np.radians(rng.uniform(low, high, shape)))
    if isinstance(axis, pbce.Subcarriers):
        if axis.delay_range_s:
            return 2 * np.pi * axis.spacing_hz * rng.uniform(*axis.delay_range_s, shape)
        return rng.uniform(0, 0.45, shape) if causal else rng.uniform(-3, 3, shape) / step
    if axis.doppler_range_hz:
        return -2 * np.pi * axis.duration_s * rng.uniform(*axis.doppler_range_hz, shape)
    return rng.uniform(-0.1, 0.1, shape) if causal else rng.uniform(-3, 3, shape) / step


def _normal(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


def setup(kind, seed, number):
    """The same for the same arguments, whatever else is run."""
    rng = np.random.default_rng([seed, zlib.crc32(kind.encode()), number])
    while (margin := _lobe_margin(layout := KINDS[kind](rng))) < LEAST_MARGIN:
        pass
    axes, mask, snapshots = layout.axes, layout.mask, layout.snapshots
    shape = DRAWS, int(rng.integers(1, layout.most_paths + 1))
    steps = [np.gcd.reduce(index) for index in _observed_indices(layout)]
    omega = np.stack(
        [_frequencies(rng, axis, step, layout.causal, shape) for axis, step in zip(axes, steps, strict=True)],
        -1,
    )
    spread_db = _pick(rng, 0, 6, 20)
    share = 10 ** (-rng.uniform(0, spread_db, shape) / 10)
    share /= share.sum(-1, keepdims=True)

    evidence_at_0_db = margin * share.min() * mask.sum() * snapshots
    snr_db = max(_pick(rng, 0, 10, 20, 35), math.ceil(10 * math.log10(LEAST_EVIDENCE / evidence_at_0_db)))
    noise_var = 10 ** (-snr_db / 10)

    position = np.stack(np.meshgrid(*(axis.indices for axis in axes), indexing="ij"), -1)
    gains = np.sqrt(share)[..., None] * _normal(rng, (*shape, snapshots))
    steering = np.exp(-1j * np.einsum("nd,ild->inl", position.reshape(mask.size, -1), omega))
    channel = (steering @ gains).reshape(DRAWS, *mask.shape, snapshots) * _gain_of_entries(axes)[..., None]
    y = channel + math.sqrt(noise_var) * _normal(rng, channel.shape)
    y = np.where(mask[..., None], y, np.nan).astype(_pick(rng, np.complex128, np.complex128, np.complex64))

    paths = f"L={shape[1]} within {spread_db} dB, T={snapshots}, SNR {snr_db} dB, {y.dtype}"
    description = "; ".join(filter(None, [", ".join(map(repr, axes)), layout.pilots, paths]))
    return Setup(description, axes, mask, y, channel, omega, share * mask.size, noise_var)


def estimate(case, threads=None):
    """The default method's result, told neither the paths nor the noise."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pbce.EstimateWarning)
        return pbce.estimate(case.y, case.axes, mask=case.mask, threads=threads)


def faults(case, result):
    """The ways in which a result is past `LIMITS`."""

    def of_each_draw(values):
        return np.reshape(values, (DRAWS, -1)).mean(-1)

    genie = pbce.lmmse(case.y, case.omega, case.power, case.noise_var, axes=case.axes, mask=case.mask)
    error = abs(result.channel - case.channel) ** 2
    # A path has T complex gains, which the genie must estimate too, and D real frequencies.
    unknown_frequencies = 1 + len(case.axes) / (2 * case.y.shape[-1])
    least = unknown_frequencies * np.mean(abs(genie - case.channel) ** 2)
    ratios = {
        "above the genie": of_each_draw(error) / least,
        "worse than the input": of_each_draw(error[:, case.mask]) / case.noise_var,
        "above its error_var": of_each_draw(error) / np.mean(result.error_var),
        "path too strong": result.power.max(-1, initial=0) / case.power.sum(-1),
    }
    found = []
    for name, ratio in ratios.items():
        limit, level = 10 ** (LIMITS[name] / 10), ratio.max() if name == "path too strong" else ratio.mean()
        if not level <= limit:
            draws = np.flatnonzero(~(ratio <= limit))
            found.append(Fault(name, 10 * math.log10(level), draws.tolist(), result.flags[draws].tolist()))
    return found

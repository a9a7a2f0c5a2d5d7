"""Random links whose covariance is known, and is no Kronecker product.

Each cluster has its own delay, Doppler shift and angle, and its own width along each, down to none.
"""

import functools
from typing import NamedTuple

import numpy as np

import pbce

DRAWS = 4
# In dB: the error against the best possible, against the input's at the pilots, and against `error_var`.
LIMITS = {"above the best possible": 7, "worse than the input": 1.5, "above its own error_var": 4}


class Link(NamedTuple):
    name: str
    axes: list
    mask: np.ndarray
    channel: np.ndarray  # (DRAWS, *grid, snapshots)
    y: np.ndarray
    best: np.ndarray  # the LMMSE estimate from the true covariance and noise


def _normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def _array(rng):
    size, snapshots = rng.choice([32, 64]), rng.choice([1, 4, 16])
    return f"{size} antennas, T={snapshots}", [pbce.Antennas(size)], np.ones(size, bool), snapshots


def _sounding(rng):
    tones, antennas, share = rng.choice([48, 96]), rng.choice([4, 8]), rng.choice([0.5, 1])
    mask = np.broadcast_to((rng.random(tones) < share)[:, None], (tones, antennas))
    axes = [pbce.Subcarriers(tones, 30e3), pbce.Antennas(antennas)]
    return f"{share:.0%} of {tones} tones, {antennas} antennas", axes, mask, 1


def _slot(rng):
    tones, antennas = rng.choice([48, 96]), rng.choice([2, 4])
    tone, symbol, _ = np.indices((tones, 14, antennas))
    masks = {
        "two of six": (tone % 6 < 2) & np.isin(symbol, [2, 11]),
        "uneven symbols": (tone % 2 == 0) & np.isin(symbol, [2, 7, 11]),
        "staggered": np.isin(symbol, [0, 4, 7, 11]) & (tone % 6 == np.where(np.isin(symbol, [0, 7]), 0, 3)),
    }
    pattern = rng.choice(list(masks))
    axes = [pbce.Subcarriers(tones, 30e3), pbce.Symbols(14, 35.7e-6), pbce.Antennas(antennas)]
    return f"{tones} tones, {pattern}, {antennas} antennas", axes, masks[pattern], 1


def _covariance(rng, axis, width):
    """That of a Gaussian spectrum. `width` is from 0 to 1."""
    ends = {
        pbce.Subcarriers: (0, 0.35, 0.05),
        pbce.Symbols: (-0.05, 0.05, 0.02),
        pbce.Antennas: (-2.7, 2.7, 0.3),
    }
    low, high, widest = ends[type(axis)]
    lag = np.subtract.outer(axis.indices, axis.indices)
    return np.exp(-1j * rng.uniform(low, high) * lag - (width * widest * lag) ** 2 / 2)


def _along_axes(matrices, values):
    for d, matrix in enumerate(matrices):
        values = np.moveaxis(np.tensordot(matrix, values, (1, d + 1)), 0, d + 1)
    return values


def _root(covariance):
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


def link(seed, number):
    rng = np.random.default_rng([seed, number])
    name, axes, mask, snapshots = (_array, _sounding, _slot, _slot)[number % 4](rng)
    widths, snr_db = rng.choice([0, 0.03, 0.3, 1], rng.integers(1, 6)), rng.choice([0, 10, 20, 30])
    powers, noise_var = rng.dirichlet(np.ones(len(widths))), 10 ** (-snr_db / 10)
    clusters = [
        (power, [_covariance(rng, axis, w) for axis in axes]) for power, w in zip(powers, widths, strict=True)
    ]
    shape, pilots = (DRAWS, *mask.shape, snapshots), np.nonzero(mask)
    channel = sum(
        np.sqrt(power) * _along_axes(map(_root, each), _normal(rng, *shape)) for power, each in clusters
    )
    y = (channel + np.sqrt(noise_var) * _normal(rng, *shape)) * mask[..., None]

    def at_pilots(each):
        return functools.reduce(np.multiply, (c[np.ix_(i, i)] for c, i in zip(each, pilots, strict=True)))

    seen = sum(power * at_pilots(each) for power, each in clusters) + noise_var * np.eye(mask.sum())
    weights = np.zeros_like(y)
    weights[:, mask] = np.linalg.inv(seen) @ y[:, mask]
    best = sum(power * _along_axes(each, weights) for power, each in clusters)
    return Link(f"{name}, widths {widths}, {snr_db} dB", axes, mask, channel, y, best)


def excesses(link, result):
    """In dB, by the names of `LIMITS`."""
    error, noise, least = (abs(one - link.channel) ** 2 for one in (result.channel, link.y, link.best))
    ratios = (
        error.mean() / least.mean(),
        error[:, link.mask].mean() / noise[:, link.mask].mean(),
        error.mean() / np.mean(result.error_var),
    )
    return dict(zip(LIMITS, 10 * np.log10(ratios), strict=True))


def faults(excess):
    return [f"{excess[name]:.1f} dB {name}" for name, most in LIMITS.items() if not excess[name] <= most]

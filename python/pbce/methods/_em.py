"""Fits a mixture of zero-mean complex Gaussians by expectation-maximisation.

1. Draw one channel for each component, and give every channel to the one that it is most nearly parallel to.
2. M-step: each component's weighted sample covariance, or the Toeplitz matrix that is most likely given it.
3. E-step: the responsibilities, as if the channels were seen in weak white noise. Noise-free channels span
   only a subspace, where the likelihood has no maximum. Eigenvectors far below that noise are skipped.

All but the last passes take a fresh random part of the channels. Channels are read in blocks and scaled to
unit mean power, so that memory is O(K N²) however many there are.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._util import interruptible

_Floats = NDArray[np.float64]
_Complex = NDArray[np.complex128]

_MAX_POWER = 1e280  # and its inverse the least, so that sums and small eigenvalues stay within a double
_BLOCK_ENTRIES = 2**19  # 8 MB of channels at a time
_LEAST_ROW_COST = 64  # entries; on a small array a channel's responsibilities outweigh the channel
_CACHED_CHANNELS = 256  # whose projections stay in the cache
_FIRST_NOISE = 0.1  # soft responsibilities let the components move at first
_LAST_NOISE = 1e-3  # single precision still resolves the likelihood here
_WHOLE_PASSES = 2  # the last ones take every channel, so the result does not rest on a random part
# The other passes take, for each component, the larger of these numbers of channels.
_LEAST_CHANNELS = 256
_CHANNELS_PER_ANTENNA = 2  # so that a sample covariance has full rank
_LEAST_RESPONSIBILITY = 1e-3  # of the largest; dropping smaller ones lets the M-step skip most channels
_LEAST_SNR = 0.02  # of an eigenvector; a weaker one hardly moves the likelihood, and the E-step skips it
_LEAST_EIGENVALUE = 1e-9  # of the largest: it would take an SNR of 70 dB to matter
_OVERSAMPLING = 32  # points per beamwidth of a Toeplitz covariance's spectrum, to follow sharp peaks
_TOEPLITZ_NOISE = 1e-6  # of the mean power: diagonal loading, which keeps that covariance invertible
_LEAST_BEAM = 1e-15  # of the peak: the FFT's rounding, which must not make a spectrum negative
_TOEPLITZ_STEPS = (2, 20)  # in the early passes, whose components still move, and in the last


class Components(NamedTuple):
    weights: _Floats  # (K,)
    eigenvalues: _Floats  # (K, R), largest first
    eigenvectors: _Complex  # (K, R, N), one a row


def blocks(channels: NDArray[Any], rows: NDArray[np.intp] | None = None) -> Iterator[_Complex]:
    """Copies of some rows, or of all, a block at a time."""
    step = max(_BLOCK_ENTRIES // max(channels.shape[1], _LEAST_ROW_COST), 1)
    for first in range(0, len(channels if rows is None else rows), step):
        part = slice(first, first + step)
        yield np.array(channels[part if rows is None else rows[part]], np.complex128, order="C")


def mean_power(channels: NDArray[Any]) -> float:
    """Of an entry. Raises ValueError for channels that cannot be fitted."""
    energy, first = 0.0, 0
    for block in blocks(channels):
        if not np.isfinite(block).all():
            row, column = np.argwhere(~np.isfinite(block))[0]
            raise ValueError(
                f"channels[{first + row}, {column}] is {block[row, column]}. Leave that channel out."
            )
        energy, first = energy + float(np.vdot(block, block).real), first + len(block)
    power = energy / channels.size
    if not 1 / _MAX_POWER < power < _MAX_POWER:
        raise ValueError(f"channels have a mean power of {power:g}, from which nothing can be learnt.")
    return power


def _nearest(block: _Complex, seeds: _Complex) -> _Floats:
    return np.asarray(np.arange(len(seeds))[:, None] == np.abs(seeds.conj() @ block.T).argmax(0), float)


class _Posterior:
    """The E-step."""

    def __init__(self, components: Components, noise_var: float) -> None:
        snr = components.eigenvalues / noise_var
        snr[snr < _LEAST_SNR] = 0
        self._offsets = np.log(components.weights) - np.log1p(snr).sum(1)
        lengths = np.sqrt(snr / (1 + snr) / noise_var)
        used = lengths > 0
        self._filters = np.concatenate(
            [
                (vectors[kept].conj() * length[kept, None]).astype(np.complex64)
                for vectors, length, kept in zip(components.eigenvectors, lengths, used, strict=True)
            ]
        )
        self._spans = [slice(*ends) for ends in itertools.pairwise([0, *np.cumsum(used.sum(1)).tolist()])]

    def _energies(self, single: NDArray[np.complex64]) -> NDArray[np.float32]:
        parts = interruptible.product(self._filters, single.T).view(np.float32)
        squares = np.empty((len(self._spans), parts.shape[1]), np.float32)
        for span, out in zip(self._spans, squares, strict=True):
            np.einsum("rm,rm->m", parts[span], parts[span], out=out)
        return squares[:, ::2] + squares[:, 1::2]

    def __call__(self, block: _Complex) -> _Floats:
        single = block.astype(np.complex64)
        starts = range(0, len(block), _CACHED_CHANNELS)
        logs = np.hstack([self._energies(single[i : i + _CACHED_CHANNELS]) for i in starts], dtype=float)
        logs += self._offsets[:, None]
        logs -= logs.max(0)
        joint = np.exp(logs, out=np.zeros_like(logs), where=logs > np.log(_LEAST_RESPONSIBILITY))
        return np.asarray(joint / joint.sum(0))


def _accumulate(scatter: _Complex, block: _Complex, responsibilities: _Floats) -> None:
    for total, responsibility in zip(scatter, responsibilities, strict=True):
        rows = np.flatnonzero(responsibility > 0)
        if rows.size:
            # In real form, the product of a matrix with itself costs BLAS half as much.
            parts = block.view(np.float64)[rows]
            parts *= np.sqrt(responsibility[rows, None])
            gram = parts.T @ parts
            total.real += gram[::2, ::2] + gram[1::2, 1::2]
            total.imag += gram[1::2, ::2] - gram[::2, 1::2]


class _Toeplitz:
    """Covariances Σ p(ω) a(ω) a(ω)ᴴ on a grid of ω, which are Toeplitz and never indefinite."""

    def __init__(self, antennas: int) -> None:
        self._points = _OVERSAMPLING * antennas
        self._lags = np.subtract.outer(np.arange(antennas), np.arange(antennas)) % self._points

    def _beam(self, matrix: _Complex) -> _Floats:
        """aᴴ matrix a on the grid."""
        real, imag = (np.bincount(self._lags.ravel(), part.ravel()) for part in (matrix.real, matrix.imag))
        beam = np.fft.fft(real + 1j * imag, self._points).real
        return np.asarray(np.maximum(beam, _LEAST_BEAM * beam.max()))

    def _covariance(self, spectrum: _Floats) -> _Complex:
        return np.asarray(np.fft.ifft(spectrum)[self._lags])

    def nearest(self, sample: _Complex, steps: int) -> _Complex:
        """Takes fixed-point steps of sparse Bayesian learning, starting from the Bartlett spectrum."""
        power = np.trace(sample).real / len(sample)
        if power == 0:
            return sample
        noise = _TOEPLITZ_NOISE * power * np.eye(len(sample))
        spectrum, sample = self._beam(sample) / len(sample), sample + noise
        for _ in range(steps):
            inverse = np.linalg.inv(self._covariance(spectrum) + noise)
            spectrum *= self._beam(inverse @ sample @ inverse) / self._beam(inverse)
        # A sharp peak's height converges slowly, so the total power is set to the sample's.
        return self._covariance(spectrum * (power / spectrum.mean()))


def _nearest_toeplitz(sample: _Complex, steps: int) -> _Complex:
    return _Toeplitz(len(sample)).nearest(sample, steps)


def _maximise(counts: _Floats, scatter: _Complex, toeplitz_steps: int) -> Components:
    """The M-step, which drops components with no channel and overwrites `scatter`."""
    alive = np.flatnonzero(counts)
    eigenvalues = np.empty((len(alive), scatter.shape[1]))
    for row, k in enumerate(alive):
        covariance = scatter[k] / counts[k]
        if toeplitz_steps:
            cost = 4 * toeplitz_steps * len(covariance) ** 3
            covariance = interruptible.call(cost, _nearest_toeplitz, covariance, toeplitz_steps)
        values, vectors = interruptible.eigh(covariance)
        eigenvalues[row], scatter[row] = values[::-1], vectors.T[::-1]
    eigenvalues[eigenvalues <= _LEAST_EIGENVALUE * eigenvalues[:, :1]] = 0
    rank = max(np.count_nonzero(eigenvalues, axis=1).max(), 1)
    return Components(counts[alive] / counts.sum(), eigenvalues[:, :rank], scatter[: len(alive), :rank])


def fit(
    channels: NDArray[Any],
    power: float,
    count: int,
    toeplitz: bool,
    seed: int,
    passes: Iterable[int],
    last: int,
) -> Components:
    """Runs the `passes` 0 to `last`, of which the first only assigns. `power` is the mean of an entry."""
    rng = np.random.default_rng(seed)
    total, antennas = channels.shape
    seeds = np.concatenate(list(blocks(channels, np.sort(rng.choice(total, count, replace=False)))))
    seeds /= np.maximum(np.linalg.norm(seeds, axis=1, keepdims=True), np.finfo(float).tiny)
    part = count * max(_LEAST_CHANNELS, _CHANNELS_PER_ANTENNA * antennas)
    noises = np.geomspace(_LAST_NOISE, _FIRST_NOISE, last)
    components = None
    for index in passes:
        whole = part >= total or index > last - _WHOLE_PASSES
        rows = None if whole else np.sort(rng.choice(total, part, replace=False))
        posterior = None if components is None else _Posterior(components, noises[last - index])
        count = count if components is None else len(components.weights)
        counts, scatter = np.zeros(count), np.zeros((count, antennas, antennas), np.complex128)
        for block in blocks(channels, rows):
            block *= power**-0.5
            responsibilities = _nearest(block, seeds) if posterior is None else posterior(block)
            counts += responsibilities.sum(1)
            _accumulate(scatter, block, responsibilities)
        components = _maximise(counts, scatter, toeplitz * _TOEPLITZ_STEPS[index == last])
    assert components is not None
    return components._replace(eigenvalues=components.eigenvalues * power)

"""What the trained baselines learn from channels of the scenario's kind. Mixtures are cached on disk."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._engine.learning import sample_of
from pbce._native import core
from pbce._util import checks, interruptible
from pbce._version import __version__
from pbce.methods import Gmm, Learned
from pbce.studies._spec.channels import Picked
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials.draws import Complex, draw, with_noise

_BLOCK = 4096  # channels drawn at once, to bound the memory; another size gives other training channels
_BLOCK_ENTRIES = 2**23  # the same for the largest arrays, so that Ctrl-C is heard between blocks
_VALUE_BYTES = 16
_DECOMPOSITION_COPIES = 6  # of a covariance, in the making of its eigenvectors
_CACHED_SPECTRA = 8  # a sweep meets few distributions, and each is one N × N matrix
_CACHED_MIXTURES = 4  # in memory; the rest are read from disk again


class TrainingSet(NamedTuple):
    """Draws of a scenario that no trial has; or one half of a user's channels."""

    scenario: Scenario
    half: bool | None = None

    def kind(self) -> "TrainingSet":
        """Without what the distribution of a plain array's channels does not depend on."""
        kept = ("antennas", "paths", "prior", "rays", "channels", "sources")
        return self._replace(scenario=Scenario(**{key: getattr(self.scenario, key) for key in kept}))

    def picked(self, most: int, step: int) -> Iterator[Picked]:
        channels = self.scenario.channels
        assert channels is not None
        assert self.half is not None
        places = channels.places_in(self.half)[:most]
        return (channels.pick(places[start : start + step]) for start in range(0, len(places), step))


def check_halves(scenario: Scenario, least: int) -> None:
    if (channels := scenario.channels) is not None:
        fewest = min(len(channels.places_in(half)) for half in (False, True))
        if fewest < least:
            raise ValueError(
                f"it trains on each half of the channels, and needs {least:,} in each, but one half of "
                f"{channels.name} has {fewest:,}. Give more channels, or leave this method out."
            )


def _blocks(kind: TrainingSet, samples: int) -> Iterator[Complex]:
    """Up to so many training channels, one a row."""
    scenario = kind.scenario
    step = min(_BLOCK, _BLOCK_ENTRIES // scenario.antennas)
    if scenario.channels is not None:
        snapshots = scenario.channels.sizes["snapshots"]
        for some in kind.picked(-(-samples // snapshots), max(1, step // snapshots)):
            rows = some.scaled(-1, snapshots).swapaxes(1, 2).reshape(-1, scenario.antennas)[:samples]
            samples -= len(rows)
            yield rows
        return
    # A chunk's seed has a spawn key and this has none, so that no method is tested on its training set.
    rng = np.random.default_rng(scenario.fingerprint)
    for start in range(0, samples, step):
        size = min(step, samples - start)
        yield draw(scenario, rng, size, size).channel[..., 0]


def _channels(kind: TrainingSet, samples: int) -> Complex:
    channels, start = np.empty((samples, kind.scenario.antennas), np.complex128), 0
    for block in _blocks(kind, samples):
        channels[start : (start := start + len(block))] = block
    return channels[:start]


@functools.lru_cache(maxsize=_CACHED_SPECTRA)
def _spectrum(kind: TrainingSet, samples: int) -> tuple[NDArray[np.float64], Complex]:
    antennas, count = kind.scenario.antennas, 0
    lower = np.zeros((antennas, antennas), np.complex128)
    for block in _blocks(kind, samples):
        conjugate, count = block.conj(), count + len(block)
        for rows in interruptible.row_blocks(antennas, block.size):
            lower[rows, : rows.stop] += block[:, rows].T @ conjugate[:, : rows.stop]
    lower /= count
    values, vectors = interruptible.eigh(lower)
    return np.maximum(values, np.finfo(float).tiny), vectors


def check_sample_filter(scenario: Scenario) -> None:
    size = _DECOMPOSITION_COPIES * _VALUE_BYTES * scenario.antennas**2
    work = f"the sample covariance of {scenario.antennas:,} antennas"
    core.require_memory(size, work, "Use fewer antennas, or leave this method out.")


def sample_filter(channels: TrainingSet, samples: int) -> Complex:
    """C (C + σ²I)⁻¹ for the sample covariance C of training channels."""
    values, vectors = _spectrum(channels.kind(), samples)
    gains = values / (values + channels.scenario.assumed_noise_var)
    return interruptible.product(vectors * gains, vectors.conj().T)


def check_mixture(scenario: Scenario, components: int, samples: int) -> None:
    Gmm._check_size(components, scenario.antennas)
    work = f"a training set of {samples:,} channels of {scenario.antennas:,} antennas"
    core.require_memory(_VALUE_BYTES * samples * scenario.antennas, work, "Set samples lower.")


def noisy_captures(channels: TrainingSet, samples: int) -> Complex:
    """As many as learning would take of so many."""
    scenario = channels.scenario
    count = len(sample_of(Learned(), samples, scenario.entries * scenario.snapshots))
    rng, step = np.random.default_rng(scenario.fingerprint), scenario.chunk_size
    if scenario.channels is not None:
        return np.concatenate([with_noise(scenario, rng, some).y for some in channels.picked(count, step)])
    return np.concatenate(
        [draw(scenario, rng, step, min(step, count - at)).y for at in range(0, count, step)]
    )


def _cache() -> Path:
    if named := os.environ.get("PBCE_CACHE"):
        return Path(named)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pbce"


@functools.lru_cache(maxsize=_CACHED_MIXTURES)
def _mixture(kind: TrainingSet, folder: Path, settings: tuple[int, str, int, int], progress: bool) -> Gmm:
    trained_on = kind.scenario.fingerprint if kind.half is None else (kind.scenario.fingerprint, kind.half)
    key = hashlib.sha256(repr((__version__, trained_on, settings)).encode()).hexdigest()[:24]
    path = folder / f"gmm-{key}.npz"
    with contextlib.suppress(OSError, ValueError):  # A missing or damaged fit is made again.
        return Gmm.load(path)
    components, structure, samples, iterations = settings
    model = Gmm.fit(
        _channels(kind, samples), components, structure=structure, iterations=iterations, progress=progress
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        model.save(path)
        return Gmm.load(path)  # So that the first run has the very numbers of the later ones.
    except OSError as error:
        checks.warn(f"The fitted mixture is not cached ({error}). Set PBCE_CACHE to a writable folder.")
        return model


def mixture(channels: TrainingSet, settings: tuple[int, str, int, int], progress: bool) -> Gmm:
    """The mixture for (components, structure, samples, iterations): from the cache, or fitted now."""
    return _mixture(channels.kind(), _cache(), settings, progress)

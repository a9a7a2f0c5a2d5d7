"""The unit of work: a pure function of the seed, the scenario and an index."""

import dataclasses
import functools
import pickle
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pbce._native import instruction_set
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials.curves import Curve, Source
from pbce.studies._trials.draws import Draws, draw

# Part of every stored chunk's key. A release raises it if any draw, method or bound gives other numbers.
NUMBERS = 4
# glibc keeps freed blocks for reuse only up to the size of the largest that it has freed so far. Freeing one
# of this size first spares every chunk's arrays their page faults.
_HEAP_PRIMER_BYTES = 2**24
_CACHED_JOBS = 2  # a worker's tasks come from at most two neighbouring points at a time
_ARRAYS = ("y", "channel", "omega", "power")


@dataclass(frozen=True)
class Sums:
    """The sums of one curve's NMSE over trials. Rounding depends on the order, so add chunks by index."""

    trials: int = 0
    total: float = 0.0
    squares: float = 0.0

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.trials + other.trials, self.total + other.total, self.squares + other.squares)


@dataclass(frozen=True)
class Failure:
    """A chunk's first trial that raised an error or gave an NMSE that is not finite."""

    what: str
    trial: int
    arrays: dict[str, Any]


@dataclass(frozen=True)
class Chunk:
    """The first `trials` trials of a point's chunk number `index`, for curves that are ready to run."""

    seed: int
    scenario: Scenario
    index: int
    trials: int
    curves: tuple[Curve, ...]


def _raises(source: Source, draws: Draws, trial: int) -> bool:
    alone = {name: getattr(draws, name)[trial : trial + 1] for name in _ARRAYS}
    try:
        source.nmse(dataclasses.replace(draws, **alone))
    except Exception:
        return True
    return False


def _outcome(source: Source, draws: Draws, first: int) -> Sums | Failure:
    try:
        nmse = source.nmse(draws)
    except (MemoryError, Warning):
        raise
    except Exception as error:
        trial = next((n for n in range(len(draws.y)) if _raises(source, draws, n)), None)
        if trial is None:
            raise
        what = f"failed ({type(error).__name__}: {error})"
    else:
        if np.isfinite(nmse).all():
            return Sums(len(nmse), float(nmse.sum()), float(np.square(nmse).sum()))
        trial, what = int(np.isfinite(nmse).argmin()), "gave no finite error"
    return Failure(what, first + trial, {name: getattr(draws, name)[trial].copy() for name in _ARRAYS})


def run_chunk(chunk: Chunk) -> dict[str, Sums | Failure]:
    """The sums of each curve by its label, computed on one thread. None depends on the other curves."""
    scenario = chunk.scenario
    seed = np.random.SeedSequence(chunk.seed, spawn_key=(scenario.fingerprint, chunk.index))
    # The noise is much of a study's time, and SFC64 draws it a fifth faster than NumPy's default.
    rng = np.random.Generator(np.random.SFC64(seed))
    draws = draw(scenario, rng, scenario.chunk_size, chunk.trials)
    return {c.label: _outcome(c.source, draws, chunk.index * scenario.chunk_size) for c in chunk.curves}


Wanted = tuple[int, int, list[str]]  # a chunk's index, its trials, and the labels of the curves that lack it


class Task(NamedTuple):
    """Some chunks of one point, sent together so that handing them out costs little."""

    point: int
    job: bytes  # the pickled seed, scenario and curves, which a worker is sent and unpacks once
    chunks: list[Wanted]


class Done(NamedTuple):
    point: int
    outcomes: list[tuple[int, dict[str, Sums | Failure]]]  # by the chunk's index
    seconds: float
    instruction_set: str


@functools.lru_cache(maxsize=_CACHED_JOBS)
def _unpack(job: bytes) -> Any:
    np.empty(_HEAP_PRIMER_BYTES, np.uint8)
    return pickle.loads(job)


def run_task(point: int, job: bytes, chunks: Sequence[Wanted]) -> Done:
    seed, scenario, curves = _unpack(job)
    start = time.perf_counter()
    outcomes = [
        (index, run_chunk(Chunk(seed, scenario, index, trials, tuple(curves[label] for label in labels))))
        for index, trials, labels in chunks
    ]
    return Done(point, outcomes, time.perf_counter() - start, instruction_set)

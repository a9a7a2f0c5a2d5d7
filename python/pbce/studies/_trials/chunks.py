"""The unit of work: a pure function of the seed, the scenario and an index."""

import functools
import pickle
import time
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pbce._native import core, instruction_set
from pbce._util.signals import Ending
from pbce.studies._spec.channels import Picked
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials import user_code
from pbce.studies._trials.curves import Curve
from pbce.studies._trials.draws import ARRAYS, Draws, draw, with_noise
from pbce.studies._trials.function import Function
from pbce.studies._trials.source import Scores, WrongAnswerError

# Part of every stored chunk's key. A release raises it if any draw, method or bound gives other numbers.
NUMBERS = 7
_CACHED_JOBS = 2  # a worker's tasks come from at most two neighbouring points at a time
_LARGEST_ERROR = 1e140  # that counts as finite: the sum of the squares of all trials must be, too
# The measures that compare a curve with the reference. They are stored together, so all come from one run.
PAIRED = ("paired", "reference", "difference")


@dataclass(frozen=True)
class Sums:
    """Of one measure, such as a curve's NMSE. Rounding depends on the order, so add chunks by index."""

    trials: int = 0
    total: float = 0.0
    squares: float = 0.0

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.trials + other.trials, self.total + other.total, self.squares + other.squares)


@dataclass(frozen=True)
class Failure:
    """A chunk's first trial that raised an error or gave an NMSE that is not finite."""

    label: str
    what: str
    trial: int
    arrays: dict[str, Any]
    last: int | None = None  # where no trial fails alone: the chunk's last, and the arrays are the chunk's


Outcome = dict[str, Sums] | Failure  # by the measure's name


@dataclass(frozen=True)
class Chunk:
    """The first `trials` trials of a point's chunk number `index`, for curves that are ready to run."""

    seed: int
    scenario: Scenario
    index: int
    trials: int
    curves: tuple[Curve, ...]
    reference: Curve | None = None
    rmse: tuple[str, ...] = ()
    picked: Picked | None = None  # the user's channels, if the scenario has those


def described(error: BaseException) -> str:
    """With the last line of the user's own code that it passed through."""
    where = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if user_code.is_own_frame(frame):
            file = Path(frame.f_code.co_filename).name  # Code that was sent to a worker may have none.
            where = f", at line {line} " + (
                f"in {frame.f_code.co_name}" if file.startswith("<") else f"of {file}"
            )
    return f"{type(error).__name__}: {str(error).rstrip('.')}{where}"


def _attempt(curve: Curve, draws: Draws, rmse: Sequence[str]) -> Scores | str:
    """The scores, or what went wrong."""
    try:
        return curve.source.scores(draws, rmse)
    except WrongAnswerError as error:
        return str(error)
    except (Exception, SystemExit) as error:
        is_ours = not isinstance(curve.source, Function)
        if isinstance(error, MemoryError | Ending) or (is_ours and isinstance(error, Warning | SystemExit)):
            raise
        return f"failed ({described(error)})"


def _scores(curve: Curve, draws: Draws, rmse: Sequence[str], first: int) -> Scores | Failure:
    def failure(what: str, trial: int) -> Failure:
        return Failure(curve.label, what, first + trial, {n: getattr(draws, n)[trial].copy() for n in ARRAYS})

    if isinstance(scores := _attempt(curve, draws, rmse), str):
        for trial in range(len(draws.y)):
            if isinstance(alone := _attempt(curve, draws.only(slice(trial, trial + 1)), rmse), str):
                return failure(alone, trial)
        whole = {name: getattr(draws, name) for name in ARRAYS}
        return Failure(curve.label, scores, first, whole, first + len(draws.y) - 1)
    sound = np.all([np.abs(values) < _LARGEST_ERROR for values in scores.values()], 0)
    return scores if sound.all() else failure("gave no finite error", int(sound.argmin()))


def _outcome(own: Scores | Failure, reference: Scores | Failure | None) -> Outcome:
    if isinstance(own, Failure):
        return own
    if isinstance(reference, Failure):
        return reference
    if reference is not None:
        pair = own["nmse"], reference["nmse"]
        own = own | dict(zip(PAIRED, (*pair, pair[0] - pair[1]), strict=True))
    return {name: Sums(len(one), float(one.sum()), float(np.square(one).sum())) for name, one in own.items()}


def run_chunk(chunk: Chunk) -> dict[str, Outcome]:
    """The sums of each curve by its label, computed on one thread. None depends on the other curves."""
    scenario = chunk.scenario
    seed = np.random.SeedSequence(chunk.seed, spawn_key=(scenario.fingerprint, chunk.index))
    # The noise is much of a study's time, and SFC64 draws it a fifth faster than NumPy's default.
    rng = np.random.Generator(np.random.SFC64(seed))
    if chunk.picked is None:
        draws = draw(scenario, rng, scenario.chunk_size, chunk.trials)
    else:
        draws = with_noise(scenario, rng, chunk.picked)
    first, reference = chunk.index * scenario.chunk_size, chunk.reference
    scores = {curve.label: _scores(curve, draws, chunk.rmse, first) for curve in chunk.curves}
    if reference is None:
        return {label: _outcome(own, None) for label, own in scores.items()}
    against = scores.get(reference.label) or _scores(reference, draws, (), first)
    return {label: _outcome(own, against) for label, own in scores.items()}


class Job(NamedTuple):
    """What all chunks of a point share."""

    seed: int
    scenario: Scenario
    curves: Mapping[str, Curve]  # by label
    reference: str | None
    rmse: tuple[str, ...]


class Wanted(NamedTuple):
    number: int  # the chunk's index
    trials: int
    labels: list[str]  # of the curves that lack it
    picked: Picked | None


class Task(NamedTuple):
    """Some chunks of one point, sent together so that handing them out costs little."""

    point: int
    job: Job | bytes  # It is pickled for another process, which is sent it and unpacks it once.
    chunks: list[Wanted]


class Done(NamedTuple):
    point: int
    outcomes: list[tuple[int, dict[str, Outcome]]]  # by the chunk's index
    seconds: float
    instruction_set: str


_unpacked = functools.lru_cache(maxsize=_CACHED_JOBS)(pickle.loads)


def run_task(point: int, job: Job | bytes, chunks: Sequence[Wanted]) -> Done:
    seed, scenario, curves, reference, rmse = _unpacked(job) if isinstance(job, bytes) else job
    core.keep_freed_memory()  # which spares every chunk's arrays their page faults
    against = None if reference is None else curves[reference]
    start, outcomes = time.perf_counter(), []
    for index, trials, labels, picked in chunks:
        own = tuple(curves[label] for label in labels)
        chunk = Chunk(seed, scenario, index, trials, own, against, rmse, picked)
        outcomes.append((index, run_chunk(chunk)))
    return Done(point, outcomes, time.perf_counter() - start, instruction_set)

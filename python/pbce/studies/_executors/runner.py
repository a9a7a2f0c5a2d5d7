"""Hands out the chunks that the store lacks, and stores them as they come back."""

import contextlib
import dataclasses
import pickle
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from threadpoolctl import threadpool_limits

from pbce._util import checks
from pbce._util.atomic import replacing
from pbce._util.progress import progress_bar
from pbce._util.signals import ending_by_exception
from pbce.studies._executors.choice import ExecutorFactory
from pbce.studies._executors.local import Executor
from pbce.studies._plan.plan import Plan
from pbce.studies._plan.study import Study
from pbce.studies._spec.channels import Picked
from pbce.studies._store import database
from pbce.studies._store.tally import Tallies, tallies
from pbce.studies._trials.chunks import Done, Failure, Job, Task, Wanted
from pbce.studies._trials.function import Function

FAILED_TRIAL = "failed-trial.npz"
_COMMIT_SECONDS = 1.0  # the finished work that a kill can lose; each commit waits for the disk
_MOST_CHUNKS = 256  # in a task, to bound the size of its reply where chunks cost almost nothing
_MOST_CHUNKS_WITH_CHANNELS = 4  # which travel with the task, up to 2 MB for each chunk of several trials
# A task has at most one chunk for this many before it, so little is computed beyond the end of a row.
_CHUNKS_BEFORE_PER_CHUNK = 8
_BAR_SMOOTHING = 0.05  # tasks end in bursts, so the time left is averaged over about twenty


@contextlib.contextmanager
def stoppable(folder: Path | None) -> Iterator[database.Store]:
    """The folder's store. Ctrl-C and SIGTERM save it, and say how to go on."""
    try:
        with ending_by_exception(), database.writing(folder) as store:
            yield store
    except (KeyboardInterrupt, SystemExit):
        if folder is not None:
            print(
                "pbce: stopped, with the finished chunks stored. Run the same command to go on, "
                f"or `pbce report {folder}` for the results so far.",
                file=sys.stderr,
            )
        raise


class _Run:
    def __init__(self, study: Study, plan: Plan, store: database.Store, folder: Path | None) -> None:
        self.study, self.store, self.folder = study, store, folder
        self.tallies = tallies(plan, store)
        self.open = {point for point in range(len(study.points)) if self._unfinished(point)}
        self._chunk_seconds: dict[int, float] = {}
        self._failures: dict[tuple[int, str, int], Failure] = {}

    def _unfinished(self, point: int) -> list[str]:
        return [label for label, tally in self.tallies[point].items() if not tally.finished]

    def trials_done(self, point: int) -> int:
        counts = [self.tallies[point][label].sums.trials for label in self._unfinished(point)]
        return min(counts) if counts else max(tally.sums.trials for tally in self.tallies[point].values())

    def _missing(self, point: int, start: int, count: int) -> list[Wanted]:
        wanted: dict[tuple[int, int], list[str]] = {}
        for label in self._unfinished(point):
            tally = self.tallies[point][label]
            stored = tally.stored(self.store, start, count)
            for index in range(start, start + count):
                if (trials := tally.trials_in(index)) and (index, trials) not in stored:
                    wanted.setdefault((index, trials), []).append(label)
        return [Wanted(*chunk, labels, self._picked(point, *chunk)) for chunk, labels in wanted.items()]

    def _picked(self, point: int, index: int, trials: int) -> Picked | None:
        """Trials go round a user's channels, from a place that the seed decides."""
        scenario = self.study.points[point]
        if (channels := scenario.channels) is None:
            return None
        first = int(np.random.default_rng(self.study.seed).integers(channels.count))
        return channels.pick(first + index * scenario.chunk_size % channels.count + np.arange(trials))

    def _job(self, point: int, progress: bool) -> Job:
        study, scenario = self.study, self.study.points[point]
        labels = {*self._unfinished(point), study.reference}
        curves = {
            curve.label: dataclasses.replace(curve, source=curve.source.ready(scenario, progress))
            for curve in study.curves
            if curve.label in labels
        }
        return Job(study.seed, scenario, curves, study.reference, study.rmse)

    def tasks(self, executor: Executor, progress: bool) -> Iterator[Task]:
        seconds = executor.task_seconds
        for point in sorted(self.open):
            job, start = self._job(point, progress), 0
            sent = pickle.dumps(job) if executor.is_elsewhere else job
            most = _MOST_CHUNKS if job.scenario.channels is None else _MOST_CHUNKS_WITH_CHANNELS
            while live := [self.tallies[point][label] for label in self._unfinished(point)]:
                start = max(start, min(tally.index for tally in live))
                if not live[0].trials_in(start):
                    break
                fitting = int(seconds / self._chunk_seconds.get(point, seconds))
                count = max(1, min(fitting, start // _CHUNKS_BEFORE_PER_CHUNK, most))
                if chunks := self._missing(point, start, count):
                    yield Task(point, sent, chunks)
                start += count

    def accept(self, done: Done) -> None:
        curves = self.tallies[done.point]
        self._chunk_seconds[done.point] = max(done.seconds / len(done.outcomes), 1e-6)
        for index, outcomes in done.outcomes:
            for label, outcome in outcomes.items():
                if isinstance(outcome, Failure):
                    self._failures[done.point, label, index] = outcome
                else:
                    for name, series in curves[label].series.items():
                        self.store.add(series, index, outcome[name], done.instruction_set)
        for label, tally in curves.items():
            tally.advance(self.store)
            # A failure is raised once all earlier chunks are in, so any set of workers names the same one.
            if not tally.finished and (failure := self._failures.get((done.point, label, tally.index))):
                self._fail(done.point, failure)
        if not self._unfinished(done.point):
            self.open.discard(done.point)

    def _fail(self, point: int, failure: Failure) -> NoReturn:
        scenario, saved = self.study.points[point], ""
        if self.folder is not None:
            path = self.folder / FAILED_TRIAL
            arrays = dict(failure.arrays)
            if scenario.beams is not None:
                arrays["beams"] = scenario.combiner
            with contextlib.suppress(OSError):
                with replacing(path) as stream:
                    np.savez(stream, version=1, noise_var=scenario.assumed_noise_var, **arrays)
                saved = f" Its data are in {path}."
        last, where = failure.trial, f"trial {failure.trial}"
        if failure.last is not None:
            last, where = failure.last, f"trials {last} to {failure.last} together, but in none alone,"
        is_users = any(c.label == failure.label and isinstance(c.source, Function) for c in self.study.curves)
        gaps = " y is NaN where told.mask is false." * (is_users and scenario.mask is not None)
        raise ValueError(
            f"{failure.label} {failure.what} in {where} of seed {self.study.seed}, at {scenario}. "
            f"That point with trials = {max(last + 1, 2)} replays it.{saved}{gaps}"
        )

    def drive(self, executor: Executor, bar: Any, progress: bool) -> None:
        tasks, in_flight, committed = self.tasks(executor, progress), 0, time.monotonic()
        while self.open:
            while in_flight < executor.capacity() and (task := next(tasks, None)):
                executor.submit(task)
                in_flight += 1
            if done := executor.take(_COMMIT_SECONDS / 2):
                in_flight -= 1
                before = self.trials_done(done.point)
                self.accept(done)
                bar.update(self.trials_done(done.point) - before)
            if not self.open or time.monotonic() > committed + _COMMIT_SECONDS:
                self.store.commit()
                committed = time.monotonic()


def run(
    study: Study,
    plan: Plan,
    store: database.Store,
    make_executor: ExecutorFactory,
    folder: Path | None,
    progress: bool,
    name: str = "",
) -> Tallies:
    """Completes the study in the store."""
    state = _Run(study, plan, store, folder)
    bar = progress_bar(
        desc=name,
        total=study.trials * len(study.points) if study.trials and not study.precision_db else None,
        initial=sum(map(state.trials_done, range(len(study.points)))),
        unit=" trials",
        unit_scale=True,
        shown=progress,
        smoothing=_BAR_SMOOTHING,
        delay=1,
    )
    with threadpool_limits(1, "blas"), bar, contextlib.closing(make_executor()) as executor:
        state.drive(executor, bar, progress)
    if study.precision_db and (wide := sum(not t.precise for c in state.tallies for t in c.values())):
        checks.warn(
            f"The limit of {study.trials:,} trials ended {wide} of the rows before they were known to "
            f"±{study.precision_db:g} dB. Raise trials, or leave it out."
        )
    return state.tallies

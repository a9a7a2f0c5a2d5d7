"""One study, from its description to its files."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

from pbce.studies._executors.choice import open_executor
from pbce.studies._executors.runner import FAILED_TRIAL, run, stoppable
from pbce.studies._plan.plan import resolve
from pbce.studies._plan.study import opened
from pbce.studies._reporting import outputs
from pbce.studies._store import tally
from pbce.studies._store.rows import Row, output_folder


def simulate(
    study: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    trials: int | None = None,
    precision_db: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    imports: Sequence[str] = (),
) -> list[Row]:
    """Runs a Monte-Carlo study, in which every method sees the same draws.

    Args:
        study: A TOML file, or a dict of the same keys. A dict may also hold objects from `pbce.methods` and
            `pbce.priors`, your own estimators as functions `f(y, told)`, and your own channels as an array.
        output: A folder for results.csv, .json, .png and .pdf, and for the store of finished chunks. Only
            what the store lacks is computed. Without a folder, nothing is kept.
        trials: For each point, in place of the study's. With a precision, it is an upper limit.
        precision_db: In place of the study's trials or precision: each row ends once its 95% interval
            reaches no further than this to either side.
        workers: Processes on this machine. The default follows the CPU affinity, a container's CPU limit and
            `OMP_NUM_THREADS`. Results do not depend on it.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, in place of `workers`.
        progress: Show the progress and the time left on standard error.
        imports: The modules whose functions a study may name, as `call = "module:function"`. They are
            imported, from the working folder or as installed. No other code is run.

    Returns:
        A row for each point and curve, in the study's order.
    """
    files = [f"results.{suffix}" for suffix in ("csv", "json", "png", "pdf")]
    with opened(study, imports) as given:
        chosen = given.with_length(trials, precision_db)
        plan = resolve(chosen)
        with open_executor(workers, scheduler) as make_executor:
            folder = None if output is None else output_folder(output, [*files, FAILED_TRIAL], given.files)
            with stoppable(folder) as store:
                store.record("results", dataclasses.asdict(plan))
                counted = run(chosen, plan, store, make_executor, folder, progress)
                return (
                    outputs.write(folder, "results", plan, counted) if folder else tally.rows(plan, counted)
                )

"""A study's files, from what the store holds."""

import dataclasses
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from pbce.studies._plan.plan import Plan
from pbce.studies._reporting.figure import Panel, render
from pbce.studies._reporting.panels import panels
from pbce.studies._spec import schema
from pbce.studies._store import database
from pbce.studies._store.rows import Row, write_bytes, write_csv
from pbce.studies._store.tally import Tallies, rows, tallies

Figure = Callable[[Plan, Sequence[Row]], list[Panel]]


def write(folder: Path, name: str, plan: Plan, counted: Tallies, figure: Figure | None = panels) -> list[Row]:
    """The table, the record of what was run, and the plot; or nothing, while there is no row."""
    if found := rows(plan, counted):
        write_csv(folder / f"{name}.csv", plan, found)
        every = [tally for curves in counted for tally in curves.values()]
        finished = all(tally.finished for tally in every)
        record = {
            "version": 1,
            "finished": finished,
            "instruction_sets": sorted({used for tally in every for used in tally.instruction_sets}),
            **dataclasses.asdict(plan),
        }
        write_bytes(folder / f"{name}.json", json.dumps(record, indent=1).encode() + b"\n")
        title = plan.title if finished else f"Unfinished: {plan.title}"
        for suffix, content in render(figure(plan, found), title).items() if figure else ():
            write_bytes(folder / f"{name}.{suffix}", content)
    return found


def load(folder: str | os.PathLike[str], name: str = "results") -> list[Row]:
    """Reads a study's rows from its output folder, also while it runs or after it was killed.

    Args:
        folder: The output of `simulate` or `reproduce`.
        name: Of the table, without `.csv`. A folder of `reproduce` has several.

    Returns:
        The rows of the study that was last run there. Each holds its stored trials up to the first gap, and
        those that have none yet are left out.
    """
    with database.reading(Path(folder)) as store:
        plans = store.plans()
        plan = Plan(**plans[schema.choose("name", name, plans)])
        return rows(plan, tallies(plan, store))

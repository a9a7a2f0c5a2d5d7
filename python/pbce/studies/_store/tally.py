"""Adds a row's stored chunks in the order of their index, and decides where the row ends."""

from dataclasses import dataclass, field

from pbce.studies._plan.plan import Plan
from pbce.studies._store.database import PAGE, Store
from pbce.studies._store.rows import Row, make_row, margin_db
from pbce.studies._trials.chunks import Sums

_FEWEST_TRIALS = 1000  # before a precision may end a row: fewer can miss the outliers that widen its interval
_Chunk = dict[str, tuple[Sums, str]]  # by the measure: its sums, and the instruction set that computed them


@dataclass
class Tally:
    plan: Plan
    series: dict[str, str]  # the store's key for each measure
    chunk_size: int
    index: int = 0  # of the first chunk that is not in the totals
    totals: dict[str, Sums] = field(default_factory=dict)
    finished: bool = False
    instruction_sets: set[str] = field(default_factory=set)

    @property
    def sums(self) -> Sums:
        """The NMSE's."""
        return self.totals.get("nmse", Sums())

    def trials_in(self, index: int) -> int:
        """The last chunk may be partial, and those beyond it are empty."""
        if self.plan.trials is None:
            return self.chunk_size
        return max(0, min(self.chunk_size, self.plan.trials - index * self.chunk_size))

    @property
    def precise(self) -> bool:
        wanted = self.plan.precision_db
        return wanted is not None and self.sums.trials >= _FEWEST_TRIALS and margin_db(self.sums) <= wanted

    def stored(self, store: Store, start: int, count: int = PAGE) -> dict[tuple[int, int], _Chunk]:
        """By their index and trials, those of `count` chunks from `start` that have every measure."""
        pages = {name: store.read(series, start, count) for name, series in self.series.items()}
        whole = [key for key in pages["nmse"] if all(key in page for page in pages.values())]
        return {key: {name: page[key] for name, page in pages.items()} for key in whole}

    def advance(self, store: Store) -> None:
        """Adds stored chunks until the row ends or one is missing."""
        page = self.stored(store, self.index, 1)
        while not self.finished and (found := page.pop((self.index, self.trials_in(self.index)), None)):
            for name, (sums, instruction_set) in found.items():
                self.totals[name] = self.totals.get(name, Sums()) + sums
                self.instruction_sets.add(instruction_set)
            self.index += 1
            self.finished = self.precise or not self.trials_in(self.index)
            if (self.index, self.trials_in(self.index)) not in page:
                page = self.stored(store, self.index)


Tallies = list[dict[str, Tally]]  # for each point, by the curve's label


def tallies(plan: Plan, store: Store) -> Tallies:
    result = []
    for p, point in enumerate(plan.points):
        curves = enumerate(plan.curves)
        result.append(
            {curve["label"]: Tally(plan, plan.series(p, c), point["chunk_size"]) for c, curve in curves}
        )
        for tally in result[-1].values():
            tally.advance(store)
    return result


def rows(plan: Plan, counted: Tallies) -> list[Row]:
    """The rows that have at least two trials, which a confidence interval needs."""
    return [
        make_row(plan, {key: point["scenario"][key] for key in plan.swept}, label, tally.totals)
        for point, curves in zip(plan.points, counted, strict=True)
        for label, tally in curves.items()
        if tally.sums.trials > 1
    ]

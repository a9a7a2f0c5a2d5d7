"""A study's rows, and the files that hold them."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pbce._util.atomic import check_replaceable, replacing
from pbce.studies._plan.plan import Plan
from pbce.studies._trials.chunks import PAIRED, Sums
from pbce.studies._trials.function import GIVES_PATHS
from pbce.studies._trials.matching import COUNTS

_Z95 = 1.959964  # a normal variable lies within this many standard deviations 95% of the time
_DB = 10 / math.log(10)  # for a step of one in the natural logarithm
_DIFFERENCE = ("difference_db", "difference_low_db", "difference_high_db")


@dataclass(frozen=True)
class Row:
    """One method or bound at one point.

    Attributes:
        point: The swept keys and their values.
        method: The curve's label.
        trials: Their number.
        nmse: The mean squared error of an entry, for a channel of mean power 1.
        nmse_db: The same in dB.
        low_db: The lower end of its 95% confidence interval, from the trials' variance.
        high_db: The upper end.
    """

    point: Mapping[str, Any]
    method: str
    trials: int
    nmse: float
    nmse_db: float
    low_db: float
    high_db: float


@dataclass(frozen=True)
class DetailedRow(Row):
    """A row of a study that has a `reference` or `rmse`. What does not apply is None.

    Attributes:
        difference_db: With a `reference`: `nmse_db` less the reference's on the same trials.
        difference_low_db: The lower end of its 95% interval, from the trials' paired errors.
        difference_high_db: The upper end.
        rmse: With `rmse`, for a curve that has paths: the RMSE of each parameter, by its name.
        rmse_low: Likewise, the lower ends of their 95% intervals.
        rmse_high: The upper ends.
        right_count: With `rmse`, for a method that lists paths: the share of trials with the true number.
        missed: The share of true paths that have no listed partner within a beamwidth.
    """

    difference_db: float | None = None
    difference_low_db: float | None = None
    difference_high_db: float | None = None
    rmse: Mapping[str, float] | None = None
    rmse_low: Mapping[str, float] | None = None
    rmse_high: Mapping[str, float] | None = None
    right_count: float | None = None
    missed: float | None = None


def margin_db(sums: Sums) -> float:
    """Half the 95% confidence interval in dB. It is taken on log(mean), so its lower end is always finite."""
    mean = sums.total / sums.trials
    if mean <= 0:
        return 0.0
    standard_error = math.sqrt(max(sums.squares / sums.trials - mean**2, 0) / (sums.trials - 1))
    return _DB * _Z95 * standard_error / mean


def _levels_db(sums: Sums) -> tuple[float, float, float]:
    """The mean, and the ends of its interval."""
    mean = sums.total / sums.trials
    if mean <= 0:
        level = -math.inf if mean == 0 else math.nan
        return level, level, level
    level, half = 10 * math.log10(mean), margin_db(sums)
    return level, level - half, level + half


def _difference_db(own: Sums, reference: Sums, difference: Sums) -> tuple[float, float, float]:
    """To first order, log(mean a / mean b) varies as the mean of a / (mean a) − b / (mean b) does."""
    level = _levels_db(own)[0] - _levels_db(reference)[0]
    if not math.isfinite(level):
        return level, level, level
    products = (own.squares + reference.squares - difference.squares) / 2
    spread = own.squares / own.total / own.total + reference.squares / reference.total / reference.total
    spread -= 2 * products / own.total / reference.total
    half = _DB * _Z95 * math.sqrt(max(spread, 0) * own.trials / (own.trials - 1))
    return level, level - half, level + half


def make_row(plan: Plan, point: Mapping[str, Any], label: str, totals: Mapping[str, Sums]) -> Row:
    """`totals` has the sums of each measure."""
    trials, rmse, more = totals["nmse"].trials, plan.rmse, dict[str, Any]()
    means = {name: sums.total / trials for name, sums in totals.items()}
    if plan.reference is not None:
        more |= zip(_DIFFERENCE, _difference_db(*(totals[name] for name in PAIRED)), strict=True)
    if rmse and rmse[0] in totals and means.get(GIVES_PATHS, 1) == 1:
        levels = {name: _levels_db(totals[name]) for name in rmse}
        for end, field in enumerate(("rmse", "rmse_low", "rmse_high")):
            more[field] = {name: 10 ** (levels[name][end] / 20) for name in rmse}
        more |= {name: means.get(name) for name in COUNTS}
    kind = DetailedRow if more or rmse else Row
    return kind(point, label, trials, means["nmse"], *_levels_db(totals["nmse"]), **more)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run these as formulas.
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return f"{value:.15g}"


def _numbers(row: Row, plan: Plan) -> dict[str, tuple[float | None, str]]:
    """By column: the value, and its format."""
    levels = "nmse_db", "low_db", "high_db", *(_DIFFERENCE if plan.reference is not None else ())
    found: dict[str, tuple[float | None, str]] = {"nmse": (row.nmse, ".8e")}
    found |= {name: (getattr(row, name), "z.4f") for name in levels}
    for name in plan.rmse:
        for field in "rmse", "rmse_low", "rmse_high":
            found[f"{field}_{name}"] = (getattr(row, field) or {}).get(name), ".6e"
    return found | {name: (getattr(row, name), ".8g") for name in (COUNTS if plan.rmse else ())}


def write_csv(path: Path, plan: Plan, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*rows[0].point, "method", "trials", *_numbers(rows[0], plan)])
    for row in rows:
        numbers = (
            "" if value is None else format(value, form) for value, form in _numbers(row, plan).values()
        )
        writer.writerow([*map(_cell, (*row.point.values(), row.method)), row.trials, *numbers])
    write_bytes(path, text.getvalue().encode())


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)


def output_folder(output: str | os.PathLike[str], names: Iterable[str], inputs: Sequence[Path] = ()) -> Path:
    """Makes the folder, and refuses it now if any of these files is an input, or could not be written."""
    folder = Path(output)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot make the folder {folder}: {error.strerror}.") from None
    for name in names:
        check_replaceable(folder / name, inputs)
    return folder

"""`pbce simulate`: a Monte-Carlo study from a TOML file."""

import argparse
import importlib.util
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pbce.cli._text import table

if TYPE_CHECKING:
    from pbce.studies import DetailedRow, Row

SUMMARY = "Run a Monte-Carlo study, and write its table and plot."

_LONGEST_TABLE = 60  # rows, about a screen; a longer table is left to the CSV file


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="folder to write to, or to resume"
    )
    parser.add_argument("--trials", type=int, metavar="M", help="trials a point, in place of the study's")
    parser.add_argument(
        "--precision-db", type=float, metavar="DB", help="end each row at an interval of +-DB"
    )
    parser.add_argument("--workers", type=int, metavar="K", help="default: one for each core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY.toml", help="scenario, sweep, methods and bounds")
    parser.add_argument(
        "--import",
        action="append",
        default=[],
        dest="imports",
        metavar="MODULE",
        help="run this module, from the working folder or as installed, so that the study may call it",
    )
    add_run_arguments(parser)


def run_options(args: argparse.Namespace) -> dict[str, Any]:
    if args.scheduler is not None and importlib.util.find_spec("distributed") is None:
        raise ValueError('--scheduler needs Dask. Install it with: pip install "pbce[dask]"')
    given = {key: getattr(args, key) for key in ("trials", "precision_db", "workers", "scheduler")}
    return given | {"progress": not args.quiet}


def _asked_for(rows: Sequence["DetailedRow"]) -> dict[str, list[str]]:
    """The columns of a study's `reference` and `rmse`."""

    def difference(row: "DetailedRow") -> str:
        level, top = row.difference_db or 0, row.difference_high_db or 0
        return f"{level:+z.2f} +- {top - level:.2f}"

    columns = {"difference (dB)": list(map(difference, rows))} if rows[0].difference_db is not None else {}
    for name in next((row.rmse for row in rows if row.rmse), ()):
        columns[f"RMSE {name}"] = [f"{row.rmse[name]:#.3g}" if row.rmse else "" for row in rows]
    for heading, field in ("right count", "right_count"), ("missed", "missed"):
        shares = [getattr(row, field) for row in rows]
        if any(share is not None for share in shares):
            columns[heading] = ["" if share is None else f"{share:.1%}" for share in shares]
    return columns


def print_rows(rows: Sequence["Row"]) -> None:
    from pbce.studies import DetailedRow

    if 0 < len(rows) <= _LONGEST_TABLE:
        columns = {key: [str(row.point[key]) for row in rows] for key in rows[0].point}
        columns["method"] = [row.method for row in rows]
        columns["trials"] = [f"{row.trials:,}" for row in rows]
        columns["NMSE (dB)"] = [f"{row.nmse_db:z.2f} +- {row.high_db - row.nmse_db:.2f}" for row in rows]
        if detailed := [row for row in rows if isinstance(row, DetailedRow)]:
            columns |= _asked_for(detailed)
        encoding = sys.stdout.encoding or "utf-8"
        print(table(columns).encode(encoding, "replace").decode(encoding), end="\n\n")


def run(args: argparse.Namespace) -> None:
    from pbce.studies import simulate

    print_rows(simulate(args.study, args.output, imports=args.imports, **run_options(args)))
    print(f"Wrote results.csv, results.json, results.png and results.pdf to {args.output}.")

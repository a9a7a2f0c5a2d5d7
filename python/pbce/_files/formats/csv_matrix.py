"""A matrix of numbers as text, as programs, spreadsheets and people write it.

1. Titles and the header are told from the rows of numbers.
2. Every cell of those rows is read.
3. Columns that count the rows or hold frequencies are taken out, and the parts of complex numbers are joined.

What may be either samples or something else is an error that names the line.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.formats import csv_columns
from pbce._files.formats.csv_cells import SHEET_ERROR, Numbers, Row, is_comment, number, numbers, split
from pbce._files.formats.csv_columns import has_pairs
from pbce._files.stored import Stored, in_memory, parsing
from pbce._files.sweeps import sweep
from pbce._util.ranges import as_ranges

_MISSING = re.compile(rf"{SHEET_ERROR.pattern}|(?i:n/?a|null|none)")


def _resembles_a_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+(.]*\d\S*", re.sub(r" ?[-+−] ?(?=[\d.])", "+", cell)))


def _counts(cells: list[str]) -> bool:
    return all(cell == str(k) for k, cell in enumerate(cells))


def _is_numbered(cells: list[str]) -> bool:
    """pandas heads the columns beside its index 0, 1, ..."""
    return cells[0] in ("", "0") and _counts(cells[1:])


def _holds_numbers(cells: list[str]) -> bool:
    return any(cells) and isinstance(numbers(cells), Numbers) and (cells[0] != "" or not _is_numbered(cells))


def _numbers_its_columns(first: Row, rest: list[Row]) -> bool:
    """pandas heads its columns 0, 1, ..., above numbers that it writes as (1+2j) or 1.0."""
    if not rest or not _counts(first.cells):
        return False
    if len(first.cells) == 1:
        return any(row.cells[0].startswith("(") for row in rest)
    return any("j" in row.cells[0] for row in rest) or all("." in row.cells[0] for row in rest)


def _header_and_body(rows: list[Row], path: Path) -> tuple[Row | None, list[Row]]:
    """Titles and comments are dropped."""
    start = next((k for k, row in enumerate(rows) if _holds_numbers(row.cells)), None)
    if start is None:
        line, cells, _ = next((row for row in reversed(rows) if not is_comment(row.cells)), Row(0, [], 0))
        message = f"{path} has no row of numbers, such as 1+2j or 1.5."
        if words := [cell for cell in cells if cell and number(cell) is None]:
            message += f" Line {line} holds {words[0]!r:.40}.{_advice(words[0]) or _to_skip_text(cells)}"
        raise ValueError(message)
    first = rows[start]
    start += _numbers_its_columns(first, rows[start + 1 :])
    header, columns = (
        None,
        max((len(row.cells) for row in rows[start:] if not is_comment(row.cells)), default=0),
    )
    for k, row in enumerate(rows[:start]):
        cells = row.cells
        fits = min(columns, first.width) <= len(cells) <= first.width
        numeric = len(cells) if all(map(_MISSING.fullmatch, cells)) else sum(map(_resembles_a_number, cells))
        if is_comment(cells) or _is_numbered(cells) or row is first or not numeric:
            if fits:
                header = csv_columns.header_of(
                    header, row._replace(cells=[cells[0].lstrip("#! "), *cells[1:]])
                )
        elif fits or len(cells) == len(first.cells) or 2 * numeric > len(cells):
            start = k  # a damaged row of numbers, which must not pass for a title
            break
    return header, [row for row in rows[start:] if not is_comment(row.cells)]


def _check_commas(body: list[Row], delimiter: str, headed: bool, path: Path) -> None:
    with_commas = (row for row in body if "," in "".join(row.cells))
    marked = [(line, cell) for line, cells, _ in with_commas for cell in cells if "," in cell]
    parts = (part for _, cell in marked for part in re.findall(r"\d*,\d*", cell))
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", part) for part in parts)
    if marked and (grouped or any("." in "".join(row.cells) for row in body)):
        raise ValueError(
            f"{path}, line {marked[0][0]}: the comma in {marked[0][1]!r} may mark decimals or thousands. "
            "Write numbers with a decimal point and no grouping."
        )
    halves = all(len(cells) == 2 and "." not in cells[0] and cells[1].isdigit() for _, cells, _ in body)
    if delimiter == "," and halves and not headed:
        raise ValueError(
            f"{path}, line {body[0].line}: {','.join(body[0].cells)!r} may be two numbers, or one with a "
            "decimal comma. Add a header, or use decimal points."
        )


def _advice(cell: str) -> str:
    if cell == "CSI_DATA":
        return " For an ESP32's log, give --format esp32."
    if _MISSING.fullmatch(cell):
        return " Write nan for a missing value, or leave its cell empty."
    cut = re.fullmatch(r"\d+ ?[-+] ?\d+", cell)  # the middle of 1,5+2,5j
    return " Decimal commas need semicolons or tabs between the columns." if cut else ""


def _to_skip_text(cells: list[str]) -> str:
    kept = np.flatnonzero([number(cell) is not None for cell in cells])
    return f" If that is a label, choose the samples with --columns {as_ranges(kept)}." if kept.size else ""


def _values(body: list[Row], header: Row | None, path: Path) -> Numbers:
    """As a matrix. An empty cell is a missing value, but a row that lacks its delimiters is cut short."""
    longest = max(body, key=lambda row: len(row.cells))
    columns = max(len(longest.cells), len(header.cells) if header else 0)
    short = next((k for k, row in enumerate(body) if row.width < columns), len(body))
    padded = (row.cells + [""] * (columns - len(row.cells)) for row in body[:short])
    found = numbers(list(itertools.chain.from_iterable(padded)))
    if isinstance(found, int):
        line, cells, _ = body[found // columns]
        cell = cells[found % columns]
        raise ValueError(f"{path}, line {line}: {cell!r:.40} is not a number such as 1+2j.{_advice(cell)}")
    if short < len(body):
        odd, usual = (body[short], longest) if short else (longest, body[0])
        _values([odd], None, path)  # a cell that is no number is the likelier cause
        raise ValueError(
            f"{path}, line {odd.line}: {len(odd.cells)} values, but line {usual.line} has "
            f"{len(usual.cells)}. The file is truncated, a value is missing, or a comma marks decimals."
        )
    return Numbers(found.values.reshape(-1, columns), found.is_complex.reshape(-1, columns))


def _check_labels(
    values: NDArray[Any],
    marked: NDArray[np.bool_],
    first: Row,
    places: list[int],
    are_chosen: bool,
    path: Path,
) -> None:
    """Real numbers that vary, beside complex ones, may be labels: antennas' numbers, frequencies, RSSI."""
    missing, cells = np.isnan(values), [first.cells[k] if k < len(first.cells) else "" for k in places]
    highest = values.real.max(0, initial=-np.inf, where=~missing)
    lowest = values.real.min(0, initial=np.inf, where=~missing)
    varying = ~marked.any(0) & (highest > lowest)
    is_above_complex = marked[1:].any() and (marked | missing)[1:].all()
    if is_above_complex and not marked[0].any() and len(set(filter(None, cells))) > 1:
        raise ValueError(
            f"{path}, line {first.line}: the row is real above complex ones, so it may be a header. "
            "Remove it, or write its values as 1+0j."
        )
    # A first row with an empty corner may head the columns with numbers.
    rows = slice(0 if cells[0] else 1, None)
    if ((marked | missing)[rows].all(0) & marked.any(0)).any() and varying.any() and not are_chosen:
        raise ValueError(
            f"{path}, line {first.line}: the column that starts with "
            f"{cells[varying.argmax()]!r} is real beside complex ones, so it may not hold "
            f"samples. Give --columns {as_ranges(np.array(places)[~varying])}, or write its values as 1+0j."
        )


def _check_headings(rows: list[Row], first: Row, delimiter: str, path: Path) -> None:
    """A row above the numbers that was not taken for their header, as it has another length."""
    if place := next(k for k, row in enumerate(rows) if row is first):
        (line, cells, _), columns = rows[place - 1], len(first.cells)
        if has_pairs(cells) or (len(cells) > columns > 1 and delimiter != " " and not is_comment(cells)):
            raise ValueError(f"{path}, line {line}: {len(cells)} headings for {columns} columns.")


def read(path: Path, columns: Sequence[int | str] | None = None) -> dict[str, Stored]:
    """With `columns`, only those are samples: by their headings, or by their places from 0."""
    with parsing(path, "a CSV file"):
        rows, delimiter = split(path.read_bytes())
    if columns is not None and rows:
        rows = csv_columns.chosen(rows, columns, path)
    header, body = _header_and_body(rows, path)
    _check_commas(body, delimiter, header is not None, path)
    matrix, marked = _values(body, header, path)
    if header is None:
        _check_headings(rows, body[0], delimiter, path)
    # A table need not start in a sheet's first column.
    margin = min(
        next((k for k, cell in enumerate(row.cells) if cell), 0) for row in (header or body[0], *body)
    )
    places, frequencies = list(range(margin, matrix.shape[1])), None
    if header is not None:
        headings = header._replace(cells=header.cells[margin:])
        if (column := csv_columns.frequency_column(headings, matrix[:, margin:], path)) is not None:
            place = places.pop(column)
            frequencies = csv_columns.in_hertz(matrix[:, place], header.cells[place], path)
        if column != 0 and csv_columns.counts_the_rows(matrix[:, margin], headings, path):
            places.pop(0)
    if not places:
        raise ValueError(f"{path} holds frequencies, but no column of samples.")
    if len(places) < matrix.shape[1]:
        matrix, marked = matrix[:, places], marked[:, places]
    _check_labels(matrix, marked, body[0], places, columns is not None, path)
    values: NDArray[Any] = matrix if marked.any() else matrix.real
    if header is not None:
        headings = header._replace(cells=[header.cells[k] for k in places])
        values = csv_columns.joined(values, headings, columns is not None, path)
    if frequencies is None:
        return {"": in_memory(values)}
    stored = sweep(values, frequencies, path)
    if header is not None and values.dtype.kind != "c":
        doubt = (
            f"{path}, line {header.line}: the column {header.cells[places[0]]!r} does not say what it holds, "
            "and a sweep needs complex values. Head each pair as `re, im` or as `mag (dB), phase (deg)`."
        )
        stored = replace(stored, layout=stored.layout._replace(doubt=doubt))
    return {"": stored}

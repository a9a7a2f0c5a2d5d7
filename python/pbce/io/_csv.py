"""A matrix of numbers as text, as programs, spreadsheets and people write it."""

import codecs
import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce.io._stored import Stored, from_parts, in_memory, parsing

_Row = tuple[int, list[str]]  # the line's number, and its cells

_SIGNS = str.maketrans("−–", "--")
_PART = re.compile(r"(?<![a-z])(real|re|imaginary|imag|im|i|q)(?![a-z])")
_COUNTERS = re.compile(r"(|index|idx|n|no\.?|#|row|sample|antenna|t|time|timestamp)(\s*[(\[].*|_[mun]?s)?")


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    # A code page can only change the text of headings.
    return content.decode("utf-8-sig", "replace")


def _number(cell: str) -> complex | None:
    text = re.sub(r"\s*([-+()])\s*", r"\1", cell.translate(_SIGNS).lower()).replace("+-", "-")
    text = re.sub(r"(?<=[\d.nf])\s*\*?(?:i|j|im)(\)?)$", r"j\1", text).replace(",", ".")
    text = re.sub(r"(?<=[-+])i(\)?)$", r"j\1", text)
    if "(" in text and "j" not in text:
        return None  # a spreadsheet's negative, or a pair in C++'s spelling
    try:
        return None if "_" in text or text == "j" else complex(text)
    except ValueError:
        return None


def _comment(cells: list[str]) -> bool:
    """Not a spreadsheet's #N/A or #DIV/0!."""
    return cells[0].startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#+)", cells[0])


def _paired(cells: list[str]) -> bool:
    return sum(bool(_PART.search(cell.lower())) for cell in cells) > 1


def _rows(text: str) -> tuple[list[_Row], str]:
    """The rows that are not blank, split at the delimiter of the last row of numbers."""
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(' \t,;"\x1a')]
    last = next((line for _, line in reversed(lines) if re.match(r"[\W\d]*\d", line) and line[0] != "#"), "")
    bare = re.sub(r'"[^"]*"', "0", last).strip()
    spaced = " " if " " in bare and _number(bare) is None else "\t"
    delimiter = next((mark for mark in ";\t|," if mark in bare), spaced)
    rows = []
    for number, line in lines:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells))
    return [row for row in rows if row[1]], delimiter


def _split(rows: list[_Row], path: Path) -> tuple[_Row | None, list[_Row]]:
    """The header, if there is one, and the rows of numbers. Titles above them are dropped."""
    start = next((k for k, (_, cells) in enumerate(rows) if None not in map(_number, cells)), None)
    if start is None:
        line, cells = rows[-1] if rows else (0, [])
        words = [cell for cell in cells if _number(cell) is None]
        hint = f" Line {line} holds {words[0]!r:.40}. Remove columns of text." if words else ""
        raise ValueError(f"{path} has no row of numbers, such as 1+2j or 1.5.{hint}")
    first = rows[start][1]
    if first == [str(k) for k in range(len(first))] and any("j" in row[1][0] for row in rows[start:]):
        start += 1  # pandas heads its columns with their numbers
    header = None
    for k, (number, cells) in enumerate(rows[:start]):
        counts = cells[1:] == [str(n) for n in range(len(cells) - 1)] and cells[0] in ("", "0")
        numeric = sum(bool(re.match(r"[-+(.]*\d\S*$", cell)) for cell in cells)
        if _comment(cells) or counts or cells == first or not numeric:
            # A row of units does not replace the headings above it.
            if len(cells) == len(first) and (header is None or _paired(cells) or not _paired(header[1])):
                header = (number, [cells[0].lstrip("# "), *cells[1:]])
        elif len(cells) == len(first) or 2 * numeric > len(cells):
            start = k  # a damaged row of numbers, which must not pass for a title
            break
    return header, [row for row in rows[start:] if not _comment(row[1])]


def _check_commas(body: list[_Row], delimiter: str, headed: bool, path: Path) -> None:
    marked = [(number, cell) for number, cells in body for cell in cells if "," in cell]
    numbers = (part for _, cell in marked for part in re.findall(r"\d*,\d*", cell))
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", part) for part in numbers)
    if marked and (grouped or any("." in cell for _, cells in body for cell in cells)):
        raise ValueError(
            f"{path}, line {marked[0][0]}: the comma in {marked[0][1]!r} may mark decimals or thousands. "
            "Write numbers with a decimal point and no grouping."
        )
    halves = all(len(cells) == 2 and "." not in cells[0] and cells[1].isdigit() for _, cells in body)
    if delimiter == "," and halves and not headed:
        raise ValueError(
            f"{path}, line {body[0][0]}: {','.join(body[0][1])!r} may be two numbers, or one with a decimal "
            "comma. Add a header, or use decimal points."
        )


def _by_header(values: NDArray[Any], header: _Row, path: Path) -> NDArray[Any]:
    """Drops a first column that counts the rows, and joins columns of real and imaginary parts."""
    line, cells = header
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", "_", cell).lower() for cell in cells]
    if len(names) > 1 and _COUNTERS.fullmatch(names[0]):
        if values[:, 0].imag.any() or not (np.diff(values[:, 0].real) > 0).all():
            raise ValueError(
                f"{path}, line {line}: the column {cells[0]!r} does not rise from row to row, so the file is "
                "not a matrix. Give each antenna one row, or one column."
            )
        values, names, cells = values[:, 1:], names[1:], cells[1:]
    marks = [_PART.search(name) for name in names]
    if polar := [cell for cell in cells if re.search(r"(?i)(?<![a-z])(phase|magnitude|mag)(?![a-z])", cell)]:
        raise ValueError(f"{path}, line {line}: {polar[0]!r} is polar. Give real and imaginary parts.")
    if not any(marks):
        return values
    quadrature = any(mark and mark[1] == "q" for mark in marks)
    pairs: dict[str, tuple[list[int], list[int]]] = {}
    for column, (name, mark) in enumerate(zip(names, marks, strict=True)):
        real = mark is not None and (mark[1][0] == "r" or (mark[1] == "i" and quadrature))
        pairs.setdefault(_PART.sub("", name, 1) if mark else f"{column}?", ([], []))[not real].append(column)
    for reals, imags in pairs.values():
        if len(reals) != len(imags) or values[:, reals + imags].imag.any():
            raise ValueError(
                f"{path}, line {line}: the column {cells[(reals + imags)[0]]!r} is not one of a pair of real "
                "and imaginary parts. Head the pairs as re0, im0, re1, im1, and remove other columns."
            )
    reals, imags = map(
        list, zip(*sorted(p for pair in pairs.values() for p in zip(*pair, strict=True)), strict=True)
    )
    return from_parts(values[:, reals].real, values[:, imags].real)


def read(path: Path) -> dict[str, Stored]:
    with parsing(path, "a CSV file"):
        rows, delimiter = _rows(_decode(path.read_bytes()))
    header, body = _split(rows, path)
    _check_commas(body, delimiter, header is not None, path)
    numbers = []
    for line, cells in body:
        numbers.append([_number(cell) for cell in cells])
        if None in numbers[-1]:
            raise ValueError(
                f"{path}, line {line}: {cells[numbers[-1].index(None)]!r:.40} is not a number such as 1+2j. "
                "Decimal commas need semicolons or tabs between the columns."
            )
        if len(cells) != len(numbers[0]):
            raise ValueError(
                f"{path}, line {line}: {len(cells)} values, but line {body[0][0]} has {len(numbers[0])}. "
                "The file is truncated, or a value is missing."
            )
    values: NDArray[Any] = np.array(numbers, np.complex128)
    if not values.imag.any() and not any(cell.rstrip(") ")[-1] in "ijIJm" for cell in body[0][1]):
        values = values.real
    if header is None and body[0] != rows[0]:
        line, cells = rows[rows.index(body[0]) - 1]
        if _paired(cells) or (len(cells) > values.shape[1] > 1 and delimiter != " " and not _comment(cells)):
            raise ValueError(f"{path}, line {line}: {len(cells)} headings for {values.shape[1]} columns.")
    return {"": in_memory(values if header is None else _by_header(values, header, path))}

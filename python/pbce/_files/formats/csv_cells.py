"""Splits delimited text into rows of cells, and reads the numbers in cells."""

import contextlib
import csv
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._files.text import decode

_SIGNS = str.maketrans("−–", "--")
SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
_PLAIN = b"0123456789.eE+-()jnaN\n"  # all that Python's own spelling of a finite or missing number holds


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at its end
    width: int  # with them


class Numbers(NamedTuple):
    values: NDArray[np.complex128]  # NaN for an empty cell
    is_complex: NDArray[np.bool_]  # whether it is written with an imaginary part, even one of zero


def is_comment(cells: list[str]) -> bool:
    """Network analysers start theirs with !, and end their data with a line of its own."""
    return (cells[0].startswith(("#", "!")) and not SHEET_ERROR.fullmatch(cells[0])) or cells == ["END"]


def number(cell: str) -> complex | None:
    """None if the cell holds none. A comma marks decimals."""
    text = re.sub(r"\s*([-+()])\s*", r"\1", cell.translate(_SIGNS).lower()).replace("+-", "-")
    text = re.sub(r"(?<=[\d.nf])\s*\*?(?:i|j|im)(\)?)$", r"j\1", text).replace(",", ".")
    text = re.sub(r"(?<=[-+])i(\)?)$", r"j\1", text)
    if "(" in text and "j" not in text:
        return None  # a spreadsheet's negative, or a pair in C++'s spelling
    try:
        return None if "_" in text or text == "j" else complex(text)
    except ValueError:
        return None


def _common_numbers(cells: list[str]) -> Numbers | None:
    """As `numbers`, for the spellings that plain replacements turn into Python's, all at once."""
    text = joined = "\n".join(cells)
    for spelling, plain in (" + ", "+"), (" - ", "-"), ("+-", "-"), ("i", "j"), (",", "."):
        text = text.replace(spelling, plain) if spelling[0] in text else text
    if text.encode().translate(None, _PLAIN):
        return None
    if text != joined:
        cells = text.split("\n")
    if "" in cells:
        cells = [cell or "nan" for cell in cells]
    imaginary = text.count("j")
    if imaginary in (0, len(cells)):
        marked = np.full(len(cells), imaginary > 0)
    else:
        marked = np.array(["j" in cell for cell in cells])
    if "j" in cells or ("(" in text and any("(" in cells[k] for k in np.flatnonzero(~marked))):
        return None
    with contextlib.suppress(ValueError):
        if not imaginary:
            return Numbers(np.fromiter(map(float, cells), float, len(cells)).astype(complex), marked)
        return Numbers(np.fromiter(map(complex, cells), complex, len(cells)), marked)
    return None


def numbers(cells: list[str]) -> Numbers | int:
    """Of all the cells; or else the place of the first that is neither a number nor empty."""
    if common := _common_numbers(cells):
        return common
    values = []
    for place, cell in enumerate(cells):
        if (value := number(cell or "nan")) is None:
            return place
        values.append(value)
    marked = [cell.rstrip(") ").lower().endswith(("i", "j", "im")) for cell in cells]
    return Numbers(np.array(values, complex), np.array(marked, bool))


def _delimiter(last: str) -> str:
    bare = (re.sub(r'"[^"]*"', "0", last) if '"' in last else last).strip()
    if mark := next((mark for mark in ";\t|," if mark in bare), None):
        return mark
    return " " if " " in bare and number(bare) is None else "\t"


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line or delimiter == " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return list(map(str.strip, cells))


def row_of(line: int, cells: list[str]) -> Row:
    width = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, width)


def split(content: bytes) -> tuple[list[Row], str]:
    """The rows that are not blank, and their delimiter: that of the last row with a number in it."""
    lines = [(n, line) for n, line in enumerate(decode(content).splitlines(), 1) if line.strip(' \t,;"\x1a')]
    data = (line for _, line in reversed(lines) if not line.lstrip().startswith(("#", "!")))
    delimiter = _delimiter(next((line for line in data if re.search(r"(^|[,;\t|])\W*\d", line)), ""))
    rows = (row_of(n, _cells(line, delimiter)) for n, line in lines)
    return [row for row in rows if row.cells], delimiter

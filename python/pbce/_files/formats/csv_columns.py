"""What the headings of a table say of its columns, and the choice of some columns."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.formats.csv_cells import Row, is_comment, number, row_of
from pbce._files.stored import from_parts
from pbce._util import checks

_STEP_TOLERANCE = 0.01  # between the steps of a column that counts the rows: allows rounded text, but no gap
_LEAST_BARE_HZ = 1e6  # frequencies with no unit that stay below this may be in MHz or GHz
_HEADER_ROWS = 200  # among which the headings are sought
_PART = re.compile(r"(?<![a-z])(real|re|imaginary|imag|im|i|q)(?:part)?(?![a-z])")
_PHASE = re.compile(r"(?<![a-z])(phase|angle|ang|arg)(?![a-z])")
_DECIBELS = re.compile(r"(?<![a-z])d_?b(m|v|fs)?(?![a-z])|^d_bs\d")
_LINEAR = re.compile(r"(?<![a-z])(magnitude|mag|amplitude|abs|lin)(?![a-z])")
# Rohde & Schwarz's analysers head their degrees as ang:Trc1_S21.
_TURN = re.compile(r"(?<![a-z])(deg|rad)(?:rees?|ians?)?(?![a-z])|°|^ang:")
_COUNTER = re.compile(
    r"(|index|idx|n|no\.?|#|row|sample|antenna|(?P<time>t|time|timestamp))(\s*[(\[].*|_[mun]?s)?"
)
_FREQUENCY = re.compile(r"(?i)(?:f|freq\.?|frequency|stimulus)(?:[\s_/(\[]*(?:in )?([kmg]?)hz[)\]]?)?")
_LIKE_FREQUENCY = re.compile(r"(?i)freq|stimulus|f\s*[(\[/]")
_UNIT = re.compile(r"(?i)[(\[]?(?:([kmgt]?hz|dbm?|deg(?:rees?)?|°|rad(?:ians?)?)|[-–]?|[mµun]?[sv])[)\]]?")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")
_HERTZ = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def _name(heading: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading).lower()
    return re.sub(r"in[-_ ]?phase", "i", words).replace("quadrature", "q")


def has_pairs(headings: list[str]) -> bool:
    return len(_PART.findall(_name("\n".join(headings)))) > 1


def _says_much(headings: list[str]) -> bool:
    names = _name("\n".join(headings))
    is_polar = any(words.search(names) for words in (_PHASE, _DECIBELS, _LINEAR, _TURN))
    return (
        has_pairs(headings)
        or is_polar
        or any(len(cell) > 1 for cell in filter(_FREQUENCY.fullmatch, headings))
    )


def header_of(above: Row | None, below: Row) -> Row:
    """Of two rows that may each be the header. A row of units goes into the headings above it."""
    if above is None:
        return below
    units = [_UNIT.fullmatch(cell) for cell in below.cells]
    if len(above.cells) > 1 and all(units) and any(unit and unit[1] for unit in units):
        named = [unit[1] if unit else None for unit in units] + [None] * len(above.cells)
        pairs = zip(above.cells, named, strict=False)
        cells = [
            f"{cell} ({unit})" if unit and unit.lower() not in cell.lower() else cell for cell, unit in pairs
        ]
        return above._replace(cells=cells)
    keeps = has_pairs(above.cells) > has_pairs(below.cells) or (
        len(above.cells) > 1 and _says_much(above.cells) > _says_much(below.cells)
    )
    return above if keeps else below


def _places(rows: list[Row], columns: Sequence[int | str], path: Path) -> list[int]:
    names = [column.casefold() for column in columns if isinstance(column, str)]
    headings = ([cell.lstrip("# ").casefold() for cell in row.cells] for row in rows[:_HEADER_ROWS])
    header = next((cells for cells in headings if set(names) <= set(cells)), None)
    if header is None:
        raise ValueError(f"{path} has no row with the headings {', '.join(names)}, which --columns names.")
    places = [header.index(column.casefold()) if isinstance(column, str) else column for column in columns]
    width = max(row.width for row in rows)
    if not 0 <= min(places) <= max(places) < width:
        raise ValueError(f"{path} has {width} columns, so --columns counts them from 0 to {width - 1}.")
    return places


def chosen(rows: list[Row], columns: Sequence[int | str], path: Path) -> list[Row]:
    """The rows with those columns alone, after any column of frequencies."""
    places = _places(rows, columns, path)
    last, kept = max(places), list[Row]()
    for row in (row for row in rows[:_HEADER_ROWS] if row.width > last):
        frequencies = [k for k, cell in enumerate(row.cells) if _FREQUENCY.fullmatch(cell.lstrip("# "))]
        places = [k for k in frequencies[:1] if k not in places] + places
    last = max(places)
    for line, cells, width in rows:
        if line == rows[-1].line and any(map(_TOTAL.fullmatch, cells)):
            checks.warn(f"{path}, line {line}: the row sums up the others, and is not read.")
        elif width > last:
            own = [
                cells[k].removeprefix("#" * is_comment(cells)).strip() if k < len(cells) else ""
                for k in places
            ]
            own[0] = "# " * is_comment(cells) + own[0]  # which may be the header
            kept.append(row_of(line, own))
        elif kept and not is_comment(cells) and any(number(cell) is not None for cell in cells):
            raise ValueError(f"{path}, line {line}: {width} values, too few for --columns. It is truncated.")
    return [row._replace(cells=row.cells or [""]) for row in kept]


def counts_the_rows(column: NDArray[Any], header: Row, path: Path) -> bool:
    counter = _COUNTER.fullmatch(_name(header.cells[0]))
    if counter is None or len(header.cells) == 1:
        return False
    where, steps = f"{path}, line {header.line}: the column {header.cells[0]!r}", np.diff(column.real)
    if column.imag.any() or not (steps > 0).all():
        raise ValueError(
            f"{where} does not rise from row to row, so the file is not a matrix. "
            "Give each antenna one row, or one column; or choose the samples with --columns."
        )
    if not counter["time"] and not np.allclose(steps, steps[:1], rtol=_STEP_TOLERANCE, atol=0):
        checks.warn(f"{where} has gaps, and is not read. If the rows lie along an axis, give its indices.")
    return True


def frequency_column(header: Row, values: NDArray[Any], path: Path) -> int | None:
    for k, cell in enumerate(header.cells if len(header.cells) > 1 else ()):
        # A bare f may be the sixth of a, b, c.
        if _FREQUENCY.fullmatch(cell) and (len(cell) > 1 or (values[:, k].real >= _LEAST_BARE_HZ).all()):
            return k
        if _LIKE_FREQUENCY.match(cell) and not _PART.search(_name(cell)) and not values[:, k].imag.any():
            raise ValueError(
                f"{path}, line {header.line}: the column {cell!r} has a unit or a meaning that pbce does not "
                "know. Head it as `frequency (GHz)`, in Hz, kHz, MHz or GHz."
            )
    return None


def in_hertz(column: NDArray[Any], heading: str, path: Path) -> NDArray[np.float64]:
    match = _FREQUENCY.fullmatch(heading)
    assert match is not None
    if column.imag.any():
        raise ValueError(f"{path}: the column {heading!r} holds complex numbers, not frequencies.")
    if match[1] is None and np.nanmax(np.abs(column)) < _LEAST_BARE_HZ:
        raise ValueError(
            f"{path}: the column {heading!r} has no unit, and may be in Hz, MHz or GHz. Head it as "
            "`frequency (GHz)`."
        )
    return np.asarray(column.real * _HERTZ[(match[1] or "").lower()])


def _trace(name: str) -> list[str]:
    """What a magnitude's heading shares with its phase's: the S-parameter, or else any numbers."""
    return re.findall(r"s\d\d", name) or re.findall(r"\d+", name)


def _from_polar(values: NDArray[Any], names: list[str]) -> NDArray[Any] | None:
    """If the columns are as many magnitudes as phases, in any order, and the phases name their unit."""
    turns = {k: turn for k, name in enumerate(names) if (turn := _TURN.search(name))}
    sizes = [k for k, name in enumerate(names) if k not in turns]
    in_db = np.array([bool(_DECIBELS.search(names[k])) for k in sizes], bool)
    if len(sizes) != len(turns) or not all(_LINEAR.search(names[k]) for k in np.array(sizes)[~in_db]):
        return None
    left, phases = list(turns), []
    for trace in (_trace(names[k]) for k in sizes):
        matches = (k for k in left if not trace or _trace(names[k]) in ([], trace))
        if (match := next(matches, None)) is None:
            return None
        left.remove(match)
        phases.append(values[:, match].real * (1 if turns[match][1] == "rad" else np.pi / 180))
    size = values[:, sizes].real.copy()
    if (size[:, ~in_db] < 0).any():  # so they are decibels, but do not say it
        return None
    size[:, in_db] = 10 ** (size[:, in_db] / 20)
    return np.asarray(size * np.exp(1j * np.transpose(phases)))


def joined(values: NDArray[Any], header: Row, are_chosen: bool, path: Path) -> NDArray[Any]:
    """Joins the columns that are headed as parts of complex numbers: by their numbers, or as they come."""
    line, cells, _ = header
    names = _name("\n".join(cells)).split("\n")
    if not np.nan_to_num(values.imag).any():
        if (numbers := _from_polar(values, names)) is not None:
            return numbers
        for cell, name in zip(cells, names, strict=True):
            if any(words.search(name) for words in (_PHASE, _DECIBELS, _LINEAR)):
                raise ValueError(
                    f"{path}, line {line}: {cell!r} is polar, or a label. A magnitude needs its phase: "
                    "head each pair with its units, as `mag (dB), phase (deg)`, or choose the samples with "
                    "--columns."
                )
    marks = [_PART.search(name) for name in names]
    if not any(marks):
        return values
    quadrature = any(mark and mark[1] == "q" for mark in marks)
    groups: dict[str, tuple[list[int], list[int]]] = {}
    for column, (name, mark) in enumerate(zip(names, marks, strict=True)):
        reals, imags = groups.setdefault(_PART.sub("", name, 1) if mark else f"{column}?", ([], []))
        real = mark is not None and (mark[1][0] == "r" or (mark[1] == "i" and quadrature))
        (reals if real else imags).append(column)
    has_imaginary = np.asarray(values.imag.any(0))
    for reals, imags in groups.values():
        if len(reals) != len(imags) or has_imaginary[reals + imags].any():
            raise ValueError(
                f"{path}, line {line}: the column {cells[(reals + imags)[0]]!r} is not one of a pair of real "
                "and imaginary parts. Head the pairs as re0, im0, re1, im1, and choose them with --columns."
            )
    pairs = np.array(sorted(pair for group in groups.values() for pair in zip(*group, strict=True)))
    # As a program that sorts its columns leaves them: re1, re10, re2.
    labels = [int(digits) for k in pairs[:, 0] for digits in re.findall(r"\d+", names[k])]
    if not are_chosen and sorted(labels) in ([*range(len(pairs))], [*range(1, len(pairs) + 1)]):
        pairs = pairs[np.argsort(labels)]
    return from_parts(values[:, pairs[:, 0]].real, values[:, pairs[:, 1]].real)

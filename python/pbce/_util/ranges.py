"""Lists of whole numbers, as the command's flags spell them."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._util import checks

_RANGE = r"(-?\d+)(?:\.\.(-?\d+))?"


def runs_of(numbers: ArrayLike) -> list[tuple[int, int]]:
    """The first and last of each run of consecutive numbers."""
    values = np.asarray(numbers)
    runs = np.split(values, np.flatnonzero(np.diff(values) != 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if run.size]


def as_ranges(numbers: ArrayLike) -> str:
    """Such as -28..-1,1..28."""
    return ",".join(str(first) if first == last else f"{first}..{last}" for first, last in runs_of(numbers))


def from_ranges(text: str) -> NDArray[np.int64] | None:
    """None if the text is no such list."""
    if not re.fullmatch(rf"{_RANGE}(\s*,\s*{_RANGE})*", text):
        return None
    ends = [(int(low), int(high or low)) for low, high in re.findall(_RANGE, text)]
    if any(not -(2**31) < low <= high < min(low + checks.MAX_ENTRIES, 2**31) for low, high in ends):
        raise ValueError(f"{text!r} holds a range that is too long or runs backwards. Write LOW..HIGH.")
    return np.concatenate([np.arange(low, high + 1) for low, high in ends])

"""Checks of single arguments. Each error names the argument, what came and what to do."""

import math
import numbers
import os
import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._native import default_threads

# Sizes beyond these mostly come from a transposed or uncut array, and would exhaust the memory.
MAX_ANTENNAS = 16_384  # their covariance matrix takes 4 GB
MAX_ENTRIES = 2**24  # one snapshot of them takes 256 MB
MAX_BITS = 24  # of a converter, whose codes single precision holds
MAX_SNAPSHOTS = 2**22  # on 64 antennas they take 4 GB
# Threads beyond this and the number of cores are not started: OpenMP ends the process if it cannot start one.
_SAFE_THREADS = 64


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the first line of the caller's own code."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").split(".")[0] == "pbce":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def number(name: str, value: Any, kind: str) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {kind}, not {type(value).__name__} {value!r:.60}.")
    return value


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if type(value) is not int:
        value = number(name, value, "a whole number")
        if not math.isfinite(value) or value != int(value):
            raise ValueError(f"{name} is {value}, but must be a whole number.")
    if value < least:
        raise ValueError(f"{name} is {value}, but must be at least {least}.")
    if value > most:
        raise ValueError(f"{name} is {value:,}, which is past the limit of {most:,}.")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    real = float(number(name, value, "a number"))
    if not 0 < real < math.inf:
        raise ValueError(f"{name} is {value}, but must be positive and finite.")
    return real


def thread_count(threads: Any) -> int:
    if threads is None:
        return default_threads()
    count = threads if type(threads) is int and threads > 0 else whole_number("threads", threads, 1)
    return count if count <= _SAFE_THREADS else min(count, max(_SAFE_THREADS, os.cpu_count() or 1))


def numeric_array(name: str, value: Any, kinds: str = "iufc") -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a regular array: give its rows one length. ({error})") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        content = "text" if array.dtype.kind in "SU" else array.dtype
        came = f"an array of {content}" if array.ndim else f"{type(value).__name__} {value!r:.60}"
        raise TypeError(f"{name} must hold {wanted}, but it is {came}.")
    return array


def real_array(name: str, value: Any) -> NDArray[np.float64]:
    return numeric_array(name, value, "iuf").astype(np.float64, copy=False)


def not_negative(name: str, value: Any) -> NDArray[np.float64]:
    array = real_array(name, value)
    bad = ~((array >= 0) & (array < math.inf))
    if bad.any():
        raise ValueError(f"{name} holds {array[bad].flat[0]}, but must be finite and not negative.")
    return array


def interval(name: str, value: ArrayLike | None, limit: float = math.inf) -> tuple[float, float] | None:
    if value is None:
        return None
    ends = real_array(name, value)
    if ends.shape != (2,) or not (np.isfinite(ends).all() and -limit <= ends[0] < ends[1] <= limit):
        within = "" if limit == math.inf else f", within ±{limit:g}"
        raise ValueError(f"{name} is {value!r}, but must be (low, high) with low < high{within}.")
    return float(ends[0]), float(ends[1])


def broadcast(name: str, array: NDArray[Any], shape: tuple[int, ...], meaning: str) -> NDArray[Any]:
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {array.shape}, which does not broadcast to {shape}, {meaning}."
        ) from None

"""Snapshots and entries that hold no measurement: zero, NaN, or a file's fill value."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._diagnosis.fault import Fault
from pbce._diagnosis.sample import Complex

_BY_CHANCE = 0.01  # the most that coarse samples may give such values with, for them to be a finding
_NEAR_CODES = 2.5  # from zero, within which the values are counted
_CODE_ROUNDING = 1e-3  # of a converter's step, which single precision keeps to for 14 bits


def holds_a_value(y: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(y) & (y != 0))


def are_empty(y: NDArray[Any], seen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """`(items, T)` for y `(items, entries, T)`: all zero, short of a value, or filled as a neighbour is."""
    unseen = ~seen[..., None]
    first = y[np.arange(len(y)), seen.argmax(1)]
    flat = ((y == first[:, None]) | unseen).all(1)
    repeats = flat[:, 1:] & flat[:, :-1] & (first[:, 1:] == first[:, :-1]) & (seen.sum(1) > 1)[:, None]
    filled = np.pad(repeats, ((0, 0), (1, 0))) | np.pad(repeats, ((0, 0), (0, 1)))
    return np.asarray((flat & (first == 0)) | filled | ~(np.isfinite(y) | unseen).all(1))


def chance_of_a_code(y: Complex) -> float:
    """That a sample has one given value, such as zero. It is none unless a converter's steps show."""
    values = y[holds_a_value(y)]
    parts = np.abs(values.view(float))
    if not (parts := parts[parts > 0]).size:
        return 0
    codes = parts / parts.min()
    if codes.max() > 1 / _CODE_ROUNDING**2 or np.abs(codes - np.round(codes)).max() > _CODE_ROUNDING:
        return 0
    # The peak of a Gaussian's density; or that round zero, if some entries are far weaker than others.
    squares, is_complex = np.abs(values / parts.min()) ** 2, values.imag.any()
    peak = 1 / (math.pi * squares.mean()) if is_complex else (2 * math.pi * squares.mean()) ** -0.5
    near = np.mean(squares <= _NEAR_CODES**2) / (math.pi * _NEAR_CODES**2 if is_complex else 2 * _NEAR_CODES)
    return float(max(peak, 2 * near))


def beyond_chance(count: int, expected: float) -> bool:
    """By Chernoff's bound on a Poisson count."""
    if count <= expected or expected == 0:
        return count > expected
    return count - expected - count * math.log(count / expected) < math.log(math.e * _BY_CHANCE)


def empty_snapshots(y: Complex, empty: NDArray[np.bool_], chance: float) -> Fault | None:
    """For the output of `are_empty`. An item with no other snapshot is named as a whole."""
    lacking = not np.isfinite(y.swapaxes(1, 2)[empty]).all()
    if not (lacking or beyond_chance(int(empty.sum()), chance * empty.size)):
        return None
    content = "lack a value (NaN)" if lacking else "hold only zeros or a fill value"
    if not (empty.any(1) & ~empty.all(1)).any():
        share = "All snapshots" if empty.all() else f"About {empty.mean():.0%} of the items"
        advice = "They were never written, and what is estimated for them means nothing."
        return Fault(
            "empty-snapshots",
            f"{share} {content}.",
            advice,
            f"{advice} --skip-empty masks those of zeros or NaN.",
        )
    share = f"About {empty.mean():.0%}" if empty.mean() > 0.01 else "Some"
    what = (
        f"{share} of the snapshots {content}, as if never written. They falsify the noise level and powers."
    )
    advice = "Leave them out, as in y[..., written]."
    return Fault("empty-snapshots", what, advice, "Leave them out with --skip-empty.")

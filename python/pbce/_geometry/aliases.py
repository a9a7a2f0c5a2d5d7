"""Indices that are all `step` apart cannot tell ω from ω + 2π/step. This chooses among those aliases."""

import math

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axis import Axis
from pbce._native import core


def common_step(indices: NDArray[np.int64]) -> int:
    """The largest step of which every difference of the indices is a multiple; 1 for a single index."""
    return max(int(np.gcd.reduce(indices - indices.min())), 1)


def period_centre(axis: Axis, step: int) -> float:
    """The centre of the period of ω in which the core reports the paths.

    A range that is shorter than the period lies in its middle. Within a longer range, it is the period
    nearest to the usual one, which lies round zero, or mostly after it for the delays of a comb.
    """
    low, high = axis._omega_range()
    half = math.pi / step
    usual = half * (1 - 2 * core.EARLY_PART) if axis._quantity == core.Quantity.delay and step > 1 else 0
    return (low + high) / 2 if high - low < 2 * half else min(max(usual, low + half), high - half)

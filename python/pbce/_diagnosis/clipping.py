"""Samples that pile up at the end of a converter's range."""

import numpy as np
from numpy.typing import NDArray

from pbce._diagnosis.fault import Fault

_NEIGHBOURS = 12  # the next lower values, with whose counts the highest is compared
# A sinusoid dwells at its peak: with no noise, its top code comes up to 2.4 times as often as the next.
_LEAST_PILE = 3
_ROUNDING = 1e-6  # of the highest value, within which single precision tells none apart


def _piled(values: NDArray[np.float64]) -> int:
    """The number of samples at the highest value, if that is far more than at those below it."""
    if not values.size or (top := values.max()) <= 0:
        return 0
    counts = np.unique(np.round((1 - values[values > 0] / top) / _ROUNDING), return_counts=True)[1]
    below = counts[1 : 1 + _NEIGHBOURS]
    return int(counts[0]) if len(below) == _NEIGHBOURS and counts[0] > _LEAST_PILE * below.max() else 0


def clipping(values: NDArray[np.complex128]) -> Fault | None:
    """Of I and Q, whose two rails may differ by a code; or of the magnitude, as an amplifier limits it."""
    if not (parts := values.view(float)).size:
        return None
    piled = max(_piled(parts) + _piled(-parts), _piled(np.abs(parts)))
    if not (share := (piled / np.count_nonzero(parts)) if piled else _piled(np.abs(values)) / len(values)):
        return None
    what = f"{100 * share:.2g}% of the values are clipped, which adds false paths and noise."
    advice = "Nothing mends that afterwards: lower the receiver's gain, and capture again."
    return Fault("clipping", what, advice, advice)

"""A converter's codes whose sign was not extended, so that small negative values read as the highest."""

import numpy as np
from numpy.typing import NDArray

from pbce._diagnosis.fault import Fault
from pbce._util import checks

_FEWEST_BITS = 8  # of any converter
_FEWEST_CODES = 32  # fewer may lie at both ends by chance
# Of the variance. Codes that fill the range evenly keep theirs, and those centred in it gain.
_MOST_LEFT = 0.6


def lost_signs(values: NDArray[np.complex128]) -> Fault | None:
    """All parts are whole and none is negative, and they lie closer together as two's complement."""
    values = values[np.isfinite(values) & (values != 0)]
    codes = values.view(float) if values.imag.any() else values.real
    if codes.size < _FEWEST_CODES or (codes < 0).any() or (codes != np.round(codes)).any():
        return None
    if not _FEWEST_BITS <= (bits := int(codes.max()).bit_length()) <= checks.MAX_BITS:
        return None
    if np.where(codes >= 2 ** (bits - 1), codes - 2**bits, codes).var() >= _MOST_LEFT * codes.var():
        return None
    what = f"The samples are codes of {bits} bits whose sign is not extended, which adds many false paths."
    return Fault("lost-signs", what, f"Load them with bits={bits}.", f"Give --bits {bits}.")

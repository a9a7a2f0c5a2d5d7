"""What the data could not decide about an item, and what to do about it."""

import contextlib
import contextvars
import enum
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbce._util import checks


class Flag(enum.IntFlag):
    """The bits of `Result.flags`. `(result.flags & Flag.NO_DATA) > 0` is true for the items that have one.

    Attributes:
        NOISE_UNCERTAIN: The data does not bound the noise level from below, so what passed for noise may be
            channel. Give `noise_var`.
        PATH_LIMIT: The search stopped with clear peaks left, at `Soft(max_paths=...)` or at the most paths
            that so few entries can decide. Or it found fewer paths than were asked for.
        OUTSIDE_RANGE: A path has no alias inside an axis's range, or no real direction. It is part of
            `channel`, but is not listed. Widen the range or sector, or check the spacing and calibration.
        AMBIGUOUS: A listed path fits about as well on another lobe, or, behind few beams, other paths do.
            Give the axes a range, or use more beams.
        NO_DATA: Nothing of the item was observed. Its channel is zero, and it has no paths.
    """

    # The core sets all but the last, and saved files hold the values.
    NOISE_UNCERTAIN = 1
    PATH_LIMIT = 2
    OUTSIDE_RANGE = 4
    AMBIGUOUS = 8
    NO_DATA = 16

    @classmethod
    def _missing_(cls, value: object) -> Any:
        """Lets `Flag(result.flags)` work: that is one of NumPy's integers, which `enum` refuses."""
        return cls(int(value)) if isinstance(value, np.integer) else super()._missing_(value)


class EstimateWarning(UserWarning):
    """Given once by each call that flags an item. `Result.flags` says which, and `print(result)` why."""


ADVICE = {
    Flag.NOISE_UNCERTAIN: "What passed for noise may be channel. Give noise_var.",
    Flag.PATH_LIMIT: (
        "The search stopped at its limit, so raise Soft(max_paths=...) or observe more entries; "
        "or it found fewer paths than were asked for."
    ),
    Flag.OUTSIDE_RANGE: (
        "A path lies outside a range or has no real direction, and is not listed. "
        "Widen the range or sector, or check the spacing and calibration."
    ),
    Flag.AMBIGUOUS: (
        "A path fits about as well elsewhere. Give a range: sector_deg, azimuth_range_deg, delay_range_s, "
        "doppler_range_hz or range_m. Behind an operator, use more beams."
    ),
    Flag.NO_DATA: "Nothing was observed, so the channel is zero. Check the mask.",
}


def counts(flags: ArrayLike) -> dict[Flag, int]:
    """The flags that occur, each with the number of items that have it."""
    bits = np.asarray(flags)
    return {flag: count for flag in Flag if (count := int(np.count_nonzero(bits & flag.value)))}


_warns = contextvars.ContextVar("warns_of_flags", default=True)


@contextlib.contextmanager
def without_warning() -> Iterator[None]:
    """Within it, this thread gives no `EstimateWarning`. A filter would act on all threads."""
    token = _warns.set(False)
    try:
        yield
    finally:
        _warns.reset(token)


def warn_of_flags() -> None:
    """The text never varies, so that Python's default filter shows it once for a loop of calls."""
    if not _warns.get():
        return
    checks.warn(
        "The data could not decide part of this estimate. result.flags marks the items, and print(result) "
        "says what to do.",
        EstimateWarning,
    )

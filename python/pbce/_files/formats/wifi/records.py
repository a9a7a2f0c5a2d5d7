"""What the readers of all Wi-Fi logs share.

csiread unpacks the binary ones, but it trusts every length in a file: a damaged one overruns its buffers. So
a tool's `records` cuts its log up and checks each record, and csiread is only given those that have passed.
"""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._files.extras import optional

MOST_CHAINS = 3  # of the Intel and Atheros cards
CUT_SHORT = "a record is cut short"
# The innermost and outermost tones that every frame of that width fills. Older frames at 20 MHz end at 26.
FILLED = {20: (1, 26), 40: (2, 58), 80: (2, 122)}


class Kind(NamedTuple):
    """Records of one kind make one array."""

    megahertz: int
    receivers: tuple[int, ...] = (0,)
    streams: int = 1
    variant: Any = None  # what else the tool's `decode` needs to know


class Record(NamedTuple):
    kind: Kind
    body: bytes  # for the tool's `decode`
    microseconds: int  # by the card's clock, which may wrap round, or else the computer's
    sender: bytes = b""
    rssi_dbm: float = np.nan
    chain: tuple[int, int] | None = None  # the core and the stream, where each has a record of its own


Records = Iterator[Record | str]  # with the cause, in place of one that cannot be read


class Decoded(NamedTuple):
    csi: NDArray[Any]  # packets x tones [x receivers x streams]
    tones: NDArray[np.int64]  # rising
    mask: NDArray[np.bool_] | None = None  # those that hold the channel
    spacing_hz: float = 312.5e3


def filled(tones: NDArray[np.int64], inner: int, outer: int) -> NDArray[np.bool_]:
    return np.asarray((abs(tones) >= inner) & (abs(tones) <= outer))


@contextlib.contextmanager
def for_csiread(path: Path, bodies: list[bytes]) -> Iterator[tuple[Any, str]]:
    """The library, and the name of a file that holds just these."""
    csiread = optional("csiread", "csiread", "wifi", path)
    with tempfile.TemporaryDirectory() as folder:
        (checked := Path(folder, "log")).write_bytes(b"".join(bodies))
        yield csiread, str(checked)

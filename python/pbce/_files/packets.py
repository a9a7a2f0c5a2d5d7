"""What a Wi-Fi log knows of its packets, beside their samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axes import Symbols


class Packets(NamedTuple):
    """Each field has a row for each packet, or is None where the log lacks it."""

    microseconds: NDArray[np.float64]  # whole numbers
    sender: NDArray[np.str_] | None
    rssi_dbm: NDArray[np.float64] | None
    chain: NDArray[np.int64] | None  # the core and the stream

    def symbols(self, name: str) -> Symbols:
        """The packets as a time axis, whose step is their median gap. `name` is the log's."""
        for what, values in ("senders", self.sender), ("cores or streams", self.chain):
            if values is not None and (count := len(np.unique(values, axis=0))) > 1:
                raise ValueError(
                    f"{name} holds the packets of {count} {what}, so they are no time axis of one channel. "
                    "Choose those of one in Python, by what pbce.load_capture gives."
                )
        gaps = np.diff(self.microseconds)
        if (gaps <= 0).any():
            raise ValueError(
                f"{name}: the time stamp of packet {int((gaps <= 0).argmax()) + 1:,} does not rise, so the "
                "stamps are no time axis. Give --symbol-time, to take the packets as evenly spaced."
            )
        step = float(np.median(gaps)) if gaps.size else 1
        return Symbols((self.microseconds - self.microseconds[0]) / step, step / 1e6)

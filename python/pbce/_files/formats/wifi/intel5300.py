"""The log of the Linux 802.11n CSI Tool, as its read_bfee.c and get_total_rss.m read it."""

import math
import struct
from pathlib import Path

import numpy as np

from pbce._files.formats.wifi.records import (
    CUT_SHORT,
    MOST_CHAINS,
    Decoded,
    Kind,
    Record,
    Records,
    for_csiread,
)

_CSI = 0xBB  # the code of a record with a channel
_WIDE = 0x800  # the bit of its rate that stands for 40 MHz
# After the length and the code: time, receivers, streams, three levels, the gain control, the receivers'
# order, the bytes of the channel, and the rate.
_HEADER = struct.Struct("<3xI4xBB3sxBBHH")
_LEVEL_AT_0_DBM = 44  # with the gain control at zero


def records(content: bytes) -> Records:
    start = 0
    while start < len(content):
        record = content[start : start + 2 + int.from_bytes(content[start : start + 2])]
        start += len(record)
        if len(record) < 3 or len(record) != 2 + int.from_bytes(record[:2]):
            yield CUT_SHORT
        elif record[2] == _CSI:
            yield _record(record) if len(record) >= _HEADER.size else CUT_SHORT


def _record(record: bytes) -> Record | str:
    time, count, streams, levels, gain, order, size, rate = _HEADER.unpack_from(record)
    receivers = sorted({order >> 2 * k & 3 for k in range(count)} - {3})
    # Thirty tones, each with three bits of padding and two bytes for each receiver and stream.
    whole = size == 60 * count * streams + 12 == len(record) - _HEADER.size
    if not (whole and 0 < len(receivers) == count and 0 < streams <= MOST_CHAINS):
        return f"a record claims {count} receivers and {streams} streams in {size} bytes"
    total = sum(10 ** (level / 10) for level in levels if level)
    rssi = 10 * math.log10(total) - _LEVEL_AT_0_DBM - gain if total else math.nan
    return Record(Kind(40 if rate & _WIDE else 20, tuple(receivers), streams), record, time, rssi_dbm=rssi)


def decode(path: Path, kind: Kind, bodies: list[bytes]) -> Decoded:
    with for_csiread(path, bodies) as (csiread, file):
        log = csiread.Intel(file, MOST_CHAINS, kind.streams, if_report=False, bufsize=len(bodies))
        log.read()
    # csiread scales each packet by its power, and divides by zero for an empty one.
    empty = ~log.csi.any((1, 2, 3))
    log.csi[empty] = 1
    with np.errstate(divide="ignore"):
        csi = log.get_scaled_csi()[:, :, kind.receivers]
    csi[empty] = 0
    return Decoded(csi, csiread.scidx(kind.megahertz, kind.megahertz // 10))

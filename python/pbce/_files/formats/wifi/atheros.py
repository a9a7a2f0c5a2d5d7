"""The log of the Atheros CSI Tool, as its recvCSI writes it."""

import struct
from pathlib import Path

from pbce._files.formats.wifi.records import (
    CUT_SHORT,
    MOST_CHAINS,
    Decoded,
    Kind,
    Record,
    Records,
    for_csiread,
)

# Length, time, bytes of the channel, tones, receivers, streams, level, bytes of the frame.
_HEADER = "HQH6xBBBB3xH"
_MEGAHERTZ = {56: 20, 114: 40}
_MOST_BYTES = 4096  # csiread's buffer
_NOISE_DBM = -95  # the driver's usual floor, above which the card gives its level
_SENDER = slice(10, 16)  # of the frame


def records(content: bytes) -> Records:
    """The tool writes in its machine's byte order. Some versions name that in a first byte, 0 or 255."""
    readings = [list(_records(content, start, order)) for start in (0, 1) for order in "<>"]
    yield from max(readings, key=lambda found: sum(isinstance(one, Record) for one in found))


def _records(content: bytes, start: int, order: str) -> Records:
    header = struct.Struct(order + _HEADER)
    while start < len(content):
        body = start + header.size
        length, time, size, tones, count, streams, level, frame = header.unpack(
            content[start:body].ljust(header.size, b"\0")
        )
        if not 2 + length == header.size + size + frame <= len(content) - start:
            yield CUT_SHORT
            return  # as nothing marks where the next record starts
        start += 2 + length
        if not size:  # Packets that were sent with no training for it have no channel.
            continue
        fits = 0 < count <= MOST_CHAINS and 0 < streams <= MOST_CHAINS and tones in _MEGAHERTZ
        # Ten bits for each real and imaginary part.
        if not (fits and 20 * tones * count * streams <= 8 * size <= 8 * _MOST_BYTES):
            yield f"a record claims {tones} tones, {count} receivers and {streams} streams in {size} bytes"
            continue
        own = struct.pack(f"<{_HEADER}", header.size - 2 + size, 0, size, tones, count * streams, 1, 0, 0)
        kind = Kind(_MEGAHERTZ[tones], tuple(range(count)), streams)
        sender = content[body + size : start][_SENDER] if frame >= _SENDER.stop else b""
        yield Record(kind, own + content[body : body + size], time, sender, _NOISE_DBM + level)


def decode(path: Path, kind: Kind, bodies: list[bytes]) -> Decoded:
    """The card has the receiver as its fastest index, and csiread the stream. So csiread is told of one."""
    count = len(kind.receivers)
    with for_csiread(path, bodies) as (csiread, file):
        tones = csiread.scidx(kind.megahertz, 1)
        log = csiread.Atheros(file, count * kind.streams, 1, 0, len(tones), False, len(bodies))
        log.read("little")
    return Decoded(log.csi.reshape(-1, len(tones), kind.streams, count).swapaxes(2, 3).copy(), tones)

"""Cuts the logs of Wi-Fi cards into records, and checks each one.

csiread decodes them, but it trusts every length in a file: a damaged one overruns its buffers. So it is only
given the records that have passed here. A walker yields each record with its kind, or None for a damaged one.
"""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from pbce._files.text import decode


class Kind(NamedTuple):
    """Records of one kind make one array."""

    megahertz: int
    receivers: tuple[int, ...] = (0,)
    streams: int = 1
    variant: str = ""  # Atheros: the byte order. Nexmon: the chip. ESP32: the order of the tones.


Records = Iterator[tuple[Kind, bytes] | None]

_MOST_CHAINS = 3  # of the Intel and Atheros cards
_INTEL_CSI = 0xBB  # the code of a record with a channel
_INTEL_WIDE = 0x800  # the bit of its rate that stands for 40 MHz
_INTEL_HEADER = struct.Struct(">HB8xBB5xB")  # length, code, receivers, streams, the receivers' order
_INTEL_SIZES = struct.Struct("<HH")  # then the bytes of the channel, and the rate
_ATHEROS_HEADER = "H8xH6xBBB4xH"  # length, bytes of the channel, tones, receivers, streams, bytes of payload
_ATHEROS_MEGAHERTZ = {56: 20, 114: 40}
_ATHEROS_MOST_BYTES = 4096  # csiread's buffer
_PCAP_ORDERS = {"a1b2c3d4": ">", "a1b23c4d": ">", "d4c3b2a1": "<", "4d3cb2a1": "<"}
PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**16, 1)
_NEXMON_HEADERS = 60  # bytes of Ethernet, IP, UDP and Nexmon's own, which ends in the chip's number
_NEXMON_MEGAHERTZ = {64: 20, 128: 40, 256: 80}
# The numbers that CSIKit has seen from each chip.
_NEXMON_CHIPS = {
    0x1: "4339",
    0x65: "43455c0",
    0xA6DC: "43455c0",
    0x3: "4358",
    0xDEAD: "4358",
    0xE834: "4366c0",
    0x6A: "4366c0",
}
_ESP32_LINE = re.compile(r'CSI_DATA"?([,;\t])([^\[]*)\[([-\d, ]*)\][",;\s]*$')
_ESP32_SECONDARY = 16  # the place of the secondary channel among the fields after CSI_DATA
_ESP32_FIELDS = (24, 25)  # after CSI_DATA, and the empty rest: from Espressif's example, and ESP32-CSI-Tool
_ESP32_BYTES = 128  # of the legacy training field, with which every packet starts


def intel5300(content: bytes) -> Records:
    start = 0
    while start < len(content):
        record = content[start : start + 2 + int.from_bytes(content[start : start + 2])]
        start += len(record)
        if len(record) < 3 or len(record) != 2 + int.from_bytes(record[:2]):
            yield None
        elif record[2] == _INTEL_CSI:
            yield _intel_record(record)


def _intel_record(record: bytes) -> tuple[Kind, bytes] | None:
    if len(record) < (first := _INTEL_HEADER.size + _INTEL_SIZES.size):
        return None
    _, _, count, streams, order = _INTEL_HEADER.unpack_from(record)
    size, rate = _INTEL_SIZES.unpack_from(record, _INTEL_HEADER.size)
    receivers = sorted({order >> 2 * k & 3 for k in range(count)} - {3})
    # Thirty tones, each with three bits of padding and two bytes for each receiver and stream.
    whole = size == 60 * count * streams + 12 == len(record) - first
    if not (whole and 0 < len(receivers) == count and 0 < streams <= _MOST_CHAINS):
        return None
    return Kind(40 if rate & _INTEL_WIDE else 20, tuple(receivers), streams), record


def atheros(content: bytes) -> Records:
    """The tool writes in its machine's byte order. Some versions name that in a first byte, 0 or 255."""
    readings = [list(_atheros_records(content, start, order)) for start in (0, 1) for order in "<>"]
    yield from max(readings, key=lambda records: len(records) - records.count(None))


def _atheros_records(content: bytes, start: int, order: str) -> Records:
    header = struct.Struct(order + _ATHEROS_HEADER)
    while start < len(content):
        if not (fields := _atheros_fields(content, start, header)):
            yield None
            return  # as nothing marks where the next record starts
        length, size, tones, count, streams, _ = fields
        if size:  # Packets that were sent with no training for it have no channel.
            fits = 0 < count <= _MOST_CHAINS and 0 < streams <= _MOST_CHAINS and tones in _ATHEROS_MEGAHERTZ
            # Ten bits for each real and imaginary part. The payload is left out.
            if fits and 20 * tones * count * streams <= 8 * size <= 8 * _ATHEROS_MOST_BYTES:
                kind = Kind(_ATHEROS_MEGAHERTZ[tones], tuple(range(count)), streams, order)
                head, body = content[start + 2 : start + header.size - 2], start + header.size
                own = struct.pack(f"{order}H", header.size - 2 + size)
                yield kind, own + head + bytes(2) + content[body : body + size]
            else:
                yield None
        start += 2 + length


def _atheros_fields(content: bytes, start: int, header: struct.Struct) -> tuple[int, ...] | None:
    """Those of a record whose lengths agree."""
    if start + header.size > len(content):
        return None
    length, size, *_, payload = fields = header.unpack_from(content, start)
    return fields if 2 + length == header.size + size + payload <= len(content) - start else None


def nexmon(content: bytes) -> Records:
    """Other traffic in the capture is passed over."""
    if (order := _PCAP_ORDERS.get(content[:4].hex())) is None:
        if content.startswith(b"\n\r\r\n"):
            raise ValueError("it is pcapng; convert it with `editcap -F pcap`")
        return
    header, start = struct.Struct(f"{order}8xI4x"), len(PCAP_HEADER)
    while start < len(content):
        body = start + header.size
        if body > len(content) or (start := body + header.unpack_from(content, start)[0]) > len(content):
            yield None
            return
        if content[body + 6 : body + 12] == b"NEXMON":
            # One chip adds four bytes at the end.
            tones = (start - body - _NEXMON_HEADERS) // 8 * 2
            if tones not in _NEXMON_MEGAHERTZ:
                yield None
                continue
            packet = content[body : body + _NEXMON_HEADERS + 4 * tones]
            number = int.from_bytes(packet[_NEXMON_HEADERS - 2 : _NEXMON_HEADERS], "little")
            kind = Kind(_NEXMON_MEGAHERTZ[tones], variant=_NEXMON_CHIPS.get(number, f"{number:#06x}"))
            yield kind, struct.pack("<8xII", len(packet), len(packet)) + packet


def esp32(content: bytes) -> Records:
    """The console's other lines are passed over."""
    for line in decode(content).splitlines():
        if "CSI_DATA" not in line:
            continue
        match = _ESP32_LINE.search(line[line.rindex("CSI_DATA") :])
        fields, values = (match[2].split(match[1]), match[3].replace(",", " ").split()) if match else ([], [])
        whole = len(values) >= _ESP32_BYTES and len(values) % 2 == 0 and len(fields) in _ESP32_FIELDS
        if whole and all(re.fullmatch(r"-?\d{1,3}", value) for value in values[:_ESP32_BYTES]):
            # Beside a secondary channel the tones rise. Without one they come in the FFT's order.
            kind = Kind(20, variant="fft" if fields[_ESP32_SECONDARY].strip(' "') == "0" else "rising")
            yield kind, f"CSI_DATA,[{' '.join(values[:_ESP32_BYTES])} ]\n".encode()
        else:
            yield None

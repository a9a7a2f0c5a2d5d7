"""A pcap file of the UDP packets that Nexmon's csi_extractor.c sends. Other traffic is passed over."""

import math
import struct
from pathlib import Path

import numpy as np

from pbce._files.formats.wifi.records import (
    CUT_SHORT,
    FILLED,
    Decoded,
    Kind,
    Record,
    Records,
    filled,
    for_csiread,
)

CHIPS = ("4339", "43455c0", "4358", "4366c0")
# The numbers that CSIKit has seen from each chip.
_CHIP_NUMBERS = {
    0x1: "4339",
    0x65: "43455c0",
    0xA6DC: "43455c0",
    0x3: "4358",
    0xDEAD: "4358",
    0xE834: "4366c0",
    0x6A: "4366c0",
}
# By a pcap file's first bytes: its byte order, and its clock's ticks in a microsecond.
_PCAP = {"a1b2c3d4": (">", 1), "a1b23c4d": (">", 1000), "d4c3b2a1": ("<", 1), "4d3cb2a1": ("<", 1000)}
_PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**16, 1)
# The bytes before the IP header, by link type: Ethernet, and the two versions of `tcpdump -i any`.
_LINKS = {1: 14, 113: 16, 276: 20}
_SOURCE = b"NEXMON"  # in place of a hardware address
_ETHERNET = b"\xff" * 6 + _SOURCE + b"\x08\0"  # the only link that csiread reads
_IP_AND_UDP = 28
# The level, the sender, the core and stream, and the chip. Early firmware has 0x11 in place of the level.
_HEADER = struct.Struct("<2xbx6s2xH2xH")
_NO_LEVEL = 0x11
_MEGAHERTZ = {64: 20, 128: 40, 256: 80}
# With several streams, the pilots of Wi-Fi 5 are trained differently from the other tones.
_PILOTS = {20: (7, 21), 40: (11, 25, 53), 80: (11, 39, 75, 103)}


def _status_tones(megahertz: int) -> range:
    """Those that the firmware which gives a level also overwrites, with the receiver's status."""
    return range(28, 31) if megahertz == 20 else range(3)


def records(content: bytes) -> Records:
    if content[:4].hex() not in _PCAP:
        is_newer = content.startswith(b"\n\r\r\n")
        yield "it is pcapng; convert it with `editcap -F pcap`" if is_newer else "it is no pcap file"
        return
    order, ticks = _PCAP[content[:4].hex()]
    (link_type,) = struct.unpack_from(f"{order}20xI", content)
    if (link := _LINKS.get(link_type)) is None:
        yield f"its link type is {link_type}, and not {', '.join(map(str, _LINKS))}; capture on wlan0"
        return
    header, start = struct.Struct(f"{order}4I"), len(_PCAP_HEADER)
    while start < len(content):
        body = start + header.size
        seconds, fraction, size, sent = header.unpack(content[start:body].ljust(header.size, b"\0"))
        if (start := body + size) > len(content):
            yield CUT_SHORT
        elif _SOURCE in content[body : min(body + link, start)]:
            time = seconds * 10**6 + fraction // ticks
            yield _record(content[body + link : start], time) if size >= sent else CUT_SHORT


def _record(packet: bytes, time: int) -> Record | str:
    first = _IP_AND_UDP + _HEADER.size
    tones = (len(packet) - first) // 8 * 2  # One chip adds four bytes at the end.
    if (megahertz := _MEGAHERTZ.get(tones)) is None:
        return f"a packet has {tones} tones"
    level, sender, chain, number = _HEADER.unpack_from(packet, _IP_AND_UDP)
    words, has_status = bytearray(packet[first : first + 4 * tones]), level != _NO_LEVEL
    if has_status:  # which csiread would scale the channel to, on the chips that send floats
        status = _status_tones(megahertz)
        words[4 * status.start : 4 * status.stop] = bytes(4 * len(status))
    frame = _ETHERNET + packet[:first] + words
    return Record(
        Kind(megahertz, variant=(_CHIP_NUMBERS.get(number, f"{number:#06x}"), has_status)),
        struct.pack("<8xII", len(frame), len(frame)) + frame,
        time,
        sender,
        level if has_status else math.nan,
        (chain & 7, chain >> 3 & 7),
    )


def decode(path: Path, kind: Kind, bodies: list[bytes], chip: str = "") -> Decoded:
    named, has_status = kind.variant
    if (chip := chip or named) not in CHIPS:
        formats = ", ".join(f"nexmon-{one}" for one in CHIPS)
        raise ValueError(f"{path} names an unknown chip, {chip}. Choose it with --format: {formats}.")
    with for_csiread(path, [_PCAP_HEADER, *bodies]) as (csiread, file):
        log = csiread.Nexmon(file, chip, kind.megahertz, if_report=False, bufsize=len(bodies))
        log.read()
    tones = np.arange(log.csi.shape[1]) - log.csi.shape[1] // 2
    mask = filled(tones, *FILLED[kind.megahertz]) & ~np.isin(abs(tones), _PILOTS[kind.megahertz])
    if has_status:
        mask &= ~np.isin(tones, _status_tones(kind.megahertz))
    return Decoded(np.fft.fftshift(log.csi, 1), tones, mask)

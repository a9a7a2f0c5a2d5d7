"""The channel state that Wi-Fi cards log, through csiread.

Packets are a batch, as each has its own phase and timing. The tones come in rising order, and the turns
that the standard gives the sub-bands of a wide channel are undone.
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.extras import optional
from pbce._files.formats import wifi_records
from pbce._files.formats.wifi_records import Kind
from pbce._files.stored import Layout, Precedence, Stored, in_memory, parsing
from pbce._geometry.axes import Antennas, Subcarriers
from pbce._geometry.axis import Axis
from pbce._util import checks

_SPACING_HZ = 312.5e3
# By the width in MHz, from IEEE 802.11: the first tone that is turned, and by what.
_TURNS = {40: (0, 1j), 80: (-64, -1)}
# The innermost and outermost tones that every frame of that width fills. Older frames at 20 MHz end at 26.
_FILLED = {20: (1, 26), 40: (2, 58), 80: (2, 122)}
# With several streams, the pilots of Wi-Fi 5 are trained differently from the other tones.
_PILOTS = {20: (7, 21), 40: (11, 25, 53), 80: (11, 39, 75, 103)}
_CHIPS = ("4339", "43455c0", "4358", "4366c0")
_TIMING = "Delays include each packet's timing offset."
_GEOMETRY = "Angles need the true --spacing and a --calibration, which the log lacks."

# Packets x tones [x receivers x streams], the tones' indices, and those of them that hold the channel.
_Decoded = tuple[NDArray[Any], NDArray[np.int64], NDArray[np.bool_] | None]


def _filled(tones: NDArray[np.int64], megahertz: int) -> NDArray[np.bool_]:
    inner, outer = _FILLED[megahertz]
    return np.asarray((abs(tones) >= inner) & (abs(tones) <= outer))


def _intel5300(csiread: Any, file: str, kind: Kind, count: int) -> _Decoded:
    log = csiread.Intel(file, 3, kind.streams, if_report=False, bufsize=count)
    log.read()
    csi = log.get_scaled_csi()[:, :, kind.receivers]
    return csi, csiread.scidx(kind.megahertz, kind.megahertz // 10), None


def _atheros(csiread: Any, file: str, kind: Kind, count: int) -> _Decoded:
    tones = csiread.scidx(kind.megahertz, 1)
    log = csiread.Atheros(file, len(kind.receivers), kind.streams, 0, len(tones), False, count)
    log.read("little" if kind.variant == "<" else "big")
    return log.csi, tones, None


def _nexmon(csiread: Any, file: str, kind: Kind, count: int) -> _Decoded:
    log = csiread.Nexmon(file, kind.variant, kind.megahertz, if_report=False, bufsize=count)
    log.read()
    tones = np.arange(log.csi.shape[1]) - log.csi.shape[1] // 2
    mask = _filled(tones, kind.megahertz) & ~np.isin(abs(tones), _PILOTS[kind.megahertz])
    return np.fft.fftshift(log.csi, 1), tones, mask


def _esp32(csiread: Any, file: str, kind: Kind, count: int) -> _Decoded:
    log = csiread.ESP32(file, if_report=False, csi_only=True)
    log.read()
    tones = np.arange(-32, 32)
    if kind.variant == "rising":
        return log.csi, tones, _filled(tones, 20)
    # The chip overwrites the first two values.
    return np.fft.fftshift(log.csi, 1), tones, _filled(tones, 20) & (tones != 1)


_Format = tuple[Callable[[bytes], wifi_records.Records], Callable[[Any, str, Kind, int], _Decoded], bytes]
_FORMATS: dict[str, _Format] = {
    "intel5300": (wifi_records.intel5300, _intel5300, b""),
    "atheros": (wifi_records.atheros, _atheros, b""),
    "nexmon": (wifi_records.nexmon, _nexmon, wifi_records.PCAP_HEADER),
    "esp32": (wifi_records.esp32, _esp32, b""),
}
FORMATS = (*_FORMATS, *(f"nexmon-{chip}" for chip in _CHIPS))


def _stored(
    kind: Kind, csi: NDArray[Any], tones: NDArray[np.int64], mask: NDArray[np.bool_] | None
) -> Stored:
    if kind.megahertz in _TURNS:
        first, turn = _TURNS[kind.megahertz]
        csi[:, tones >= first] /= turn
    axes: dict[int, Axis] = {1: Subcarriers(tones, _SPACING_HZ)}
    layout = Layout(("batch", "subcarriers"), axes, mask, note=_TIMING)
    if len(kind.receivers) > 1:
        count = len(kind.receivers)
        axes[2] = Antennas(count if kind.receivers[-1] < count else kind.receivers)
        layout = Layout((*layout.dims, "antennas", "snapshots"), axes, note=f"{_TIMING}\n{_GEOMETRY}")
    elif csi.ndim > 2:
        layout = layout._replace(dims=(*layout.dims, "", "snapshots"))
    return replace(in_memory(csi), layout=layout)


def _by_kind(path: Path, name: str, chip: str) -> dict[Kind, list[bytes]]:
    kinds: dict[Kind, list[bytes]] = {}
    with parsing(path, f"a log of {name}"):
        records = list(_FORMATS[name][0](path.read_bytes()))
        for kind, record in filter(None, records):
            kinds.setdefault(kind._replace(variant=chip or kind.variant), []).append(record)
        if not kinds:
            raise ValueError("no whole record holds a channel")
    if damaged := records.count(None):
        checks.warn(
            f"{path} is damaged or cut short in {damaged:,} place(s). Its {len(records) - damaged:,} whole "
            "packets are read."
        )
    if name == "nexmon" and (odd := next((k.variant for k in kinds if k.variant not in _CHIPS), None)):
        formats = ", ".join(FORMATS[len(_FORMATS) :])
        raise ValueError(f"{path} names an unknown chip, {odd}. Choose it with --format: {formats}.")
    return kinds


def read(path: Path, form: str) -> dict[str, Stored]:
    """A variable for each kind of packet. The commonest is read unless another is chosen."""
    csiread = optional("csiread", "csiread", "wifi", path)
    name, _, chip = form.partition("-")
    (_, decode, start), found = _FORMATS[name], dict[str, Stored]()
    for kind, records in sorted(_by_kind(path, name, chip).items(), key=lambda item: -len(item[1])):
        with tempfile.TemporaryDirectory() as folder:
            (checked := Path(folder, "log")).write_bytes(start + b"".join(records))
            stored = _stored(kind, *decode(csiread, str(checked), kind, len(records)))
        label = f"{kind.megahertz}MHz-{len(kind.receivers)}x{kind.streams}"
        while label in found:
            label += "+"
        found[label] = stored if found else replace(stored, precedence=Precedence.COMMONEST)
    return found if len(found) > 1 else {"": found.popitem()[1]}

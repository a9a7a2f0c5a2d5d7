"""From a tool's records to an array for each kind of packet.

Packets are a batch, as each has its own phase and timing. The tones come in rising order, and the turns
that the standard gives the sub-bands of a wide channel are undone.
"""

import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from pbce._files.formats.wifi import atheros, esp32, intel5300, nexmon
from pbce._files.formats.wifi.records import Decoded, Kind, Record, Records
from pbce._files.packets import Packets
from pbce._files.stored import Layout, Precedence, Stored, in_memory, parsing
from pbce._geometry.axes import Antennas, Subcarriers
from pbce._geometry.axis import Axis
from pbce._util import checks

# By the width in MHz, from IEEE 802.11: the first tone that is turned, and by what.
_TURNS = {40: (0, 1j), 80: (-64, -1)}
_CLOCK = 2**32  # microseconds, after which a card's clock starts again
_TIMING = "Delays include each packet's timing offset."
_GEOMETRY = "Angles need the true --spacing and a --calibration, which the log lacks."

_TOOLS: dict[str, tuple[Callable[[bytes], Records], Callable[[Path, Kind, list[bytes]], Decoded]]] = {
    "intel5300": (intel5300.records, intel5300.decode),
    "atheros": (atheros.records, atheros.decode),
    "nexmon": (nexmon.records, nexmon.decode),
    "esp32": (esp32.records, esp32.decode),
    **{f"nexmon-{one}": (nexmon.records, functools.partial(nexmon.decode, chip=one)) for one in nexmon.CHIPS},
}
FORMATS = tuple(_TOOLS)


def _packets(records: list[Record]) -> Packets:
    _, _, clock, senders, levels, chains = zip(*records, strict=True)
    times = np.array(clock, float)
    if times.max() < _CLOCK:
        times = np.round(np.unwrap(times % _CLOCK, period=_CLOCK))
    return Packets(
        times,
        np.array([sender.hex(":") for sender in senders]) if any(senders) else None,
        None if np.isnan(levels).all() else np.array(levels, float),
        None if chains[0] is None else np.array(chains),
    )


def _stored(kind: Kind, decoded: Decoded, packets: Packets) -> Stored:
    csi, tones, mask, spacing_hz = decoded
    if kind.megahertz in _TURNS:
        first, turn = _TURNS[kind.megahertz]
        csi[:, tones >= first] /= turn
    dims, note = ("batch", "subcarriers", "", "snapshots")[: csi.ndim], _TIMING
    axes: dict[int, Axis] = {1: Subcarriers(tones, spacing_hz)}
    if (count := len(kind.receivers)) > 1:
        axes[2] = Antennas(count if kind.receivers[-1] < count else kind.receivers)
        dims, note = (*dims[:2], "antennas", "snapshots"), f"{_TIMING}\n{_GEOMETRY}"
    return replace(in_memory(csi), layout=Layout(dims, axes, mask, note=note, packets=packets))


def _by_kind(path: Path, form: str) -> dict[Kind, list[Record]]:
    kinds, causes = dict[Kind, list[Record]](), Counter[str]()
    with parsing(path, f"a log of {form}"):
        for record in _TOOLS[form][0](path.read_bytes()):
            if isinstance(record, str):
                causes[record] += 1
            else:
                kinds.setdefault(record.kind, []).append(record)
        cause = max(causes, key=causes.__getitem__, default="no record holds a channel")
        if not kinds:
            raise ValueError(cause)
    if causes:
        checks.warn(
            f"{path} cannot be read in {causes.total():,} place(s): {cause}. Its "
            f"{sum(map(len, kinds.values())):,} whole packets are read."
        )
    return kinds


def read(path: Path, form: str) -> dict[str, Stored]:
    """A variable for each kind of packet. The commonest is read unless another is chosen."""
    found = dict[str, Stored]()
    for kind, records in sorted(_by_kind(path, form).items(), key=lambda item: -len(item[1])):
        decoded = _TOOLS[form][1](path, kind, [record.body for record in records])
        stored = _stored(kind, decoded, _packets(records))
        label = f"{kind.megahertz}MHz-{len(kind.receivers)}x{kind.streams}"
        while label in found:
            label += "+"
        found[label] = stored if found else replace(stored, precedence=Precedence.COMMONEST)
    return found if len(found) > 1 else {"": found.popitem()[1]}

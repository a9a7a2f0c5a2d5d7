"""The console of an ESP32, as ESP32-CSI-Tool and Espressif's esp-csi print it. Other lines are passed over.

Of a packet's training fields the first is read. The orders of the C5's and C6's tones are those of the table
in esp-csi's esp-radar and of published lines; the programming guide gives them in the FFT's order.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._files import text
from pbce._files.formats.csv_cells import number
from pbce._files.formats.wifi.records import CUT_SHORT, FILLED, Decoded, Kind, Record, Records, filled


class _Field(NamedTuple):
    """A training field's layout."""

    size: int  # its tones, centred on zero
    ends: tuple[int, int]  # the innermost and outermost that are filled
    megahertz: int = 20
    spacing_hz: float = 312.5e3
    rises: bool = True  # or else it is in the FFT's order

    @property
    def tones(self) -> NDArray[np.int64]:
        """In the order of the line."""
        tones = np.arange(self.size) - self.size // 2
        return tones if self.rises else np.fft.ifftshift(tones)


class _Columns(NamedTuple):
    """Places among the columns after CSI_DATA. All lines have the sender at 1 and the level at 2."""

    time: int
    length: int
    secondary: int | None = None  # of the older chips
    first_word: int | None = None  # which says that the first two tones are overwritten


_TOOL = _Columns(17, 23, 16)
_COLUMNS = {26: _TOOL, 25: _Columns(17, 21, 16, 22), 15: _Columns(8, 11, None, 12)}
_LEGACY, _WIDE = _Field(64, FILLED[20]), _Field(128, FILLED[40], 40)
_LEGACY_AS_FFT = _LEGACY._replace(rises=False)
_WIFI_6_HZ = 78.125e3
# What a line of the C5 or C6 may start with, by its number of values. Space-time coding doubles that.
_NEWER = {
    **dict.fromkeys((114, 228), (_Field(57, (1, 28)),)),
    **dict.fromkeys((234, 468), (_WIDE._replace(size=117),)),
    490: (_Field(245, (2, 122), spacing_hz=_WIFI_6_HZ),),
    128: (_LEGACY, _LEGACY_AS_FFT),
    256: (_WIDE, _Field(64, (1, 28))),
    512: (_Field(256, (2, 122), spacing_hz=_WIFI_6_HZ), _WIDE),
}
_NULL_LEVEL = 0.05  # of the mean size of a tone. Nulls are zero, or a count of noise.
_LINE = re.compile(r'CSI_DATA"?([,;\t])([^\[]*)\[([-\d, ]*)\]')


def _by_nulls(fields: tuple[_Field, ...], values: NDArray[np.int16]) -> _Field:
    """The line does not say which layout it has, but the null tones show it."""
    sizes = np.abs(values.reshape(-1, 2)).sum(1)
    is_filled = sizes > sizes.mean() * _NULL_LEVEL
    return min(fields, key=lambda one: np.mean(is_filled[: one.size] != filled(one.tones, *one.ends)))


def _whole(cell: str) -> int:
    """As a spreadsheet may have saved it."""
    if (value := int(cell) if cell.isdecimal() else number(cell)) is None:
        raise ValueError(cell)
    return round(value.real)


def _record(cells: list[str], values: NDArray[np.int16]) -> Record | str:
    if (columns := _COLUMNS.get(len(cells) + 1)) is None:
        return f"a line has {len(cells) + 1} columns, and not {' or '.join(map(str, _COLUMNS))}"
    # The legacy field may be printed alone.
    if len(values) not in (_whole(cells[columns.length]), 2 * _LEGACY.size):
        return f"a line has {len(values)} values, and claims {cells[columns.length]}"
    if columns.secondary is None:
        fields = _NEWER.get(len(values), ())
    else:  # Beside a secondary channel the tones rise.
        fields = (_LEGACY if _whole(cells[columns.secondary]) else _LEGACY_AS_FFT,)
    if not fields or len(values) < 2 * fields[0].size:
        return f"a line has {len(values)} values, in a layout that pbce does not know"
    if columns is _TOOL:  # whose first versions print the bytes without their signs
        values = values.astype(np.int8).astype(np.int16)
    field = _by_nulls(fields, values) if len(fields) > 1 else fields[0]
    spoilt = columns.secondary is not None or _whole(cells[columns.first_word or 0]) != 0
    return Record(
        Kind(field.megahertz, variant=(field, spoilt)),
        values[: 2 * field.size].tobytes(),
        _whole(cells[columns.time]),
        bytes.fromhex(cells[1].replace(":", "")),
        _whole(cells[2]),
    )


def records(content: bytes) -> Records:
    for line in text.decode(content).splitlines():
        if "CSI_DATA" not in line or "rssi" in line:  # which a header names
            continue
        if (match := _LINE.match(line, line.rindex("CSI_DATA"))) is None:
            yield CUT_SHORT
            continue
        try:
            cells = [cell.strip(' "') for cell in match[2].split(match[1])]
            yield _record(cells, np.array(match[3].replace(",", " ").split(), np.int16))
        except (ValueError, OverflowError):
            yield "a line is garbled"


def decode(_: Path, kind: Kind, bodies: list[bytes]) -> Decoded:
    """The imaginary part comes first."""
    field, spoilt = kind.variant
    parts = np.frombuffer(b"".join(bodies), np.int16).reshape(len(bodies), field.size, 2)
    mask, order = filled(field.tones, *field.ends), np.argsort(field.tones)
    mask[:2] &= not spoilt
    return Decoded((parts @ np.array([1j, 1]))[:, order], field.tones[order], mask[order], field.spacing_hz)

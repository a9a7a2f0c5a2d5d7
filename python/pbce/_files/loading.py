"""Reads a capture whole: its bare array, or with the axes that its file knows."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._files import captures
from pbce._files.names import Name, as_path
from pbce._files.packets import Packets
from pbce._files.samples import in_iq_order
from pbce._files.stored import Stored
from pbce._geometry.arrays import THIN, AntennaArray
from pbce._geometry.axes import Symbols
from pbce._geometry.axis import Axis
from pbce._geometry.chirp import LIGHT_M_S


class _Fields(NamedTuple):
    y: NDArray[Any]
    axes: list[Axis] | None
    mask: NDArray[np.bool_] | None


class Capture(_Fields):
    """What `load_capture` returns. It unpacks as `y, axes, mask`, for `estimate(y, axes, mask=mask)`.

    The attributes after those have a row for each packet of a Wi-Fi log. They are None for other files, and
    where the log lacks them.

    Attributes:
        y: `(..., *grid, T)`, or just the grid.
        axes: A list, or None where the file does not know them.
        mask: True where y holds the channel, in the grid's shape; or None, for everywhere.
        time_s: By the card's own clock, with its wraps undone; of Nexmon, by the computer's, since 1970.
        sender: Its hardware address, such as `"3c:71:bf:6d:2a:78"`.
        rssi_dbm: The signal level.
        chain: Of Nexmon, `(packets, 2)`: the core and the stream.
    """

    time_s: NDArray[np.float64] | None = None
    sender: NDArray[np.str_] | None = None
    rssi_dbm: NDArray[np.float64] | None = None
    chain: NDArray[np.int64] | None = None
    _packets: Packets | None = None

    @property
    def symbols(self) -> Symbols | None:
        """A log's packets as an axis at their time stamps, for `estimate(y, [capture.symbols, *axes])`.

        Raises:
            ValueError: If they have several senders or chains, or stamps that do not rise.
        """
        return None if self._packets is None else self._packets.symbols("The log")


def array_at(positions_m: NDArray[np.float64], carrier_hz: float | None) -> AntennaArray:
    """From a recording's geometry, in which the array looks along x."""
    if carrier_hz is None:
        raise ValueError(
            "the recording gives its antennas' places in metres, but no core:frequency. Add that, or give "
            "--carrier."
        )
    positions = positions_m * (carrier_hz / LIGHT_M_S)
    deep, _, tall = np.ptp(positions, axis=0) > THIN
    return AntennaArray(
        positions,
        azimuth_range_deg=None if deep else (-90, 90),
        elevation_range_deg=(-90, 90) if tall else None,
    )


def _found(path: Name | Sequence[Name], options: captures.Options) -> Stored:
    names = path if isinstance(path, Iterable) and not isinstance(path, str | bytes) else [path]
    options = captures.checked(options)
    return in_iq_order(captures.find(list(map(as_path, names)), options), options.swap_iq)


def load(
    path: Name | Sequence[Name],
    variable: str | None = None,
    *,
    datatype: str | None = None,
    channels: int | None = None,
    format: str | None = None,
    shape: Sequence[int] | None = None,
    lanes: int | None = None,
    swap_iq: bool = False,
    columns: Sequence[int | str] | None = None,
    bits: int | None = None,
    iq: bool = False,
) -> NDArray[Any]:
    """Reads the array in a file, as the program that wrote it shows it. Nothing is unpickled.

    Args:
        path: A .npy, .npz, .mat, HDF5, SigMF, raw IQ, WAV, CSV or Touchstone file, or a Wi-Fi log; or a list,
            with one file an antenna.
        variable: The array's name, where the file holds several complex ones. Of Touchstone, `"S21"` unless
            another is named.
        datatype: The type of raw samples, by its SigMF name such as `"ci16_le"`, if the extension gives none.
        channels: The number of channels interleaved in a raw file.
        format: Of a Wi-Fi log: `"intel5300"`, `"atheros"`, `"nexmon"` or `"esp32"`.
        shape: Of a raw file, with the fastest dimension last. One size may be -1.
        lanes: In a raw file, this many real parts come before their imaginary ones: 2 or 4 from a DCA1000.
        swap_iq: Whether the imaginary parts were stored first.
        columns: Those of a CSV file that hold samples, by their headings or their places from 0.
        bits: Of a converter whose samples lack the extension of their sign: 12 or 14 from a DCA1000.
        iq: Whether the real channels are I and Q by turns, as in an SDR program's WAV file.

    Returns:
        The array. A recording is `(channels, samples)`, or `(samples,)` if it has one channel.
    """
    options = captures.Options(variable, datatype, channels, format, shape, lanes, swap_iq, columns, bits, iq)
    return _found(path, options).whole()


def load_capture(path: Name | Sequence[Name], variable: str | None = None, **options: Any) -> Capture:
    """Reads a capture with the axes and the mask that its file knows, ready for `estimate`.

    | file | `y` | `axes` |
    |---|---|---|
    | Touchstone; CSV with frequencies | `(frequencies,)`; `(frequencies, columns)` | `Subcarriers` |
    | Intel 5300, Atheros | `(packets, tones, receivers, streams)` | `Subcarriers`, `Antennas` |
    | Nexmon, ESP32 | `(packets, tones, 1)` | `Subcarriers` |
    | SigMF with `spatial:element_geometry` | `(antennas, samples)` | `AntennaArray` |
    | any other | As `load` gives it, but a single row is a vector. | None |

    A Wi-Fi log holds neither its antennas' spacing nor their phases. The axis has half a wavelength and no
    calibration, so its angles mean little until you replace it.

    Args:
        path: As for `load`, and so are `variable` and the options.
    """
    if unknown := sorted(options.keys() - set(captures.Options._fields)):
        raise TypeError(f"load_capture takes no {unknown[0]!r}, but {', '.join(captures.Options._fields)}.")
    stored = _found(path, captures.Options(variable, **options))
    if stored.layout.doubt:
        raise ValueError(stored.layout.doubt)
    y, (dims, axes, mask, positions, _, packets, _) = stored.whole(), stored.layout
    if positions is not None and len(positions) > 1:
        return Capture(y, [array_at(positions, stored.facts.get("carrier_hz"))], None)
    if not dims:
        return Capture(y[0] if y.ndim == 2 and len(y) == 1 else y, None, None)
    y = y.squeeze(dims.index("")) if "" in dims else y
    y = y[..., None] if "batch" in dims and "snapshots" not in dims else y
    capture = Capture(y, [*axes.values()], mask)
    if packets is not None:
        capture._packets, capture.time_s = packets, packets.microseconds / 1e6
        _, capture.sender, capture.rssi_dbm, capture.chain = packets
    return capture

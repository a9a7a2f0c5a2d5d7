"""A user's own channels: the key `channels`, which docs/own-studies.md describes.

The coordinator reads the file once, and sends each chunk its channels. They are put in two halves, so that a
method can train on one and be tested on the other. Hashes of the content decide the halves and the order of
the trials, so copies along the first batch dimension stay on one side.
"""

import hashlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._files.captures import Options
from pbce._files.stored import complex_type
from pbce._geometry.axes import Subcarriers
from pbce._util import checks
from pbce.studies._spec import channel_file, schema
from pbce.studies._spec.channel_file import ChannelFile
from pbce.studies._spec.spool import Spool

_Range = tuple[float, float] | None
_RANGES = ("delay_range_s", "doppler_range_hz")
_TONES = channel_file.SIZES.index("subcarriers")  # their dimension in one channel
_OPTIONS = ("file", "dims", "normalize", "subcarrier_indices", *_RANGES, *Options._fields)


class Picked(NamedTuple):
    """Some channels as the file has them, with a dimension for each of `Channels.sizes`."""

    values: NDArray[Any]
    gains: NDArray[np.float64]  # which give them unit power
    half: NDArray[np.bool_]

    def scaled(self, *shape: int) -> NDArray[np.complex128]:
        """At unit power, and each in this shape."""
        count = len(self.values)
        return np.asarray(self.values.reshape(count, -1) * self.gains[:, None]).reshape(count, *shape)


class _Shelf(NamedTuple):
    """The arrays have an entry for each channel, in the order of the trials."""

    spool: Spool
    numbers: NDArray[np.intp]  # in the spool
    gains: NDArray[np.float64]
    half: NDArray[np.bool_]
    live_tones: NDArray[np.intp]


@dataclass(frozen=True)
class Channels:
    """Two are equal if their channels and options are. A pickled one holds no channel."""

    digest: str
    name: str = field(compare=False)
    sizes: Mapping[str, int] = field(compare=False)  # the grid's, and the snapshots
    count: int = field(compare=False)
    tones: tuple[float, ...] | None = field(compare=False)  # their indices, unless those are 0, 1, ...
    spacing_hz: float | None = field(compare=False)  # where the file knows it
    ranges: Mapping[str, _Range] = field(compare=False)
    _shelf: _Shelf = field(compare=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_shelf"}

    def pick(self, places: NDArray[np.intp]) -> Picked:
        """Those at these places of the trials' order, which starts again after the last."""
        shelf, places = self._shelf, places % self.count
        values = shelf.spool.read(shelf.numbers[places])
        if len(shelf.live_tones) < values.shape[1 + _TONES]:
            values = values.take(shelf.live_tones, 1 + _TONES)
        return Picked(values, shelf.gains[places], shelf.half[places])

    def places_in(self, half: bool) -> NDArray[np.intp]:
        return np.flatnonzero(self._shelf.half == half)

    def close(self) -> None:
        self._shelf.spool.close()


def _halves(hashes: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """For hashes of (first batch dimension, the others). One user's or slot's channels stay together."""
    groups = hashes.sum(1)
    distinct = np.unique(groups)
    return np.asarray(np.repeat(groups < distinct[len(distinct) // 2], hashes.shape[1]))


def _level(values: NDArray[Any]) -> NDArray[np.float64]:
    """The root of each row's summed power, without squaring numbers that may be tiny or huge."""
    sizes = np.abs(values).astype(float)
    peak = sizes.max(-1, keepdims=True)
    return np.asarray(peak[..., 0] * np.linalg.norm(sizes / np.where(peak > 0, peak, 1), axis=-1))


def _shelve(found: ChannelFile, each: bool, name: str) -> tuple[_Shelf, bytes]:
    """Copies the channels. Also returns a hash of them all."""
    sizes = found.sizes
    spool = Spool(tuple(sizes.values()), complex_type(found.stored.dtype))
    hashes, levels, used = [], [], [np.zeros(size, bool) for size in sizes.values()]
    for block in found.blocks():
        hashes.append(spool.add(block).reshape(block.shape[:2]))
        levels.append(_level(block.reshape(hashes[-1].size, -1)))
        anywhere = np.asarray(block.any((0, 1)))
        for d, line in enumerate(used):
            line |= np.moveaxis(anywhere, d, 0).reshape(len(line), -1).any(1)
    hashed, level = np.concatenate(hashes), np.concatenate(levels)
    numbers = np.flatnonzero(level >= np.finfo(float).tiny)
    if not numbers.size:
        raise ValueError("all of its channels are zero.")
    if empty := level.size - numbers.size:
        checks.warn(f"{name}: {empty:,} of {level.size:,} channels are zero, and are left out.")
    for key, line in zip(sizes, used, strict=True):
        if not line.all():
            outcome = (
                "They are left out." if key == "subcarriers" else "No method is told so: leave them out."
            )
            checks.warn(f"{name}: {np.sum(~line):,} of the {key} are empty in every channel. {outcome}")
    live_tones = np.flatnonzero(used[_TONES])
    entries = math.prod(sizes.values()) // sizes["subcarriers"] * len(live_tones)
    numbers = numbers[np.argsort(hashed.ravel()[numbers], kind="stable")]
    level = level[numbers] if each else np.full(numbers.size, _level(level) / np.sqrt(numbers.size))
    gains = math.sqrt(entries) / level
    shelf = _Shelf(spool, numbers, gains, _halves(hashed)[numbers], live_tones)
    return shelf, hashlib.sha256(repr((sizes, hashed.shape)).encode() + hashed.tobytes()).digest()


def read(value: Any, dims: Any, folder: Path) -> Channels:
    """From a file's name, an array, or a table that has either as its `file`."""
    options = schema.table("channels", value, _OPTIONS) if isinstance(value, Mapping) else {"file": value}
    if "file" not in options:
        raise ValueError('channels lacks file. Write channels = { file = "channels.npy", ... }.')
    source = options.pop("file")
    is_file = isinstance(source, str | os.PathLike)
    each = schema.choose("normalize", options.pop("normalize", "each"), ("each", "all")) == "each"
    ranges = {key: checks.interval(key, options.pop(key, None)) for key in _RANGES}
    given_tones, dims = options.pop("subcarrier_indices", None), options.pop("dims", dims)
    name = " ".join(map(str, filter(None, [source, options.get("variable")]))) if is_file else "channels"
    with schema.within(name):
        found = channel_file.find(source, dims, options, folder)
        sizes, known = found.sizes, found.tones
        for key, axis in zip(_RANGES, ("subcarriers", "symbols"), strict=True):
            if ranges[key] is not None and sizes[axis] == 1:
                raise ValueError(f"{key} has no effect, as dims names no {axis}. Remove it.")
        tones = known if given_tones is None else Subcarriers(given_tones, 1)
        indices = np.arange(sizes["subcarriers"]) if tones is None else tones.indices
        if len(indices) != sizes["subcarriers"]:
            raise ValueError(
                f"subcarrier_indices holds {len(indices)}, but there are {sizes['subcarriers']} subcarriers."
            )
        shelf, content = _shelve(found, each, name)
    indices = indices[shelf.live_tones]
    kept = None if np.array_equal(indices, np.arange(len(indices))) else tuple(indices.tolist())
    digest = hashlib.sha256(content + repr((each, kept, ranges)).encode()).hexdigest()
    return Channels(
        digest,
        name if is_file else f"array {digest[:8]}",
        sizes | {"subcarriers": len(indices)},
        len(shelf.numbers),
        kept,
        None if known is None else known.spacing_hz,
        ranges,
        shelf,
    )

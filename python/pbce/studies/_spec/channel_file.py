"""Finds the user's channels in a file, and names the dimensions of their array."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._files import captures
from pbce._files.samples import in_iq_order
from pbce._files.stored import Stored, in_memory
from pbce._geometry.axes import Subcarriers
from pbce._util import checks
from pbce.studies._spec import schema

SIZES = ("antennas", "tx_antennas", "subcarriers", "symbols")
_NAMES = ("batch", *SIZES, "snapshots", "iq")
_BLOCK_ENTRIES = 2**20  # that are read at once: 16 MB, and a few copies of that


class ChannelFile(NamedTuple):
    stored: Stored
    names: tuple[str, ...]  # of its dimensions; "" for one of size one

    @property
    def sizes(self) -> dict[str, int]:
        """Of one channel, in the order of a study's data."""
        given = dict(zip(self.names, self.stored.shape, strict=True))
        return {key: given.get(key, 1) for key in (*SIZES, "snapshots")}

    @property
    def batch(self) -> list[int]:
        """The dimensions that count channels."""
        return [d for d, name in enumerate(self.names) if name == "batch" and self.stored.shape[d] > 1]

    @property
    def tones(self) -> Subcarriers | None:
        """Where the file knows them."""
        axis = self.stored.layout.axes.get(self.names.index("subcarriers")) if self._has_tones else None
        return axis if isinstance(axis, Subcarriers) else None

    @property
    def _has_tones(self) -> bool:
        return self.sizes["subcarriers"] > 1

    def blocks(self) -> Iterator[NDArray[Any]]:
        """`(some of the first batch dimension, the other batch dimensions as one, *sizes)`."""
        shape, first = self.stored.shape, (self.batch or [0])[0]
        rank = {name: place for place, name in enumerate(_NAMES)}
        order = sorted(range(len(shape)), key=lambda d: rank.get(self.names[d], 0))
        step = max(1, _BLOCK_ENTRIES * shape[first] // self.stored.size) if self.batch else shape[0]
        for start in range(0, shape[first], step):
            part = self.stored.part(first, start, min(start + step, shape[first]))
            if self.tones is not None and (seen := self.stored.layout.mask) is not None:
                after = len(shape) - 1 - self.names.index("subcarriers")
                part = np.where(seen.reshape(-1, *[1] * after), part, 0)
            if not np.isfinite(part).all():
                place = np.argwhere(~np.isfinite(part))[0]
                place[first] += start
                raise ValueError(f"its entry {place.tolist()} is not finite. Leave that channel out.")
            yield part.transpose(order).reshape(
                part.shape[first] if self.batch else 1, -1, *self.sizes.values()
            )


def _names(dims: Any, stored: Stored) -> list[str]:
    if dims is None and not stored.layout.dims:
        raise ValueError(
            f"its array has shape {stored.shape}, and dims must name those dimensions, such as "
            f'dims = ["batch", "antennas"]. The names are {", ".join(_NAMES)}.'
        )
    if dims is None and stored.layout.doubt:
        raise ValueError(stored.layout.doubt)
    if dims is None:
        return list(stored.layout.dims)
    given = dims.replace(",", " ").split() if isinstance(dims, str) else schema.as_list("dims", dims)
    names = [schema.choose("dimension", name, _NAMES) for name in given]
    if twice := [name for name in _NAMES[1:] if names.count(name) > 1]:
        raise ValueError(
            f"dims holds {twice[0]} twice. Name a second array's dimension tx_antennas, and any whose "
            "entries are estimated apart batch."
        )
    if (every := stored.named(names)) is None:
        raise ValueError(f"dims has {len(names)} names, but its array has shape {stored.shape}.")
    return every


def find(source: Any, dims: Any, options: Mapping[str, Any], folder: Path) -> ChannelFile:
    """`source` is a file's name or an array, and `options` are those of `pbce.load`."""
    chosen = captures.checked(captures.Options(**options))
    if isinstance(source, str | os.PathLike):
        stored = captures.find([folder / source], chosen)
    elif hasattr(source, "__array__") and not options:
        stored = in_memory(checks.numeric_array("channels", source))
    else:
        raise TypeError(
            f"file is {source!r:.60}, but must be a path in quotes; or from Python an array, with no option "
            "of reading."
        )
    names = _names(dims, stored)
    if "iq" in names:
        if names[-1] != "iq" or stored.shape[-1] != 2 or stored.dtype.kind == "c":
            raise ValueError("iq must name the last dimension of a real array, with two entries.")
        stored, names = stored.paired(), names[:-1]
    if stored.dtype.kind != "c":
        raise ValueError(
            f"its array holds {stored.dtype.name}, but channels are complex. If its last dimension has the "
            "real and imaginary parts, name that iq."
        )
    if not stored.size:
        raise ValueError(f"its array has shape {stored.shape}, and holds no channel.")
    found = ChannelFile(in_iq_order(stored, chosen.swap_iq), tuple(names))
    if math.prod(found.sizes[key] for key in SIZES) == 1:
        raise ValueError(f"dims must name one of {', '.join(SIZES)} that has more than one entry.")
    checks.whole_number("A channel's size", math.prod(found.sizes.values()), 1, checks.MAX_ENTRIES)
    return found

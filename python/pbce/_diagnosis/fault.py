"""What a check reports."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis
from pbce._geometry.chirp import Chirp
from pbce._util.ranges import as_ranges

# The name of an axis in the command's flags, and of one of its entries.
_NAMES = {
    Antennas: ("antennas", "antenna"),
    AntennaArray: ("antennas", "antenna"),
    Subcarriers: ("subcarriers", "subcarrier"),
    Symbols: ("symbols", "symbol"),
    Chirp: ("chirp", "sample"),
}


class Fault(NamedTuple):
    kind: str
    what: str
    in_python: str  # what to do about it
    by_flag: str  # likewise, with the command


def is_array(axis: Axis) -> bool:
    return isinstance(axis, Antennas | AntennaArray)


def flag_name(axes: tuple[Axis, ...], d: int) -> str:
    """As in --mask-out AXIS=LIST: its kind, or its number if it has a twin."""
    names = [_NAMES[type(axis)][0] for axis in axes]
    return names[d] if names.count(names[d]) == 1 else str(d)


def entries(axes: tuple[Axis, ...], d: int, places: ArrayLike) -> str:
    """Such as "antennas 0,3..5"."""
    own = axes[d]._labels[np.asarray(places)]
    twin = f" of axis {d}" if flag_name(axes, d).isdecimal() else ""
    return f"{_NAMES[type(axes[d])][1]}{'s' * (own.size > 1)} {as_ranges(own)}{twin}"

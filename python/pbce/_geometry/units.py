"""The name and unit under which tables and pictures show each parameter of a path."""

import math
from typing import NamedTuple

import numpy as np

from pbce._geometry.axis import Axis, quantities
from pbce._geometry.chirp import speed_of_one_hertz

_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
# The prefix suits a value of so many bins: delays spread over several, and Doppler shifts mostly lie in one.
_TYPICAL_BINS = {"delay_s": 10, "doppler_hz": 0.2}
NAMES = {
    "angle_deg": ("angle", "°"),
    "azimuth_deg": ("azimuth", "°"),
    "elevation_deg": ("elevation", "°"),
    "distance": ("distance", "wavelengths"),
    "delay_s": ("delay", "s"),
    "doppler_hz": ("Doppler shift", "Hz"),
    "range_m": ("range", "m"),
}


class Unit(NamedTuple):
    name: str
    symbol: str
    factor: float = 1  # from the result's field to this unit

    @property
    def label(self) -> str:
        """For a picture."""
        return f"{self.name[0].upper()}{self.name[1:]} ({self.symbol})"


def prefixed(name: str, symbol: str, largest: float) -> Unit:
    """With the prefix that gives `largest` between 2 and 2,000 units."""
    step = min(max(math.floor(math.log10(largest / 2) / 3), -3), 3) if largest > 0 else 0
    return Unit(name, _PREFIXES[step] + symbol, 1000.0**-step)


def amount(value: float, symbol: str) -> str:
    """Such as "312.5 kHz"."""
    unit = prefixed("", symbol, 2 * value)
    return f"{value * unit.factor:g} {unit.symbol}"


def units_of(axes: tuple[Axis, ...]) -> list[Unit]:
    """In the order of ω's columns. They follow from the axes alone, so all items and pictures share them."""
    speed, units = speed_of_one_hertz(axes), []
    fields = [name for _, name in quantities(axes)]
    for number, axis in enumerate(axes):
        for field in axis._fields:
            unit = Unit(*NAMES[field])
            if field == "doppler_hz" and speed is not None:
                unit = Unit("velocity", "m/s", speed)
            elif field in _TYPICAL_BINS:
                one_bin = np.array(2 * math.pi / (float(np.ptp(axis.indices)) or 1))
                typical = _TYPICAL_BINS[field] * abs(float(axis._physical(one_bin)))
                unit = prefixed(*NAMES[field], typical if field == "delay_s" else max(typical, 2))
            several = fields.count(field) > 1
            units.append(unit._replace(name=f"{unit.name} on axis {number}") if several else unit)
    return units

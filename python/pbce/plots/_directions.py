"""The pictures of arrays that see more than one angle on a line: azimuth, elevation and distance."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pbce.plots._item import Item
from pbce.plots._spectrum import Real, periodogram, second_ticks
from pbce.plots._style import (
    ESTIMATE,
    INPUT,
    PATHS,
    WITH_BARS,
    bars,
    count_of,
    db,
    draw_map,
    finish,
    mark_vague,
    say_nothing,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POLAR_RANGE_DB = 40
_RING_DB = 10
_DISTANCE_TICKS = 6
_ROUND_NUMBERS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)  # in each decade


def polar(ax: "Axes", item: Item, d: int) -> None:
    """Power over azimuth, with x to the right and y up. Over elevations, the highest is shown."""
    scale, peaks, curves = item.scale(d), [item.power.max(initial=0)], []
    for values, label, colour, width in (item.y, "input", INPUT, 2), (item.channel, "estimate", ESTIMATE, 1):
        if values is not None:
            (azimuth,), power, _ = periodogram(values / item.calibration, item.seen, [d], [scale])
            peaks.append(power.max())
            if power.any():
                curves.append((azimuth, power, label, colour, width))
    if max(peaks) == 0:
        say_nothing(ax)
        finish(ax, item, count_of(item))
        return
    high = float(db(max(peaks))) + 3
    low = max(
        min(float(db(max(item.noise_var / item.seen.shape[d], 1e-300))) - 5, high - 20),
        high - _POLAR_RANGE_DB,
    )
    for azimuth, power, label, colour, width in curves:
        ax.plot(azimuth, np.fmax(db(power), low), color=colour, linewidth=width, label=label)
    if item.power.size:
        azimuth, level = item.omega[:, d], np.fmax(db(item.power), low)
        error = bars(np.radians(item.std[:, d]), (-math.pi, math.pi))
        kept = np.isfinite(error)
        for place, radius, reach in zip(azimuth[kept], level[kept], error[kept], strict=True):
            ax.plot(place + np.linspace(-reach, reach, 20), np.full(20, radius), color=PATHS, linewidth=1.5)
        if kept.any():
            ax.plot(azimuth[kept], level[kept], "o", color=PATHS, ms=5, label=WITH_BARS)
        mark_vague(ax, azimuth[~kept], level[~kept])
    angles = np.arange(0, 360, 45)
    ax.set_xticks(
        np.radians(angles), [f"{angle - 360 * (angle > 180)}°".replace("-", "−") for angle in angles]
    )
    ax.set(ylim=(low, high), xlabel="Azimuth, and power per entry (dB)")
    ax.set_yticks(np.arange(math.floor(low / _RING_DB) + 1, high / _RING_DB) * _RING_DB)
    ax.tick_params("y", labelsize="small", labelcolor="0.35")
    ax.grid(color="0.88", linewidth=0.6)
    finish(ax, item, count_of(item), beside=True)


def _label_distances(ax: "Axes", near: float, far: float) -> None:
    """The vertical axis is one over the distance, in which the array resolves evenly."""
    ticks: set[float] = set() if math.isfinite(far) else {math.inf}
    for inverse in np.linspace(1 / near, 1 / far, _DISTANCE_TICKS)[: None if math.isfinite(far) else -1]:
        decade = 10 ** math.floor(math.log10(1 / inverse))
        ticks.add(
            min((decade * k for k in (*_ROUND_NUMBERS, 10)), key=lambda tick: abs(math.log(tick * inverse)))
        )
    shown = sorted(tick for tick in ticks if near <= tick <= far) or [near, far]
    ax.set_yticks([1 / tick for tick in shown], ["∞" if math.isinf(tick) else f"{tick:g}" for tick in shown])
    ax.set(ylabel="Distance (wavelengths)", ylim=(1 / near, 1 / far))


def two_parameters(ax: "Axes", item: Item, d: int) -> None:
    """A map over azimuth and elevation, or over angle and distance."""
    axis, scale = item.axes[d], item.scale(d)
    values = (item.channel if item.y is None else item.y) / item.calibration
    (first,), power, _ = periodogram(values, item.seen, [d], [scale], keep_second=True)
    second, (omega, std) = second_ticks(axis), item.second[d]
    is_distance = "distance" in axis._fields

    def shown(values: Real) -> Real:
        return values if is_distance else np.degrees(values)

    low, high = shown(second[[0, -1]])
    across = scale.shown(item.omega[:, d]), bars(item.std[:, d], scale.limits)
    places = across, (shown(omega), bars(shown(std), (low, high)))
    draw_map(ax, item, [scale.shown(first), shown(second)], power, places)
    ax.set(xlabel=scale.unit.label, xlim=scale.limits)
    if is_distance:
        _label_distances(ax, 1 / high, 1 / low if low > 0 else math.inf)
    else:
        ax.set(ylabel="Elevation (°)", ylim=(low, high))

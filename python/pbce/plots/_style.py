"""What the pictures of a result share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pbce.plots._figure import say
from pbce.plots._item import Item
from pbce.plots._spectrum import Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INPUT, ESTIMATE, PATHS = "0.68", "#0072B2", "#D55E00"
POWER = "Power per entry (dB)"
WITH_BARS = "paths ± std. error"
_LONGEST_BAR = 0.1  # of the axis, to either side; longer ones hide the picture
_MAP_RANGE_DB = 40  # below the highest value, so that deep nulls do not squeeze the rest


def db(power: Real | float) -> Real:
    """NaN, which is not drawn, for zero."""
    return np.asarray(10 * np.log10(np.where(np.asarray(power) > 0, power, np.nan)))


def bars(errors: Real, limits: tuple[float, float]) -> Real:
    """The standard errors, with NaN for those that are too long to draw."""
    return np.where(errors <= _LONGEST_BAR * abs(limits[1] - limits[0]), errors, np.nan)


def mark_vague(ax: "Axes", x: Real, y: Real, size: float = 5) -> None:
    """The paths that have a bar too long to draw."""
    if len(x):
        ax.plot(x, y, "o", color=PATHS, mfc="white", ms=size, zorder=3, clip_on=False, label="place unsure")


def say_nothing(ax: "Axes") -> None:
    say(ax, "No signal")


def count_of(item: Item) -> str:
    return {0: "No path", 1: "1 path"}.get(len(item.power), f"{len(item.power)} paths")


def finish(ax: "Axes", item: Item, title: str, *, beside: bool = False) -> None:
    """Adds the title, and the legend: inside the frame, or beside it."""
    ax.set_title(", ".join(filter(None, [title, item.title])), loc="left", fontsize="medium")
    if not ax.get_legend_handles_labels()[0]:
        return
    if beside:
        ax.legend(loc="upper left", bbox_to_anchor=(1.1, 1), fontsize="small")
    else:
        ax.legend(loc="upper right", ncols=5, fontsize="small", columnspacing=1, handlelength=1.4)


def draw_map(
    ax: "Axes", item: Item, centres: Sequence[Real], power: Real, places: Sequence[tuple[Real, Real]]
) -> None:
    """`places` holds the paths' coordinates and their `bars`, across and up."""
    if power.any():
        edges = [np.r_[along[0], (along[1:] + along[:-1]) / 2, along[-1]] for along in centres]
        top = float(db(power.max()))
        level = np.fmax(db(power.T), top - _MAP_RANGE_DB)
        mesh = ax.pcolormesh(*edges, level, cmap="Blues", vmin=top - _MAP_RANGE_DB, vmax=top, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=POWER, pad=0.02)
    elif not item.power.any():
        say_nothing(ax)
    if item.power.any():
        (x, x_bars), (y, y_bars) = places
        kept = np.isfinite(x_bars + y_bars)
        ax.errorbar(x, y, y_bars, x_bars, fmt="none", ecolor=PATHS, elinewidth=0.8)
        area = 8 + 42 * (item.power / item.power.max()) ** 0.5
        if kept.any():
            # Not clipped, as a plane wave lies on the frame of a map of distances.
            style: dict[str, Any] = {"edgecolors": "white", "lw": 0.6, "zorder": 3, "clip_on": False}
            ax.scatter(x[kept], y[kept], area[kept], PATHS, label=WITH_BARS, **style)
        mark_vague(ax, x[~kept], y[~kept])
    behind = f" on the {'estimate' if item.y is None else 'input'}'s spectrum" if power.any() else ""
    finish(ax, item, count_of(item) + behind)

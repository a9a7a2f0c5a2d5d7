"""The pictures of a result, and the choice among them."""

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._engine.result import Result
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis, first_parameters
from pbce._geometry.chirp import Chirp, has_chirp
from pbce._geometry.units import prefixed
from pbce.plots._directions import polar, two_parameters
from pbce.plots._figure import axes_or_new, save_figure
from pbce.plots._item import Item, has_channel, item_of
from pbce.plots._spectrum import Real, Scale, periodogram
from pbce.plots._style import (
    ESTIMATE,
    INPUT,
    PATHS,
    POWER,
    WITH_BARS,
    bars,
    count_of,
    db,
    draw_map,
    finish,
    mark_vague,
    say_nothing,
)
from pbce.plots._tracks import plot_tracks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("spectrum", "polar", "map", "response", "paths")
# How far each picture reaches below its highest value, so that deep nulls do not squeeze the rest.
_SPECTRUM_FLOOR = 1e-6  # 60 dB
_RESPONSE_RANGE_DB = 50
_SWEEP_FLOOR = 1e-4  # A picture of delays opens on the paths within 40 dB of the strongest.
_MAP_CELLS = 600  # along each axis: about the picture's pixels
_CROWDED_POINTS = 500  # from which markers and lines are drawn finer, so that they do not merge


def _ranked(axes: tuple[Axis, ...]) -> list[int]:
    """The dimensions, the most informative first: delay or range, a radar's speed, then the longer ones."""
    first = (Chirp, Symbols) if has_chirp(axes) else (Subcarriers,)
    return sorted(
        range(len(axes)),
        key=lambda d: (axes[d].size == 1, [not isinstance(axes[d], kind) for kind in first], -axes[d].size),
    )


def _coordinates(item: Item, d: int, scale: Scale) -> tuple[Real, Real]:
    """The paths' coordinates, and the lengths of their error bars to either side."""
    return scale.shown(item.omega[:, d]), bars(item.std[:, d] * abs(scale.unit.factor), scale.limits)


def _spectrum(ax: "Axes", item: Item) -> None:
    d = _ranked(item.axes)[0]
    peaks, is_sweep = [item.power.max(initial=0)], isinstance(item.axes[d], Subcarriers)
    scale = item.scale(d, item.omega[item.power >= peaks[0] * _SWEEP_FLOOR, d] if is_sweep else None)
    shown = (scale.low <= item.omega[:, d]) & (item.omega[:, d] <= scale.high) | (not is_sweep)
    curves = (item.y, "input", INPUT, 2), (item.channel, "estimate", ESTIMATE, 1)
    for values, label, colour, width in curves:
        if values is not None:
            plain = values / item.calibration
            (omega,), power, white = periodogram(plain, item.seen, [d], [scale], tapered=is_sweep)
            if power.any():
                ax.plot(scale.shown(omega), db(power), color=colour, linewidth=width, label=label)
            peaks.append(power.max())
    noise = item.noise_var * white * float(np.mean(np.abs(item.calibration) ** -2.0))
    if noise > 0:
        ax.axhline(float(db(noise)), color="0.25", linestyle=":", linewidth=1, label="noise")
    if item.power.size:
        x, errors, level = (one[shown] for one in (*_coordinates(item, d, scale), db(item.power)))
        size, vague = 5 if len(x) <= 12 else 3, np.isnan(errors)
        if (kept := ~vague).any():
            style: dict[str, Any] = {"fmt": "o", "color": PATHS, "ms": size, "capsize": size}
            ax.errorbar(x[kept], level[kept], xerr=errors[kept], label=WITH_BARS, **style)
        mark_vague(ax, x[vague], level[vague], size)
    if (top := max(*peaks, noise)) > 0:
        weakest = item.power[shown & (item.power > 0)].min(initial=top)
        bottom = min(max(noise / 10, top * _SPECTRUM_FLOOR), weakest / 3, top / 100)
        low, high = float(db(bottom)), float(db(top))
        ax.set_ylim(low, high + 0.18 * (high - low))
    else:
        say_nothing(ax)
    ax.set(xlabel=scale.unit.label, ylabel=POWER, xlim=scale.limits)
    ax.grid(color="0.9", linewidth=0.6)
    finish(ax, item, count_of(item) + f" ({np.sum(~shown)} faint, not in view)" * (not shown.all()))


def _pooled(omega: Real, power: Real, d: int) -> tuple[Real, Real]:
    """Fewer cells along d, each with the highest of its points, so that no peak is lost."""
    starts = np.arange(0, len(omega), math.ceil(len(omega) / _MAP_CELLS))
    centres = np.add.reduceat(omega, starts) / np.diff(starts, append=len(omega))
    return centres, np.maximum.reduceat(power, starts, d)


def _map(ax: "Axes", item: Item) -> None:
    if item.second:
        two_parameters(ax, item, next(iter(item.second)))
        return
    dimensions = _ranked(item.axes)[:2]
    across, up = scales = [item.scale(d) for d in dimensions]
    values = item.channel if item.y is None else item.y
    omega, power, _ = periodogram(values / item.calibration, item.seen, dimensions, scales)
    centres = []
    for d, scale in enumerate(scales):
        pooled, power = _pooled(omega[d], power, d)
        centres.append(scale.shown(pooled))
    draw_map(
        ax, item, centres, power, [_coordinates(item, d, s) for d, s in zip(dimensions, scales, strict=True)]
    )
    ax.set(xlabel=across.unit.label, ylabel=up.unit.label, xlim=across.limits, ylim=up.limits)


def _round_axis(axes: Sequence[Axis]) -> int | None:
    return next((d for d, axis in enumerate(axes) if isinstance(axis, AntennaArray)), None)


def _positions(axis: Axis) -> tuple[Real, str]:
    if isinstance(axis, Antennas | AntennaArray):
        return axis.indices.astype(float), "Antenna (index)"
    if isinstance(axis, Subcarriers):
        name, symbol, step = "frequency", "Hz", axis.spacing_hz
    else:
        assert isinstance(axis, Symbols | Chirp)
        name, symbol = "time", "s"
        step = axis.duration_s if isinstance(axis, Symbols) else 1 / axis.sample_rate_hz
    unit = prefixed(name, symbol, step * float(np.abs(axis.indices).max()))
    return axis.indices * step * unit.factor, unit.label


def _response(ax: "Axes", item: Item) -> None:
    d = _ranked(item.axes)[0]
    axis = item.axes[d]
    order = np.argsort(axis.indices)

    def lines(array: NDArray[Any]) -> NDArray[Any]:
        return np.moveaxis(array, d, 0).reshape(axis.size, -1)[order]

    line = int(lines(item.seen).sum(0).argmax())
    seen, estimate = lines(item.seen)[:, line], db(np.abs(lines(item.channel[..., -1])[:, line]) ** 2)
    places, label = _positions(axis)
    x, levels = places[order], estimate[seen]
    if item.y is not None:
        given = db(np.abs(lines(item.y[..., -1])[seen, line]) ** 2)
        ax.plot(
            x[seen], given, ".", color=INPUT, markersize=5 if len(x) < _CROWDED_POINTS else 2, label="input"
        )
        levels = np.r_[levels, given]
    # Observed entries with no observed neighbour, as on a comb, still get a solid line between them.
    gaps = np.diff(np.flatnonzero(seen))
    reach = np.ones(int(np.median(gaps)) if gaps.size else 1)
    solid = (np.convolve(seen, reach)[: len(x)] > 0) & (np.convolve(seen[::-1], reach)[: len(x)][::-1] > 0)
    if np.isfinite(estimate).any():
        style = "o" if len(x) == 1 else "-"
        width = 1.5 if len(x) < _CROWDED_POINTS else 0.4
        ax.plot(x, np.where(solid, estimate, np.nan), style, color=ESTIMATE, lw=width, label="estimate")
        if not solid.all():
            ax.plot(x, estimate, color=ESTIMATE, linestyle=":", linewidth=0.6 * width, label="predicted")
    if np.isfinite(levels).any():
        high = float(np.nanmax(levels))
        low = min(max(float(np.nanmin(levels)), high - _RESPONSE_RANGE_DB), high - 3)
        ax.set_ylim(low - 0.08 * (high - low), high + 0.22 * (high - low))
    else:
        say_nothing(ax)
    if isinstance(axis, Antennas | AntennaArray):
        ax.locator_params("x", integer=True)
    ax.set(xlabel=label, ylabel="Magnitude (dB)")
    ax.grid(color="0.9", linewidth=0.6)
    rest = np.unravel_index(line, [other.size for other in item.axes[:d] + item.axes[d + 1 :]] + [1])[:-1]
    entry = [*map(str, rest[:d]), ":", *map(str, rest[d:])]
    title = f"Response at [{', '.join(entry)}]" if rest else "Response"
    finish(ax, item, f"{title}, last snapshot" if item.channel.shape[-1] > 1 else title)


def _paths(ax: "Axes", item: Item, result: Result) -> None:
    d, shape = _ranked(item.axes)[0], (np.size(result.paths), result.power.shape[-1])
    omega = result._by_parameter(result.omega)[..., first_parameters(item.axes)[d]].reshape(shape)
    scale, power = item.scale(d, omega), result.power.reshape(shape)
    plot_tracks(
        np.arange(shape[0]), scale.shown(omega), power, scale.unit.label, ax, time_label="Item (index)"
    )
    ax.locator_params("x", integer=True)
    ax.set_title(f"Paths of {shape[0]:,} item{'s' * (shape[0] != 1)}", loc="left", fontsize="medium")


def _has_map(result: Result) -> bool:
    return sum(len(axis._fields) for axis in result.axes if axis.size > 1) > 1


def _suitable(result: Result, polar_axes: bool | None = None) -> list[str]:
    """Up to three kinds, the best first. `polar_axes` says what the picture must be drawn on, if anything."""
    batch, plane = np.size(result.paths) != 1, _has_map(result)
    is_round = isinstance(result.axes[_ranked(result.axes)[0]], AntennaArray) and polar_axes is not False
    if polar_axes and _round_axis(result.axes) is not None:
        return ["polar"]
    curve = "polar" if is_round else "spectrum"
    suits = {"paths": batch, "map": plane, curve: not (batch and plane), "response": has_channel(result)}
    return [kind for kind in suits if suits[kind]]


def _draw(ax: "Axes", kind: str, item: Item, result: Result) -> None:
    if kind == "paths":
        _paths(ax, item, result)
    elif kind == "polar":
        polar(ax, item, _round_axis(item.axes) or 0)
    else:
        {"spectrum": _spectrum, "map": _map, "response": _response}[kind](ax, item)


def plot_result(
    result: Result,
    y: ArrayLike | None = None,
    ax: "Axes | None" = None,
    *,
    kind: str | None = None,
    mask: ArrayLike | None = None,
    item: int = 0,
) -> "Axes":
    """Draws a result. `result.plot(...)` is the same.

    | kind | shows | the default for |
    |---|---|---|
    | `"spectrum"` | The periodogram, the noise level, and the paths with their standard errors. | one axis |
    | `"polar"` | The same round the azimuths of an `AntennaArray`. | such an array |
    | `"map"` | The periodogram on two parameters, with the paths. | several parameters |
    | `"paths"` | The paths of every item, in the order of the flattened batch. | a batch |
    | `"response"` | The magnitude before and after, in the last snapshot. | |

    A map shows azimuth and elevation, or angle and distance, if an axis has both. A radar's shows range and
    speed. Otherwise delay comes first and then the longest axis. The periodogram leaves out beam squint,
    which smears its peaks. A path whose error bar would span over a fifth of the picture is a hollow dot.

    A spectrum over delays has a Hann window, and opens on the paths within 40 dB of the strongest.

    Decibels are relative to a value of one in y, and a path is drawn at its power in one entry:
    `result.power` over the number of entries.

    Args:
        result: From `pbce.estimate`.
        y: The input, to draw beside the estimate. Entries that are masked or not finite are left out.
            After an operator it is not the channel plus noise, so leave it out.
        ax: Where to draw; a new pyplot figure by default.
        kind: One of the above.
        mask: As given to `pbce.estimate`.
        item: Which item of the flattened batch to show, where one is shown.

    Returns:
        The axes that were drawn on.
    """
    if kind is not None and kind not in _KINDS:
        raise ValueError(f"kind is {kind!r}; choose from {', '.join(map(repr, _KINDS))}.")
    chosen = item_of(result, y, mask, item)
    if kind == "response" and not has_channel(result):
        raise ValueError("kind is 'response', but the result has no channel. Save it as .npz, not JSON.")
    if kind == "map" and len(result.axes) < 2 and not chosen.second:
        raise ValueError("kind is 'map', which needs two axes, but the result has one. Use 'spectrum'.")
    if kind == "polar" and _round_axis(result.axes) is None:
        raise ValueError("kind is 'polar', which needs an AntennaArray. Use 'spectrum'.")
    kind = kind or _suitable(result, None if ax is None else getattr(ax, "name", "") == "polar")[0]
    ax = axes_or_new(ax, polar=kind == "polar")
    if kind == "polar" and ax.name != "polar":
        raise ValueError(
            "kind is 'polar', but ax is not. Make it with projection='polar', or use 'spectrum'."
        )
    _draw(ax, kind, chosen, result)
    return ax


def save_overview(
    result: Result, y: ArrayLike | None, path: str | os.PathLike[str], *, mask: ArrayLike | None = None
) -> None:
    """Saves the two or three kinds of `plot_result` that suit a result as one picture, by `save_figure`."""
    from matplotlib.figure import Figure

    item, kinds = item_of(result, y, mask, 0), _suitable(result)
    figure = Figure(figsize=(7.5, 3.1 * len(kinds)), layout="constrained")
    for number, kind in enumerate(kinds, 1):
        _draw(figure.add_subplot(len(kinds), 1, number, polar=kind == "polar"), kind, item, result)
    save_figure(figure, path)

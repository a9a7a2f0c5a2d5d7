"""Runs a planned method over a batch, once for each distinct mask, and assembles the result."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._engine.data import Data, Sampling, not_finite
from pbce._engine.masks import groups
from pbce._engine.padding import Items, joined
from pbce._engine.plans import Plan
from pbce._engine.result import Result
from pbce._geometry.grid import CACHED_PLANS, Grid
from pbce._native import core
from pbce._util import checks

Planner = Callable[[bytes | None, Items], Plan]  # for a mask, and the items that have it
_Floats = NDArray[np.float64]
_Arrays = Sequence[NDArray[Any]]  # of a result, in the order of `_FIELDS`
_FIELDS = ("channel", "error_var", "paths", "noise_var", "power", "gains", "omega", "omega_std")

# The bindings take a microsecond to build one, and a loop of calls repeats a few shapes.
_layout = functools.lru_cache(maxsize=CACHED_PLANS)(core.Layout)


def _noise_levels(noise_var: ArrayLike | None, batch: tuple[int, ...]) -> float | _Floats | None:
    if noise_var is None or (isinstance(noise_var, float) and 0 <= noise_var < math.inf):
        return noise_var
    levels = checks.not_negative("noise_var", noise_var)
    if levels.size == 1:
        return float(levels.item())
    levels = checks.broadcast("noise_var", levels, batch, "the batch dimensions of y")
    return np.ascontiguousarray(levels).reshape(-1)


def _error_of_entries(grid: Grid, terms: _Floats, power: _Floats) -> _Floats:
    """`(items, entries)`: a constant, plus the error that the frequencies' errors cause in each entry.

    The second grows with the squared distance from the centre of the observed entries, by the factors in
    `terms[:, 1:]`. It stops at twice the channel's power, the error of an estimate whose phase is random.
    """
    drift = np.zeros((len(terms), 1))
    for d, (axis, (centre, _)) in enumerate(zip(grid.axes, grid.native.geometry, strict=True)):
        along = terms[:, 1 + d, None, None] * (axis.indices - centre) ** 2
        drift = (drift[:, :, None] + along).reshape(len(terms), drift.shape[1] * axis.size)
    most = 2 * power.sum(-1, keepdims=True) / drift.shape[1]
    return np.asarray(terms[:, :1] + np.minimum(drift, most))


def _run_group(
    data: Data,
    plan: Plan,
    y: NDArray[Any],
    batch: tuple[int, ...],
    noise: float | _Floats | None,
    threads: int,
) -> _Arrays:
    """Estimates `y`, whose batch dimensions are `batch`: all of the data, or its items that have one mask."""
    sampling, calibration = data.sampling, plan.grid.calibration
    try:
        arrays = plan.native.run(y, _layout(batch, data.snapshots, sampling.axes_as_sequence), noise, threads)
    except core.NotFinite:
        raise not_finite(data) from None
    if data.masks is None and calibration is None:
        return arrays[:8]

    channel, _, paths, noise_var, power, *rest, _, _, _, terms = arrays
    error_var = _error_of_entries(
        plan.grid, terms.reshape(paths.size, terms.shape[-1]), power.reshape(paths.size, power.shape[-1])
    )
    if calibration is not None:
        by_entry = channel.reshape(paths.size, sampling.entries, data.snapshots)  # a view
        by_entry *= calibration[:, None]
        error_var *= np.abs(calibration) ** 2
    shape = batch + sampling.grid
    return channel, error_var.reshape(shape + (1,) * (y.ndim - len(shape))), paths, noise_var, power, *rest


def _run_groups(
    data: Data,
    planner: Planner,
    grouped: list[tuple[bytes | None, Items]],
    noise: float | _Floats | None,
    threads: int,
) -> tuple[_Arrays, str | None]:
    """The joined arrays of a batch that has several masks, and the first of their grids' warnings."""
    flat = data.array.reshape(-1, *data.array.shape[len(data.batch) :])
    parts, warning = [], None
    for mask, items in grouped:
        plan, y = planner(mask, items), flat[items]
        levels = noise[items] if isinstance(noise, np.ndarray) else noise
        parts.append(_run_group(data, plan, y, y.shape[:1], levels, threads))
        warning = warning or plan.grid.warning
    members = [items for _, items in grouped]
    arrays = (joined(name, [part[k] for part in parts], members) for k, name in enumerate(_FIELDS))
    return [array.reshape(data.batch + array.shape[1:]) for array in arrays], warning


def _result(sampling: Sampling, arrays: _Arrays) -> Result:
    axes = sampling.axes
    channel, error_var, paths, noise_var, power, gains, omega, omega_std = arrays
    fields = {
        "channel": channel,
        "error_var": error_var,
        "paths": paths[()],  # a scalar, where there is no batch
        "noise_var": noise_var[()],
        "power": power,
        "gains": gains,
        "omega": omega,
        "omega_std": omega_std,
        "angle_deg": None,
        "delay_s": None,
        "doppler_hz": None,
        "axes": axes,
    }
    if sampling.axes_as_sequence:
        for name in {axis._field for axis in axes}:
            found = [axis._physical(omega[..., d]) for d, axis in enumerate(axes) if axis._field == name]
            fields[name] = found[0] if len(found) == 1 else np.stack(found, -1)
    else:
        fields[axes[0]._field] = axes[0]._physical(omega)
    # A frozen dataclass's own constructor would take longer than all of the above.
    result = object.__new__(Result)
    object.__setattr__(result, "__dict__", fields)
    return result


def run(data: Data, planner: Planner, noise_var: ArrayLike | None, threads: int | None) -> Result:
    noise, n_threads = _noise_levels(noise_var, data.batch), checks.thread_count(threads)
    grouped = groups(data.masks, data.batch)
    if len(grouped) == 1:
        plan = planner(*grouped[0])
        arrays, warning = _run_group(data, plan, data.array, data.batch, noise, n_threads), plan.grid.warning
    else:
        arrays, warning = _run_groups(data, planner, grouped, noise, n_threads)
    if warning:
        checks.warn(warning)
    return _result(data.sampling, arrays)

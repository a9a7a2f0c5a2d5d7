"""Runs a planned method over a batch, once for each distinct setup, and assembles the result."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._engine.data import Data, Sampling, not_finite
from pbce._engine.flags import Flag
from pbce._engine.padding import Items, joined
from pbce._engine.plans import Plan
from pbce._engine.result import MODEL_FIELDS, Result, blank_model
from pbce._engine.setups import Groups, groups
from pbce._geometry.grid import CACHED_PLANS, Grid
from pbce._geometry.whitening import Setup
from pbce._native import core
from pbce._util import checks

Planner = Callable[[Setup, Items], Plan]  # for a setup, and the items that have it
_Floats = NDArray[np.float64]
_Noise = float | _Floats | None
_FIELDS = ("channel", "error_var", "paths", "noise_var", "power", "gains", "omega", "omega_std", "flags")
# As the core returns it: the arrays of `_FIELDS`, those of `MODEL_FIELDS` or None, whether
# any item is flagged, and the terms of the error.
_Output = Sequence[Any]
_PRIVATE = tuple(f"_{name}" for name in MODEL_FIELDS)
_GAINS, _MODEL, _FLAGGED = _FIELDS.index("gains"), len(_FIELDS), len(_FIELDS) + 1

# The bindings take a microsecond to build one, and a loop of calls repeats a few shapes.
_layout = functools.lru_cache(maxsize=CACHED_PLANS)(core.Layout)


def noise_levels(noise_var: ArrayLike | None, batch: tuple[int, ...]) -> _Noise:
    if noise_var is None or (isinstance(noise_var, float) and 0 <= noise_var < math.inf):
        return noise_var
    levels = checks.not_negative("noise_var", noise_var)
    if levels.size == 1:
        return float(levels.item())
    levels = checks.broadcast("noise_var", levels, batch, "the batch dimensions of y")
    return np.ascontiguousarray(levels).reshape(-1)


def _channel_shape(data: Data, batch: tuple[int, ...]) -> tuple[int, ...]:
    """It has a dimension for the snapshots only if y has."""
    return batch + data.sampling.grid + data.array.shape[len(data.batch) + len(data.sampling.shape) :]


def scaled(data: Data) -> NDArray[Any]:
    """y without the phases of its diagonal operators, and with its diagonal noise made white."""
    y, front = data.array, data.sampling.front_end
    for scale in front.scales if front else ():
        with np.errstate(invalid="ignore", over="ignore"):  # the core refuses what is not finite
            y = (y.reshape(*data.batch, *data.sampling.shape, data.snapshots) * scale[..., None]).astype(
                y.dtype, order="C", copy=False
            )
    return y.reshape(data.array.shape)


def in_core_units(
    grid: Grid, y: NDArray[Any], items: int, snapshots: int, noise: _Noise, threads: int
) -> tuple[NDArray[Any], _Noise]:
    """`scaled` items of one setup and their noise levels, as its dictionary takes them."""
    if grid.whitened is not None:
        y = grid.whitened(y, items, snapshots, threads)
    if grid.gain == 1:
        return y, noise
    return y * (1 / grid.gain), noise if noise is None else noise / grid.gain**2


def _run_group(
    data: Data,
    plan: Plan,
    y: NDArray[Any],
    batch: tuple[int, ...],
    noise: _Noise,
    threads: int,
) -> _Output:
    """Estimates `y`, whose batch dimensions are `batch`: all of the data, or the items of one setup."""
    sampling, grid, calibration = data.sampling, plan.grid, plan.grid.calibration
    shape = () if sampling.front_end is None and grid.whitened is None else _channel_shape(data, batch)
    if grid.whitened is not None or grid.gain != 1:
        y, noise = in_core_units(grid, y, math.prod(batch), data.snapshots, noise, threads)
    try:
        output = plan.native.run(y, _layout(batch, data.snapshots, sampling.listed, shape), noise, threads)
    except core.NotFinite:
        raise not_finite(data) from None
    if data.masks is None and calibration is None and sampling.front_end is None:
        return output

    channel, _, _, noise_var, *_, terms = output
    if grid.gain != 1:
        noise_var *= grid.gain**2
    shape = batch + sampling.grid
    shape += (1,) * (channel.ndim - len(shape))
    error_var = core.entry_errors(terms, grid.squared_positions, grid.unobserved, shape, threads)
    if calibration is not None:
        by_entry = calibration.reshape(shape[len(batch) :])
        channel *= by_entry
        error_var *= np.abs(by_entry) ** 2
    return channel, error_var, *output[2:]


def _unobserved(data: Data, y: NDArray[Any], noise: _Noise) -> _Output:
    """For items of which nothing was observed. Nothing bounds their error, or tells their noise."""
    items, sampling = len(y), data.sampling
    omega = np.empty((items, 0, sampling.parameters) if sampling.listed else (items, 0))
    arrays = {
        "channel": np.zeros(_channel_shape(data, (items,)), y.dtype),
        "error_var": np.full((items, *sampling.grid, 1), np.inf),
        "paths": np.zeros(items, np.int64),
        "noise_var": np.full(items, np.nan if noise is None else noise),
        "power": np.empty((items, 0)),
        "gains": np.empty((items, 0, data.snapshots), y.dtype),
        "omega": omega,
        "omega_std": omega,
        "flags": np.full(items, Flag.NO_DATA.value, np.int64),
    }
    return *(arrays[name] for name in _FIELDS), None, items > 0, None


def _joined_output(data: Data, parts: Sequence[_Output], members: Sequence[Items]) -> _Output:
    def whole(name: str, arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
        array = joined(name, arrays, members)
        return array.reshape(data.batch + array.shape[1:])

    def model_of(part: _Output) -> Iterable[NDArray[Any]]:
        return (
            part[_MODEL] or blank_model((len(part[0]),), 0, data.sampling.parameters, part[_GAINS]).values()
        )

    model = None
    if any(part[_MODEL] for part in parts):
        model = list(map(whole, MODEL_FIELDS, zip(*map(model_of, parts), strict=True)))
    arrays = (whole(name, [part[k] for part in parts]) for k, name in enumerate(_FIELDS))
    return *arrays, model, any(part[_FLAGGED] for part in parts), None


def _run_groups(
    data: Data,
    whole: NDArray[Any],
    planner: Planner,
    grouped: Groups,
    noise: _Noise,
    threads: int,
) -> tuple[_Output, str | None]:
    """The joined output of a batch that has several setups, and the first of their grids' warnings."""
    flat = whole.reshape(math.prod(data.batch), *whole.shape[len(data.batch) :])
    parts, warning = [], None
    for setup, items in grouped:
        y, levels = flat[items], noise[items] if isinstance(noise, np.ndarray) else noise
        if setup is None:
            parts.append(_unobserved(data, y, levels))
        else:
            plan = planner(setup, items)
            parts.append(_run_group(data, plan, y, y.shape[:1], levels, threads))
            warning = warning or plan.grid.warning
    return _joined_output(data, parts, [items for _, items in grouped]), warning


def _result(sampling: Sampling, output: _Output) -> Result:
    axes = sampling.axes
    channel, error_var, paths, noise_var, power, gains, omega, omega_std, flags, model, _, _ = output
    if sampling.conjugated:
        for values in (channel, gains, *(model or ())[1:2]):
            np.conjugate(values, out=values)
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
        "flags": flags[()],
    }
    if model is not None:
        fields.update(zip(_PRIVATE, model, strict=True))
    if sampling.listed:
        found: dict[str, list[_Floats]] = {}
        for d, quantity in enumerate(sampling.quantities):
            if quantity.name in fields:
                found.setdefault(quantity.name, []).append(quantity.values(omega[..., d]))
        for name, columns in found.items():
            fields[name] = columns[0] if len(columns) == 1 else np.stack(columns, -1)
    elif axes[0]._field in fields:
        fields[axes[0]._field] = axes[0]._physical(omega)
    # A frozen dataclass's own constructor would take longer than all of the above.
    result = object.__new__(Result)
    object.__setattr__(result, "__dict__", fields)
    return result


def run(
    data: Data, planner: Planner, noise_var: ArrayLike | None, threads: int | None
) -> tuple[Result, bool]:
    """The result, and whether any of its items is flagged."""
    noise, n_threads = noise_levels(noise_var, data.batch), checks.thread_count(threads)
    grouped = groups(data.sampling, data.masks, data.batch)
    y = data.array if data.sampling.front_end is None else scaled(data)
    setup, items = grouped[0]
    if len(grouped) == 1 and setup is not None:
        plan = planner(setup, items)
        output = _run_group(data, plan, y, data.batch, noise, n_threads)
        warning = plan.grid.warning
    else:
        output, warning = _run_groups(data, y, planner, grouped, noise, n_threads)
    if warning:
        checks.warn(warning)
    return _result(data.sampling, output), output[_FLAGGED]

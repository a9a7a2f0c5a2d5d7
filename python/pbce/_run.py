"""Runs a planned method over a batch, once for each distinct mask, and assembles the result."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce import _checks
from pbce._data import Data, not_finite
from pbce._grid import Grid, grid_for
from pbce._native import core
from pbce._result import Result

Items = slice | NDArray[np.intp]
Planner = Callable[[Grid, Items], core.Estimator]


class _Fields(NamedTuple):
    """A result with one batch dimension and a flat grid."""

    channel: NDArray[Any]
    error_var: NDArray[np.float64]  # (items,), or (items, entries)
    paths: NDArray[np.int64]
    noise_var: NDArray[np.float64]
    power: NDArray[np.float64]
    gains: NDArray[Any]
    omega: NDArray[np.float64]
    omega_std: NDArray[np.float64]


def _noise_levels(noise_var: ArrayLike | None, data: Data) -> NDArray[np.float64] | None:
    if noise_var is None:
        return None
    if type(noise_var) is float and 0 <= noise_var < math.inf:
        return np.array([noise_var])
    levels = _checks.not_negative("noise_var", noise_var)
    if levels.size != 1:
        levels = _checks.broadcast("noise_var", levels, data.batch, "the batch dimensions of y")
    return np.ascontiguousarray(levels).reshape(-1)


def _error_of_entries(
    grid: Grid, terms: NDArray[np.float64], power: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The error grows with the distance from the observed entries, until the phase is lost altogether."""
    drift = np.zeros((len(terms), 1))
    for d, (axis, (centre, _)) in enumerate(zip(grid.axes, grid.native.geometry, strict=True)):
        along = terms[:, 1 + d, None, None] * (axis.indices - centre) ** 2
        drift = (drift[:, :, None] + along).reshape(len(terms), drift.shape[1] * axis.size)
    lost = 2 * power.sum(-1, keepdims=True) / drift.shape[1]
    return np.asarray(terms[:, :1] + np.minimum(drift, lost))


def _run_group(
    data: Data, grid: Grid, planner: Planner, items: Items, noise: NDArray[np.float64] | None, threads: int
) -> _Fields:
    if noise is not None and noise.size > 1:
        noise = noise[items]
    channel, error_var, terms, *rest = planner(grid, items).run(data.values[items], noise, threads)
    if data.mask is not None or grid.calibration is not None:
        error_var = _error_of_entries(grid, terms, rest[2])
    if grid.calibration is not None:
        channel *= grid.calibration[:, None]
        error_var *= np.abs(grid.calibration) ** 2
    return _Fields(channel, error_var, *rest)


def _groups(data: Data) -> list[tuple[NDArray[np.bool_] | None, Items]]:
    if data.mask is None or not len(data.values):
        return [(None, slice(None))]
    empty = ~data.mask.any(-1)
    if empty.any():
        where = f" in item {empty.argmax()} of the batch" if len(data.mask) > 1 else ""
        raise ValueError(f"mask leaves no entry observed{where}. It must be true where y was observed.")
    members: dict[bytes, list[int]] = {}
    for item, row in enumerate(data.mask):
        members.setdefault(row.tobytes(), []).append(item)
    if len(members) == 1:
        return [(data.mask[0], slice(None))]
    return [(data.mask[items[0]], np.array(items)) for items in members.values()]


def _merge(parts: list[tuple[Items, _Fields]], count: int) -> _Fields:
    merged = []
    for name in _Fields._fields:
        arrays = [getattr(fields, name) for _, fields in parts]
        shape = max(array.shape[1:] for array in arrays)
        whole = np.full((count, *shape), np.nan if name.startswith("omega") else 0, arrays[0].dtype)
        for (items, _), array in zip(parts, arrays, strict=True):
            whole[(items, *map(slice, array.shape[1:]))] = array
        merged.append(whole)
    return _Fields(*merged)


class _Shaper:
    """Gives the core's flat arrays the caller's shapes."""

    def __init__(self, data: Data, error_of_entries: bool) -> None:
        self.shape, self.batch, self.axes, self.listed = data.shape, data.batch, data.axes, data.listed
        error_shape = data.batch + data.grid if error_of_entries else data.batch
        self.error_shape = error_shape + (1,) * (len(data.shape) - len(error_shape))

    def __call__(
        self, channel: NDArray[Any], error_var: NDArray[Any], per_item: Sequence[NDArray[Any]]
    ) -> Result:
        if len(self.batch) == 1:
            paths, noise_var, power, gains, omega, omega_std = per_item
        elif self.batch:
            paths, noise_var, power, gains, omega, omega_std = [
                a.reshape(self.batch + a.shape[1:]) for a in per_item
            ]
        else:
            paths, noise_var, power, gains, omega, omega_std = [a[0] for a in per_item]
        fields: dict[str, Any] = {"angle_deg": None, "delay_s": None, "doppler_hz": None}
        if self.listed:
            for name in fields:
                found = [
                    axis._physical(omega[..., d]) for d, axis in enumerate(self.axes) if axis._field == name
                ]
                if found:
                    fields[name] = found[0] if len(found) == 1 else np.stack(found, -1)
        else:
            omega, omega_std = omega[..., 0], omega_std[..., 0]
            fields[self.axes[0]._field] = self.axes[0]._physical(omega)
        # A frozen dataclass's own constructor would take as long as all of the above.
        result = object.__new__(Result)
        vars(result).update(
            fields,
            channel=channel.reshape(self.shape),
            error_var=error_var.reshape(self.error_shape),
            paths=paths,
            noise_var=noise_var,
            power=power,
            gains=gains,
            omega=omega,
            omega_std=omega_std,
            axes=self.axes,
        )
        return result


class Repeat:
    """A call that has passed its checks, ready for more data of the same shape and type."""

    def __init__(self, data: Data, estimator: core.Estimator) -> None:
        self._flat, self._estimator, self._shaper = data.values.shape, estimator, _Shaper(data, False)

    def __call__(self, y: NDArray[Any], noise_var: float | None, threads: int) -> Result:
        noise = None if noise_var is None else np.array([noise_var])
        channel, error_var, _, *per_item = self._estimator.run(y.reshape(self._flat), noise, threads)
        return self._shaper(channel, error_var, per_item)


def run(data: Data, planner: Planner, noise_var: ArrayLike | None, threads: int | None) -> Result:
    noise, team = _noise_levels(noise_var, data), _checks.thread_count(threads)
    parts, warning = [], None
    for mask, items in _groups(data):
        grid = grid_for(data.axes, data.values.shape[1], mask)
        warning = warning or grid.warning
        try:
            parts.append((items, _run_group(data, grid, planner, items, noise, team)))
        except core.NotFinite:
            raise not_finite(data) from None
    if warning:
        _checks.warn(warning)
    channel, error_var, *per_item = parts[0][1] if len(parts) == 1 else _merge(parts, len(data.values))
    return _Shaper(data, error_var.ndim > 1)(channel, error_var, per_item)

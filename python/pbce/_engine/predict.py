"""Carries an estimate to other indices of its axes: its paths, its diffuse part, and whatever is left."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.extension import extend_diffuse, fades
from pbce._engine.interpolation import interpolate
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axis import Axis, as_tuple, calibration_of
from pbce._geometry.chirp import as_channel, has_chirp
from pbce._geometry.manifold import is_lattice, manifold, origins_of
from pbce._geometry.synthesis import synthesise
from pbce._util import checks

_Complex = NDArray[np.complex128]
_Model = Mapping[str, NDArray[Any]]  # by the names of `MODEL_FIELDS`


def _check_same_axes(old: tuple[Axis, ...], new: tuple[Axis, ...]) -> None:
    def kind(axis: Axis) -> tuple[object, ...]:
        if isinstance(axis, AntennaArray):
            return axis._fields, None if axis.response is None else axis._identity()[0]
        steps = ("spacing", "spacing_hz", "duration_s", "slope_hz_per_s", "sample_rate_hz", "carrier_hz")
        return axis._fields, *(getattr(axis, name, None) for name in steps)

    if list(map(kind, old)) != list(map(kind, new)):
        raise ValueError(
            f"axes is {list(new)}, but the result is on {list(old)}. "
            "Give the same kinds of axes, in that order and with those spacings and options; only the "
            "indices or positions may differ."
        )
    checks.whole_number(
        "The number of entries of axes", math.prod(axis.size for axis in new), 1, checks.MAX_ENTRIES
    )


def _sum_of_paths(model: _Model, axes: tuple[Axis, ...], old: tuple[Axis, ...]) -> _Complex:
    """(items, *grid, T), from a model that was found on `old` and has one dimension of items."""
    omega = np.nan_to_num(model["fitted_omega"])
    gains = model["fitted_gains"].astype(np.complex128) / math.sqrt(math.prod(axis.size for axis in old))
    firsts = np.cumsum([0, *(len(axis._fields) for axis in axes)])
    faded = [
        fades(axis, model["edges"][..., d], model["fitted_variances"][..., d])
        for axis, d in zip(axes, firsts, strict=False)
    ]
    if is_lattice(axes) and is_lattice(old):
        factors = [
            np.exp(-1j * omega[:, None, :, d] * axis.indices[:, None]) * faded[d]
            for d, axis in enumerate(axes)
        ]
        return synthesise(factors, gains, int(np.argmax([axis.size for axis in axes])))

    # A plane wave's gain has phase zero at index 0, and a spherical one's at the centre.
    origins = [
        origin * ("distance" in axis._fields) for axis, origin in zip(old, origins_of(old), strict=True)
    ]
    waves = manifold(axes, origins=origins)

    def total(paths: slice) -> _Complex:
        values = waves.sum_of_paths(
            np.ascontiguousarray(omega[:, paths]), np.ascontiguousarray(gains[:, paths])
        )
        return values.reshape(len(gains), *(axis.size for axis in axes), gains.shape[-1])

    if all((fade == 1).all() for fade in faded):
        return total(slice(None))
    result, ones = total(slice(0)), np.ones((len(gains), 1, 1), complex)
    for path in (slice(k, k + 1) for k in range(omega.shape[1])):
        factors = [fade[..., path].astype(np.complex128) for fade in faded]
        result += np.multiply(total(path), synthesise(factors, ones, 0))
    return result


def predict(
    channel: NDArray[Any], model: _Model, old: tuple[Axis, ...], axes: Axis | Sequence[Axis]
) -> NDArray[Any]:
    new = as_tuple(axes)
    _check_same_axes(old, new)
    if has_chirp(old):
        mirrored = {**model, "fitted_gains": model["fitted_gains"].conj()}
        return _carried(channel.conj(), mirrored, as_channel(old), as_channel(new)).conj()
    return _carried(channel, model, old, new)


def _carried(
    channel: NDArray[Any], model: _Model, old: tuple[Axis, ...], new: tuple[Axis, ...]
) -> NDArray[Any]:
    batch, snapshots = model["fitted_gains"].shape[:-2], model["fitted_gains"].shape[-1]
    items, old_grid, new_grid = math.prod(batch), [axis.size for axis in old], [axis.size for axis in new]
    model = {name: values.reshape(items, *values.shape[len(batch) :]) for name, values in model.items()}

    rest = channel.reshape(items, *old_grid, snapshots).astype(np.complex128)
    if (calibration := calibration_of(old)) is not None:
        rest /= calibration.reshape(*old_grid, 1)
    rest -= _sum_of_paths(model, old, old)
    result = _sum_of_paths(model, new, old)
    precision = float(np.finfo(channel.dtype).eps)
    for k in np.flatnonzero(np.isfinite(model["diffuse_nodes"]).any((1, 2, 3))):
        here, there = extend_diffuse(
            rest[k], model["diffuse_nodes"][k], model["edges"][k], old, new, precision
        )
        rest[k] -= here
        result[k] += there
    for d, (before, after) in enumerate(zip(old, new, strict=True)):
        rest = interpolate(rest, 1 + d, before, after)

    result += rest
    if (calibration := calibration_of(new)) is not None:
        result *= calibration.reshape(*new_grid, 1)
    last = channel.shape[len(batch) + len(old) :]  # the snapshots, unless y came without them
    return result.reshape((*batch, *new_grid, *last)).astype(channel.dtype, copy=False)

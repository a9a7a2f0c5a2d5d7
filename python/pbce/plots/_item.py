"""One item of a result, beside its input, in the shapes that the pictures need."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._engine.masks import checked_masks
from pbce._engine.result import Result
from pbce._geometry.axis import Axis, calibration_of, first_parameters, quantities
from pbce._geometry.chirp import as_channel, has_chirp
from pbce._geometry.units import units_of
from pbce._util import checks
from pbce.plots._spectrum import Real, Scale, scale_of


class Item(NamedTuple):
    """A radar's beat signal is conjugated here, so that a path is exp(−jωn) on every item."""

    axes: tuple[Axis, ...]
    channel: NDArray[np.complex128]  # (*grid, T)
    y: NDArray[np.complex128] | None  # likewise; zero where not seen
    seen: NDArray[np.bool_]  # (*grid)
    calibration: NDArray[np.complex128]  # (*grid, 1)
    noise_var: float
    power: Real  # (L,), in one entry
    omega: Real  # (L, axes): the first parameter of each
    std: Real  # likewise, in each axis's physical unit
    second: dict[int, tuple[Real, Real]]  # by axis: any second parameter, and its standard error
    title: str

    def scale(self, d: int, omega: Real | None = None) -> Scale:
        others = tuple(k for k in range(len(self.axes)) if k != d)
        observed = np.asarray(self.seen.any(others))
        unit = units_of(self.axes)[first_parameters(self.axes)[d]]
        return scale_of(self.axes[d], unit, observed, self.omega[:, d] if omega is None else omega)


def has_channel(result: Result) -> bool:
    """A result from JSON has its paths alone."""
    return bool(result.gains.shape[-1])


def item_of(result: Result, y: ArrayLike | None, mask: ArrayLike | None, item: int) -> Item:
    """An empty batch gives an item of zeros with no paths, and a result with no channel one of zeros."""
    if not isinstance(result, Result):
        raise TypeError(
            f"result is {result!r:.60}, but must come from pbce.estimate. It is the first argument."
        )
    if y is not None and not has_channel(result):
        raise ValueError("y is given, but the result has no channel. Leave y out, or save as .npz, not JSON.")
    batch, grid = np.shape(result.paths), tuple(axis.size for axis in result.axes)
    items, shape = math.prod(batch), (*grid, result.gains.shape[-1])
    item = checks.whole_number("item", item, 0, max(items - 1, 0))
    where = np.unravel_index(item, batch) if items else ()

    def pick(array: Any, *shape: int) -> NDArray[Any]:
        return np.asarray(array)[where].reshape(shape) if items else np.zeros(shape)

    seen, given = np.ones(grid, bool), None
    if mask is not None and items:
        masks = checked_masks(mask, grid)
        seen = masks.observed(masks.labels_in(batch)[item]).reshape(grid)
    if y is not None:
        array = checks.numeric_array("y", y)
        if array.shape != result.channel.shape:
            raise ValueError(
                f"y has shape {array.shape}, but the result's channel has {result.channel.shape}. "
                "Give the array that was estimated, or leave y out if it has passed through an operator."
            )
        given = pick(array, *shape).astype(np.complex128)
        seen = seen & np.isfinite(given).all(-1)
        if isinstance(y, np.ma.MaskedArray):
            seen &= ~pick(np.ma.getmaskarray(y), *shape).any(-1)
        given[~seen] = 0

    first = first_parameters(result.axes)
    padded = (result.power.shape[-1], len(quantities(result.axes)))
    count = int(pick(result.paths))
    channel = pick(result.channel, *shape) if has_channel(result) else np.zeros((*grid, 1))
    axes = as_channel(result.axes)
    if has_chirp(axes):
        channel, given = channel.conj(), None if given is None else given.conj()
    calibration = calibration_of(axes)
    omega, std = pick(result.omega, *padded)[:count], pick(result.omega_std, *padded)[:count]
    return Item(
        axes,
        channel.astype(np.complex128),
        given,
        seen,
        (np.ones(grid, np.complex128) if calibration is None else calibration).reshape(*grid, 1),
        float(np.nan_to_num(pick(result.noise_var))),  # which is NaN where nothing was observed
        pick(result.power, padded[0])[:count] / math.prod(grid),
        omega[:, first],
        np.stack(
            [axis._physical_std(omega[:, k], std[:, k]) for axis, k in zip(result.axes, first, strict=True)],
            -1,
        ),
        {d: (omega[:, k + 1], std[:, k + 1]) for d, k in enumerate(first) if len(result.axes[d]._fields) > 1},
        f"item {item} of {items:,}" if items > 1 else "",
    )

"""Turns the caller's `y`, and what it says of y, into the batch that the core reads."""

import contextlib
import functools
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._engine.masks import Masks, checked_masks, with_masked_array
from pbce._geometry.axes import Antennas
from pbce._geometry.axis import Axis, as_tuple, quantities
from pbce._geometry.chirp import has_chirp
from pbce._geometry.front_end import Diagonal, FrontEnd, Operators
from pbce._geometry.grid import CACHED_PLANS
from pbce._native import core
from pbce._util import checks

# A square y that is Hermitian to this part of its largest entry, as in single precision, draws a warning.
_HERMITIAN_TOLERANCE = 1e-6
_CORE_TYPES = (np.dtype(np.complex128), np.dtype(np.complex64))


class Sampling:
    """How y is observed: the checked `axes`, `mask`, `operator` and `noise_cov`.

    Attributes:
        grid: The shape of one snapshot of the channel, which has `entries`.
        shape: That of y, which has `values`.
        parameters: Their number, for one path.
        quantities: Those parameters, if they are `listed`.
        listed: Whether ω has a last dimension for them, even if there is one.
        conjugated: Whether y is a radar's beat signal, and so the conjugate of the channel.
    """

    __slots__ = (
        "axes",
        "axes_as_sequence",
        "conjugated",
        "entries",
        "front_end",
        "grid",
        "listed",
        "masks",
        "parameters",
        "quantities",
        "shape",
        "values",
    )

    def __init__(
        self,
        axes: Axis | Sequence[Axis],
        mask: ArrayLike | None,
        operator: Operators | None = None,
        noise_cov: Operators | None = None,
    ) -> None:
        self.axes = as_tuple(axes)
        self.axes_as_sequence = not isinstance(axes, Axis)
        self.conjugated = has_chirp(self.axes)
        self.grid: tuple[int, ...] = ()
        self.entries, self.parameters = 1, 0
        for axis in self.axes:
            self.grid += (size := axis.size,)
            self.entries *= size
            self.parameters += len(axis._fields)
        self.listed = self.axes_as_sequence or self.parameters > 1
        self.quantities = quantities(self.axes) if self.listed else []
        if self.entries > checks.MAX_ENTRIES:
            raise ValueError(
                f"The axes' grid has {self.entries:,} entries, past the limit of {checks.MAX_ENTRIES:,}. "
                "Estimate it in parts."
            )
        self.front_end, self.shape, self.values = None, self.grid, self.entries
        if (operator is not None or noise_cov is not None) and (
            front := FrontEnd(self.axes, operator, noise_cov)
        ):
            self.front_end, self.shape, self.values = front, front.shape, math.prod(front.shape)
        self.masks = None if mask is None else checked_masks(mask, self.shape)


_half_wavelength_array = functools.lru_cache(maxsize=CACHED_PLANS)(Antennas)


def _default_axis(shape: tuple[int, ...]) -> Antennas:
    """The array that a y of this shape is taken to come from, if no axes are given."""
    antennas = shape[-2] if len(shape) > 1 else shape[0] if shape else 0
    if antennas == 0:
        raise ValueError(
            f"y has shape {shape}, with no antennas. Give an array of (..., antennas, snapshots)."
        )
    if antennas > checks.MAX_ANTENNAS:
        raise ValueError(
            f"y has shape {shape}: {antennas:,} antennas are past the limit of {checks.MAX_ANTENNAS:,}. "
            "If rows are snapshots, pass y.T."
        )
    return _half_wavelength_array(antennas)


def _shape_error(shape: tuple[int, ...], sampling: Sampling) -> ValueError:
    axes, grid = sampling.axes, sampling.shape
    named = repr(axes[0]) if len(axes) == 1 else repr(list(axes))
    if grid != sampling.grid:
        named += " behind its operator"
    message = f"y has shape {shape}, but {named} expects (..., {', '.join(map(str, grid))}, snapshots)."
    if shape[-len(grid) :] != grid:
        return ValueError(f"{message} Give the axes in the order of y's dimensions, with their sizes.")
    move = "y.T" if len(shape) == 2 else f"np.moveaxis(y, {-len(grid) - 1}, -1)"
    return ValueError(
        f"{message} If rows are snapshots, pass {move}; if they are separate channels, pass y[..., None]."
    )


def batch_and_snapshots(shape: tuple[int, ...], sampling: Sampling) -> tuple[tuple[int, ...], int]:
    grid = sampling.shape
    if shape == grid:
        return (), 1
    start = -len(grid) - 1
    if shape[start:-1] != grid:
        raise _shape_error(shape, sampling)
    snapshots = shape[-1]
    if snapshots == 0:
        raise ValueError(f"y has shape {shape}, with no snapshots. Give at least one.")
    return shape[:start], snapshots


def _as_complex(array: NDArray[Any], is_radar: bool) -> NDArray[Any]:
    dtype, flags = array.dtype, array.flags
    if dtype in _CORE_TYPES and flags.c_contiguous and flags.aligned:
        return array
    if dtype.kind != "c" and not is_radar:
        checks.warn(
            "y is real-valued, so its paths come in mirror pairs at ω and −ω. Pass I + jQ if you have both."
        )
    single = dtype.itemsize <= {"c": 8, "f": 4}.get(dtype.kind, 0)
    return np.array(array, np.complex64 if single else np.complex128, order="C")


def _warn_if_covariance(item: NDArray[Any]) -> None:
    first = item[0, 0]
    if first.real > 0 and abs(first.imag) <= _HERMITIAN_TOLERANCE * first.real and np.isfinite(item).all():
        size = np.abs(item).max()
        # Samples that are all equal are Hermitian too, and are a path at broadside.
        if np.abs(item - item.conj().T).max() <= _HERMITIAN_TOLERANCE * size and np.any(item != first):
            checks.warn(
                "y is square and Hermitian, so it is likely a covariance matrix. "
                "Pass the snapshots themselves, as (antennas, snapshots)."
            )


def masks_with(y: ArrayLike, sampling: Sampling, batch: tuple[int, ...], snapshots: int) -> Masks | None:
    """Those of the sampling, with y's own added if it is a masked array."""
    # Asking for `np.ma` would import it.
    if "numpy.ma" not in sys.modules or not isinstance(y, np.ma.MaskedArray) or not np.ma.is_masked(y):
        return sampling.masks
    hidden = np.ma.getmaskarray(y).reshape(-1, sampling.values, snapshots)
    return with_masked_array(sampling.masks, hidden, batch, sampling.shape)


class Data:
    """The checked y.

    Attributes:
        array: y in its own shape, contiguous and complex. It is a copy only where y is not both, or is
            conjugated for the core.
        masks: Those of the sampling, with y's own added if it is a masked array.
    """

    __slots__ = ("array", "batch", "masks", "sampling", "snapshots")

    def __init__(self, y: ArrayLike, sampling: Sampling) -> None:
        array = checks.numeric_array("y", y)
        self.batch, self.snapshots = batch_and_snapshots(array.shape, sampling)
        if self.snapshots > checks.MAX_SNAPSHOTS:
            raise ValueError(
                f"y has {self.snapshots:,} snapshots, past the limit of {checks.MAX_SNAPSHOTS:,}. "
                "Cut them into windows, and pass those as a batch."
            )
        self.sampling = sampling
        self.masks = sampling.masks if array is y else masks_with(y, sampling, self.batch, self.snapshots)
        array = _as_complex(array, sampling.conjugated)
        self.array = array.conj() if sampling.conjugated else array
        if sampling.values == self.snapshots > 1 and array.size:
            _warn_if_covariance(self.values[0])

    @property
    def is_real(self) -> bool:
        """Whatever its type. The first values settle that for complex samples."""
        imag = self.array.reshape(-1).imag
        return not (imag[: self.sampling.values // 16].any() or imag.any())

    @property
    def values(self) -> NDArray[Any]:
        """A view of shape `(items, entries, snapshots)`."""
        return self.array.reshape(-1, self.sampling.values, self.snapshots)


def with_axes(
    y: ArrayLike, axes: Axis | Sequence[Axis] | None, operator: Operators | None = None
) -> tuple[ArrayLike, Axis | Sequence[Axis]]:
    """y and its axes, which by default follow from its shape, or from that of an operator's matrix.

    A y that is a list comes back as an array.
    """
    if axes is not None:
        return y, axes
    array = y if isinstance(y, np.ndarray) else checks.numeric_array("y", y)
    matrix = operator.get(0, operator.get(-1)) if isinstance(operator, Mapping) else None
    if matrix is not None and not isinstance(matrix, Diagonal) and len(shape := np.shape(matrix)) > 1:
        return array, _default_axis(shape[-1:])
    return array, _default_axis(array.shape)


def prepare(y: ArrayLike, axes: Axis | Sequence[Axis] | None = None, mask: ArrayLike | None = None) -> Data:
    y, axes = with_axes(y, axes)
    return Data(y, Sampling(axes, mask))


def not_finite(data: Data) -> ValueError:
    """The error for data that the core has refused."""
    masks = data.masks
    labels = np.empty(0, np.intp) if masks is None else masks.labels_in(data.batch)
    for item, values in enumerate(data.values):
        bad = ~np.isfinite(values)
        if masks is not None:
            bad &= masks.observed(labels[item])[:, None]
        if bad.any():
            index = np.unravel_index(item * values.size + bad.argmax(), data.array.shape)
            return ValueError(
                f"y[{', '.join(map(str, index))}] is {values[bad][0]}, which is not finite. "
                "Leave out entries that were not observed with estimate's mask."
            )
    return ValueError(
        f"y's values are too large or too small: their squares leave the range of {data.values.dtype}. "
        "Scale y."
    )


@contextlib.contextmanager
def fully_observed(y: ArrayLike, function: str, axis: Axis | None = None) -> Iterator[Data]:
    """The snapshots of an array, for a kernel that takes no mask."""
    data = prepare(y, axis)
    if data.masks is not None:
        raise ValueError(f"y has masked entries, which {function} cannot leave out. Use pbce.estimate.")
    try:
        yield data
    except core.NotFinite:
        raise not_finite(data) from None

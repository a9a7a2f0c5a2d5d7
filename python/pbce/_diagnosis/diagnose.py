"""Runs the checks on a bounded sample. Each fault is set aside before the next is sought."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._diagnosis import dead, offsets, transposed, unwritten
from pbce._diagnosis.clipping import clipping
from pbce._diagnosis.fault import Fault, is_array
from pbce._diagnosis.noise import unequal_noise
from pbce._diagnosis.sample import MOST_VALUES, Complex, Item, NoFitError, few, some_of, spread
from pbce._diagnosis.signs import lost_signs
from pbce._diagnosis.steps import phase_step
from pbce._engine.data import Sampling, batch_and_snapshots, masks_with, with_axes
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis
from pbce._util import checks

_MOST_ITEMS = 1024
_SNAPSHOTS_FIRST = 2048  # that an item gets before the sample takes further items


class Finding(NamedTuple):
    """What `diagnose` has found.

    Attributes:
        kind: `"dc-offset"`, `"dead-entries"`, `"empty-snapshots"`, `"clipping"`, `"unequal-noise"`,
            `"phase-step"`, `"lost-signs"` or `"transposed"`.
        message: What is wrong, and what to do.
    """

    kind: str
    message: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


def _sample(
    y: NDArray[Any], mask: NDArray[np.bool_] | None, dimensions: int
) -> tuple[Complex, NDArray[np.bool_]]:
    """`(items, *grid, T)`, zero where not seen, and `(items, *grid)`."""
    batch, grid, snapshots = y.shape[: -dimensions - 1], y.shape[-dimensions - 1 : -1], y.shape[-1]
    fitting = max(MOST_VALUES // math.prod(grid), 1)
    chosen = spread(math.prod(batch), min(max(fitting // min(snapshots, _SNAPSHOTS_FIRST), 1), _MOST_ITEMS))
    places = list(zip(*np.unravel_index(chosen, batch), strict=True)) if batch else [()]
    times = spread(snapshots, max(fitting // len(places), 1))
    values = np.array([y[place][..., times] for place in places], complex, order="C")
    whole = np.broadcast_to(True if mask is None else mask, y.shape[:-1])
    seen = np.array([whole[place] for place in places])
    values[~seen] = 0
    return values, seen


def _scaled(values: Complex) -> Complex:
    """To a peak near one. A power of two keeps a converter's codes exact."""
    peak = np.abs(values[np.isfinite(values)]).max(initial=0)
    return np.asarray(np.ldexp(values.view(float), -math.frexp(peak)[1]).view(complex))


class _Examination:
    """The items of a sample, from which each check takes out what it has found."""

    def __init__(self, y: Complex, seen: NDArray[np.bool_], axes: tuple[Axis, ...]) -> None:
        """Checks the values themselves."""
        self.axes = axes
        chance = unwritten.chance_of_a_code(some_of(y.ravel()))
        valued = np.asarray(unwritten.holds_a_value(y).any(-1))
        flat = y.reshape(len(y), -1, y.shape[-1])
        # A dead entry does not make the snapshots empty, unless all the entries are dead.
        kept = np.array([own if own.any() else given for own, given in zip(valued, seen, strict=True)])
        kept = kept.reshape(flat.shape[:2])
        empty = unwritten.are_empty(flat, kept)
        # One path at broadside that never changes, with no noise, looks like a fill value throughout.
        empty &= not (empty.all() and np.isfinite(y).all() and valued.any())
        alive = ~empty.all(1)
        self.items = [
            Item(np.where(valued[k][..., None], y[k], 0)[..., ~empty[k]], valued[k])
            for k in np.flatnonzero(alive)
        ]
        zeros, scattered = dead.unwritten_entries((seen & ~valued)[alive], seen[alive], chance ** y.shape[-1])
        self.dead = [{"zero or NaN": places} for places in zeros]
        for d, axis in enumerate(axes):
            if isinstance(axis, Subcarriers) and self.items:
                self._set_aside(d, "junk", dead.junk(self.items, axes, d))
        values = np.concatenate([np.empty(0, complex), *(one.y[one.seen].ravel() for one in self.items)])
        self.clipped = clipping(some_of(values))
        lost = unwritten.empty_snapshots(np.where(kept[..., None], flat, 0), empty, chance)
        self.faults = [lost, scattered, self.clipped]

    def _set_aside(self, d: int, content: str, places: NDArray[np.bool_]) -> None:
        self.dead[d][content] = places
        if places.any():
            self.items = [item.without(d, places) for item in self.items]

    def check_the_mean(self) -> None:
        axes, some = self.axes, few(self.items)
        symbols = [d for d, axis in enumerate(axes) if isinstance(axis, Symbols) and axis.size > 2]
        if symbols and len(axes) > 1:
            self.faults.append(offsets.clutter(some, axes, symbols[0]))
        elif all(map(is_array, axes)) and (fault := offsets.dc_offset(some, axes)):
            self.faults.append(fault)
            self.items = [Item(item.y - offsets.mean_over(item, -1), item.seen) for item in self.items]

    def check_axis(self, d: int, may_be_tones: bool) -> None:
        axes, are_tones = self.axes, isinstance(self.axes[d], Subcarriers)
        if are_tones:
            self._set_aside(d, "noise", dead.idle_tones(self.items, axes, d))
        elif is_array(axes[d]):
            self._set_aside(d, "noise", dead.noise_only(few(self.items), axes, d))
        if are_tones or (may_be_tones and isinstance(axes[d], Antennas)):
            self.faults.append(phase_step(few(self.items), axes, d))
        # Clipping distorts each antenna differently.
        if is_array(axes[d]) and not self.clipped:
            self.faults.append(unequal_noise(self.items, axes, d))

    def found(self) -> list[Fault]:
        entries = [dead.fault(self.axes, d, held) for d, held in enumerate(self.dead)]
        return [fault for fault in (*entries, *self.faults) if fault]


def faults_of(
    y: NDArray[Any],
    axes: tuple[Axis, ...],
    mask: NDArray[np.bool_] | None,
    *,
    are_given: bool = True,
    is_channel: bool = True,
    shape: tuple[int, ...] = (),
) -> list[Fault]:
    """For y `(..., *grid, T)`, and a mask that broadcasts against `(..., *grid)`.

    Args:
        are_given: False if the axes are only the default for y's shape.
        shape: Of the whole capture, if y is a part of it.
        is_channel: False behind an operator, where only the values themselves are checked.
    """
    if not y.size:
        return []
    values, seen = _sample(y, mask, len(axes))
    observed = seen.reshape(len(seen), -1).any(1)
    if not observed.any():
        return []
    if fault := lost_signs(some_of(values.ravel())):
        return [fault]  # as it would raise several others
    examined = _Examination(_scaled(values[observed]), seen[observed], axes)
    if examined.items and is_channel:
        if not are_given and (
            fault := transposed.transposed([item.y for item in few(examined.items)], shape or y.shape)
        ):
            return [fault]  # as the other findings would name the wrong dimensions
        with contextlib.suppress(NoFitError):
            examined.check_the_mean()
        for d in range(len(axes)):
            with contextlib.suppress(NoFitError):
                examined.check_axis(d, may_be_tones=not are_given)
    return examined.found()


def diagnose(
    y: ArrayLike, axes: Axis | Sequence[Axis] | None = None, *, mask: ArrayLike | None = None
) -> list[Finding]:
    """Looks in a capture for what breaks the model, and says what to do about it.

    It looks at a quarter of a million values, spread over the batch and the snapshots, or at one snapshot if
    that has more. An empty list does not prove a capture sound: some faults need many snapshots to show.

    Args:
        y: As for `estimate`, and so are `axes` and `mask`. It is never modified, and may hold NaN.

    Returns:
        The findings, each with a `kind` and a `message`.
    """
    array, are_given = checks.numeric_array("y", y), axes is not None
    if axes is None and array.ndim > 1 and array.shape[-2] > checks.MAX_ANTENNAS:
        faults = [transposed.fault(array.shape)]
    else:
        sampling = Sampling(with_axes(array, axes)[1], mask)
        faults = _faults_under(y, array, sampling, are_given)
    return [Finding(fault.kind, f"{fault.what} {fault.in_python}") for fault in faults]


def _faults_under(y: ArrayLike, array: NDArray[Any], sampling: Sampling, are_given: bool) -> list[Fault]:
    grid = sampling.grid
    if len(grid) == 1 and array.ndim > 1 and array.shape[-2] != grid[0] == array.shape[-1]:
        move = "y.T" if array.ndim == 2 else "y.swapaxes(-1, -2)"
        what = f"y has shape {array.shape}, with the {grid[0]:,} entries of its axis last."
        advice = f"If rows are snapshots, pass {move}; if they are separate channels, pass y[..., None]."
        return [Fault("transposed", what, advice, advice)]
    batch, snapshots = batch_and_snapshots(array.shape, sampling)
    if (masks := masks_with(y, sampling, batch, snapshots)) is not None:
        masks.labels_in(batch)  # which checks its batch
    whole = array.reshape(*batch, *grid, snapshots)
    return faults_of(whole, sampling.axes, None if masks is None else masks.as_array(), are_given=are_given)

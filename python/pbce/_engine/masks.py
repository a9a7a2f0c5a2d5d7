"""Checks the caller's mask, and finds the distinct ones among a batch's."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._util import checks


class Masks(NamedTuple):
    """A checked copy of a mask. As bytes, one an entry, it cannot change and can be the key of a plan."""

    distinct: tuple[bytes, ...]
    labels: NDArray[np.intp]  # indices of `distinct`, in the shape of the mask's batch dimensions
    empty: int | None  # the label of the mask that observes nothing, if there is one
    shape: tuple[int, ...]  # as it was given
    grid: tuple[int, ...]

    def labels_in(self, batch: tuple[int, ...]) -> NDArray[np.intp]:
        """The label of each item of a batch, flattened."""
        try:
            return np.broadcast_to(self.labels, batch).ravel()
        except ValueError:
            raise ValueError(
                f"mask has shape {self.shape}, which does not broadcast to {batch + self.grid}, "
                "the shape of y without its snapshots."
            ) from None

    def observed(self, label: int | np.intp) -> NDArray[np.bool_]:
        """One of the distinct masks, on the flattened grid. It is read-only."""
        return np.frombuffer(self.distinct[label], np.bool_)

    def as_array(self) -> NDArray[np.bool_]:
        """The mask, with its own batch dimensions and the whole grid."""
        return np.frombuffer(b"".join(self.distinct), np.bool_).reshape(-1, *self.grid)[self.labels]


def checked_masks(mask: ArrayLike, grid: tuple[int, ...]) -> Masks:
    array = checks.numeric_array("mask", mask, "biuf")
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise ValueError(
            "mask must be true or false in each entry, true where observed. Indices go in the axis."
        )
    batch = array.shape[: -len(grid)]
    try:
        rows = np.broadcast_to(array.astype(bool, copy=False), batch + grid).reshape(-1, math.prod(grid))
    except ValueError:
        raise ValueError(
            f"mask has shape {array.shape}, which does not broadcast to (..., {', '.join(map(str, grid))}), "
            "the shape of y without its snapshots."
        ) from None
    known: dict[bytes, int] = {}
    labels = np.array([known.setdefault(row.tobytes(), len(known)) for row in rows], np.intp)
    empty = known.get(bytes(rows.shape[1]))
    return Masks(tuple(known), labels.reshape(batch), empty, array.shape, grid)


def with_masked_array(
    masks: Masks | None, hidden: NDArray[np.bool_], batch: tuple[int, ...], grid: tuple[int, ...]
) -> Masks:
    """Adds a masked array's own mask, which is `(items, entries, snapshots)` and true where not observed."""
    seen = ~hidden.all(-1)
    if masks is not None:
        seen &= np.stack([masks.observed(label) for label in masks.labels_in(batch)])
    if (hidden.any(-1) & seen).any():
        raise ValueError(
            "y is a masked array whose mask differs between snapshots. "
            "Mask an entry in all snapshots or in none."
        )
    return checked_masks(np.reshape(seen, batch + grid), grid)

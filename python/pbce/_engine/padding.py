"""Joins a result's field from parts of the batch, which may have found different numbers of paths."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Items = slice | NDArray[np.intp]


def joined_shape(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    """All the items along the first dimension, and room for the most paths."""
    return (sum(shape[0] for shape in shapes), *max(shape[1:] for shape in shapes))


def padded(name: str, array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """One part of the field `name`, widened to the joined shape. Missing paths get zero or NaN."""
    if array.shape[1:] == shape[1:]:
        return array
    zero = name == "power" or name.endswith("gains")
    wide = np.full((len(array), *shape[1:]), 0 if zero else np.nan, array.dtype)
    wide[tuple(map(slice, array.shape))] = array
    return wide


def joined(name: str, parts: Sequence[NDArray[Any]], items: Sequence[Items] | None = None) -> NDArray[Any]:
    """The whole field. `items` says where each part belongs, if they do not simply follow each other."""
    shape = joined_shape([part.shape for part in parts])
    whole, start = np.empty(shape, parts[0].dtype), 0
    for k, part in enumerate(parts):
        whole[slice(start, start + len(part)) if items is None else items[k]] = padded(name, part, shape)
        start += len(part)
    return whole

"""A result that arrives in blocks along its first batch dimension."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._engine.padding import joined
from pbce._engine.result import Result


class ResultBlock(NamedTuple):
    """The result for one part of a capture, and where that part lies."""

    result: Result
    first: int  # the index of its first item, along the first batch dimension
    channel: NDArray[Any]  # in the capture's own order of dimensions
    shape: tuple[int, ...]  # of the capture
    axis: int  # the capture's dimension that is cut
    start: int  # where `channel` begins along it
    times: Mapping[str, NDArray[np.float64]] = {}  # of each item along the first batch dimension, by column


def single(result: Result) -> list[ResultBlock]:
    return [ResultBlock(result, 0, result.channel, result.channel.shape, 0, 0)]


def without_large_fields(result: Result) -> Result:
    """With empty arrays for the fields that are as large as the data."""
    empty = np.empty((*np.shape(result.paths), 0))
    fitted = None if result._fitted_gains is None else np.empty((*result._fitted_gains.shape[:-1], 0))
    return dataclasses.replace(
        result, channel=empty, gains=empty, error_var=empty, _fitted_gains=fitted, _diffuse_nodes=None
    )


def join(results: Iterable[Result]) -> Result:
    parts = list(results)
    if len(parts) == 1:
        return parts[0]
    fitted = [part._model() for part in parts]
    whole: dict[str, Any] = {f"_{name}": joined(name, [part[name] for part in fitted]) for name in fitted[0]}
    for name in (field.name for field in dataclasses.fields(Result) if field.name not in whole):
        arrays = [getattr(part, name) for part in parts]
        if isinstance(arrays[0], np.ndarray):
            whole[name] = joined(name, arrays)
    return dataclasses.replace(parts[0], **whole)

"""Takes paths off a result's list. They stay in its channel."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.result import HELD_VALUES, Result


def unlisted(result: Result, dropped: NDArray[np.bool_]) -> Result:
    """`dropped` is `(..., L)`, and false for padding."""
    if not dropped.any():
        return result
    paths = result.paths - dropped.sum(-1)
    order = np.argsort(dropped, -1, kind="stable")[..., : paths.max()]
    is_padding = np.arange(order.shape[-1]) >= np.asarray(paths)[..., None]

    def kept(values: NDArray[Any], padding: float) -> NDArray[Any]:
        spread = (..., *[None] * (values.ndim - order.ndim))
        chosen = np.take_along_axis(values, order[spread], order.ndim - 1)
        return np.where(is_padding[spread], padding, chosen).astype(values.dtype)

    fields: dict[str, Any] = {"power": kept(result.power, 0), "gains": kept(result.gains, 0)}
    for name in ("omega", "omega_std", *HELD_VALUES):
        if (values := getattr(result, name)) is not None:
            fields[name] = kept(values, np.nan)
    fields |= {f"_{name}": values for name, values in result._whole_model().items()}
    return dataclasses.replace(result, paths=paths, **fields)

"""Sorts the items of a batch by how they are observed: each mask and front end has a plan of its own."""

import numpy as np

from pbce._engine.data import Sampling
from pbce._engine.masks import Masks
from pbce._engine.padding import Items
from pbce._geometry.whitening import Setup, weights_of

Groups = list[tuple[Setup | None, Items]]  # None stands for items that observe nothing, and have no plan

_ALL_ITEMS = slice(None)
_PLAIN: Groups = [(Setup(), _ALL_ITEMS)]


def _observes_nothing(setup: Setup, shape: tuple[int, ...]) -> bool:
    matrices = (part.array for part in setup.parts if part.kind == "operator")
    return not (weights_of(setup, shape).any() and all(matrix.any() for matrix in matrices))


def groups(sampling: Sampling, masks: Masks | None, batch: tuple[int, ...]) -> Groups:
    """Each distinct setup, with the items of the flattened batch that have it."""
    front = sampling.front_end
    if masks is None and front is None:
        return _PLAIN
    # With batch dimensions, even all items may be empty: they can be one block of a longer batch.
    if masks is not None and masks.empty is not None and not masks.labels.ndim and 0 not in batch:
        raise ValueError("mask leaves no entry observed. It must be true where y was observed.")
    if masks is not None and front is None and not masks.labels.ndim and 0 not in batch:
        return [(Setup(masks.distinct[0]), _ALL_ITEMS)]

    labels = np.column_stack([given.labels_in(batch) for given in (masks, front) if given is not None])
    if not len(labels):
        return _PLAIN if front is None else [(None, _ALL_ITEMS)]
    alike = bool((labels == labels[0]).all())
    distinct, inverse = (labels[:1], labels[:0]) if alike else np.unique(labels, axis=0, return_inverse=True)
    setups: list[Setup | None] = []
    for row in distinct:
        setup = Setup(
            None if masks is None else masks.distinct[row[0]],
            () if front is None else front.chosen(row[masks is not None :]),
        )
        empty = (masks is not None and row[0] == masks.empty) or (
            front and _observes_nothing(setup, sampling.shape)
        )
        if empty and front and not front.batch and (masks is None or not masks.labels.ndim):
            raise ValueError("operator is zero wherever y is observed, so y shows nothing of the channel.")
        setups.append(None if empty else setup)
    if alike:
        return [(setups[0], _ALL_ITEMS)]
    inverse = inverse.ravel()
    members = np.split(np.argsort(inverse, kind="stable"), np.cumsum(np.bincount(inverse))[:-1])
    return list(zip(setups, members, strict=True))

"""Extends a diffuse part by its own covariance, which is a Kronecker product of one for each axis.

A posterior mean is a sum of the spectrum's waves, whose gains are the smallest that give its values on the
grid. So the values determine the gains, and the gains the values at any other index.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axis import Axis
from pbce._geometry.manifold import response_of

_Complex = NDArray[np.complex128]
_Floats = NDArray[np.float64]


def fades(axis: Axis, edges: _Floats, variances: _Floats) -> _Floats:
    """(..., size, L): the mean of exp(j error distance), beyond the span that `edges` begins with."""
    if isinstance(axis, AntennaArray) or not edges.shape[-1]:
        return np.ones((*variances.shape[:-1], axis.size, variances.shape[-1]))
    beyond = axis.indices - np.clip(axis.indices, edges[..., :1], edges[..., 1:2])
    return np.asarray(np.exp(-np.nan_to_num(beyond[..., None] ** 2 * variances[..., None, :]) / 2))


class _Segment(NamedTuple):
    """The modes of one stretch of an axis. The matrices are None where the axis stays as it is."""

    old: NDArray[np.intp]
    new: NDArray[np.intp]
    strengths: _Floats  # singular values, against the largest
    analyse: _Complex | None = None
    here: _Complex | None = None
    there: _Complex | None = None


def _segments(old: Axis, new: Axis, nodes: _Floats, edges: _Floats, least: float) -> Iterator[_Segment]:
    """`nodes` has the axis's own parameters alone, and `edges` is of its first."""
    if old == new:
        yield _Segment(np.arange(old.size), np.arange(new.size), np.ones(1))
        return
    each = [column[np.isfinite(column[:, 0])] for column in nodes.swapaxes(0, 1)]
    theta, power, variances = np.array(list(itertools.product(*each))).transpose(2, 0, 1)
    cuts = edges[2:][np.isfinite(edges[2:])]

    def waves(axis: Axis) -> _Complex:
        columns = response_of(axis, old._centre())(np.ascontiguousarray(theta)).T
        return np.asarray(columns * np.sqrt(power.prod(1)) * fades(axis, edges, variances[:, 0]))

    before, after = waves(old), waves(new)
    for k in range(len(cuts) + 1):
        rows, wanted = (np.flatnonzero(np.searchsorted(cuts, axis.indices) == k) for axis in (old, new))
        # The gains lie in the span of the waves as they were observed, which did not fade.
        known = (fades(old, edges, np.ones(1))[rows] == 1) * before[rows]
        left, values, right = np.linalg.svd(known, full_matrices=False)
        kept = values > least * values[0]
        gains = right[kept].conj().T / values[kept]
        modes = left[:, kept].conj().T, before[rows] @ gains, after[wanted] @ gains
        yield _Segment(rows, wanted, values[kept] / values[0], *modes)


def _along_axes(matrices: list[_Complex | None], values: _Complex) -> _Complex:
    for d, matrix in enumerate(matrices):
        if matrix is not None:
            values = np.moveaxis(np.tensordot(matrix, values, (1, d)), 0, d)
    return values


def extend_diffuse(
    values: _Complex,
    nodes: _Floats,
    edges: _Floats,
    old: tuple[Axis, ...],
    new: tuple[Axis, ...],
    precision: float,
) -> tuple[_Complex, _Complex]:
    """The part of one item's `(*grid, T)` values that the spectrum explains, on `old` and on `new`."""
    least = math.sqrt(precision)  # weaker modes would hold more rounding than channel
    ends = np.cumsum([0, *(len(axis._fields) for axis in old)])
    by_axis = [
        list(_segments(before, after, nodes[:, first:last], edges[:, first], least))
        for before, after, first, last in zip(old, new, ends, ends[1:], strict=False)
    ]
    here, there = np.zeros_like(values), np.zeros((*(axis.size for axis in new), values.shape[-1]), complex)
    for parts in itertools.product(*by_axis):
        rows, wanted = np.ix_(*(part.old for part in parts)), np.ix_(*(part.new for part in parts))
        modes = _along_axes([part.analyse for part in parts], values[rows])
        modes *= functools.reduce(np.multiply.outer, [part.strengths for part in parts])[..., None] > least
        here[rows] = _along_axes([part.here for part in parts], modes)
        there[wanted] = _along_axes([part.there for part in parts], modes)
    return here, there

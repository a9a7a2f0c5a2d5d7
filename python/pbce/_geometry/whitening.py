"""Brings one item's front end to the core's form: matrices on runs of axes, weights, and white noise."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axis import Axis, calibration_of
from pbce._geometry.front_end import Part
from pbce._native import core
from pbce._util import interruptible

_Complex = NDArray[np.complex128]

_ROUNDINGS = 16  # of a covariance's precision, times its largest eigenvalue: less is zero
_MOST_OUTSIDE = 1e-3  # of an operator's norm, in directions where a singular covariance has no noise


class Setup(NamedTuple):
    """How one item is observed."""

    mask: bytes | None = None  # one boolean for each value of y
    parts: tuple[Part, ...] = ()


class Factor(NamedTuple):
    """A run of axes, which takes one dimension of the core's y."""

    axes: range
    values: int  # that the caller's y has on them
    matrix: _Complex | None  # from their entries to the core's values; None for the identity
    whitener: _Complex | None = None  # from the caller's values to the core's


class Whitened(NamedTuple):
    factors: list[Factor]
    weights: NDArray[np.float64]  # with a dimension for each factor
    phases: _Complex | None  # that y is multiplied by; they broadcast against the caller's values
    seen: NDArray[np.bool_]  # of the caller's values

    def __call__(self, y: NDArray[Any], items: int, snapshots: int, threads: int) -> NDArray[Any]:
        """The core's y, in the same precision."""
        dtype, shape = y.dtype, [factor.values for factor in self.factors]
        whiteners = [
            (d, factor.whitener) for d, factor in enumerate(self.factors) if factor.whitener is not None
        ]
        if self.phases is None and not whiteners:
            return y
        y = np.where(self.seen[..., None], y.reshape(items, *shape, snapshots), 0)
        if self.phases is not None:
            with np.errstate(invalid="ignore", over="ignore"):  # the core refuses what is not finite
                y = y * self.phases[..., None]
        y = np.ascontiguousarray(y, dtype)
        for d, whitener in whiteners:
            lines = y.reshape(items * math.prod(shape[:d]), shape[d], math.prod(shape[d + 1 :]) * snapshots)
            y, shape[d] = core.products(whitener, lines, threads), len(whitener)
        return y


def _whitener(noise: Part, rows: NDArray[np.intp], operator: _Complex) -> _Complex:
    """W with W C Wᴴ = I, for some rows of C. Beams that repeat others make C singular, and add nothing."""
    covariance = noise.array[np.ix_(rows, rows)]
    unit = np.diag(covariance).real ** -0.5
    values, vectors = interruptible.eigh(covariance * unit * unit[:, None])
    rounding = _ROUNDINGS * noise.precision * values[-1]
    kept, seen = values > rounding, unit[:, None] * operator[rows]
    outside = np.linalg.norm(interruptible.product(vectors[:, ~kept].conj().T, seen))
    if values[0] < -rounding or outside > _MOST_OUTSIDE * np.linalg.norm(seen):
        key = noise.axes[0] if len(noise.axes) == 1 else tuple(noise.axes)
        raise ValueError(
            f"noise_cov[{key}] is not positive definite: its eigenvalues reach from "
            f"{values[0] / values[-1]:.2g} to 1 times the largest. Add the receiver's own noise to its "
            "diagonal."
        )
    whitener = np.zeros((kept.sum(), len(operator)), complex)
    whitener[:, rows] = (vectors[:, kept] / np.sqrt(values[kept])).conj().T * unit
    return whitener


def _operator_on(span: range, axes: tuple[Axis, ...], operators: dict[int, Part]) -> _Complex:
    """The Kronecker product over a run of axes, with their calibration."""
    matrices, d = [], span.start
    while d < span.stop:
        matrices.append(operators[d].array if d in operators else np.eye(axes[d].size, dtype=complex))
        d = operators[d].axes.stop if d in operators else d + 1
    matrix, calibration = functools.reduce(np.kron, matrices), calibration_of(axes[span.start : span.stop])
    return np.asarray(matrix if calibration is None else matrix * calibration, complex)


def weights_of(setup: Setup, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """On the caller's values: the mask times the diagonal parts."""
    weights = (
        np.ones(shape) if setup.mask is None else np.frombuffer(setup.mask, bool).reshape(shape).astype(float)
    )
    for part in setup.parts:
        if part.kind == "weights":
            weights *= part.array
    return weights


def whitened(axes: tuple[Axis, ...], shape: tuple[int, ...], setup: Setup) -> Whitened:
    """`shape` is that of one snapshot of the caller's y."""
    operators = {part.axes.start: part for part in setup.parts if part.kind == "operator"}
    noises = {part.axes.start: part for part in setup.parts if part.kind == "noise_cov"}
    factors, d = [], 0
    while d < len(axes):
        widest = noises.get(d) or operators.get(d)
        span = range(d, d + 1) if widest is None else widest.axes
        matrix = None if widest is None else _operator_on(span, axes, operators)
        factors.append(Factor(span, axes[d].size if matrix is None else len(matrix), matrix))
        d = span.stop
    weights = weights_of(setup, shape).reshape([factor.values for factor in factors])
    seen, phases = weights > 0, None

    for k, factor in enumerate(factors):
        along = [-1 if other == k else 1 for other in range(len(factors))]
        if factor.matrix is None and (gains := calibration_of((axes[factor.axes.start],))) is not None:
            weights = weights * abs(gains).reshape(along)
            phases = (1 if phases is None else phases) * (abs(gains) / gains).reshape(along)
        if factor.matrix is None or (noise := noises.get(factor.axes.start)) is None:
            continue
        lines = weights.max(k, keepdims=True)
        rows = np.moveaxis(weights, k, 0).reshape(factor.values, -1).any(1)
        if not np.array_equal(weights > 0, (lines > 0) & rows.reshape(along)):
            raise ValueError(
                f"mask leaves out different entries of the axes {tuple(factor.axes)} at different indices "
                "of the others, while noise_cov correlates them. That is not offered: mask the same ones "
                "everywhere, or give one noise_cov across all these axes."
            )
        whitener = _whitener(noise, np.flatnonzero(rows), factor.matrix)
        factors[k] = factor._replace(matrix=interruptible.product(whitener, factor.matrix), whitener=whitener)
        weights = np.repeat(lines, len(whitener), k)
    return Whitened(factors, weights, phases, seen)

"""What lies between the channel and y: checks `operator` and `noise_cov`, and sorts out each item's own."""

import functools
import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._geometry.axis import Axis
from pbce._geometry.chirp import has_chirp
from pbce._util import checks

_Complex = NDArray[np.complex128]

_ROUNDINGS = 16  # of a value's precision, within which two of them count as equal
_HERMITIAN_TOLERANCE = 1e-5  # of the diagonal; a covariance in single precision, or from a text file, passes
_MOST_MAGNITUDE = 1e30  # and its inverse the least: products over all axes must stay finite
_MOST_DIAGONAL_AS_MATRIX = 4096  # entries under one matrix of `noise_cov`, which then takes 256 MB


class Diagonal:
    """An `operator` or a `noise_cov` that multiplies entry by entry.

    As an operator it holds known pilots, a pulse's spectrum or each antenna's gain; an entry of zero counts
    as not observed. As a covariance it holds each entry's noise variance, against `noise_var`.

    Args:
        values: It ends in the dimensions of its axes, and leading ones give each item its own. It is copied.
    """

    __slots__ = ("values",)

    def __init__(self, values: ArrayLike) -> None:
        self.values: NDArray[Any] = np.array(checks.numeric_array("Diagonal's values", values, "biufc"))

    def __repr__(self) -> str:
        return f"Diagonal(<{self.values.dtype} {self.values.shape}>)"


Operators = Mapping[Any, ArrayLike | Diagonal]


class Part(NamedTuple):
    """One item's piece of a front end. As bytes it cannot change, and can be the key of a plan."""

    kind: str  # "operator" or "noise_cov" for a matrix; "weights" for real ones on y's dimensions
    axes: range
    shape: tuple[int, ...]
    content: bytes
    precision: float  # of the array that the caller gave

    @property
    def array(self) -> NDArray[Any]:
        return np.frombuffer(self.content, float if self.kind == "weights" else complex).reshape(self.shape)


class _Given(NamedTuple):
    name: str  # for errors, such as "operator[0]"
    axes: range
    array: NDArray[Any]
    is_diagonal: bool
    precision: float


class _Parts(NamedTuple):
    """A piece of all items."""

    name: str
    distinct: tuple[Part, ...]
    labels: NDArray[np.intp]  # indices of `distinct`, in the shape of the leading dimensions


def _span(argument: str, key: Any, count: int) -> range:
    keys = key if isinstance(key, tuple) else (key,)
    if not keys or not all(isinstance(k, numbers.Integral) and not isinstance(k, bool) for k in keys):
        raise TypeError(
            f"{argument} has the key {key!r:.60}, but a key is an axis's number, or a tuple of them."
        )
    if not all(-count <= k < count for k in keys):
        raise ValueError(f"{argument} has the key {key!r}, but the axes are numbered from 0 to {count - 1}.")
    span = range(keys[0] % count, keys[0] % count + len(keys))
    if [k % count for k in keys] != list(span):
        raise ValueError(
            f"{argument} has the key {key!r}, but a tuple must name neighbouring axes in ascending order. "
            "Reorder the axes."
        )
    return span


def _overlap(a: range, b: range) -> bool:
    return a.start < b.stop and b.start < a.stop


def _within(inner: range, outer: range) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop


def _parsed(argument: str, mapping: Operators | None, count: int) -> list[_Given]:
    if mapping is not None and not isinstance(mapping, Mapping):
        raise TypeError(f"{argument} must map an axis's number to an array, as in {argument}={{0: matrix}}.")
    found: list[_Given] = []
    for key, value in (mapping or {}).items():
        name, span = f"{argument}[{key!r}]", _span(argument, key, count)
        diagonal = isinstance(value, Diagonal)
        array = value.values if isinstance(value, Diagonal) else checks.numeric_array(name, value, "biufc")
        if not diagonal and array.ndim < 2:
            raise ValueError(
                f"{name} has shape {array.shape}, but a matrix has two dimensions. To multiply entry by "
                "entry, pass pbce.Diagonal(values); one beam is a matrix of one row."
            )
        precision = float(np.finfo(array.dtype if array.dtype.kind in "fc" else float).eps)
        array = array.astype(complex)
        largest = np.abs(array).max(initial=0)
        if not (largest == 0 or 1 / _MOST_MAGNITUDE < largest < _MOST_MAGNITUDE):
            raise ValueError(f"{name} reaches {largest:g}, but must be finite, and within 1e±30 of one.")
        if other := next((one for one in found if _overlap(one.axes, span)), None):
            raise ValueError(f"{name} and {other.name} share an axis. Multiply them into one.")
        found.append(_Given(name, span, array, diagonal, precision))
    return sorted(found, key=lambda one: one.axes.start)


def _require_ending(given: _Given, shape: tuple[int, ...], meaning: str) -> None:
    if given.array.shape[-len(shape) :] != shape:
        raise ValueError(
            f"{given.name} has shape {given.array.shape}, but must be (..., {', '.join(map(str, shape))}), "
            f"{meaning}."
        )


def _require_covariance(given: _Given, variances: _Complex) -> None:
    if not np.all((variances.real > 0) & (abs(variances.imag) <= _HERMITIAN_TOLERANCE * variances.real)):
        raise ValueError(
            f"{given.name} must be Hermitian and positive definite, but its variances are not all real and "
            "positive. Leave out entries that were not observed with mask, and give them any variance."
        )


def _by_item(name: str, kind: str, given: _Given, array: NDArray[Any], dimensions: int) -> _Parts:
    shape, known = array.shape[-dimensions:], dict[bytes, int]()
    labels = [known.setdefault(one.tobytes(), len(known)) for one in array.reshape(-1, math.prod(shape))]
    distinct = tuple(Part(kind, given.axes, shape, content, given.precision) for content in known)
    return _Parts(name, distinct, np.array(labels, np.intp).reshape(array.shape[:-dimensions]))


def _evened(moduli: NDArray[np.float64], precision: float) -> NDArray[np.float64]:
    """Pilots of one modulus differ in its last digits. With those made equal, all items share one plan."""
    largest = moduli.max(initial=0)
    return np.where(moduli >= largest * (1 - _ROUNDINGS * precision), largest, moduli)


class FrontEnd:
    """The checked `operator` and `noise_cov`.

    Multiplying y by `scales` leaves real weights of what is diagonal, so that pilots which differ only in
    their phases need no plans of their own.

    Attributes:
        shape: Of one snapshot of y.
        scales: Arrays that broadcast against `(..., *shape)`.
    """

    def __init__(
        self, axes: tuple[Axis, ...], operator: Operators | None, noise_cov: Operators | None
    ) -> None:
        grid = tuple(axis.size for axis in axes)
        operators = _parsed("operator", operator, len(grid))
        noises = _parsed("noise_cov", noise_cov, len(grid))
        if has_chirp(axes):
            for given in operators + noises:
                np.conjugate(given.array, out=given.array)
        self.scales: list[NDArray[Any]] = []
        self._parts: list[_Parts] = []
        # Of y: their axes, and their size.
        self._dimensions = [(range(d, d + 1), size) for d, size in enumerate(grid)]
        for given in operators:
            if not given.is_diagonal:
                self._add_matrix(given, math.prod(grid[d] for d in given.axes))
        self.shape = tuple(size for _, size in self._dimensions)
        correlated = [given for given in noises if not self._add_noise(given)]
        for given in operators:
            if given.is_diagonal:
                self._add_diagonal(
                    given, next((one for one in correlated if _overlap(one.axes, given.axes)), None)
                )

    def __bool__(self) -> bool:
        return bool(self._parts)

    def _add_matrix(self, given: _Given, entries: int) -> None:
        rows, columns = given.array.shape[-2:]
        if columns != entries or rows == 0:
            advice = " If its columns are the beams, pass its conjugate transpose." if rows == entries else ""
            raise ValueError(
                f"{given.name} has shape {given.array.shape}, but must be (..., rows, {entries}), with a "
                f"column for each entry of its axes.{advice}"
            )
        others = [dimension for dimension in self._dimensions if not _overlap(dimension[0], given.axes)]
        self._dimensions = sorted([*others, (given.axes, rows)], key=lambda dimension: dimension[0].start)
        self._parts.append(_by_item(given.name, "operator", given, given.array, 2))

    def _sizes(self, given: _Given) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Those of its dimensions of y; and the same with ones for the others."""
        for axes, _ in self._dimensions:
            if _overlap(axes, given.axes) and not _within(axes, given.axes):
                raise ValueError(
                    f"{given.name} covers a part of the axes {tuple(axes)}, which an operator has made one "
                    "dimension of y. Give it that key."
                )
        own = [size if _within(axes, given.axes) else 0 for axes, size in self._dimensions]
        return tuple(filter(None, own)), tuple(size or 1 for size in own)

    def _add_weights(self, given: _Given, scale: NDArray[Any], weights: NDArray[np.float64]) -> None:
        sizes, spread = self._sizes(given)
        shape = scale.shape[: -len(sizes)] + spread
        self.scales.append(scale.reshape(shape))
        self._parts.append(_by_item(given.name, "weights", given, weights.reshape(shape), len(spread)))

    def _add_noise(self, given: _Given) -> bool:
        """Returns whether it is diagonal, as that of orthogonal beams is too."""
        sizes, _ = self._sizes(given)
        variances = given.array
        if not given.is_diagonal:
            _require_ending(
                given, (math.prod(sizes),) * 2, "with a row for each value that y has on its axes"
            )
            variances = np.einsum("...ii->...i", given.array)
            _require_covariance(given, variances)
            deviations = np.sqrt(variances.real)
            correlation = given.array / deviations[..., None] / deviations[..., None, :]
            if abs(correlation - correlation.conj().swapaxes(-1, -2)).max(initial=0) > _HERMITIAN_TOLERANCE:
                raise ValueError(
                    f"{given.name} is not Hermitian. A combiner w gives the noise w @ w.conj().T."
                )
            if abs(correlation - np.eye(math.prod(sizes))).max(initial=0) > _ROUNDINGS * given.precision:
                self._parts.append(_by_item(given.name, "noise_cov", given, given.array, 2))
                return False
            variances = variances.reshape(variances.shape[:-1] + sizes)
        _require_ending(given._replace(array=variances), sizes, "the dimensions that y has on its axes")
        _require_covariance(given, variances)
        weights = _evened(variances.real**-0.5, given.precision)
        self._add_weights(given, weights, weights)
        return True

    def _add_diagonal(self, given: _Given, noise: _Given | None) -> None:
        sizes, _ = self._sizes(given)
        _require_ending(given, sizes, "the dimensions of its axes")
        if noise is None:
            weights = _evened(abs(given.array), given.precision)
            self._add_weights(given, weights / np.where(weights > 0, given.array, 1), weights)
            return
        if not _within(given.axes, noise.axes) or math.prod(sizes) > _MOST_DIAGONAL_AS_MATRIX:
            raise ValueError(
                f"{given.name} is a Diagonal that reaches beyond the axes of the matrix {noise.name}, or "
                f"has over {_MOST_DIAGONAL_AS_MATRIX:,} entries under it. That is not offered: split it by "
                "axes."
            )
        values = given.array.reshape(*given.array.shape[: -len(sizes)], 1, math.prod(sizes))
        self._parts.append(_by_item(given.name, "operator", given, values * np.eye(math.prod(sizes)), 2))

    @functools.cached_property
    def batch(self) -> tuple[int, ...]:
        """The leading dimensions of all parts together."""
        try:
            return np.broadcast_shapes(*(parts.labels.shape for parts in self._parts))
        except ValueError:
            shapes = ", ".join(f"{parts.name} has {parts.labels.shape}" for parts in self._parts)
            raise ValueError(f"The leading dimensions do not broadcast: {shapes}.") from None

    def labels_in(self, batch: tuple[int, ...]) -> NDArray[np.intp]:
        """`(items, parts)`: each item's choice of each part."""
        meaning = "the batch dimensions of y"
        labels = [
            checks.broadcast(f"The batch of {parts.name}", parts.labels, batch, meaning).ravel()
            for parts in self._parts
        ]
        return np.array(labels, np.intp).reshape(len(labels), math.prod(batch)).T

    def chosen(self, labels: NDArray[np.intp]) -> tuple[Part, ...]:
        return tuple(parts.distinct[label] for parts, label in zip(self._parts, labels, strict=True))

"""The estimators behind a resource grid, on NumPy arrays. Each serves some of its streams."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._engine.estimator import Estimator, SingleCallEstimator
from pbce._geometry.axes import Antennas
from pbce._geometry.axis import Axis
from pbce._geometry.front_end import Diagonal
from pbce._native import core
from pbce.methods import Learned, Method
from pbce.sionna._codes import Codes

_Floats = NDArray[np.float64]
# A quieter antenna is taken to have this part of the noisiest one's variance. At 1e-8, that antenna alone
# leads the search, which then gets lost; at 1e-6, the error is within 1 dB of that here.
_LEAST_NOISE_RATIO = 1e-4
_SAME_NOISE = 1e-5  # ratios that differ by less differ by the rounding of single precision
_ROUNDING = 1e-12  # of the largest, where the inverse of the codes has a zero
_MOST_VALUES = 2**24  # of y in one call: the codes multiply its size, so a long batch goes in pieces
# With fewer than this for each code, a row for each element is the quicker operator. Both give one estimate.
_ELEMENTS_OF_A_CODE = 16
_OPERATOR_COPIES = 8  # that planning may hold at once


def _same(pattern: _Floats, other: _Floats | float) -> bool:
    return np.allclose(pattern, other, _SAME_NOISE, 0)


def _levels_and_patterns(variances: _Floats | None) -> tuple[_Floats | None, _Floats]:
    """`(items, antennas)` as each item's largest, and the ratios to that."""
    if variances is None:
        return None, np.ones((1, 1))
    level = variances.max(1, keepdims=True)
    ratios = np.divide(variances, level, out=np.ones_like(variances), where=level > 0)
    return level, np.maximum(ratios, _LEAST_NOISE_RATIO)


class Estimate(NamedTuple):
    """The first two are `(items, antennas, streams, symbols, tones)`."""

    channel: NDArray[Any]
    error_var: NDArray[Any]
    flags: int  # of all these items together


class Part:
    """Subclasses say how the received grid becomes an estimator's y, and its channel the streams'."""

    def __init__(self, codes: Codes, axes: list[Axis], method: str | Method) -> None:
        self.codes, self._axes, self._method = codes, axes, method
        self._planned: tuple[_Floats, Estimator] | None = None  # for one pattern of noise over the antennas

    def _front_end(self) -> dict[str, Any]:
        """The arguments `operator` and `mask`."""
        raise NotImplementedError

    def _observed(self, y: NDArray[Any]) -> NDArray[Any]:
        """`(items, 1 or codes, antennas, ...)`, of which the first two are the estimator's batch."""
        raise NotImplementedError

    def _streams(self, channel: NDArray[Any], error_var: _Floats) -> tuple[NDArray[Any], _Floats]:
        return channel[:, 0], error_var[:, 0]

    def _piece_size(self, y: NDArray[Any]) -> int:
        return len(y)

    def _options(self, patterns: _Floats) -> dict[str, Any]:
        own = patterns[0] if _same(patterns, patterns[0]) else patterns[:, None]
        return self._front_end() | {"noise_cov": None if _same(own, 1) else {0: Diagonal(own)}}

    def _estimator(self, patterns: _Floats) -> Estimator:
        if not _same(patterns, patterns[0]):
            return SingleCallEstimator(self._axes, method=self._method, **self._options(patterns))
        planned = self._planned
        if planned is None or not _same(planned[0], patterns[0]):
            options = self._options(patterns)
            planned = self._planned = patterns[0], Estimator(self._axes, method=self._method, **options)
        return planned[1]

    def pieces(
        self, y: NDArray[Any], variances: _Floats | None, threads: int | None
    ) -> Iterator[tuple[slice, Estimate]]:
        """For y of `(items, antennas, symbols, tones)`, with the noise variances of `(items, antennas)`."""
        for start in range(0, len(y), step := max(1, self._piece_size(y))):
            items = slice(start, start + step)
            level, patterns = _levels_and_patterns(None if variances is None else variances[items])
            result = self._estimator(patterns)(self._observed(y[items])[..., None], level, threads)
            error_var = np.broadcast_to(result.error_var, result.channel.shape)
            flags = int(np.bitwise_or.reduce(result.flags, None))
            yield items, Estimate(*self._streams(result.channel[..., 0], error_var[..., 0]), flags)

    def fit(self, y: NDArray[Any], variances: _Floats | None, threads: int | None, progress: bool) -> Learned:
        level, patterns = _levels_and_patterns(variances)
        observed, options = self._observed(y)[..., None], self._options(patterns)
        return Learned.fit(
            observed, self._axes, noise_var=level, threads=threads, progress=progress, **options
        )


def _mixed(matrix: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    """From `(items, codes, antennas, ...)` to `(items, antennas, streams, ...)`. Most of `matrix` is zero."""
    rows = [
        sum(row[code] * values[:, code] for code in np.flatnonzero(abs(row) > _ROUNDING * abs(row).max()))
        for row in matrix
    ]
    return np.stack(rows, 2)


class _Apart(Part):
    """Each code's mixture is an item of the batch."""

    def _front_end(self) -> dict[str, Any]:
        return {"mask": self.codes.scales[:, None] != 0, "operator": {(1, 2): Diagonal(self.codes.scales)}}

    def _observed(self, y: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(y[:, None], len(self.codes.matrix), 1)

    def _streams(self, channel: NDArray[Any], error_var: _Floats) -> tuple[NDArray[Any], _Floats]:
        unmixing = np.linalg.pinv(self.codes.matrix)
        return _mixed(unmixing, channel), _mixed(np.abs(unmixing) ** 2, error_var)


class _ThroughCodes(Part):
    """The codes are the operator on the streams' axis, and a mask says which of them each element has."""

    def _front_end(self) -> dict[str, Any]:
        _, matrix, scales, _ = self.codes
        return {"mask": scales != 0, "operator": {1: matrix, (2, 3): Diagonal(scales.sum(0))}}

    def _observed(self, y: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(y[:, None, :, None], len(self.codes.matrix), 3)

    def _piece_size(self, y: NDArray[Any]) -> int:
        return _MOST_VALUES // (math.prod(y.shape[1:]) * len(self.codes.matrix))


class _ThroughElements(Part):
    """The operator has a row for each pilot element, over streams, symbols and tones."""

    def _front_end(self) -> dict[str, Any]:
        streams, matrix, scales, _ = self.codes
        scales = scales.reshape(len(scales), -1)
        elements = np.flatnonzero(scales.any(0))
        shape = len(elements), len(streams), scales.shape[1]
        core.require_memory(
            _OPERATOR_COPIES * math.prod(shape) * scales.itemsize,
            f"The operator for {len(elements):,} overlapping pilots",
            "Use cover codes, or pilots that do not overlap.",
        )
        rows = np.zeros(shape, complex)
        rows[np.arange(len(elements)), :, elements] = scales[:, elements].T @ matrix
        return {"operator": {(1, 2, 3): rows.reshape(len(elements), -1)}}

    def _observed(self, y: NDArray[Any]) -> NDArray[Any]:
        return y[:, None, :, self.codes.scales.any(0)]


def part_for(codes: Codes, axes: list[Axis], method: str | Method) -> Part:
    """`axes` are those of one stream."""
    count, streams = codes.matrix.shape
    if codes.apart:
        return _Apart(codes, axes, method)
    few = count * _ELEMENTS_OF_A_CODE <= np.count_nonzero(codes.scales)
    return (_ThroughCodes if few else _ThroughElements)(
        codes, [axes[0], Antennas(streams), *axes[1:]], method
    )

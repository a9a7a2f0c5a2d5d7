"""A matrix whose rows are snapshots, where antennas were expected."""

import math
from collections.abc import Sequence

import numpy as np

from pbce._diagnosis.fault import Fault
from pbce._diagnosis.sample import Complex, principal

_PADDING = 4  # of a transform, so that a peak is met within a quarter of a decibel
_NO_WAVE = 4  # in nats: a random vector shows less of a plane wave in 98% of draws
_CLEAR_WAVE = 9  # and this much in one draw of 10,000
_STATIC_SHARE = 0.9  # of the gains' power that lies in their mean, for them to count as constant
_LONG = 64  # rows, from which any few paths show as waves
_TALL = 4  # rows for each column
_LONGER_THAN_ARRAYS = 512  # rows, which are far more often samples than antennas
_MOST_COLUMNS = 64  # that are then taken for the array


def _wave(vectors: Complex) -> float:
    """How surely a column holds a plane wave: minus the log of its peak's chance in a random one."""
    size = len(vectors)
    peak = np.max(np.abs(np.fft.fft(vectors, _PADDING * size, 0)) ** 2) / size
    return -(size - 1) * math.log(max(1 - peak, 1e-12)) - math.log(2 * size * vectors.shape[1])


def _is_transposed(matrix: Complex) -> bool:
    rows, columns = matrix.shape
    if min(rows, columns) < 2 or not matrix.any():
        return False
    parts = principal(matrix)
    if not parts.rank:
        return False
    down = parts.vectors[:, : parts.components().shape[1]]
    across = matrix.T @ down.conj()
    across /= np.linalg.norm(across, axis=0)
    # Gains that never change are a wave too, but those of a static channel.
    is_static = abs(across[:, 0].sum()) ** 2 > _STATIC_SHARE * columns
    wave_across, is_tall = _wave(across), rows >= _LONG and rows >= _TALL * columns
    if _wave(down) < _NO_WAVE:
        return is_tall or (wave_across > _CLEAR_WAVE and rows >= _LONG / 4 and not is_static)
    # A source that is a tone, or filtered, shows waves both ways.
    return (
        rows >= _LONGER_THAN_ARRAYS and columns <= _MOST_COLUMNS and wave_across > _NO_WAVE and not is_static
    )


def fault(shape: tuple[int, ...]) -> Fault:
    move = "y.T" if len(shape) == 2 else "y.swapaxes(-1, -2)"
    return Fault(
        "transposed",
        f"It is read as {shape[-2]:,} antennas x {shape[-1]:,} snapshots, but its rows look like the "
        "snapshots.",
        f"If they are, pass {move}. If not, give the axes.",
        f"If they are, give --dims {'batch,' * (len(shape) - 2)}snapshots,antennas.",
    )


def transposed(matrices: Sequence[Complex], shape: tuple[int, ...]) -> Fault | None:
    return fault(shape) if 2 * sum(map(_is_transposed, matrices)) >= len(matrices) > 0 else None

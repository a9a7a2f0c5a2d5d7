"""Sorts the pilots of a resource grid by the mixture of streams that each one carries.

A pilot's resource element holds p₁h₁ + p₂h₂ + … That is a number times code · h, where the code is the vector
of the streams' pilots, scaled so that its first is one. All elements of one code see the same mixture.

- A stream alone has one code, and cover codes give about as many as there are streams. Each mixture is a sum
  of paths too, so it is estimated apart on the whole grid, and the streams are solved for. Unlike
  despreading, this does not take the channel to be the same on neighbouring elements. Estimated together,
  each stream's paths would be aliases of the others'.
- With more codes, each has too few elements for that. The streams are estimated together, as one more axis,
  with the pilots as the operator.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Complex = NDArray[np.complex128]
_SAME = 1e-4  # the relative distance within which codes or moduli are equal: far above single precision's
_CODES_OF_A_STREAM = 2  # at most, for a cover code of which up to half is unused


class Codes(NamedTuple):
    """Those of some streams."""

    streams: NDArray[np.intp]
    matrix: _Complex  # (codes, streams)
    scales: _Complex  # (codes, symbols, tones): the number before the code, and zero off its elements
    apart: bool  # whether the mixtures are estimated apart

    @property
    def shows_doppler(self) -> bool:
        """Whether any of what is estimated has pilots on two symbols."""
        symbols = self.scales.any(2)
        return bool((symbols if self.apart else symbols.any(0)).sum(-1).max() > 1)


def _groups(sends: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """The sets of streams that are linked by shared elements. `sends` is `(streams, elements)`."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(sends.astype(np.float32) @ sends.T > 0)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _is_comb(used: NDArray[np.bool_]) -> bool:
    """Whether the elements are the same evenly spaced tones on some symbols."""
    symbols, tones = used.any(1), used.any(0)
    steps = np.diff(np.flatnonzero(tones))
    return bool(np.array_equal(used, np.outer(symbols, tones))) and len(set(steps.tolist())) == 1


def _codes(pilots: _Complex, streams: NDArray[np.intp]) -> Codes:
    own = pilots[streams].reshape(len(streams), -1)
    elements = np.flatnonzero(own.any(0))
    first = own[(own[:, elements] != 0).argmax(0), elements]
    vectors, left = own[:, elements] / first, np.ones(len(elements), bool)
    codes, scales = [], []
    while left.any():
        codes.append(code := vectors[:, left.argmax()])
        same = left & (np.abs(vectors - code[:, None]).max(0) <= _SAME * np.abs(code).max())
        scales.append(scale := np.zeros(own.shape[1], complex))
        scale[elements[same]], left = first[same], left & ~same
        if np.ptp(moduli := np.abs(first[same])) <= _SAME * moduli.max():
            scale[elements[same]] *= (
                moduli.mean() / moduli
            )  # One modulus leaves the noise white, which is quicker.
    on_grid = np.reshape(scales, (-1, *pilots.shape[1:]))
    is_cover = len(codes) <= _CODES_OF_A_STREAM * len(streams) and all(map(_is_comb, on_grid != 0))
    return Codes(streams, np.array(codes), on_grid, is_cover or len(codes) == len(streams))


def sorted_codes(pilots: _Complex, reserved: NDArray[np.bool_]) -> list[Codes]:
    """All the codes whose mixtures are estimated apart, if any; then each set that is estimated together.

    Args:
        pilots: `(streams, symbols, tones)`.
        reserved: Likewise: true where a stream sends no data.
    """
    from scipy.linalg import block_diag

    if not np.isfinite(pilots).all():
        raise ValueError("The resource grid's pilots hold NaN or infinity.")
    clean = np.where(reserved.all(0), pilots, 0)
    for stream in np.flatnonzero(~clean.any((1, 2))):
        cause = "has only pilots that lie under another's data" if pilots[stream].any() else "has no pilots"
        raise ValueError(f"Stream {stream} {cause}. Give it some, on elements that every stream reserves.")
    apart, together = list[Codes](), list[Codes]()
    for streams in _groups(clean.reshape(len(clean), -1) != 0):
        codes = _codes(clean, streams)
        if np.linalg.matrix_rank(codes.matrix / np.abs(codes.matrix).max(0), _SAME) < len(streams):
            raise ValueError(
                f"The pilots of the streams {streams.tolist()} are linearly dependent, so nothing tells "
                "their channels apart. Give each another sequence."
            )
        (apart if codes.apart else together).append(codes)
    if not apart:
        return together
    each, matrices, scales, _ = zip(*apart, strict=True)
    return [Codes(np.concatenate(each), block_diag(*matrices), np.concatenate(scales), True), *together]

"""The analog combiner between the receiver's antennas and its samples."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.loading import load
from pbce._util import checks

_Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Beams:
    """The key `beams`. Two are equal if their weights are."""

    count: int
    digest: str = ""  # of the weights, where the user gave them
    name: str = field(default="", compare=False)
    weights: _Complex | None = field(default=None, compare=False, repr=False)

    @classmethod
    def parse(cls, value: Any, folder: Path = Path()) -> "Beams":
        """From a number of beams, or from a matrix or its file."""
        if isinstance(value, Beams):
            return value
        is_file = isinstance(value, str | os.PathLike)
        if not is_file and np.ndim(value) == 0:
            return cls(checks.whole_number("beams", value, 1, checks.MAX_ANTENNAS))
        weights = checks.numeric_array("beams", load(folder / value) if is_file else value).astype(complex)
        if (
            weights.ndim != 2
            or not np.isfinite(weights).all()
            or not weights.any(1).all()
            or not weights.size
        ):
            raise ValueError(
                f"beams has shape {weights.shape}, but must be a number, or a finite matrix (beams, "
                "antennas) with no row of zeros. For several numbers, use [sweep]."
            )
        digest = hashlib.sha256(repr(weights.shape).encode() + weights.astype("<c16").tobytes()).hexdigest()
        return cls(len(weights), digest, str(value) if is_file else f"matrix {digest[:8]}", weights)

    def matrix(self, antennas: int) -> _Complex:
        """`(beams, antennas)`. The random ones follow from the antennas alone, and more only add rows."""
        if self.weights is None:
            phases = np.random.default_rng(antennas).random((self.count, antennas))
            return np.asarray(np.exp(2j * np.pi * phases) / np.sqrt(antennas))
        if self.weights.shape[1] != antennas:
            advice = (
                "Give its conjugate transpose" if self.count == antennas else "Set antennas to its columns"
            )
            raise ValueError(f"beams has shape {self.weights.shape}, but antennas is {antennas}. {advice}.")
        return self.weights

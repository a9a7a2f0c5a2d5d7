"""The Gaussian-mixture estimator, which learns the channels' distribution and knows nothing of paths."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._native import core
from pbce._util import checks, interruptible
from pbce._util.progress import progress_bar
from pbce.methods._base import Method, _Problem
from pbce.priors import Prior

_STRUCTURES = ("full", "toeplitz")
_MAX_ENTRIES = 2**27  # of all covariances together: 2 GB
_MAX_ITERATIONS = 10**6  # far past convergence; more is likely a slip
# These two admit a mixture that was computed in single precision.
_WEIGHT_TOLERANCE = 1e-6
_GRAM_TOLERANCE = 1e-5


def _check_structure(structure: str) -> None:
    if not isinstance(structure, str) or structure not in _STRUCTURES:
        raise ValueError(f"structure is {structure!r:.60}; choose from {', '.join(map(repr, _STRUCTURES))}.")


def _orthonormal(rows: NDArray[np.complex128]) -> bool:
    gram = interruptible.product(rows, rows.conj().T)
    return np.allclose(gram, np.eye(len(rows)), atol=_GRAM_TOLERANCE)


@dataclass(frozen=True, eq=False, repr=False)
class Gmm(Method):
    """The conditional mean under a mixture of zero-mean complex Gaussians, from `Gmm.fit` or `Gmm.load`.

    The estimate is the average of the components' LMMSE estimates, each weighted by its probability given all
    snapshots. It needs the array and the scale of the channels that it was fitted to.

    Attributes:
        weights: `(K,)`, the probability of each component.
        eigenvalues: `(K, R)`, of each component's covariance, padded with zeros.
        eigenvectors: `(K, R, N)`, one a row.
        structure: `"full"` or `"toeplitz"`.
    """

    weights: NDArray[np.float64]
    eigenvalues: NDArray[np.float64]
    eigenvectors: NDArray[np.complex128]
    structure: str = "full"
    _name = "gmm"

    def __post_init__(self) -> None:
        _check_structure(self.structure)
        weights = np.array(checks.not_negative("weights", self.weights))
        values = np.array(checks.not_negative("eigenvalues", self.eigenvalues), order="C")
        vectors = np.array(checks.numeric_array("eigenvectors", self.eigenvectors), np.complex128, order="C")
        if vectors.ndim != 3 or (weights.shape, values.shape) != (vectors.shape[:1], vectors.shape[:2]):
            raise ValueError(
                f"weights, eigenvalues and eigenvectors have shapes {weights.shape}, {values.shape} and "
                f"{vectors.shape}, but must be (K,), (K, R) and (K, R, N)."
            )
        if not (weights.all() and math.isclose(weights.sum(), 1, rel_tol=_WEIGHT_TOLERANCE) and values.any()):
            raise ValueError("weights must be positive and sum to one, and some eigenvalue must be positive.")
        for rows, used in zip(vectors, values > 0, strict=True):
            # The first test refuses NaN and huge entries, before they reach the product.
            if not ((np.abs(rows) < 2).all() and _orthonormal(rows[used])):
                raise ValueError("eigenvectors must be orthonormal within each component, one a row.")
        for name, array in (("weights", weights), ("eigenvalues", values), ("eigenvectors", vectors)):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __repr__(self) -> str:
        components, _, antennas = self.eigenvectors.shape
        return f"Gmm({components} components, {antennas} antennas, structure={self.structure!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy's arrays are read-only too.
        return type(self), (self.weights, self.eigenvalues, self.eigenvectors, self.structure)

    @classmethod
    def fit(
        cls,
        channels: ArrayLike,
        components: int = 64,
        *,
        structure: str = "full",
        seed: int = 0,
        iterations: int = 20,
        progress: bool = True,
    ) -> Self:
        """Fits a mixture by expectation-maximisation, in memory that does not grow with the channels' number.

        Args:
            channels: `(M, N)`: a channel a row, free of noise. It may be memory-mapped.
            components: Their number. Any that no channel belongs to in the end are dropped.
            structure: `"full"` covariances, or `"toeplitz"` ones, which suit uncorrelated paths at a uniform
                array and need far fewer channels.
            seed: Of the starting point, and of the channels that each iteration takes.
            iterations: Their number. The last two take all channels, and the others a random part.
            progress: Show a progress bar on standard error.
        """
        from pbce.methods import _em

        if np.ma.is_masked(channels):
            raise ValueError("channels has masked entries. Give only channels that are known in full.")
        given = checks.numeric_array("channels", channels)
        if given.ndim != 2 or not given.size:
            raise ValueError(f"channels has shape {given.shape}, but must be (channels, antennas).")
        count = checks.whole_number("components", components, 1)
        _check_structure(structure)
        seed = checks.whole_number("seed", seed, 0)
        last = checks.whole_number("iterations", iterations, 1, _MAX_ITERATIONS)
        if count > len(given):
            raise ValueError(
                f"components is {count}, but channels, of shape {given.shape}, holds only {len(given)}. "
                "Give more channels, one a row, or fewer components."
            )
        transposed = " If the channels are columns, pass channels.T." if len(given) < given.shape[1] else ""
        cls._check_size(count, given.shape[1], transposed)
        power = _em.mean_power(given)
        if len(given) < given.shape[1]:
            checks.warn(
                f"channels has shape {given.shape}: fewer channels than antennas. "
                "If the channels are columns, pass channels.T."
            )
        style: dict[str, Any] = {"desc": "Fitting the mixture", "unit": "pass", "log_at_once": True}
        with progress_bar(iterable=range(last + 1), shown=progress, **style) as passes:
            return cls(*_em.fit(given, power, count, structure == "toeplitz", seed, passes, last), structure)

    @staticmethod
    def _check_size(components: int, antennas: int, hint: str = "") -> None:
        """Refuses a fit whose covariances cannot be held."""
        what = f"{components:,} covariances of {antennas:,} antennas"
        if components * antennas**2 > _MAX_ENTRIES:
            most = _MAX_ENTRIES // antennas**2
            advice = f"Set components to {most:,} or fewer." if most else "Use fewer antennas."
            raise ValueError(f"{what} would take over 2 GB. {advice}{hint}")
        # The last pass's eigenvectors and this pass's sums, and the work of one decomposition.
        size = 16 * (2 * components + 4) * antennas**2
        core.require_memory(size, f"Fitting {what}", f"Use fewer components or antennas.{hint}")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a versioned .npz file with no pickle in it, under exactly this name, whole or not at all."""
        from pbce.methods import _model_file

        _model_file.write(Path(path), _model_file.GMM, vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads what `save` wrote. Raises ValueError for a foreign, damaged or newer file."""
        from pbce.methods import _model_file

        fields = _model_file.read(Path(path), _model_file.GMM)
        try:
            return cls(
                fields["weights"], fields["eigenvalues"], fields["eigenvectors"], str(fields["structure"])
            )
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged: {error}") from None

    def _expected_power(self, prior: Prior | None) -> float:
        return float(self.weights @ self.eigenvalues.sum(1) / self.eigenvectors.shape[2])

    def _plan(self, problem: _Problem) -> core.Estimator:
        self._require_plain_array(problem)
        if problem.grid.observed != self.eigenvectors.shape[2]:
            raise ValueError(
                f"y has {problem.grid.observed} antennas, but the mixture was fitted to "
                f"{self.eigenvectors.shape[2]}. Fit one for this array; or, if rows are snapshots, pass y.T."
            )
        return core.mixture(
            problem.grid, problem.paths, np.log(self.weights), self.eigenvalues, self.eigenvectors
        )

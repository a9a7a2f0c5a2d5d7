"""The methods of `pbce.estimate`, as frozen objects that carry their options."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pbce._native import core
from pbce._util import checks
from pbce.methods._base import Method
from pbce.methods._base import _Problem as _Problem
from pbce.methods._gmm import Gmm
from pbce.methods._learned import Learned
from pbce.methods._site import _Site as _Site
from pbce.priors import _table

__all__ = ["AsymptoticCme", "Cme", "Gmm", "Gridded", "Learned", "Method", "Pbce", "Soft", "Unbiased"]

_ANGLES = {
    "root-music": core.Angles.root_music,
    "esprit": core.Angles.esprit,
    "bartlett": core.Angles.bartlett,
    "ml": core.Angles.maximum_likelihood,
}
_DRAWS_PER_ANTENNA = 16  # the default of `Gridded`, so that their spacing follows the beamwidth
_MOST_DRAWN_PATHS = 8  # in a draw, where the number of paths is not given; the cost grows with it
_MAX_DRAWS = 2**24  # their angles and powers alone take 256 MB for each path
_MAX_STEERING_ENTRIES = 2**28  # of all draws together: 4 GB
_MAX_EFFORT = 10_000  # leaves a ten-thousandth of the sampling's squared error; more is likely a slip


@dataclass(frozen=True)
class Soft(Method):
    """The default: no prior and no training, close to the conditional mean at any SNR, on any grid.

    It fits sharp paths, a diffuse spectrum and the noise by their evidence, and lists the paths. Its channel
    also holds the diffuse part, and the posterior mean of paths too faint to detect.

    Attributes:
        max_paths: The most paths that the search may find, which bounds its time; None for 256.
            An item that needs more gets `Flag.PATH_LIMIT`. A given number of `paths` is its own limit.
    """

    max_paths: int | None = field(default=None, metadata={"recorded_if_set": True})
    _name = "soft"

    def __post_init__(self) -> None:
        if self.max_paths is not None:
            limit = checks.whole_number("max_paths", self.max_paths, 1, checks.MAX_ENTRIES)
            object.__setattr__(self, "max_paths", limit)

    def __repr__(self) -> str:
        return "Soft()" if self.max_paths is None else f"Soft(max_paths={self.max_paths})"

    def _plan(self, problem: _Problem) -> core.Estimator:
        return core.soft(problem.grid, problem.paths, self.max_paths or core.MOST_PATHS)


def _descending(power: Sequence[float] | None) -> tuple[float, ...] | None:
    if power is None:
        return None
    values = np.atleast_1d(checks.not_negative("power", power))
    if values.ndim != 1 or not values.size:
        raise ValueError(f"power has shape {values.shape}; give one value for each path.")
    return tuple(sorted(values.tolist(), reverse=True))


def _paths_with(power: Sequence[float] | None, paths: int | None) -> int | None:
    if power is not None and paths not in (None, len(power)):
        raise ValueError(f"paths is {paths}, but power has {len(power)} values. Give one for each path.")
    return paths if power is None else len(power)


@dataclass(frozen=True, eq=False)
class _Parametric(Method):
    angles: str = "root-music"
    smoothing: bool | int | None = None
    _plans_for_snapshots = True  # which decide whether it smooths

    def __post_init__(self) -> None:
        if not isinstance(self.angles, str) or self.angles not in _ANGLES:
            raise ValueError(f"angles is {self.angles!r}; choose from {', '.join(map(repr, _ANGLES))}.")
        if isinstance(self.smoothing, bool | np.bool_):
            object.__setattr__(self, "smoothing", bool(self.smoothing))
        elif self.smoothing is not None:
            object.__setattr__(self, "smoothing", checks.whole_number("smoothing", self.smoothing, 2))
        if self.smoothing and self.angles in ("bartlett", "ml"):
            raise ValueError(f"smoothing has no effect with angles={self.angles!r}. Leave it out.")

    def _subarray(self, problem: _Problem) -> int:
        if self.smoothing is None:
            return core.SMOOTH_IF_NEEDED
        if isinstance(self.smoothing, bool):
            return core.SMOOTH_ALWAYS if self.smoothing else core.SMOOTH_NEVER
        if not (problem.paths or 0) < self.smoothing <= problem.grid.observed:
            raise ValueError(
                f"smoothing is {self.smoothing}, but a subarray must be longer than the number of paths, "
                f"and no longer than the array's {problem.grid.observed} antennas."
            )
        return self.smoothing

    def _plan_with(
        self, problem: _Problem, kind: core.Filter, power: Sequence[float] | None
    ) -> core.Estimator:
        angles = self.angles
        if angles == "esprit" and not problem.grid.is_uniform_line:
            raise ValueError(
                "angles='esprit' needs one evenly spaced axis, with no gaps, range or calibration, and no "
                "operator or noise_cov. Use 'ml'."
            )
        if angles == "root-music" and not problem.grid.is_uniform_line:
            if self.smoothing:
                raise ValueError(
                    "smoothing needs one evenly spaced axis, with no gaps, range or calibration. "
                    "Leave it out: maximum likelihood is used here, and resolves coherent paths without it."
                )
            angles = "ml"
        powers = None if power is None else np.array(power, float)
        subarray = self._subarray(problem)
        return core.parametric(
            problem.grid, problem.snapshots, problem.paths, _ANGLES[angles], kind, subarray, powers
        )


@dataclass(frozen=True)
class Pbce(_Parametric):
    """The parametric Bayesian channel estimator: estimated angles and powers in the LMMSE filter.

    Attributes:
        angles: `"root-music"`, `"esprit"`, `"bartlett"` or `"ml"` (maximum likelihood, for the powers too).
            Root-MUSIC needs one evenly spaced axis with no range, calibration or front end; elsewhere maximum
            likelihood stands in.
        smoothing: Forward-backward spatial smoothing, for coherent paths: True, False or a subarray's length.
            None smooths where there are fewer snapshots than paths.
        favourable: Treat the steering vectors as orthogonal, as the paper's analysis does. This fails for
            paths within a few beamwidths of each other.
        power: Known powers, which are matched to the paths in order of strength.
    """

    favourable: bool = False
    power: Sequence[float] | None = None
    _name = "pbce"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.favourable, bool | np.bool_):
            raise TypeError(f"favourable is {self.favourable!r}, but must be True or False.")
        object.__setattr__(self, "power", _descending(self.power))

    def _paths(self, paths: int | None) -> int | None:
        return _paths_with(self.power, paths)

    def _plan(self, problem: _Problem) -> core.Estimator:
        return self._plan_with(
            problem, core.Filter.favourable if self.favourable else core.Filter.lmmse, self.power
        )


@dataclass(frozen=True)
class Unbiased(_Parametric):
    """The angles of `Pbce` with least-squares gains, which no prior shrinks. The options are as there."""

    _name = "unbiased"

    def _plan(self, problem: _Problem) -> core.Estimator:
        return self._plan_with(problem, core.Filter.least_squares, None)


@dataclass(frozen=True)
class AsymptoticCme(Method):
    """The paper's Theorem 1 and Corollary 1: the filter of each Bartlett peak, smeared by its uncertainty.

    For several paths this is a favourable-propagation sum, as written, so it fails where they lie close.

    Attributes:
        power: Known powers, which are matched to the paths in order of strength. The theorem has `[N]`.
    """

    power: Sequence[float] | None = None
    _name = "asymptotic-cme"

    def __post_init__(self) -> None:
        object.__setattr__(self, "power", _descending(self.power))

    def _paths(self, paths: int | None) -> int | None:
        return _paths_with(self.power, paths)

    def _plan(self, problem: _Problem) -> core.Estimator:
        self._require_plain_array(problem)
        power = None if self.power is None else np.array(self.power, float)
        return core.asymptotic_cme(problem.grid, problem.paths, power)


@dataclass(frozen=True)
class Gridded(Method):
    """The conditional mean over a fixed set of draws from the prior, which `estimate` must be given.

    Its error stops falling once the posterior is narrower than the gaps between the draws.

    Attributes:
        draws: Their number; 16 for each antenna by default.
        seed: Of the draws. If the number of paths is not given, they have up to eight.
    """

    draws: int | None = None
    seed: int = 0
    _name = "gridded"
    _takes_prior = True

    def __post_init__(self) -> None:
        if self.draws is not None:
            object.__setattr__(self, "draws", checks.whole_number("draws", self.draws, 1, _MAX_DRAWS))
        object.__setattr__(self, "seed", checks.whole_number("seed", self.seed, 0))

    def _plan(self, problem: _Problem) -> core.Estimator:
        axis = self._require_plain_array(problem)
        if problem.prior is None:
            raise ValueError("The method 'gridded' needs a prior, such as prior=pbce.priors.four_regions().")
        draws = self.draws or _DRAWS_PER_ANTENNA * axis.size
        paths = _MOST_DRAWN_PATHS if problem.paths is None else max(problem.paths, 1)
        if paths > 1 and draws * paths * axis.size > _MAX_STEERING_ENTRIES:
            raise ValueError(
                f"{draws:,} draws of {paths} paths on {axis.size:,} antennas would take over 4 GB. "
                "Give paths, or fewer draws with methods.Gridded(draws=...)."
            )
        angle_deg, power = problem.prior.draw(self.seed, draws, paths, axis.size)
        omega = 2 * np.pi * axis.spacing * np.sin(np.radians(angle_deg))
        total_power = axis.size * problem.prior.scale
        return core.gridded_cme(problem.grid, problem.paths, omega, power, total_power, _MAX_STEERING_ENTRIES)


@dataclass(frozen=True)
class Cme(Method):
    """The exact conditional mean: by quadrature for one path, and by seeded sampling for more.

    Without a prior, ω is uniform and each power is exponential, with the mean that the data's power suggests.
    The result's paths are the most probable ones; its channel is the average over all.

    Attributes:
        effort: Scales the work. Ten times the effort leaves a tenth of the sampling's squared error.
        seed: Of the sampling. Every item starts from it, so none depends on its place in the batch.
    """

    effort: float = 1
    seed: int = 0
    _name = "cme"
    _takes_prior = True

    def __post_init__(self) -> None:
        if checks.positive_number("effort", self.effort) > _MAX_EFFORT:
            raise ValueError(f"effort is {self.effort}, which is past the limit of {_MAX_EFFORT:,}.")
        object.__setattr__(self, "seed", checks.whole_number("seed", self.seed, 0, 2**64 - 1))

    def _plan(self, problem: _Problem) -> core.Estimator:
        axis = self._require_plain_array(problem)
        table = None if problem.prior is None else _table(problem.prior, axis.spacing, axis.size)
        return core.exact_cme(problem.grid, problem.paths, table, float(self.effort), self.seed)


_NAMED: dict[str, Method] = {
    method._name: method
    for method in (Soft(), Learned(), Pbce(), Unbiased(), AsymptoticCme(), Gridded(), Cme())
}


def _resolve(method: str | Method) -> Method:
    if isinstance(method, str) and method in _NAMED:
        return _NAMED[method]
    if isinstance(method, Method):
        return method
    names = ", ".join(map(repr, _NAMED))
    if isinstance(method, str):
        raise ValueError(f"method is {method!r}; choose from {names}.")
    raise TypeError(
        f"method is {method!r:.60}, but must be one of {names}, or an object such as methods.Pbce()."
    )

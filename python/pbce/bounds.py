"""Asymptotes and Cramér-Rao bounds, after Weißer and Utschick, "On the Asymptotic MSE-Optimality of
Parametric Bayesian Channel Estimation in mmWave Systems".

Channel errors are given as NMSE = MSE / N, the mean squared error of one of the N entries. `power` is
`(..., L)`, for steering vectors of unit norm, and a power of zero stands for no path. The other arguments
broadcast against `(...)`, which is the shape of the result. `noise_var` is that of one complex entry.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._geometry.axes import Antennas
from pbce._geometry.axis import ON_LINES, Axis, as_tuple, quantities
from pbce._geometry.exact_bounds import ExactBounds, exact_bounds
from pbce._geometry.fisher import UnitBounds, bounds_on_grid, bounds_on_line, checked_mask
from pbce._geometry.front_end import FrontEnd, Operators
from pbce._geometry.manifold import tone_axis
from pbce._geometry.whitening import Setup
from pbce._util import checks

__all__ = ["cme", "crb", "frequency_crb", "gap", "noise_mismatch", "pbce"]

_Floats = NDArray[np.float64]


def _counts(name: str, value: Any, least: int) -> _Floats:
    counts = checks.real_array(name, value)
    bad = ~(np.isfinite(counts) & (counts >= least) & (counts == np.floor(counts)))
    if bad.any():
        raise ValueError(f"{name} holds {counts[bad].flat[0]:g}, but must be whole and at least {least}.")
    return counts


def _for_each_path(power: ArrayLike, **others: _Floats) -> list[_Floats]:
    """The powers and the other arguments, all as `(..., L)`."""
    powers = np.atleast_1d(checks.not_negative("power", power))
    try:
        return list(np.broadcast_arrays(powers, *(value[..., None] for value in others.values())))
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in others.items())
        raise ValueError(
            f"power has shape {powers.shape}, which is (..., paths), but its leading dimensions and the "
            f"shapes of {shapes} do not broadcast."
        ) from None


def _fraction(part: _Floats, rest: _Floats) -> _Floats:
    """part / (part + rest), and zero where both are."""
    return np.asarray(part / np.where(part + rest > 0, part + rest, 1))


class _Paths(NamedTuple):
    power: _Floats
    antennas: _Floats
    snapshots: _Floats
    noise_var: _Floats
    epsilon: _Floats | float = 0

    @property
    def wiener_gain(self) -> _Floats:
        """The LMMSE filter's gain g."""
        return _fraction(self.power, self.noise_var)

    @property
    def noise_fraction(self) -> _Floats:
        """1 − g, without cancellation."""
        return _fraction(self.noise_var, self.power)

    @property
    def missed_power(self) -> _Floats:
        """The power that an efficient estimate of ω misses: the paper's 2B·CRB."""
        return np.asarray(self.noise_var / (2 * self.snapshots * (1 - self.antennas**-2)))

    def nmse(self, errors: _Floats) -> _Floats:
        total: _Floats = np.sum(errors / self.antennas, axis=-1, where=self.power > 0)
        return total


def _paths(power: Any, antennas: Any, snapshots: Any, noise_var: Any, **more: _Floats) -> _Paths:
    return _Paths(
        *_for_each_path(
            power,
            antennas=_counts("antennas", antennas, 2),
            snapshots=_counts("snapshots", snapshots, 1),
            noise_var=checks.not_negative("noise_var", noise_var),
            **more,
        )
    )


def pbce(power: ArrayLike, antennas: ArrayLike, snapshots: ArrayLike, noise_var: ArrayLike) -> _Floats:
    """The NMSE that the PBCE approaches at high SNR or with many snapshots.

    Assumed known: the number of paths, their powers and the noise variance. The frequencies are estimated
    efficiently, and the steering vectors are orthogonal. This is an asymptote, not a bound: estimators go
    below it on small arrays.
    """
    paths = _paths(power, antennas, snapshots, noise_var)
    return paths.nmse(paths.wiener_gain * (paths.noise_var + (1 + paths.noise_fraction) * paths.missed_power))


def gap(power: ArrayLike, antennas: ArrayLike, snapshots: ArrayLike, noise_var: ArrayLike) -> _Floats:
    """`cme` minus `pbce`, which is Σ σ⁴ / (N T (ρ + σ²)), right to the last digits at any SNR (Theorem 2).

    Assumed known: the number of paths, their powers and the noise variance.
    """
    paths = _paths(power, antennas, snapshots, noise_var)
    return paths.nmse(paths.noise_fraction * paths.noise_var / paths.snapshots)


def cme(power: ArrayLike, antennas: ArrayLike, snapshots: ArrayLike, noise_var: ArrayLike) -> _Floats:
    """The NMSE that the conditional mean approaches at high SNR or with many snapshots.

    Assumed known: the number of paths, their powers and the noise variance. The steering vectors are
    orthogonal, the prior is flat across each peak, and a path's mean squared gain over the snapshots is taken
    to be its power. This is an asymptote, not a bound, and it lies above `pbce` by `gap`.
    """
    return pbce(power, antennas, snapshots, noise_var) + gap(power, antennas, snapshots, noise_var)


def noise_mismatch(
    power: ArrayLike,
    antennas: ArrayLike,
    snapshots: ArrayLike,
    noise_var: ArrayLike,
    epsilon: ArrayLike,
    exact: bool = True,
) -> _Floats:
    """What is added to `pbce` if the filter takes the noise variance to be (1 + epsilon)·noise_var.

    Assumed known: the number of paths and their powers; the rest is as for `pbce`.

    Args:
        exact: True gives the difference of the two asymptotes, which is negative where more shrinkage makes
            up for the error of the frequencies. False gives the paper's Σ ρ²ε²σ⁴ / (N (ρ + σ²)³), which lacks
            that term, linear in ε.
    """
    errors = checks.real_array("epsilon", epsilon)
    bad = ~(np.isfinite(errors) & (errors >= -1))
    if bad.any():
        raise ValueError(f"epsilon holds {errors[bad].flat[0]:g}, but must be finite and at least -1.")
    paths = _paths(power, antennas, snapshots, noise_var, epsilon=errors)
    if not exact:
        return paths.nmse((paths.epsilon * paths.wiener_gain) ** 2 * paths.noise_fraction * paths.noise_var)
    # The asymptote is a parabola in the filter's gain, which moves by this step.
    step = (
        -paths.epsilon * paths.noise_fraction * _fraction(paths.power, (1 + paths.epsilon) * paths.noise_var)
    )
    curvature = paths.power + paths.noise_var - paths.missed_power
    return paths.nmse(step * (2 * paths.noise_fraction * paths.missed_power + step * curvature))


def _lists_axes(antennas: Any) -> bool:
    return isinstance(antennas, Sequence) and any(isinstance(axis, Axis) for axis in antennas)


def _unit_bounds(antennas: Any, mask: ArrayLike | None, front_end: bool) -> UnitBounds:
    """Where the bounds are the same wherever a path lies."""
    axes = as_tuple(antennas) if isinstance(antennas, Axis) or _lists_axes(antennas) else ()
    if front_end or tone_axis(axes) is not None or any(name not in ON_LINES for _, name in quantities(axes)):
        raise ValueError(
            "With an AntennaArray, a distance_range, beam squint, an operator or a noise_cov, the bound "
            "depends on where the paths lie. Give omega, as a result has it."
        )
    if axes:
        return bounds_on_grid(axes, mask)
    counts = _counts("antennas", antennas, 1)
    if mask is None:
        return bounds_on_line(counts)
    if counts.ndim:
        raise ValueError(f"antennas has shape {counts.shape}, but a mask needs one count, or axes.")
    return bounds_on_grid((Antennas(int(counts)),), mask)


def _broadcast_with(
    power: ArrayLike, unit: UnitBounds | ExactBounds, snapshots: Any, noise_var: Any
) -> list[_Floats]:
    return _for_each_path(
        power,
        antennas=unit.gain_error,
        snapshots=_counts("snapshots", snapshots, 1),
        noise_var=checks.not_negative("noise_var", noise_var),
    )


def _axes_of(antennas: Any) -> tuple[Axis, ...]:
    return as_tuple(antennas if isinstance(antennas, Axis) or _lists_axes(antennas) else Antennas(antennas))


def _has_last_dimension(antennas: Any) -> bool:
    return _lists_axes(antennas) or (isinstance(antennas, Axis) and len(antennas._fields) > 1)


def _at_places(
    power: ArrayLike,
    antennas: Any,
    omega: ArrayLike,
    mask: ArrayLike | None,
    operator: Operators | None,
    noise_cov: Operators | None,
) -> tuple[_Floats, ExactBounds]:
    """The powers in one entry, and the bounds, both with the batch dimensions of all the arguments."""
    axes, places = _axes_of(antennas), np.atleast_1d(checks.real_array("omega", omega))
    count, grid = len(quantities(axes)), tuple(axis.size for axis in axes)
    entries = checks.whole_number("The grid's size", math.prod(grid), 1, checks.MAX_ENTRIES)
    places = places if _has_last_dimension(antennas) else places[..., None]
    if places.ndim < 2 or places.shape[-1] != count or np.isinf(places).any():
        raise ValueError(
            f"omega has shape {np.shape(omega)}, but these axes need finite values (..., paths, {count})."
        )
    front = FrontEnd(axes, operator, noise_cov)
    seen = None if mask is None else checked_mask(mask, front.shape)
    powers = np.atleast_1d(checks.not_negative("power", power))
    try:
        setups = np.broadcast_shapes(front.batch, () if seen is None else seen.shape[: -len(front.shape)])
        *batch, paths = shape = np.broadcast_shapes(powers.shape, places.shape[:-1], (*setups, 1))
    except ValueError:
        raise ValueError(
            f"power has shape {powers.shape} and omega {np.shape(omega)}, whose paths and leading "
            "dimensions must broadcast, with those of mask, operator and noise_cov."
        ) from None
    items = math.prod(batch)
    places = np.broadcast_to(places, (*shape, count)).reshape(items, paths, count)
    powers = np.where(np.isnan(places).any(-1), 0, np.broadcast_to(powers, shape).reshape(items, paths))
    bounds = ExactBounds(np.zeros(items), np.zeros(items), np.zeros(places.shape))
    which = np.broadcast_to(np.arange(math.prod(setups)).reshape(setups), batch).ravel()
    for k, (index, labels) in enumerate(zip(np.ndindex(setups), front.labels_in(setups), strict=True)):
        own = None if seen is None else np.broadcast_to(seen, setups + front.shape)[index].tobytes()
        found = exact_bounds(
            axes, front.shape, Setup(own, front.chosen(labels)), places[which == k], powers[which == k] > 0
        )
        for whole, part in zip(bounds, found, strict=True):
            whole[which == k] = part
    gain_error, frequency_error = (error.reshape(batch) / entries for error in bounds[:2])
    return powers.reshape(shape) / entries, ExactBounds(
        gain_error, frequency_error, bounds.omega_error.reshape(*shape, count)
    )


def _scaled(factor: _Floats, error: _Floats) -> _Floats:
    """The product, in which what cannot be identified stays infinite even without noise."""
    return np.where(np.isinf(error), np.inf, factor * np.where(np.isinf(error), 0, error))


def crb(
    power: ArrayLike,
    antennas: ArrayLike | Axis | Sequence[Axis],
    snapshots: ArrayLike,
    noise_var: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    omega: ArrayLike | None = None,
    operator: Operators | None = None,
    noise_cov: Operators | None = None,
) -> _Floats:
    """The Cramér-Rao bound on the NMSE of an unbiased estimate of the channel on the whole grid.

    Assumed known: the number of paths. Their frequencies and each snapshot's gains are unknown constants, so
    the powers only count the paths. With every entry observed, the bound is L σ² (1 + D / (2T)) / N for D
    frequencies a path, wherever the paths lie. With a mask and no `omega` it is exact for one path, and takes
    several to be well apart. It is infinite where the pilots cannot determine the other entries.

    Args:
        antennas: The size of a uniform array; or an axis, or a list of them, as for `estimate`.
        mask: True at the pilots; broadcasts against `(..., *grid)`.
        omega: Where the paths lie, as a result has it. The bound is then exact for paths whose gains are
            uncorrelated. It is needed for an `AntennaArray`, the near field, beam squint and front ends.
        operator: As for `estimate`, and so is `noise_cov`.
    """
    if omega is not None:
        _, exact = _at_places(power, antennas, omega, mask, operator, noise_cov)
        _, count, noise = (
            one[..., 0] for one in _broadcast_with(np.ones(1), exact, snapshots, noise_var)[1:]
        )
        return _scaled(noise, exact.gain_error + exact.frequency_error / count)[()]
    unit = _unit_bounds(antennas, mask, bool(operator or noise_cov))
    powers, gain_error, count, noise = _broadcast_with(power, unit, snapshots, noise_var)
    errors = _scaled(noise, gain_error + unit.frequency_error[..., None] / count)
    total: _Floats = np.sum(errors, axis=-1, where=powers > 0)
    return total


def frequency_crb(
    power: ArrayLike,
    antennas: ArrayLike | Axis | Sequence[Axis],
    snapshots: ArrayLike,
    noise_var: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    omega: ArrayLike | None = None,
    operator: Operators | None = None,
    noise_cov: Operators | None = None,
) -> _Floats:
    """The Cramér-Rao bound on the variance of each path's ω: 6σ² / (T ρ (N² − 1)) on a uniform array.

    Assumed known: the number of paths. The gains are unknown constants, whose mean square over the snapshots
    is `power`. Without `omega` the bound is exact for one path; paths within a few beamwidths of each other
    have a higher one. The paper's CRB of ω is this times the power. The arguments are as for `crb`.

    Returns:
        `(..., L)`, or `(..., L, D)` for a list of axes or several parameters. It is infinite for a power of
        zero, and for a frequency that the observed entries do not determine.
    """
    if omega is None:
        unit = _unit_bounds(antennas, mask, bool(operator or noise_cov))
        powers, _, count, noise = _broadcast_with(power, unit, snapshots, noise_var)
        of_paths = unit.omega_error[..., None, :]
    else:
        in_entry, exact = _at_places(power, antennas, omega, mask, operator, noise_cov)
        powers, _, count, noise = _broadcast_with(in_entry, exact, snapshots, noise_var)
        of_paths = exact.omega_error
    errors = np.where(powers[..., None] > 0, of_paths, np.inf)
    variance = _scaled((noise / (count * np.where(powers > 0, powers, 1)))[..., None], errors)
    return variance if _has_last_dimension(antennas) else variance[..., 0]

"""Checks the choice of a method, and plans it for a grid."""

import functools
from typing import NamedTuple

from pbce._engine.data import Sampling
from pbce._geometry.axis import Axis
from pbce._geometry.grid import CACHED_PLANS, Grid, check_scan, grid_for, is_small
from pbce._geometry.whitening import Setup
from pbce._native import core
from pbce._util import checks
from pbce.methods import Method, _Problem, _resolve
from pbce.priors import Prior


class Options(NamedTuple):
    """The checked `method`, `paths` and `prior`."""

    method: Method
    paths: int | None
    prior: Prior | None


class Plan(NamedTuple):
    """The core's tables for one method, grid and setup. Threads may run it at the same time."""

    grid: Grid
    native: core.Estimator


def checked_options(method: str | Method, paths: int | None, prior: Prior | None) -> Options:
    chosen = _resolve(method)
    if prior is not None and not isinstance(prior, Prior):
        raise TypeError(f"prior is {prior!r:.60}, but must come from pbce.priors, such as four_regions().")
    if prior is not None and not chosen._takes_prior:
        raise ValueError(
            f"prior is given, but the method {chosen._name!r} uses none. "
            "Leave it out, or choose 'cme' or 'gridded'."
        )
    count = chosen._paths(None if paths is None else checks.whole_number("paths", paths, 0))
    return Options(chosen, count, prior)


def make_plan(options: Options, grid: Grid, snapshots: int) -> Plan:
    method, paths, prior = options
    if paths is not None and paths >= grid.native.observed:
        raise ValueError(
            f"paths is {paths}, but must be below the number of observed entries, {grid.native.observed}. "
            "If rows are snapshots, pass y.T."
        )
    check_scan(grid)
    return Plan(grid, method._plan(_Problem(grid.native, grid.axes, snapshots, paths, prior)))


def _build(
    options: Options, axes: tuple[Axis, ...], shape: tuple[int, ...], setup: Setup, snapshots: int
) -> Plan:
    return make_plan(options, grid_for(axes, shape, setup), snapshots)


_build_cached = functools.lru_cache(maxsize=CACHED_PLANS)(_build)


def plan_for(options: Options, sampling: Sampling, setup: Setup, snapshots: int) -> Plan:
    """A plan that no estimator holds. Those of small grids are cached, so that a loop of calls plans once."""
    build = _build_cached if is_small(sampling.entries, setup) else _build
    return build(options, sampling.axes, sampling.shape, setup, snapshots)

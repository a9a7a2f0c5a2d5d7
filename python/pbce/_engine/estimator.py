"""The planned estimator, through which every estimate of a method runs."""

import contextlib
import copy
import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbce._engine.data import Data, Sampling
from pbce._engine.flags import Flag, warn_of_flags
from pbce._engine.learning import planner_for
from pbce._engine.plans import Plan, checked_options, make_plan, plan_for
from pbce._engine.result import Result
from pbce._engine.run import Planner, run
from pbce._engine.scale import warn_if_off_scale
from pbce._engine.setups import groups
from pbce._geometry.axis import Axis
from pbce._geometry.chirp import Chirp
from pbce._geometry.front_end import Operators
from pbce._geometry.grid import grid_for
from pbce._geometry.whitening import Setup
from pbce.methods import Learned, Method
from pbce.priors import Prior

# For a method whose plan depends on the number of snapshots. A stream mostly has one or two numbers, and
# one whose length keeps changing must not fill the memory.
_KEPT_SNAPSHOT_COUNTS = 8

_Plans = dict[Setup, Callable[[int], Plan]]


class Estimator:
    """A method that is checked and planned once for a grid and its mask, and then called on many inputs.

    `Estimator(axes, **options)(y)` gives the same result as `estimate(y, axes, **options)`. It saves the
    planning of each call, which matters most on large grids with pilots. Threads may call one estimator at
    the same time. It can be pickled, and is planned again when it is loaded.

    Args:
        axes: One axis, or up to four in the order of y's dimensions.
        method: A name, or an object from `pbce.methods` that carries options.
        paths: The number of paths to list; estimated if not given.
        mask: True where y is observed; broadcasts against `(..., *grid)`. It is copied. If it has batch
            dimensions, every y's batch must fit them, and each distinct mask keeps a plan of its own.
        prior: From `pbce.priors`, for the methods `"gridded"` and `"cme"`.
        operator: As for `estimate`, and so is `noise_cov`. Both are copied, and their leading dimensions are
            treated as those of `mask`.
    """

    def __init__(
        self,
        axes: Axis | Sequence[Axis],
        *,
        method: str | Method = "soft",
        paths: int | None = None,
        mask: ArrayLike | None = None,
        prior: Prior | None = None,
        operator: Operators | None = None,
        noise_cov: Operators | None = None,
    ) -> None:
        self._options = checked_options(method, paths, prior)
        self._sampling = Sampling(axes, mask, operator, noise_cov)
        self._options.method._check_axes(self._sampling.axes)
        given = {"operator": operator, "noise_cov": noise_cov}
        self._front_end = {name: value for name, value in given.items() if value}
        self._plans = self._plan_ahead()

    def _plan_ahead(self) -> _Plans:
        """For each distinct setup, a function that gives the plan for a number of snapshots, and keeps it."""
        self._front_end = {name: copy.deepcopy(dict(value)) for name, value in self._front_end.items()}
        sampling, plans = self._sampling, _Plans()
        batch = () if sampling.masks is None else sampling.masks.labels.shape
        if sampling.front_end is not None:
            with contextlib.suppress(ValueError):  # `groups` then says which does not fit
                batch = np.broadcast_shapes(batch, sampling.front_end.batch)
        for setup, _ in groups(sampling, sampling.masks, batch):
            if setup is not None:
                make = functools.partial(
                    make_plan, self._options, grid_for(sampling.axes, sampling.shape, setup)
                )
                plans[setup] = functools.lru_cache(_KEPT_SNAPSHOT_COUNTS)(make)
                plans[setup](1)
        return plans

    def _planner(self, data: Data) -> Planner:
        options = self._options
        snapshots = data.snapshots if options.method._plans_for_snapshots else 1

        def planner(setup: Setup, _: object) -> Plan:
            kept = self._plans.get(setup)
            return plan_for(options, data.sampling, setup, snapshots) if kept is None else kept(snapshots)

        return planner

    def __call__(
        self, y: ArrayLike, noise_var: ArrayLike | None = None, threads: int | None = None
    ) -> Result:
        """Estimates a channel and its paths.

        Args:
            y: `(..., *grid, T)`, as for `estimate`. Its batch, snapshots and precision may differ from call
                to call. A masked array's own mask is added to the estimator's, and is planned in the call.
            noise_var: The noise variance of one complex entry, for all items or for each; estimated if not
                given.
            threads: As for `estimate`. Results do not depend on it.

        Returns:
            The channel, its expected error and the paths.

        Warns:
            EstimateWarning: If any item is flagged; see `Flag`.
        """
        data = Data(y, self._sampling)
        if self._sampling.conjugated and data.is_real:
            data.sampling = (twin := self._without_mirrors)._sampling
            return dataclasses.replace(twin._estimate(data, noise_var, threads), axes=self._sampling.axes)
        return self._estimate(data, noise_var, threads)

    @functools.cached_property
    def _without_mirrors(self) -> "Estimator":
        """For a radar's real samples."""
        axes = [axis._without_mirror() if isinstance(axis, Chirp) else axis for axis in self._sampling.axes]
        state = self.__getstate__()
        state["axes"] = axes if self._sampling.axes_as_sequence else axes[0]
        return type(self)(**state)

    def _estimate(self, data: Data, noise_var: ArrayLike | None, threads: int | None) -> Result:
        options, planner = self._options, self._planner(data)
        if isinstance(options.method, Learned):
            planner = planner_for(options.method, data, planner, noise_var, threads)
        result, flagged = run(data, planner, noise_var, threads)
        if (expected := options.method._expected_power(options.prior)) is not None and data.array.size:
            seen = np.ravel((result.flags & Flag.NO_DATA) == 0) if flagged else slice(None)
            if (levels := np.ravel(result.noise_var)[seen]).size:
                warn_if_off_scale(data.values[seen], expected, float(levels.mean()))
        if flagged:
            warn_of_flags()
        return result

    def __getstate__(self) -> dict[str, Any]:
        """The constructor's arguments, as a plan cannot be pickled."""
        masks = self._sampling.masks
        mask = None if masks is None else masks.as_array()
        return {"axes": self._given_axes(), **self._options._asdict(), "mask": mask, **self._front_end}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Estimator.__init__(self, **state)

    def _given_axes(self) -> Axis | list[Axis]:
        return list(self._sampling.axes) if self._sampling.axes_as_sequence else self._sampling.axes[0]

    def __repr__(self) -> str:
        parts = [repr(self._given_axes())]
        parts += [f"{name}={value!r}" for name, value in self._options._asdict().items() if value is not None]
        if (masks := self._sampling.masks) is not None:
            parts.append(f"mask=<bool {masks.shape}>")
        parts += [f"{name}=<on {', '.join(map(str, keys))}>" for name, keys in self._front_end.items()]
        return f"Estimator({', '.join(parts)})"


class SingleCallEstimator(Estimator):
    """Plans each setup when its items come up. A batch may have one for each item, too many to keep."""

    def _plan_ahead(self) -> _Plans:
        return {}

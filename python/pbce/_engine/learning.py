"""Gives the core a bounded sample of a batch: to learn its site, or to adapt a learnt site to it."""

import contextlib
import hashlib
import math
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._engine.data import Data, not_finite
from pbce._engine.padding import Items
from pbce._engine.plans import Plan
from pbce._engine.run import Planner, in_core_units, noise_levels, scaled
from pbce._engine.setups import groups
from pbce._geometry.whitening import Setup
from pbce._native import core
from pbce._util import checks
from pbce._util.progress import progress_bar
from pbce.methods import Learned, _Site

if TYPE_CHECKING:
    from pbce._core import _Group

_MOST_CAPTURES = 4096  # over a hundred for each component of the largest mixture
_MOST_VALUES = 2**23  # of a sample: 128 MB...
_FEWEST_CAPTURES = 16  # ...unless that leaves fewer than these
_MOST_SETUPS = 512  # in a sample. Each has a plan, and a decomposition in each iteration.
# A fitted model tests itself on one capture in so many, so that the test costs less than the estimates...
_TESTED_EVERY = 8
_MOST_TESTED = 512  # ...and on no more than these, which give the trust to a few hundredths
_QUIET_S = 2  # before a progress bar appears
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def _spread(items: int, count: int) -> NDArray[np.intp]:
    """One from each of so many equal stretches, at uneven places, as a batch may cycle through its users."""
    count = min(count, items)
    edges = np.arange(count + 1) * items // max(count, 1)
    return np.asarray(edges[:-1] + (np.arange(count) * _GOLDEN_RATIO % 1 * np.diff(edges)).astype(np.intp))


def sample_of(method: Learned, items: int, values: int) -> NDArray[np.intp]:
    """The items to learn from, or to test a fitted model on. `values` counts one item's."""
    most = max(_MOST_VALUES // values, _FEWEST_CAPTURES)
    wanted = _MOST_CAPTURES if method._site is None else min(items // _TESTED_EVERY, _MOST_TESTED)
    return _spread(items, min(most, wanted))


def _groups(
    data: Data, planner: Planner, noise_var: ArrayLike | None, sample: NDArray[np.intp], threads: int
) -> "list[_Group]":
    items = math.prod(data.batch)
    grouped = [(setup, members) for setup, members in groups(data.sampling, data.masks, data.batch) if setup]
    labels = np.full(items, -1)
    for label, (_, members) in enumerate(grouped):
        labels[members] = label
    sample = sample[labels[sample] >= 0]
    while len(np.unique(labels[sample])) > _MOST_SETUPS:
        sample = sample[_spread(len(sample), max(len(sample) // 2, _MOST_SETUPS))]

    noise = noise_levels(noise_var, data.batch)
    flat = scaled(data).reshape(items, data.sampling.values, data.snapshots)
    # The noise of a capture that is there twice would pass for something that captures have in common.
    distinct = {hashlib.sha256(flat[item].tobytes()).digest(): item for item in sample}
    sample = np.array(sorted(distinct.values()), np.intp)
    found: list[_Group] = []
    for label in np.unique(labels[sample]):
        places = np.flatnonzero(labels[sample] == label)
        chosen, plan = sample[places], planner(*grouped[label])
        assert isinstance(plan.native, core.SitePlan)
        given = None if noise is None else np.broadcast_to(noise, items)[chosen]
        y, levels = in_core_units(plan.grid, flat[chosen], len(chosen), data.snapshots, given, threads)
        y = y.reshape(len(chosen), -1, data.snapshots)
        found.append((plan.native, y, levels, plan.grid.gain**2, places.tolist()))
    return found


@contextlib.contextmanager
def _progress_bar(shown: bool | None) -> Iterator[Callable[[float], None]]:
    """With None, a log gets a line only if the work is long."""
    start, bars = time.monotonic(), list[Any]()

    def report(part: float) -> None:
        if not bars and shown is not False and time.monotonic() - start > _QUIET_S:
            form = "Learning the site: {percentage:3.0f}%|{bar}| [{elapsed}]"
            bars.append(
                progress_bar(
                    shown=True, total=1, initial=part, bar_format=form, leave=False, log_at_once=bool(shown)
                )
            )
        for bar in bars:
            bar.update(part - bar.n)

    try:
        yield report
    finally:
        for bar in bars:
            bar.close()


def for_batch(
    method: Learned,
    data: Data,
    planner: Planner,
    noise_var: ArrayLike | None,
    threads: int | None,
    progress: bool | None = None,
    sample: NDArray[np.intp] | None = None,
) -> Learned:
    """The model for this batch, which later calls take as it is; or `method`, if the batch is too small."""
    if method._adaptation is not None:
        return method
    if sample is None:
        values = max(data.sampling.values, data.sampling.entries) * data.snapshots
        sample = sample_of(method, math.prod(data.batch), values)
    if len(sample) < core.LEAST_CAPTURES:
        return method
    count = checks.thread_count(threads)
    parts = _groups(data, planner, noise_var, sample, count)
    try:
        if method._site is not None:
            adaptation = core.adapt(parts, count)
            return method if adaptation is None else Learned._of(method.axes, method._site, adaptation)
        with _progress_bar(progress) as report:
            learnt = core.learn(parts, count, report)
    except core.NotFinite:
        raise not_finite(data) from None
    return method if learnt is None else Learned._of(data.sampling.axes, _Site(*learnt[0]), learnt[1])


def too_few(data: Data) -> str:
    return (
        f"y has shape {data.array.shape}, with fewer than {core.LEAST_CAPTURES} distinct captures: "
        "too few to learn from. Stack the captures along a first dimension, or cut a long one into windows."
    )


def planner_for(
    method: Learned, data: Data, planner: Planner, noise_var: ArrayLike | None, threads: int | None
) -> Planner:
    """`planner` is for `method` as it is. The new one is for the model that suits this batch."""
    model = for_batch(method, data, planner, noise_var, threads)
    if (adaptation := model._adaptation) is None:
        if model._site is None and data.array.size:
            checks.warn(f"{too_few(data)} The estimate is the default method's.")
        return planner

    def adapted(setup: Setup, items: Items) -> Plan:
        grid, native = planner(setup, items)
        assert isinstance(native, core.SitePlan)
        at_site = native if method._site is not None else native.at(model._native)
        return Plan(grid, at_site.adapted(adaptation, grid.gain**2))

    return adapted

"""`pbce.Estimator`: it plans once, checks every call, and gives what `pbce.estimate` gives."""

import copy
import pickle
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from common import ARRAY_METHODS, METHODS, add_noise, assert_identical, complex_normal, draw, each, may_flag

import pbce
import pbce.studies
from pbce import cli
from pbce._native import core
from pbce.cli import _stream

ARRAY = pbce.Antennas(32)
AXES = [pbce.Antennas(4, calibration=[1, 1j, 0.8, 1.2]), pbce.Subcarriers(24, 30e3, delay_range_s=(0, 8e-6))]
PILOTS = np.arange(24) % 2 == 0
# Too large for the cache behind `pbce.estimate`.
SLOT = [pbce.Subcarriers(600, 30e3), pbce.Symbols(14, 35e-6), pbce.Antennas(8)]


def on_grid(rng, axes, *batch, snapshots=2):
    """One path in noise."""
    indices = np.indices([axis.size for axis in axes])
    wave = np.exp(-1j * np.tensordot([0.3, 0.2, -0.4][: len(axes)], indices, 1))[..., None]
    return add_noise(rng, wave * complex_normal(rng, *batch, *[1] * len(axes), snapshots), 20)


def slot_pilots():
    mask = np.zeros((600, 14, 1), bool)
    mask[::4, [2, 7, 11]] = True
    return mask


@pytest.fixture
def built(monkeypatch):
    """The name of each grid and plan that the core is asked to build."""
    names = []

    def spy(name, build):
        return lambda *arguments: names.append(name) or build(*arguments)

    for name in ("Grid", "soft", "parametric"):
        monkeypatch.setattr(core, name, spy(name, getattr(core, name)))
    return names


@each(ARRAY_METHODS)
def test_one_estimator_equals_estimate_on_any_batch_snapshots_and_precision(rng, method):
    estimator = pbce.Estimator(ARRAY, method=method, paths=3)
    batch = draw(rng, batch=(2, 3))[0]
    for y in (batch, batch[0, 0], batch[0, 0, :, 0], batch[..., :2].astype(np.complex64), batch[:0]):
        for noise_var in (None, 0.01):
            want = pbce.estimate(y, ARRAY, method=method, paths=3, noise_var=noise_var)
            assert_identical(estimator(y, noise_var), want)


@each(METHODS)
@pytest.mark.parametrize("shape", [(24,), (4, 24), (3, 1, 24), (2, 1, 4, 24), (2, 3, 4, 24)], ids=str)
def test_each_item_gets_its_own_mask_and_noise(rng, method, shape):
    y, mask, noise_var = on_grid(rng, AXES, 2, 3), rng.random(shape) < 0.8, rng.uniform(0.01, 0.02, (2, 3))
    result = pbce.Estimator(AXES, method=method, mask=mask)(y, noise_var)
    assert_identical(result, pbce.estimate(y, AXES, method=method, mask=mask, noise_var=noise_var))
    for item in np.ndindex(2, 3):
        seen = np.broadcast_to(mask, y.shape[:-1])[item]
        alone = pbce.estimate(y[item], AXES, method=method, mask=seen, noise_var=noise_var[item])
        np.testing.assert_array_equal(result.channel[item], alone.channel)
        np.testing.assert_array_equal(result.error_var[item], alone.error_var)
        np.testing.assert_array_equal(result.delay_s[item][: alone.paths], alone.delay_s)
        assert np.isnan(result.delay_s[item][alone.paths :]).all()


@pytest.mark.parametrize("method", ["gridded", "cme"])
def test_a_prior_is_used_and_its_scale_is_checked_in_every_call(rng, method):
    options = {"method": method, "paths": 1, "prior": pbce.priors.four_regions()}
    y, estimator = draw(rng, [0.9])[0], pbce.Estimator(ARRAY, **options)
    assert_identical(estimator(y), pbce.estimate(y, **options))
    with pytest.warns(UserWarning, match="the prior or model expects 1 "):
        estimator(100 * y)


def test_a_large_grid_with_pilots_is_planned_when_it_is_made_and_never_again(rng, built):
    estimator = pbce.Estimator(SLOT, mask=slot_pilots())
    assert built == ["Grid", "soft"]
    inputs = on_grid(rng, SLOT, snapshots=1)[..., 0], on_grid(rng, SLOT, 2).astype(np.complex64)
    results = list(map(estimator, inputs))
    assert built == ["Grid", "soft"]
    for y, result in zip(inputs, results, strict=True):
        assert_identical(result, pbce.estimate(y, SLOT, mask=slot_pilots()))


def test_each_distinct_mask_is_planned_once_however_many_there_are(rng, built):
    masks = np.repeat(~np.eye(64, dtype=bool), 2, 0)
    estimator, y = pbce.Estimator(pbce.Antennas(64), mask=masks), draw(rng, antennas=64, batch=(128,))[0]
    estimator(y)
    estimator(y)
    assert built.count("soft") == 64


def test_a_plan_that_depends_on_the_snapshots_is_made_once_for_each_number(rng, built):
    estimator, y = pbce.Estimator(ARRAY, method="pbce", paths=3), draw(rng)[0]
    for snapshots in (1, 8, 2, 8, 1, 2):
        estimator(y[:, :snapshots])
    assert built.count("parametric") == 3


def test_a_loop_of_estimate_on_a_small_grid_with_pilots_plans_once(rng, built):
    axes = [pbce.Antennas(4), pbce.Subcarriers(24, 12_345)]  # which no other test has put in the cache
    for y in on_grid(rng, axes, 3):
        pbce.estimate(y, list(axes), mask=PILOTS.copy())
    assert built == ["Grid", "soft"]


def test_one_call_of_estimate_does_not_hold_a_plan_for_every_mask(rng, monkeypatch):
    plans, alive, soft = weakref.WeakSet(), [], core.soft

    def spy(*arguments):
        plans.add(plan := soft(*arguments))
        alive.append(len(plans))
        return plan

    monkeypatch.setattr(core, "soft", spy)
    pbce.estimate(draw(rng, antennas=100, batch=(100,))[0], mask=~np.eye(100, dtype=bool))
    assert len(alive) == 100
    assert max(alive) < 50


def test_the_command_plans_once_for_all_blocks(rng, built, tmp_path, monkeypatch):
    monkeypatch.setattr(_stream, "_BLOCK_ENTRIES", 1)
    monkeypatch.setattr("pbce.cli._estimate.findings", lambda *_: [])  # which plans fits of its own
    np.save(tmp_path / "y.npy", on_grid(rng, SLOT, 3, snapshots=1)[..., 0])
    flags = "--dims batch,subcarriers,symbols,antennas --subcarrier-spacing 30e3 --symbol-time 35e-6"
    assert cli.main(["estimate", str(tmp_path / "y.npy"), *flags.split(), "--mask", "0..99"]) == 0
    assert built == ["Grid", "soft"]


def test_a_study_plans_once_to_check_a_point_and_once_to_run_it(built):
    scenario = {"antennas": 8, "subcarriers": 600, "symbols": 14, "pilots": {"subcarriers": 6, "symbols": 4}}
    pbce.studies.simulate({"methods": ["soft"], "trials": 4, "scenario": scenario}, workers=1, progress=False)
    assert built.count("soft") == 2


@pytest.mark.parametrize("batch", [(), (2,)])
def test_later_changes_to_the_arguments_do_not_reach_it(rng, batch):
    y, axes, mask = on_grid(rng, AXES, 2), list(AXES), rng.random((*batch, 4, 24)) < 0.8
    want, estimator = pbce.estimate(y, axes, mask=mask), pbce.Estimator(axes, mask=mask)
    mask[...] = ~mask
    axes.reverse()
    assert_identical(estimator(y), want)
    assert_identical(copy.copy(estimator)(y), want)


def test_results_do_not_share_memory_with_the_estimator_or_each_other(rng):
    y, estimator = on_grid(rng, AXES), pbce.Estimator(AXES, mask=PILOTS)
    first = estimator(y)
    want = copy.deepcopy(first)
    for value in vars(estimator(y)).values():
        if isinstance(value, np.ndarray):
            value[...] = 0
    assert_identical(first, want)
    assert_identical(estimator(y), want)


@each(ARRAY_METHODS)
def test_threads_may_call_one_estimator_at_once(rng, method):
    inputs = [draw(rng, snapshots=1 + k % 12, batch=(4,))[0] for k in range(24)]
    estimator, together = pbce.Estimator(ARRAY, method=method), threading.Barrier(4, timeout=600)

    def call(y):
        together.wait()
        return estimator(y, threads=2)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(call, inputs))
    for y, result in zip(inputs, results, strict=True):
        assert_identical(result, pbce.estimate(y, method=method))


def test_a_masked_array_adds_its_mask_for_that_call_alone(rng):
    y, estimator = on_grid(rng, AXES), pbce.Estimator(AXES, mask=PILOTS)
    hidden = np.ma.array(y, copy=True)
    hidden[:, 4] = np.ma.masked
    assert_identical(estimator(hidden), pbce.estimate(y, AXES, mask=PILOTS & (np.arange(24) != 4)))
    assert_identical(estimator(y), pbce.estimate(y, AXES, mask=PILOTS))


@pytest.mark.parametrize(
    ("axes", "mask"), [(ARRAY, None), ([ARRAY], np.arange(32) != 3), (ARRAY, ~np.eye(2, 32, dtype=bool))]
)
@may_flag
def test_it_can_be_pickled(rng, axes, mask):
    y, estimator = draw(rng, batch=(2,))[0], pbce.Estimator(axes, method="pbce", paths=2, mask=mask)
    assert_identical(pickle.loads(pickle.dumps(estimator))(y), estimator(y))


def test_its_repr_shows_what_was_planned():
    estimator = pbce.Estimator([pbce.Antennas(24)], paths=2, mask=PILOTS)
    assert repr(estimator) == "Estimator([Antennas(24)], method=Soft(), paths=2, mask=<bool (24,)>)"


def test_aliases_are_warned_of_at_the_callers_line(rng):
    estimator = pbce.Estimator(pbce.Antennas(32, spacing=1))
    with pytest.warns(UserWarning, match="angles have aliases") as caught:
        estimator(draw(rng)[0])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"axes": None}, TypeError, r"axes is None, .* such as pbce.Antennas\(64\)"),
        ({"axes": 32}, TypeError, "axes is 32"),
        ({"axes": np.ones((32, 8), complex)}, TypeError, "but must be Antennas"),
        ({"axes": []}, ValueError, "holds 0 axes"),
        ({"axes": 2 * [pbce.Antennas(10_000)], "mask": True}, ValueError, "past the limit"),
        ({"method": "music"}, ValueError, "choose from 'soft'"),
        ({"method": pbce.methods.Soft}, TypeError, "an object such as"),
        ({"method": "gridded"}, ValueError, "needs a prior"),
        ({"method": "cme", "mask": np.arange(32) != 3}, ValueError, "with no mask"),
        ({"method": pbce.methods.Pbce(smoothing=33)}, ValueError, "smoothing is 33"),
        ({"paths": -1}, ValueError, "paths is -1"),
        ({"paths": True}, TypeError, "paths must be a whole number"),
        ({"paths": 5, "mask": np.arange(32) < 5}, ValueError, "observed entries, 5"),
        ({"prior": pbce.priors.four_regions()}, ValueError, "'soft' uses none"),
        ({"method": "cme", "prior": "flat"}, TypeError, "must come from pbce.priors"),
        (
            {"mask": np.ones((32, 8), bool)},
            ValueError,
            r"\(32, 8\), .* to \(\.\.\., 32\), .* without its snap",
        ),
        ({"mask": np.arange(32)}, ValueError, "Indices go in the axis"),
        ({"mask": "pilots"}, TypeError, "mask must hold"),
        ({"mask": np.zeros(32, bool)}, ValueError, r"no entry observed\. "),
    ],
)
def test_bad_options_are_refused_when_it_is_made(options, error, words):
    with pytest.raises(error, match=words):
        pbce.Estimator(**{"axes": ARRAY} | options)


@pytest.mark.parametrize(
    ("spoil", "error", "words"),
    [
        (lambda y: (y.swapaxes(1, 2),), ValueError, r"Antennas\(32\) expects .* rows are snapshots"),
        (lambda y: (y[:, :31],), ValueError, r"y has shape \(2, 31, 8\)"),
        (lambda y: (y[..., :0],), ValueError, "no snapshots"),
        (lambda y: (y[0],), ValueError, r"mask has shape \(2, 32\), which does not broadcast to \(32,\)"),
        (lambda y: (y[[0, 1, 1]],), ValueError, r"does not broadcast to \(3, 32\)"),
        (lambda y: ("y.npy",), TypeError, "y must hold numbers"),
        (lambda y: (np.where(np.eye(32, 8), np.nan, y),), ValueError, r"y\[0, 1, 1\] is \(nan"),
        (lambda y: (y, -0.1), ValueError, "noise_var holds -0.1"),
        (lambda y: (y, np.nan), ValueError, "noise_var holds nan"),
        (lambda y: (y, [1, 2, 3]), ValueError, r"noise_var has shape \(3,\)"),
        (lambda y: (y, None, 0), ValueError, "threads is 0"),
    ],
)
def test_a_later_call_is_checked_like_the_first_and_an_error_leaves_no_trace(rng, spoil, error, words):
    y, estimator = draw(rng, batch=(2,))[0], pbce.Estimator(ARRAY, mask=~np.eye(2, 32, dtype=bool))
    first = estimator(y)
    with pytest.raises(error, match=words):
        estimator(*spoil(y))
    assert_identical(estimator(y), first)

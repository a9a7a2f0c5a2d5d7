"""Flags, their warning, items of which nothing was observed, and paths that are fitted but not listed."""

import dataclasses
import pickle
import warnings

import flagged
import numpy as np
import pytest
import reference
from common import ARRAY_METHODS, OMEGA, assert_identical, complex_normal, draw, each

import pbce
from pbce import Flag
from pbce._engine import estimator as estimator_module
from pbce._engine import plans
from pbce.studies import simulate

ALIVE = np.array([True, False, True])
MASK = np.repeat(ALIVE[:, None], 32, 1)
DEAD_ITEM = [0, Flag.NO_DATA, 0]


@pytest.fixture
def y(rng):
    """Three items, of which the middle one holds junk."""
    y, _ = draw(rng, batch=(3,))
    y[1] = np.nan
    return y


def warned(call, *arguments, **options):
    with pytest.warns(pbce.EstimateWarning) as caught:
        result = call(*arguments, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return result


@pytest.fixture
def alter_core(monkeypatch):
    """Passes each output of the core, as a list, through a function that changes it."""

    def alter(change):
        @dataclasses.dataclass
        class Altered:
            native: object

            def run(self, *arguments):
                output = list(self.native.run(*arguments))
                change(output)
                return tuple(output)

        def make_plan(*arguments):
            plan = plans.make_plan(*arguments)
            return plan._replace(native=Altered(plan.native))

        monkeypatch.setattr(estimator_module, "make_plan", make_plan)

    return alter


def flag_all(output):
    output[8], output[10] = np.full_like(output[8], Flag.AMBIGUOUS), True


def test_the_values_are_those_that_files_hold():
    names = "NOISE_UNCERTAIN", "PATH_LIMIT", "OUTSIDE_RANGE", "AMBIGUOUS", "NO_DATA"
    assert [Flag[name] for name in names] == [1, 2, 4, 8, 16]


@pytest.mark.parametrize("batch", [(), (0,), (2, 1)], ids=str)
def test_plain_items_have_zero_flags_in_the_batchs_shape(rng, batch):
    result = pbce.estimate(draw(rng, batch=batch)[0])
    np.testing.assert_array_equal(result.flags, np.zeros(batch, np.int64), strict=True)
    assert np.shape((result.flags & Flag.NO_DATA) > 0) == np.shape(Flag.NO_DATA & result.flags) == batch
    assert "flagged" not in repr(result)


def test_the_cores_flags_reach_a_single_result(rng, alter_core):
    alter_core(flag_all)
    result = warned(pbce.Estimator(pbce.Antennas(32)), draw(rng)[0])
    assert Flag(result.flags) is Flag.AMBIGUOUS
    assert (result.flags & Flag.AMBIGUOUS) > 0
    assert not (result.flags & Flag.NO_DATA) > 0


def test_a_study_gives_no_warning(alter_core):
    flagged_calls = []
    alter_core(lambda output: flagged_calls.append(flag_all(output)))
    study = {"trials": 4, "methods": ["soft"], "scenario": {"antennas": 8}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        simulate(study, workers=1, progress=False)
    assert flagged_calls
    assert caught == []


def test_a_loop_shows_the_warning_once(y):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for items in (slice(1, 2), slice(2), slice(3)):
            pbce.estimate(y[items], mask=MASK[items])
    assert [warning.category for warning in caught] == [pbce.EstimateWarning]


def test_repr_names_each_flag_and_what_to_do(rng):
    one = dataclasses.replace(pbce.estimate(draw(rng)[0]), flags=Flag.NOISE_UNCERTAIN | Flag.PATH_LIMIT)
    assert Flag(one.flags) == Flag.NOISE_UNCERTAIN | Flag.PATH_LIMIT
    for words in ("NOISE_UNCERTAIN: ", "Give noise_var", "PATH_LIMIT: ", "Soft(max_paths=...)"):
        assert words in repr(one)
    many = repr(dataclasses.replace(flagged.partly_listed(rng)[0], flags=np.array([4, 12, 0])))
    for words in ("OUTSIDE_RANGE in 2 of 3 items", "Widen", "AMBIGUOUS in 1 of 3 items", "sector_deg"):
        assert words in many
    assert "NO_DATA" not in many


@each(ARRAY_METHODS)
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_an_item_with_no_data_is_empty_and_leaves_the_others_alone(y, method, dtype):
    y = y.astype(dtype)
    result = warned(pbce.estimate, y, mask=MASK, method=method)
    others = pbce.estimate(y[ALIVE], mask=MASK[ALIVE], method=method)
    assert result.flags.tolist() == DEAD_ITEM
    for name in ("channel", "error_var", "paths", "noise_var", "power", "gains", "omega", "angle_std_deg"):
        np.testing.assert_array_equal(getattr(result, name)[ALIVE], getattr(others, name), strict=True)
    for name in ("channel", "paths", "power", "gains"):
        assert not getattr(result, name)[1].any()
    assert np.isnan([result.noise_var[1], *result.angle_deg[1], *result.angle_std_deg[1]]).all()
    assert np.isposinf(result.error_var[1]).all()
    assert not result.predict(pbce.Antennas(40))[1].any()


def test_masked_arrays_and_estimators_treat_it_alike(y):
    want = warned(pbce.estimate, y, mask=MASK)
    estimator = pbce.Estimator(pbce.Antennas(32), mask=MASK)
    assert_identical(warned(pbce.estimate, np.ma.masked_invalid(y)), want)
    assert_identical(warned(estimator, y), want)
    assert_identical(warned(pickle.loads(pickle.dumps(estimator)), y), want)


@pytest.mark.parametrize("noise_var", [0.5, [0.1, 0.5, 0.2]])
def test_it_keeps_a_noise_level_that_was_given(y, noise_var):
    assert warned(pbce.estimate, y, mask=MASK, noise_var=noise_var).noise_var[1] == 0.5


def test_lmmse_gives_it_a_zero_channel(y):
    channel = pbce.lmmse(y, OMEGA, None, None, mask=MASK)
    np.testing.assert_array_equal(channel[ALIVE], pbce.lmmse(y[ALIVE], OMEGA, None, None))
    assert not channel[1].any()


@pytest.mark.parametrize("level", [1, 1e3])
def test_it_plays_no_part_in_the_check_of_a_priors_scale(y, level):
    y[1] = 1e6
    options = {"method": pbce.methods.Cme(effort=0.03), "prior": pbce.priors.uniform_sector(-60, 60)}
    with pytest.warns(UserWarning, match="mean power|could not decide") as caught:
        pbce.estimate(level * y, mask=MASK, paths=3, **options)
    assert any("mean power" in str(warning.message) for warning in caught) == (level > 1)


def test_a_batch_may_hold_only_such_items():
    axes = [pbce.Antennas(3), pbce.Subcarriers(4, 1e3)]
    result = warned(pbce.estimate, np.ones((2, 5, 3, 4, 6), complex), axes, mask=np.zeros((5, 1, 1), bool))
    np.testing.assert_array_equal(result.flags, np.full((2, 5), 16), strict=True)
    np.testing.assert_array_equal(result.channel, np.zeros((2, 5, 3, 4, 6), complex), strict=True)
    assert (result.omega.shape, result.gains.shape) == ((2, 5, 0, 2), (2, 5, 0, 6))
    assert result.delay_std_s.shape == (2, 5, 0)


def test_a_single_item_that_is_masked_whole_is_refused(y):
    with pytest.raises(ValueError, match="no entry observed"):
        pbce.estimate(np.ma.masked_invalid(y[1]))


def test_a_value_that_is_not_finite_is_still_found_beside_such_an_item(y):
    y[2, 5, 1] = np.inf
    with pytest.raises(ValueError, match=r"y\[2, 5, 1\]"):
        pbce.estimate(y, mask=MASK)


def test_predict_extends_the_unlisted_paths_too(rng):
    result, gains = flagged.partly_listed(rng)
    want = reference.steering(flagged.OMEGA, 20) @ gains * np.sqrt(20 / 8)
    for copy in (
        result,
        pickle.loads(pickle.dumps(result)),
        pbce.Result(**dataclasses.asdict(result) | {"axes": result.axes}),
    ):
        np.testing.assert_allclose(copy.predict(pbce.Antennas(20)), want, atol=1e-12)


def test_fitted_paths_stay_with_their_items_across_masks(rng, alter_core):
    def fit_two_items(output):
        gains, omega = output[5], output[6]
        output[9] = (
            (omega[..., None], gains, 0 * omega[..., None], *output[9][3:]) if len(gains) == 2 else None
        )

    alter_core(fit_two_items)
    mask = np.arange(32) != np.array([0, 1, 0, 2]).reshape(2, 2, 1)
    result = pbce.Estimator(pbce.Antennas(32), mask=mask, paths=3)(draw(rng, batch=(2, 2))[0])
    np.testing.assert_array_equal(result._fitted_omega[:, 0, :, 0], result.omega[:, 0])
    np.testing.assert_array_equal(result._fitted_gains[:, 0], result.gains[:, 0])
    assert np.isnan(result._fitted_omega[:, 1]).all()
    assert not result._fitted_gains[:, 1].any()


def test_the_last_term_of_the_error_goes_to_the_unobserved_entries(rng, alter_core):
    def raise_it(output):
        output[-1][..., -1] += [1, 2]

    y, mask, axis = draw(rng, batch=(2,))[0], np.arange(32) % 5 > 0, pbce.Antennas(32)
    before = pbce.Estimator(axis, mask=mask)(y).error_var
    alter_core(raise_it)
    added = pbce.Estimator(axis, mask=mask)(y).error_var - before
    np.testing.assert_allclose(added[..., 0], np.outer([1, 2], ~mask), atol=1e-12)


def test_the_error_of_a_path_that_is_not_listed_may_grow_to_twice_its_power(rng):
    # One pilot symbol says nothing of the Doppler shift, so the phase at the others is random.
    axes = [pbce.Subcarriers(64, 1e6, delay_range_s=(0, 1e-7)), pbce.Symbols(9, 1e-4)]
    y = np.exp(-2.5j * np.arange(64))[:, None] + 0.01 * complex_normal(rng, 64, 9)
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(y, axes, mask=np.arange(9) == 0)
    assert result.paths == 0
    np.testing.assert_allclose(result.error_var[:, -1], 2, rtol=0.02)

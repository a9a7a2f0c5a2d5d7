"""Grids of several axes: units and signs, index lists, ranges, calibration and masks."""

import functools
import itertools

import numpy as np
import pytest
import reference_grid as grid
from common import (
    EXACT_METHODS,
    METHODS,
    add_noise,
    beyond_the_paths,
    complex_normal,
    distance,
    each,
    gain_db,
    may_flag,
    nmse,
)
from reference_grid import PATHS, antennas, symbols, tones

import pbce
from pbce.methods import Pbce

SLOT = [tones(48), symbols(14), antennas(4)]
TONE, SYMBOL, ANTENNA = np.indices((48, 14, 4))
MASKS = {
    "all": TONE >= 0,
    "comb": TONE % 4 == 1,
    "comb on two symbols": (TONE % 2 == 0) & np.isin(SYMBOL, [2, 11]),
    "comb on three uneven symbols": (TONE % 2 == 0) & np.isin(SYMBOL, [2, 7, 11]),
    "staggered": np.isin(SYMBOL, [0, 4, 7, 11]) & (np.where(np.isin(SYMBOL, [0, 7]), 0, 3) == TONE % 6),
    "chequered": (TONE + SYMBOL) % 2 == 0,
    "diagonal": (TONE + SYMBOL) % 4 == 0,
    "random pilots": (np.random.default_rng(1).random((48, 14, 1)) < 0.15) & (ANTENNA >= 0),
    "random entries": np.random.default_rng(2).random((48, 14, 4)) < 0.2,
    "null tones": (TONE > 2) & (TONE != 24) & (TONE < 45),
    "dead antenna": ANTENNA != 1,
}
each_mask = pytest.mark.parametrize("mask", MASKS.values(), ids=MASKS)


def assert_paths_found(result, tolerance, **expected):
    for name, want in (expected or PATHS).items():
        assert getattr(result, name) == pytest.approx(np.array(want), abs=tolerance * np.abs(want).max())


@each(EXACT_METHODS)
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
def test_axes_in_any_order_give_degrees_seconds_and_hertz(method, order):
    axes = [SLOT[d] for d in order]
    channel = grid.channel(axes)
    result = pbce.estimate(channel, axes, method=method)
    assert_paths_found(result, 1e-6)
    assert distance(result.omega, grid.frequencies(axes)) < 1e-6
    assert distance(result.gains[:, 0], grid.AMPLITUDES * np.sqrt(channel.size)) < 1e-5
    assert distance(result.channel, channel) < 1e-6


@each(EXACT_METHODS)
def test_four_axes_with_arrival_and_departure(rng, method):
    axes = [antennas(6), tones(16), antennas(4), symbols(5)]
    departure = [20, -50, 3]
    omega = grid.frequencies(axes)
    omega[:, 2] = np.pi * np.sin(np.deg2rad(departure))
    channel = (
        grid.waves(axes, omega)
        @ (np.c_[grid.AMPLITUDES] * np.exp(2j * np.pi * rng.random((2, 3, 2))))[:, None, None, None]
    )
    y = add_noise(rng, channel, 20)
    result = pbce.estimate(y, axes, method=method)
    assert result.angle_deg[:, :3] == pytest.approx(
        np.array([np.c_[PATHS["angle_deg"], departure]] * 2), abs=0.5
    )
    # Each path takes two gains and four real frequencies from 3,840 values: 25 dB.
    assert gain_db(result.channel, y, channel) > 22


def test_planar_array_gives_azimuth_and_elevation():
    azimuth, elevation = np.deg2rad([[-50, 10, 65], [30, -40, 5]])
    axes = [antennas(8), pbce.Antennas(6, 0.4)]
    omega = 2 * np.pi * np.c_[0.5 * np.sin(azimuth) * np.cos(elevation), 0.4 * np.sin(elevation)]
    result = pbce.estimate(grid.waves(axes, omega) @ grid.AMPLITUDES, axes)
    assert distance(np.deg2rad(pbce.azimuth_elevation(result.angle_deg)), [azimuth, elevation]) < 1e-6


def test_planar_angles_outside_the_disc_go_to_its_rim_and_padding_stays():
    got = pbce.azimuth_elevation([[60, 60], [np.nan, np.nan]])
    np.testing.assert_allclose(got, [[90, np.nan], [45, np.nan]])
    with pytest.raises(ValueError, match=r"\(3,\).*2"):
        pbce.azimuth_elevation([1, 2, 3])


@each(EXACT_METHODS)
@each_mask
@pytest.mark.parametrize("noise_var", [None, 0])
def test_pilots_without_noise_give_the_whole_slot(method, mask, noise_var):
    channel = grid.channel(SLOT)
    y = np.where(mask, channel, np.nan)
    result = pbce.estimate(y, SLOT, method=method, mask=mask, noise_var=noise_var)
    assert distance(result.channel, channel) < 1e-6
    assert_paths_found(result, 1e-5)


def test_rounding_does_not_split_a_path_without_noise(rng):
    """Each factor rounds the same slot differently."""
    factors = rng.uniform(1, 2, 60) * np.exp(2j * np.pi * rng.random(60))
    y = np.multiply.outer(factors, grid.channel(SLOT))[..., None]
    assert pbce.estimate(y, SLOT, mask=MASKS["staggered"], noise_var=0).paths.tolist() == [3] * 60


def test_the_ridge_does_not_split_a_path_on_a_slot_without_noise(rng):
    """Two halves of a gain cost half as much as the whole, which on many pilots is worth a path."""
    mask = np.zeros((624, 14, 4), bool)
    mask[::2, [2, 3, 11]] = True
    omega = (np.array([[0.5], [-1.5]]) + 0.3 * rng.normal(size=(100, 2, 3))) * [1 / 4, 1 / 9, 1]
    axes = [pbce.Subcarriers(624, 30e3), pbce.Symbols(14, 35e-6), pbce.Antennas(4)]
    channels = [grid.waves(axes, paths) @ complex_normal(rng, 2, 1) for paths in omega]
    assert np.all(pbce.estimate(np.stack(channels), axes, mask=mask).paths == 2)


@functools.cache
def from_pilots(name):
    """The figures of sixty draws at 10 dB, whose means scatter by 5%."""
    channel = np.broadcast_to(grid.channel(SLOT)[..., None], (60, 48, 14, 4, 1))
    y = add_noise(np.random.default_rng(2024), channel, 10)
    told, result = (pbce.estimate(y, SLOT, mask=MASKS[name], paths=paths) for paths in (3, None))
    error, plain = nmse(result.channel, channel), result.flags == 0
    return {
        # A path costs one complex gain and three real frequencies.
        "error over bound": nmse(result.channel[plain], channel[plain]) / (0.1 * 3 * 2.5 / MASKS[name].sum()),
        "flagged": np.mean(~plain),
        "reported over error": np.mean(result.error_var) / error,
        "reported over error, told": np.mean(told.error_var) / nmse(told.channel, channel),
        "noise_var": np.mean(result.noise_var),
    }


@pytest.mark.parametrize("name", MASKS)
@may_flag
def test_error_from_pilots_is_near_the_bound(name):
    assert from_pilots(name)["error over bound"] < 1.4
    # On 128 staggered pilots, the noise makes another lobe as likely in a few draws.
    assert from_pilots(name)["flagged"] <= (0.1 if name == "staggered" else 0)


@pytest.mark.parametrize("name", MASKS)
@may_flag
def test_error_from_pilots_is_reported_when_told_the_number_of_paths(name):
    ratio = from_pilots(name)["reported over error, told"]
    assert ratio == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("name", MASKS)
@may_flag
def test_error_from_pilots_is_reported_when_told_nothing(name):
    # It allows for paths too weak to be seen, of which this channel has none.
    assert 0.9 < from_pilots(name)["reported over error"] < 2


@pytest.mark.parametrize("name", MASKS)
@may_flag
def test_noise_var_is_found_from_pilots(name):
    assert from_pilots(name)["noise_var"] == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("name", ["comb on three uneven symbols", "staggered"])
@pytest.mark.parametrize("snr_db", [10, 30])
@may_flag
def test_uneven_pilot_symbols_do_not_lock_on_a_sidelobe(rng, name, snr_db):
    """The pilots of 5G and of LTE have Doppler sidelobes that are over 90% as high as the main lobe."""
    channel = np.array([grid.channel(SLOT, doppler_hz=rng.uniform(-300, 300, 3)) for _ in range(20)])[
        ..., None
    ]
    y = add_noise(rng, channel, snr_db)
    assert gain_db(pbce.estimate(y, SLOT, mask=MASKS[name]).channel, y, channel) > 10


@each(EXACT_METHODS)
def test_comb_gives_delays_mostly_after_zero_unless_a_range_decides(method):
    period = 1 / (4 * grid.SPACING_HZ)
    delays, mask = period * np.array([0.1, 0.8, 0.6]), np.arange(48) % 4 == 1
    channel = grid.channel([tones(48)], delay_s=delays)
    free = pbce.estimate(channel, tones(48), method=method, mask=mask)
    assert_paths_found(free, 1e-6, delay_s=delays - [0, period, 0])
    assert distance(free.channel[mask], channel[mask]) < 1e-6
    causal = pbce.estimate(channel, tones(48, delay_range_s=(0, 0.9 * period)), method=method, mask=mask)
    assert_paths_found(causal, 1e-6, delay_s=delays)
    assert distance(causal.channel, channel) < 1e-6


@each(EXACT_METHODS)
def test_doppler_range_settles_the_alias_of_two_pilot_symbols(method):
    doppler = [900, 700, 1300]  # Symbols 2 and 11 tell apart ±556 Hz.
    axes = [tones(48), symbols(14, doppler_range_hz=(500, 1500)), antennas(4)]
    channel = grid.channel(axes, doppler_hz=doppler)
    result = pbce.estimate(channel, axes, method=method, mask=MASKS["comb on two symbols"])
    assert_paths_found(result, 1e-5, doppler_hz=doppler)
    assert distance(result.channel, channel) < 1e-6


@each(EXACT_METHODS)
def test_range_settles_the_joint_alias_of_a_chequered_mask(method):
    delays = np.array([3.1e-6, 3.9e-6, 2.6e-6])
    axes = [tones(48), symbols(14, doppler_range_hz=(-500, 500)), antennas(4)]
    channel = grid.channel(axes, delay_s=delays)
    assert (
        distance(pbce.estimate(channel, axes, method=method, mask=MASKS["chequered"]).channel, channel) < 1e-6
    )


@each(EXACT_METHODS)
def test_one_pilot_symbol_holds_the_channel_still_and_admits_the_doubt(rng, method):
    channel = grid.channel(SLOT)
    result = pbce.estimate(add_noise(rng, channel, 20), SLOT, method=method, mask=SYMBOL == 3)
    assert not result.doppler_hz.any()
    assert distance(result.channel, channel[:, [3] * 14]) < 0.04
    error_var = np.broadcast_to(result.error_var, channel.shape)
    assert error_var[:, 3].mean() < 0.002
    assert error_var[:, 13].mean() > 0.3 * nmse(result.channel[:, 13], channel[:, 13])


@each(METHODS)
@may_flag
def test_each_item_may_have_its_own_pilots(rng, method):
    masks = np.array([MASKS[name] for name in ("comb", "staggered", "comb", "all", "random entries")])
    y = add_noise(rng, np.array([grid.channel(SLOT)] * 5), 10)[..., None]
    y[1] = complex_normal(rng, *y[1].shape)
    together = pbce.estimate(y, SLOT, method=method, mask=masks)
    for k, mask in enumerate(masks):
        alone = pbce.estimate(y[k], SLOT, method=method, mask=mask)
        np.testing.assert_array_equal(together.channel[k], alone.channel)
        np.testing.assert_array_equal(together.omega[k, : alone.paths], alone.omega)


def irregular(rng):
    """Shuffled tones with a gap, symbols that start late, and a sparse array of unequal antennas."""
    calibration = rng.uniform(0.5, 1.5, 4) * np.exp(2j * np.pi * rng.random(4))
    return [
        antennas([0, 1, 4, 6], calibration=calibration),
        tones(rng.permutation(np.r_[-12:0, 1:13])),
        symbols([12, 9, 10]),
    ]


@each(EXACT_METHODS)
def test_index_lists_and_calibration_together(rng, method):
    axes = irregular(rng)
    channel = (grid.steering(axes, grid.frequencies(axes)) @ grid.AMPLITUDES).reshape(4, 24, 3)
    result = pbce.estimate(channel, axes, method=method)
    assert_paths_found(result, 1e-5)
    assert distance(result.gains[:, 0], grid.AMPLITUDES) < 1e-4
    assert distance(result.channel, channel) < 1e-6


@pytest.mark.parametrize("kept", [1, 0.6])
@pytest.mark.parametrize("plain", [True, False])
def test_filters_match_dense_matrices(rng, plain, kept):
    axes = [antennas(4), tones(24), symbols(3)] if plain else irregular(rng)
    omega, power, mask = grid.frequencies(axes), np.array([200, 90, 40]), rng.random((4, 24, 3)) < kept
    channel = grid.steering(axes, omega) @ (np.c_[power**0.5] * complex_normal(rng, 3, 5))
    y = add_noise(rng, channel.reshape(4, 24, 3, 5), 10)

    genie = pbce.lmmse(y, omega, power, 0.1, axes=axes, mask=mask)
    assert distance(genie, grid.lmmse(y, axes, mask, omega, power, 0.1)) < 1e-10
    bayesian = pbce.estimate(y, axes, method="pbce", paths=3, noise_var=0.1, mask=mask)
    assert distance(bayesian.channel, grid.lmmse(y, axes, mask, bayesian.omega, bayesian.power, 0.1)) < 1e-10
    unbiased = pbce.estimate(y, axes, method="unbiased", paths=3, mask=mask)
    want, left = grid.least_squares(y, axes, mask, unbiased.omega)
    assert distance(unbiased.channel, want) < 1e-10
    # The most likely frequencies explain the data better than the true ones.
    assert left < grid.least_squares(y, axes, mask, omega)[1]


@pytest.mark.parametrize("method", ["cme", "gridded", "asymptotic-cme"])
@pytest.mark.parametrize(
    ("axes", "mask"),
    [([antennas(8), tones(6)], None), ([antennas([0, 1, 4, 6])], None), ([antennas(8)], np.arange(8) != 2)],
    ids=["grid", "sparse", "masked"],
)
def test_method_that_needs_a_whole_array_says_so(method, axes, mask):
    prior = pbce.priors.four_regions() if method == "gridded" else None
    with pytest.raises(ValueError, match=f"{method}.*default method takes any grid"):
        pbce.estimate(grid.channel(axes), axes, method=method, mask=mask, prior=prior)


def test_smoothing_is_refused_on_a_grid():
    with pytest.raises(ValueError, match="smoothing"):
        pbce.estimate(grid.channel(SLOT), SLOT, method=Pbce(smoothing=True))


def test_axes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="order"):
        pbce.estimate(grid.channel(SLOT), SLOT[::-1])
    with pytest.raises(ValueError, match="four"):
        pbce.estimate(np.ones((2,) * 5, complex), [antennas(2)] * 5)


@each(EXACT_METHODS)
@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("index", [0, 5])
def test_axis_of_one_index_changes_nothing(rng, method, place, index):
    axes = [tones(24), antennas(4)]
    y = add_noise(rng, grid.channel(axes), 10)
    want = pbce.estimate(y, axes, method=method)
    axes.insert(place, symbols([index]))
    got = pbce.estimate(np.expand_dims(y, place), axes, method=method)
    assert distance(got.channel.squeeze(place), want.channel) < beyond_the_paths(method, 1e-9)
    assert not got.doppler_hz.any()


@each(EXACT_METHODS)
@pytest.mark.parametrize("shape", [(2,), (3,), (2, 2), (1, 3), (2, 1, 2, 2)], ids=str)
@pytest.mark.parametrize("snapshots", [1, 20])
@pytest.mark.parametrize("given", [{}, {"noise_var": 0}, {"paths": 1}], ids=str)
@may_flag
def test_tiny_grid_without_noise(rng, method, shape, snapshots, given):
    axes = [antennas(n) for n in shape]
    channel = grid.waves(axes, [[0.7] * len(shape)]) @ complex_normal(rng, 1, snapshots)
    assert distance(pbce.estimate(channel, axes, method=method, **given).channel, channel) < 1e-6


@may_flag  # one entry has a signal, and no room for a path
@pytest.mark.parametrize("shape", [(1,), (2,), (3,), (2, 2), (1, 1)], ids=str)
@pytest.mark.parametrize("snapshots", [1, 20])
@pytest.mark.parametrize("snr_db", [0, 20])
def test_tiny_grid_is_no_worse_than_its_input(rng, shape, snapshots, snr_db):
    axes = [antennas(n) for n in shape]
    omega = rng.uniform(-np.pi, np.pi, (500, 1, len(shape)))
    channel = np.array([grid.waves(axes, w) @ complex_normal(rng, 1, snapshots) for w in omega])
    y = add_noise(rng, channel, snr_db)
    # Where nothing can be gained, 500 draws scatter by about 0.1 dB.
    assert gain_db(pbce.estimate(y, axes, noise_var=10 ** (-snr_db / 10)).channel, y, channel) > -0.2

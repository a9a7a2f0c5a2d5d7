"""Paths outside the ranges, and pilots whose lobes are nearly aliases."""

import numpy as np
import pytest
from common import add_noise, complex_normal, distance, each, may_flag, nmse, omega_of
from reference_grid import SPACING_HZ, antennas, channel, frequencies, symbols, tones, waves

import pbce
from pbce import Flag
from pbce.methods import Pbce

SEARCHING_METHODS = {"soft": "soft", "pbce-ml": Pbce(angles="ml")}


def comb_across_a_null(size, step):
    """The tones on both sides of a null at DC, and every `step`-th of them as a pilot."""
    index = np.r_[-size // 2 : 0, 1 : size // 2 + 1]
    return tones(index), np.arange(size) % step == 0


@each(SEARCHING_METHODS)
@pytest.mark.parametrize("noise_var", [0.01, None])
def test_a_stronger_path_outside_the_sector_is_fitted_but_not_listed(rng, method, noise_var):
    axis = antennas(16, sector_deg=(-30, 30))
    omega = omega_of(np.array([[12.0], [-55.0]]))
    gains = complex_normal(rng, 2, 8) * [[1], [10]]
    truth = waves([axis], omega) @ gains
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(add_noise(rng, truth, 20), axis, method=method, noise_var=noise_var)
    assert result.flags == Flag.OUTSIDE_RANGE
    assert result.angle_deg == pytest.approx([12], abs=0.2)
    assert nmse(result.channel, truth) < 2 * 0.01 * 2 / 16  # twice the noise in two of 16 dimensions
    wider = antennas(20)
    assert distance(result.predict(wider), waves([wider], omega) @ gains) < 0.02


def test_a_path_just_inside_the_sector_is_not_flagged(rng):
    axis = antennas(16, sector_deg=(-30, 30))
    truth = waves([axis], [[omega_of(29.99)]]) @ complex_normal(rng, 200, 1, 4)
    result = pbce.estimate(add_noise(rng, truth, 10), axis)
    assert result.angle_deg[:, 0] == pytest.approx(30, abs=3)
    assert result.angle_deg[:, 0].max() <= 30 + 1e-9


def test_close_antennas_list_only_real_directions(rng):
    axis = antennas(16, spacing=0.2)
    omega = np.array([[omega_of(40, 0.2)], [2.5]])  # no direction gives more than 1.26
    truth = waves([axis], omega) @ complex_normal(rng, 2, 8)
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(add_noise(rng, truth, 20), axis)
    assert result.flags == Flag.OUTSIDE_RANGE
    assert result.angle_deg == pytest.approx([40], abs=0.5)


@may_flag
@each(SEARCHING_METHODS)
@pytest.mark.parametrize("step", [2, 3, 6])
def test_a_comb_across_a_null_does_as_well_as_one_without(rng, method, step):
    axis, mask = comb_across_a_null(300, step)
    delay_s = rng.uniform(0, 0.03, (30, 4)) / SPACING_HZ
    truth = np.array(
        [waves([axis], frequencies([axis], delay_s=d)) @ complex_normal(rng, 4, 1) / 2 for d in delay_s]
    )
    result = pbce.estimate(add_noise(rng, truth, 25), axis, mask=mask, method=method)
    bound = 10**-2.5 * 1.5 * 4 / mask.sum()  # 1.5 complex values of noise for each path
    # Paths within a beamwidth of each other merge, which costs up to a factor of two.
    assert nmse(result.channel, truth) < 2 * bound
    assert 0.5 < result.error_var.mean() / nmse(result.channel, truth) < 2.5


def test_the_null_tells_a_far_path_from_its_alias(rng):
    axis, mask = comb_across_a_null(300, 2)
    delay_s = np.array([0.01, 0.02, 0.4]) / SPACING_HZ
    truth = channel([axis], delay_s=delay_s)[:, None]
    result = pbce.estimate(add_noise(rng, truth, 30), axis, mask=mask)
    assert result.delay_s[:3] == pytest.approx(delay_s, abs=1e-4 / SPACING_HZ)


def test_a_lobe_in_doubt_is_flagged_until_a_range_rules_it_out(rng):
    index = [0, 1, 2, 200, 201, 202]  # the next lobe has 99.9% of the main one's power
    truth = waves([antennas(index)], [[0.002]]) @ complex_normal(rng, 50, 1, 4)
    y = add_noise(rng, truth, 15)
    with pytest.warns(pbce.EstimateWarning):
        assert np.mean(pbce.estimate(y, antennas(index), paths=1).flags == Flag.AMBIGUOUS) > 0.9
    assert not pbce.estimate(y, antennas(index, sector_deg=(-0.2, 0.2)), paths=1).flags.any()


@may_flag
@pytest.mark.parametrize("snr_db", [20, 30])
def test_error_var_covers_paths_that_two_pilot_symbols_cannot_tell_apart(rng, snr_db):
    axes = [tones(96), symbols(14)]
    mask = np.isin(np.arange(14), (2, 11)) & (np.arange(96) % 2 == 0)[:, None]

    def twins():
        omega = frequencies(
            axes, delay_s=rng.uniform(0, 1e-6, 2).repeat(3), doppler_hz=rng.uniform(-300, 300, 6)
        )
        return waves(axes, omega) @ complex_normal(rng, 6, 1) / np.sqrt(6)

    truth = np.array([twins() for _ in range(40)])
    result = pbce.estimate(add_noise(rng, truth, snr_db), axes, mask=mask)
    assert abs(10 * np.log10(result.error_var.mean() / nmse(result.channel, truth))) < 5

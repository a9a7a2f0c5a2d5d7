"""Paths so many that they pass for noise until all are found: they are found, or the item is flagged."""

import numpy as np
import pytest
import reference
from common import add_noise, complex_normal, each, gain_db, may_flag, nmse, omega_distance

import pbce
from pbce import Flag
from pbce.methods import Pbce, Soft

COUNTING_METHODS = {"soft": "soft", "pbce": "pbce", "unbiased": "unbiased", "pbce-ml": Pbce(angles="ml")}


def spread(rng, paths):
    """One frequency in the middle half of each of so many equal parts of the circle."""
    return 2 * np.pi * (np.arange(paths) + rng.uniform(0.25, 0.75, paths)) / paths - np.pi


def equal_lines(rng, size, paths):
    """The frequencies, and one snapshot of unit power."""
    omega = spread(rng, paths)
    gains = np.sqrt(size / paths) * np.exp(2j * np.pi * rng.random((paths, 1)))
    return omega, reference.steering(omega, size) @ gains


@pytest.mark.parametrize("method", ["soft", Pbce(angles="ml")], ids=["soft", "pbce-ml"])
@pytest.mark.parametrize(("size", "paths"), [(128, 16), (128, 30), (1024, 100)])
@pytest.mark.parametrize("snr_db", [20, 60])
def test_equal_paths_in_one_snapshot_are_all_found(rng, method, size, paths, snr_db):
    omega, channel = equal_lines(rng, size, paths)
    result = pbce.estimate(add_noise(rng, channel, snr_db), method=method)
    # Among so many, a few faint false ones are allowed.
    assert paths <= result.paths <= 1.1 * paths + 1
    assert omega_distance(result.omega[:paths], omega) < 0.1 * 2 * np.pi / size
    # The bound is 1.5 complex values of noise for each path, and one draw scatters round it by up to 20%.
    assert nmse(result.channel, channel) < 1.7 * 1.5 * paths / size * 10 ** (-snr_db / 10)


@may_flag  # with one noise eigenvalue, a further source would look the same
@each(COUNTING_METHODS)
@pytest.mark.parametrize(("size", "sources"), [(4, 3), (5, 4), (8, 6)])
def test_sources_that_leave_one_or_two_noise_eigenvalues_are_counted(rng, method, size, sources):
    omega = spread(rng, sources)
    channel = reference.steering(omega, size) @ complex_normal(rng, sources, 1000) * np.sqrt(size / sources)
    result = pbce.estimate(add_noise(rng, channel, 20), method=method)
    assert omega_distance(result.omega, omega) < 0.05
    assert result.noise_var == pytest.approx(0.01, rel=0.15)  # five standard errors of 1,000 values


def test_as_many_sources_as_antennas_are_kept_and_flagged(rng):
    channel = reference.steering([-2, -0.6, 0.3, 1.5], 4) @ complex_normal(rng, 20, 4, 500)
    y = add_noise(rng, channel, 20)
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(y)
    assert np.all(result.flags & Flag.NOISE_UNCERTAIN)
    assert gain_db(result.channel, y, channel) > -1


@pytest.mark.parametrize("spacing", [0.3, 0.5])
@pytest.mark.parametrize(("size", "sources", "snapshots"), [(2, 3, 50), (4, 6, 50), (8, 12, 5), (32, 60, 1)])
def test_more_sources_than_antennas_in_a_given_noise_are_kept_and_flagged(
    rng, spacing, size, sources, snapshots
):
    omega = 2 * spacing * spread(rng, sources)
    channel = reference.steering(omega, size) @ complex_normal(rng, 20, sources, snapshots)
    y = channel + 1e-4 * complex_normal(rng, *channel.shape)
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(y, pbce.Antennas(size, spacing), noise_var=1e-8)
    assert np.all(result.flags & Flag.PATH_LIMIT)
    assert gain_db(result.channel, y, channel) > -0.5
    assert result.error_var.mean() == pytest.approx(1e-8, rel=0.3)


@may_flag
@pytest.mark.parametrize("paths", [16, 22, 28])
def test_past_what_one_snapshot_decides_an_item_is_rarely_both_wrong_and_plain(rng, paths):
    channel = np.array([equal_lines(rng, 64, paths)[1] for _ in range(40)])
    result = pbce.estimate(add_noise(rng, channel, 30))
    wrong = np.mean(abs(result.channel - channel) ** 2, axis=(1, 2)) > 4e-3  # 6 dB above the input's error
    assert np.mean(wrong & (result.flags == 0)) <= 0.05


def test_the_limit_on_the_paths_is_flagged_only_where_it_cuts(rng):
    y = add_noise(rng, equal_lines(rng, 128, 12)[1], 30)
    assert pbce.estimate(y, method=Soft(max_paths=12)).flags == 0
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(y, method=Soft(max_paths=11))
    assert result.paths == 11
    assert result.flags & Flag.PATH_LIMIT

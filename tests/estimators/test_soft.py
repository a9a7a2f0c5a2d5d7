"""What the default method promises: near the conditional mean, honest about its error, and never harmful."""

import functools
import itertools

import numpy as np
import pytest
import reference_grid as grid
import scipy.io
from common import add_noise, complex_normal, distance, draw, gain_db, may_flag, nmse
from reference_grid import antennas, symbols, tones

import pbce


def flat_prior(rng, count, paths, snapshots, snr_db, n=32):
    """Observation, channel and frequencies, with uniform frequencies and exponential powers."""
    omega = rng.uniform(-np.pi, np.pi, (count, paths))
    gains = np.sqrt(rng.exponential(n / paths, (count, paths, 1))) * complex_normal(
        rng, count, paths, snapshots
    )
    channel = pbce.steering(omega, n) @ gains
    return add_noise(rng, channel, snr_db), channel, omega


def rich(rng, axes, width, snapshots, count):
    """200 rays whose frequencies fill the fraction `width` of each axis."""
    a = grid.waves(axes, 0.5 + width * rng.uniform(-np.pi, np.pi, (200, len(axes))))
    return np.array([a @ complex_normal(rng, 200, snapshots) for _ in range(count)]) / np.sqrt(200)


def test_soft_is_the_default(rng):
    y, _ = draw(rng, snr_db=0)
    np.testing.assert_array_equal(
        pbce.estimate(y).channel, pbce.estimate(y, method=pbce.methods.Soft()).channel
    )


@pytest.mark.parametrize("snr_db", [-10, 0, 15])
@pytest.mark.parametrize(("paths", "snapshots"), [(1, 1), (3, 1), (3, 8)])
@may_flag
def test_error_is_near_that_of_the_conditional_mean(rng, paths, snapshots, snr_db):
    y, channel, _ = flat_prior(rng, 250, paths, snapshots, snr_db)
    told = {"paths": paths, "noise_var": 10 ** (-snr_db / 10)}
    best = pbce.estimate(y, method=pbce.methods.Cme(effort=0.2), **told).channel
    # The aims are 0.15, 0.35 and 0.6 dB. The difference over 250 shared draws scatters by about 0.07 dB.
    assert gain_db(best, pbce.estimate(y, **told).channel, channel) < 0.15 + 0.15
    assert gain_db(best, pbce.estimate(y).channel, channel) < (0.6 if snapshots == 1 else 0.35) + 0.15


@functools.cache
def errors_and_variances(snapshots, snr_db, told):
    y, channel, _ = flat_prior(np.random.default_rng(2024), 500, 3, snapshots, snr_db)
    result = pbce.estimate(y, **({"paths": 3, "noise_var": 10 ** (-snr_db / 10)} if told else {}))
    error = abs(result.channel - channel) ** 2
    return result.error_var.mean() / error.mean(), np.mean(error < 3 * result.error_var)


each_sparse_case = pytest.mark.parametrize(
    ("snapshots", "snr_db", "told"), list(itertools.product([1, 16], [-10, 0, 10, 30], [False, True]))
)


@each_sparse_case
@may_flag
def test_error_var_is_right_on_average(snapshots, snr_db, told):
    ratio, _ = errors_and_variances(snapshots, snr_db, told)
    assert 10 * np.log10(ratio) == pytest.approx(0, abs=1)


@each_sparse_case
@may_flag
def test_three_times_error_var_covers_most_errors(snapshots, snr_db, told):
    _, covered = errors_and_variances(snapshots, snr_db, told)
    # A Gaussian error is below three variances in 95% of entries; it is somewhat fewer where the variance is
    # itself estimated.
    assert covered > 0.85


@pytest.mark.parametrize("snr_db", [0, 10, 30])
@pytest.mark.parametrize("snapshots", [1, 16])
@may_flag
def test_two_standard_errors_cover_the_frequency(rng, snapshots, snr_db):
    y, _, omega = flat_prior(rng, 500, 3, snapshots, snr_db)
    result = pbce.estimate(y)
    miss = abs(np.angle(np.exp(1j * (result.omega[..., None] - omega[:, None])))).min(axis=-1)
    found = ~np.isnan(result.omega)
    # 95% and 68% for a Gaussian. Two paths within a beam pass for one, whose place is neither's.
    assert np.mean(miss[found] < 2 * result.omega_std[found]) > 0.85
    assert np.mean(miss[found] < result.omega_std[found]) < 0.75


def test_standard_errors_on_a_grid_belong_to_their_axes(rng):
    axes = [antennas(4), tones(48), symbols(14)]
    y = add_noise(rng, np.array([grid.channel(axes)] * 100), 0)[..., None]
    result = pbce.estimate(y, axes, mask=(np.arange(48) % 2 == 0)[:, None])
    score = (result.omega[:, :3] - grid.frequencies(axes)) / result.omega_std[:, :3]
    # 300 scores an axis fix their spread to 4%.
    assert np.sqrt(np.mean(score**2, axis=(0, 1))) == pytest.approx(1, abs=0.15)


RICH_AXES = {"array": [antennas(32)], "grid": [tones(10), antennas(4)]}
# A channel that fills all angles looks like noise unless the noise level is given, so that case is left out.
each_rich_case = pytest.mark.parametrize(
    "case",
    [
        (name, snr_db, snapshots, width, told)
        for name, snr_db, snapshots in itertools.product(RICH_AXES, [-5, 10, 30], [1, 8])
        for width, told in [(0.1, False), (0.5, False), (0.5, True), (1, True)]
    ],
    ids=str,
)


@functools.cache
def rich_outcome(name, snr_db, snapshots, width, told):
    """The gain over the input in dB, and error_var over the true error."""
    rng = np.random.default_rng(2024)
    channel = rich(rng, RICH_AXES[name], width, snapshots, 40 if snapshots == 1 else 6)
    y = add_noise(rng, channel, snr_db)
    result = pbce.estimate(y, RICH_AXES[name], noise_var=10 ** (-snr_db / 10) if told else None)
    return gain_db(result.channel, y, channel), result.error_var.mean() / nmse(result.channel, channel)


@each_rich_case
@may_flag
def test_rich_channel_is_no_worse_than_its_input(case):
    gain, _ = rich_outcome(*case)
    # An ideal filter gains about 7 dB at a tenth of the width, 2 dB at half, and next to nothing at full.
    assert gain > {0.1: 5, 0.5: 0, 1: -0.1}[case[3]]


@each_rich_case
@may_flag
def test_error_var_of_a_rich_channel_is_over_half_the_error(case):
    _, ratio = rich_outcome(*case)
    assert ratio > 0.5


@each_rich_case
@may_flag
def test_error_var_of_a_rich_channel_is_under_twice_the_error(case):
    _, ratio = rich_outcome(*case)
    assert ratio < 2


@pytest.mark.parametrize("shape", [(64, 1), (64, 16), (8, 100), (24, 14, 4, 1)], ids=str)
@pytest.mark.parametrize("noise_var", [1, None])
@may_flag
def test_noise_alone_is_almost_all_removed(rng, shape, noise_var):
    axes = [antennas(n) for n in shape[:-1]]
    result = pbce.estimate(complex_normal(rng, 100, *shape), axes, noise_var=noise_var)
    assert nmse(result.channel, 0) < 0.02
    assert np.mean(result.noise_var) == pytest.approx(1, abs=0.06)
    # Nothing tells it from a white channel, unless its level is given.
    assert np.mean(result.flags == pbce.Flag.NOISE_UNCERTAIN) == pytest.approx(
        float(noise_var is None), abs=0.06
    )


@pytest.mark.parametrize("snapshots", [1, 8])
@pytest.mark.parametrize("beamwidths", [0.5, 1])
def test_coherent_paths_within_a_beam_are_exact_without_noise(rng, snapshots, beamwidths):
    omega = 0.3 + beamwidths * 2 * np.pi / 32 * np.arange(2)
    gains = np.c_[np.ones(50), 0.7 * np.exp(2j * np.pi * rng.random(50))]
    channel = pbce.steering(omega, 32) @ (gains[..., None] * complex_normal(rng, 50, 1, snapshots))
    result = pbce.estimate(channel)
    assert distance(result.channel, channel) < 1e-6
    assert np.all(result.paths == 2)


def test_measured_radar_targets_are_the_strongest_paths_when_told_nothing(data):
    y = scipy.io.loadmat(data / "radar_ula86/realData_demo.mat")["bv_final"].T
    assert np.sort(pbce.estimate(y).angle_deg[:2]) == pytest.approx([-7, 0], abs=0.3)

"""Channels of far more rays than could be fitted as paths."""

import numpy as np
import pytest
from common import add_noise, complex_normal, gain_db, may_flag, nmse
from reference_grid import antennas, tones, waves

import pbce

AXES = [tones(2048)]
PROFILES = {
    "flat over a quarter": lambda rng: rng.uniform(0, np.pi / 2, (2000, 1)),
    "exponential": lambda rng: rng.exponential(0.2, (2000, 1)),
}
each_profile = pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)


def scattered(rng, profile):
    return waves(AXES, profile(rng)) @ complex_normal(rng, 2000, 1) / np.sqrt(2000)


@each_profile
@pytest.mark.parametrize("snr_db", [10, 20])
def test_diffuse_power_is_filtered_and_does_not_use_up_the_paths(rng, profile, snr_db):
    sharp = np.array([[-2.0], [-1.0]])
    channel = scattered(rng, profile) + waves(AXES, sharp) @ [[0.05], [0.05]]
    y = add_noise(rng, channel, snr_db)
    result = pbce.estimate(y, AXES)
    assert result.paths < 128
    assert abs(result.omega - sharp.T).min(axis=0).max() < 0.2 * 2 * np.pi / 2048
    assert gain_db(result.channel, y, channel) > 4  # a filter that knew the profile would gain 6 to 8 dB
    assert result.noise_var == pytest.approx(10 ** (-snr_db / 10), rel=0.25)
    assert result.error_var.mean() / nmse(result.channel, channel) == pytest.approx(1, abs=0.3)


@may_flag
@each_profile
@pytest.mark.parametrize("snr_db", [30, 60])
def test_sidelobes_of_strong_diffuse_power_are_not_removed_as_noise(rng, profile, snr_db):
    channel = scattered(rng, profile)
    y = add_noise(rng, channel, snr_db)
    result = pbce.estimate(y, AXES)
    assert gain_db(result.channel, y, channel) > -1
    assert result.flags == pbce.Flag.NOISE_UNCERTAIN or result.noise_var < 2 * 10 ** (-snr_db / 10)


def test_clusters_at_both_ends_are_filtered_nearly_as_by_their_covariance(rng):
    def root(size, centres):
        omega = np.concatenate([rng.laplace(centre, 0.08, 300) for centre in centres])
        values, vectors = np.linalg.eigh(np.cov(waves([antennas(size)], omega[:, None]), bias=True))
        return vectors, np.maximum(values, 0)

    (u, first), (v, second) = root(48, [-1.5, 0.2, 2]), root(16, [-0.8, 0.7, 2.4])
    power = np.outer(first, second)
    channel = u @ (np.sqrt(power) * complex_normal(rng, 10, 48, 16)) @ v.T
    y = add_noise(rng, channel, 10)
    best = u @ (power / (power + 0.1) * (u.conj().T @ y @ v.conj())) @ v.T
    result = pbce.estimate(y[..., None], [antennas(48), antennas(16)])
    # Paths alone stay about 2 dB above it.
    assert gain_db(best, result.channel[..., 0], channel) < 1


def test_clusters_that_are_narrower_than_a_beam_at_one_end_are_not_taken_apart_into_paths(rng):
    ends = [rng.laplace(rng.uniform(-3, 3, (9, 3, 1)), width, (9, 3, 30)) for width in (0.01, 1)]
    first, second = (pbce.steering(omega.reshape(9, -1), n) for omega, n in zip(ends, (64, 16), strict=True))
    channel = (first @ complex_normal(rng, 9, 90, 90) @ second.swapaxes(1, 2))[..., None] * 32 / 90
    y = add_noise(rng, channel, 20)
    result = pbce.estimate(y, [antennas(64), antennas(16)])
    assert np.median(result.paths) < 30  # the search would go on to about 55
    assert gain_db(result.channel, y, channel) > 6.5  # about 7 dB, with either model

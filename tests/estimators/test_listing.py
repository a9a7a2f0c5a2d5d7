"""Paths that cancel each other are listed as one, unless the data resolves them."""

import numpy as np
import pytest
from common import add_noise, complex_normal, distance, gain_db, may_flag
from reference_grid import antennas, waves

import pbce


def strongest_over_data_db(result, y):
    return 10 * np.log10(result.power[0] / np.sum(abs(y) ** 2))


@pytest.mark.parametrize("exponent", [0.5, 1], ids=["skin effect", "dielectric"])
@pytest.mark.parametrize("snr_db", [40, 80])
def test_a_lossy_line_is_headed_by_its_delay_and_power(rng, exponent, snr_db):
    f_hz = np.arange(1, 1001) * 1e7
    line = np.exp(-1.5 * (f_hz / f_hz[-1]) ** exponent - 2j * np.pi * f_hz * 3e-9)[:, None]
    y = add_noise(rng, line, snr_db)
    result = pbce.estimate(y, pbce.Subcarriers(1000, 1e7))
    assert abs(strongest_over_data_db(result, y)) < 3
    assert result.delay_s[0] == pytest.approx(3e-9, abs=0.5 / f_hz[-1])
    assert result.delay_std_s[0] < result.delay_s[0]
    assert gain_db(result.channel, y, line) > 0


def test_the_pieces_of_a_lossy_line_are_joined_in_most_draws(rng):
    """At this SNR the line takes a chain of paths, which rounding cuts into groups anywhere."""
    f_hz = np.arange(1, 1001)[:, None] * 1e7
    line = np.exp(-1.5 * f_hz / f_hz[-1] - 2j * np.pi * f_hz * 3e-9)
    y = add_noise(rng, np.broadcast_to(line, (80, 1000, 1)), 85)
    result = pbce.estimate(y, pbce.Subcarriers(1000, 1e7))
    assert np.mean(result.power[:, 0] > np.sum(abs(line) ** 2) / 2) > 0.75


def test_a_faint_echo_keeps_its_place_and_its_error_beside_a_lossy_line(rng):
    f_hz = np.arange(1, 1001)[:, None] * 1e7
    line = np.exp(-1.5 * np.sqrt(f_hz / f_hz[-1]) - 2j * np.pi * f_hz * 3e-9)
    echo = 1.3e-3 * np.exp(-2j * np.pi * (f_hz * 9e-9 + rng.random((8, 1, 1))))  # 50 dB below the line
    result = pbce.estimate(add_noise(rng, line + echo, 60), pbce.Subcarriers(1000, 1e7))
    found = abs(result.delay_s - 9e-9) < 1e-11
    assert np.all(found.sum(-1) == 1)
    assert np.all(result.delay_std_s[found] < 1e-11)


def test_predict_uses_the_paths_before_they_were_merged(rng):
    axis = pbce.Subcarriers(200, 1e7)
    line = np.exp(-(0.01 + 0.7j) * np.arange(200))[:, None]
    result = pbce.estimate(add_noise(rng, line, 60), axis)
    listed = waves([axis], result.omega[:, None]) @ result.gains / np.sqrt(200)
    assert distance(listed, line) > 0.1
    assert distance(result.predict(axis), line) < 1e-3


def test_opposed_paths_that_the_data_resolves_are_listed_apart(rng):
    omega = 0.5 + np.array([0, 0.3]) * 2 * np.pi / 32
    truth = waves([antennas(np.arange(32) - 16)], omega[:, None]) @ [[1], [-1]] @ complex_normal(rng, 1, 4)
    result = pbce.estimate(add_noise(rng, truth, 70))
    assert np.sort(result.omega) == pytest.approx(omega, abs=2e-3)


@may_flag
@pytest.mark.parametrize("length_mm", [100, 200])
def test_no_path_of_a_measured_line_is_far_above_the_data(data, length_mm):
    y = np.load(data / f"vna_microstrip/s21_{length_mm}.npy")[::10]
    result = pbce.estimate(y, pbce.Subcarriers(len(y), 1e7))
    assert abs(strongest_over_data_db(result, y)) < 5
    assert distance(result.channel.ravel(), y) < 0.01

"""The pieces of one source are listed as one path, and clean paths stay apart."""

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


def fft_peak(h):
    """Its frequencies, in beamwidths."""
    spectrum = abs(np.fft.ifftn(h, np.multiply(h.shape, 32), range(h.ndim)))
    return np.array(np.unravel_index(spectrum.argmax(), spectrum.shape)) / 32


def waveguide(metres):
    f_hz = np.linspace(8.2e9, 12.4e9, 201)
    return np.exp(-2j * np.pi * metres / 299_792_458 * np.sqrt(f_hz**2 - 6.557e9**2))


def mover(bins):
    """A target that crosses so many range bins in a frame."""
    chirp, sample = np.ogrid[-15.5:16, -31.5:32]
    return np.exp(-1j * (chirp + (1.3 + bins * 2 * np.pi / 64 * chirp / 32) * sample))


@may_flag
@pytest.mark.parametrize("snr_db", [15, 30, 45])
@pytest.mark.parametrize(
    "h", [waveguide(0.1), waveguide(0.3), mover(0.3), mover(1)], ids=["10 cm", "30 cm", "slow", "fast"]
)
def test_a_distorted_path_is_listed_once_at_the_peak_of_an_fft(rng, h, snr_db):
    y = add_noise(rng, np.broadcast_to(h[..., None], (20, *h.shape, 1)), snr_db)
    result = pbce.estimate(y, [pbce.Subcarriers(size, 1e6) for size in h.shape])
    beams = np.divide(h.shape, 2 * np.pi)
    off = result.omega * beams - fft_peak(h)
    alone = (np.linalg.norm(off, axis=-1) < 1).sum(1) == 1
    covered = (abs(off[:, 0]) < 2 * result.omega_std[:, 0] * beams).all(-1)
    # In the other draws, the pieces are as well resolved as clean paths would be.
    assert np.mean(alone & covered & (abs(off[:, 0]) < 0.05).all(-1)) >= 0.75
    assert distance(result.channel, np.broadcast_to(h[..., None], y.shape)) < 0.6 * 10 ** (-snr_db / 20)


@may_flag
@pytest.mark.parametrize(
    ("count", "snapshots", "snr_db", "tail"),
    [
        (3, 1, 45, 0),
        *((*case, tail) for case in [(2, 1, 15), (2, 1, 45), (2, 16, 10), (3, 16, 15)] for tail in (0, 0.02)),
    ],
)
def test_clean_paths_within_a_beamwidth_stay_apart(rng, count, snapshots, snr_db, tail):
    beams = 3 + 0.6 * np.arange(count)
    steering = np.exp(-2j * np.pi / 32 * np.outer(np.arange(32), np.r_[beams, rng.uniform(8, 14, 60)]))
    gains = np.exp(2j * np.pi * rng.random((50, count + 60, snapshots)))
    gains[:, count:] *= tail
    result = pbce.estimate(add_noise(rng, steering @ gains, snr_db))
    found = np.sort(result.omega[:, :count]) * 32 / (2 * np.pi)
    assert np.mean((abs(found - beams) < 0.25).all(1)) >= 0.85


@may_flag
def test_one_unresolved_pair_does_not_merge_a_crowd_of_clean_paths(rng):
    """Twenty paths in seven resolution cells of a slot."""
    shape, omega = (72, 14, 8), rng.uniform(-0.3, 0.3, (6, 20, 3))
    steering = np.exp(-1j * np.einsum("d...,kld->k...l", np.indices(shape), omega))
    y = add_noise(rng, steering @ complex_normal(rng, 6, 1, 1, 20, 1), 25)
    result = pbce.estimate(y, [pbce.Subcarriers(size, 1e4) for size in shape])
    beams = np.linalg.norm((result.omega[:, :, None] - omega[:, None]) * shape / (2 * np.pi), axis=-1)
    assert np.mean((beams < 0.15).any(1)) > 0.8


@may_flag
def test_the_first_path_follows_a_reflector_along_an_air_line(data):
    files = sorted(data.glob("vna_airline/*.s2p"))
    offsets_mm = [int(file.stem[-5:-2]) for file in files]
    results = [pbce.estimate(*pbce.load_capture(file, "S11")[:2]) for file in files]
    found_mm = np.array([result.delay_s[0] for result in results]) * 299_792_458e3 / 2
    assert len(files) == 10
    assert np.std(found_mm - offsets_mm) < 0.5  # An FFT's peak has 0.22.


@may_flag
def test_two_measured_lines_are_each_one_path_as_far_apart_as_their_lengths_say(data):
    lines = [np.load(data / f"vna_microstrip/s21_{length}.npy") for length in (100, 200)]
    result = pbce.estimate(np.array(lines)[..., None], pbce.Subcarriers(np.arange(1, 10_001), 1e6))
    assert np.diff(result.delay_s[:, 0]) == pytest.approx([616e-12], abs=15e-12)
    assert (abs(result.delay_s - result.delay_s[:, :1]) < 1e-10).sum(1).tolist() == [1, 1]
    assert (result.power[:, 0] > 0.95 * np.sum(np.abs(lines) ** 2, 1)).all()

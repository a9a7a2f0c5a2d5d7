"""Noise that is correlated from one snapshot to the next, as behind a receiver's channel filter."""

import numpy as np
import pytest
import reference
from common import complex_normal, each, may_flag

import pbce

COUNTING_METHODS = {"soft": "soft", "pbce": "pbce"}
ITEMS, ANTENNAS, SNAPSHOTS = 300, 5, 1024
pytestmark = pytest.mark.parametrize("band", [1, 1 / 2, 1 / 8])


def filtered(rng, rows, band):
    """Gaussian samples of unit power that fill a part of the band."""
    spectrum = complex_normal(rng, ITEMS, rows, SNAPSHOTS) * (abs(np.fft.fftfreq(SNAPSHOTS)) <= band / 2)
    return np.fft.ifft(spectrum, norm="ortho") / np.sqrt(band)


@each(COUNTING_METHODS)
@may_flag
def test_an_empty_capture_rarely_has_a_path(rng, method, band):
    result = pbce.estimate(filtered(rng, ANTENNAS, band), method=method)
    assert np.mean(result.paths > 0) <= 0.05
    assert np.mean(result.noise_var) == pytest.approx(1, abs=0.02)


@each(COUNTING_METHODS)
def test_the_standard_error_of_a_source_is_honest(rng, method, band):
    source = reference.steering([0.7], ANTENNAS) @ filtered(rng, 1, band) * np.sqrt(ANTENNAS)
    result = pbce.estimate(source + filtered(rng, ANTENNAS, band), method=method)
    score = (result.omega[:, 0] - 0.7) / result.omega_std[:, 0]
    # 300 scores fix their spread to 4%. Taking the snapshots as independent would give 1 / sqrt(band).
    assert np.sqrt(np.mean(score**2)) == pytest.approx(1, abs=0.2)

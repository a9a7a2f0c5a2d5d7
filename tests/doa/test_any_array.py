"""The classic spectra and the calibration on an `AntennaArray`, against their formulas."""

import numpy as np
import pytest
from common import add_noise, complex_normal, distance
from scenes import circle, directive, towards

import pbce
from pbce import AntennaArray

CLOUD = np.random.default_rng(1).uniform(-0.8, 0.8, (8, 3))
GAINS = np.linspace(0.6, 1.5, 8) * np.exp(1j * np.arange(8) ** 2)
AZIMUTHS = np.radians(np.arange(-180, 180, 10.0))
MAP = np.stack(np.meshgrid(AZIMUTHS, np.radians([-30, 0, 30, 60]), indexing="ij"), -1)
FINE = np.arange(-180, 180, 2.0)


@pytest.mark.parametrize(
    ("array", "points", "vectors"),
    [
        (AntennaArray.circular(8, 0.6), 36, towards(circle(8, 0.6))(AZIMUTHS[:, None])),
        (AntennaArray(CLOUD, calibration=GAINS), 36, GAINS[:, None] * towards(CLOUD)(AZIMUTHS[:, None])),
        (AntennaArray(CLOUD, elevation_range_deg=(-30, 60)), (36, 4), towards(CLOUD)(MAP.reshape(-1, 2))),
        (AntennaArray.measured(directive(np.radians(FINE)[:, None]), FINE), 36, directive(AZIMUTHS[:, None])),
    ],
    ids=["circle", "calibrated", "in space", "table"],
)
def test_spectra_are_their_formulas(rng, array, points, vectors):
    y, a = complex_normal(rng, 2, 8, 20), vectors / np.linalg.norm(vectors, axis=0)
    covariance = y @ y.conj().swapaxes(1, 2) / 20
    noise = np.linalg.eigh(covariance)[1][..., :5]

    def form(matrix):
        return np.einsum("np,inm,mp->ip", a.conj(), matrix, a).real.reshape(2, *np.ravel(points))

    assert distance(pbce.bartlett(y, points, antennas=array), form(covariance)) < 1e-9
    assert distance(pbce.capon(y, points, antennas=array), 1 / form(np.linalg.inv(covariance))) < 1e-9
    assert (
        distance(pbce.music(y, 3, points, antennas=array), 1 / form(noise @ noise.conj().swapaxes(1, 2)))
        < 1e-6
    )


def test_a_spectrum_is_nan_outside_a_table(rng):
    sector = FINE[45:136]
    array = AntennaArray.measured(directive(np.radians(sector)[:, None]), sector)
    spectrum = pbce.bartlett(complex_normal(rng, 8, 4), 36, antennas=array)
    assert np.isfinite(spectrum).tolist() == (abs(np.arange(-180, 180, 10)) <= 90).tolist()


def test_calibration_finds_the_gains_and_mends_the_azimuth(rng):
    def capture(*angles_deg):
        return add_noise(
            rng, GAINS[:, None] * towards(CLOUD)(np.radians([angles_deg])) @ complex_normal(rng, 1, 200), 30
        )

    gains = pbce.calibrate(capture(130, 20), (130, 20), AntennaArray(CLOUD))
    assert distance(gains, GAINS / np.sqrt(np.mean(abs(GAINS) ** 2))) < 0.01
    result = pbce.estimate(capture(-75), AntennaArray(CLOUD, calibration=gains), paths=1)
    assert result.azimuth_deg == pytest.approx([-75], abs=0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda y: pbce.bartlett(y, 36, antennas=AntennaArray(CLOUD, elevation_range_deg=(0, 9))),
            "elevations",
        ),
        (lambda y: pbce.bartlett(y, 36, antennas=pbce.Antennas(8)), "AntennaArray"),
        (lambda y: pbce.bartlett(y.T, 36, antennas=AntennaArray(CLOUD)), r"y\.T"),
        (lambda y: pbce.music(y, 3, 36, antennas=AntennaArray(CLOUD)), "too few"),
        (lambda y: pbce.calibrate(y, (10, 100), AntennaArray(CLOUD)), "azimuth, elevation"),
        (lambda y: pbce.calibrate(y, 10, pbce.Antennas(8, distance_range=(9, 99))), "far field"),
    ],
)
def test_bad_input_is_refused_by_name(rng, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(complex_normal(rng, 8, 2))

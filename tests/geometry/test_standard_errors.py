"""The standard errors of angles, delays and Doppler shifts."""

import dataclasses

import numpy as np
import pytest
from common import add_noise, complex_normal, draw, may_flag, omega_of

import pbce


@may_flag
def test_each_has_its_fields_shape_and_follows_the_slope(rng):
    axes = [pbce.Antennas(6), pbce.Subcarriers(8, 30e3), pbce.Antennas(4, 0.4), pbce.Symbols(5, 1e-3)]
    phase = np.tensordot([0.7, 1.1, -0.5, 0.3], np.indices((6, 8, 4, 5)), 1)
    y = add_noise(rng, np.stack([np.exp(-1j * phase), 0 * phase])[..., None], 30)
    result = pbce.estimate(y, axes)
    assert result.paths.tolist() == [1, 0]
    slope = 2 * np.pi * np.array([0.5, 0.4]) * np.cos(np.radians(result.angle_deg))
    wanted = {
        "angle_std_deg": np.degrees(result.omega_std[..., [0, 2]] / slope),
        "delay_std_s": result.omega_std[..., 1] / (2 * np.pi * 30e3),
        "doppler_std_hz": result.omega_std[..., 3] / (2 * np.pi * 1e-3),
    }
    for name, want in wanted.items():
        assert getattr(result, name).shape == want.shape
        # The arcsine's curvature matters little over so short an interval.
        np.testing.assert_allclose(getattr(result, name), want, rtol=1e-4)


def test_a_field_that_is_absent_has_none(rng):
    result = pbce.estimate(draw(rng)[0])
    assert result.angle_std_deg.shape == (3,)
    assert (result.delay_std_s, result.doppler_std_hz) == (None, None)


def test_they_follow_a_replaced_field(rng):
    result = pbce.estimate(draw(rng)[0])
    before = result.angle_std_deg
    assert dataclasses.replace(result, omega_std=2 * result.omega_std).angle_std_deg == pytest.approx(
        2 * before, rel=1e-3
    )


@pytest.mark.parametrize("angle_deg", [0, 60, 80, 87, 90, -90])
def test_an_angles_error_is_honest_up_to_endfire(rng, angle_deg):
    """Root-MUSIC's frequencies stray past the real directions, and are clipped only as angles."""
    path = np.exp(-1j * omega_of(angle_deg, 0.4) * np.arange(8))[:, None]
    y = add_noise(rng, path * complex_normal(rng, 500, 1, 16), 10)
    result = pbce.estimate(y, pbce.Antennas(8, 0.4), method="pbce", paths=1)
    miss = abs(result.angle_deg - angle_deg)
    # Near endfire the errors are skewed, so they match a Gaussian's size and coverage only roughly.
    assert np.linalg.norm(miss) / np.linalg.norm(result.angle_std_deg) == pytest.approx(1, abs=0.3)
    assert np.mean(miss < 2 * result.angle_std_deg) > 0.85


@pytest.mark.parametrize("omega", [0.5 * np.pi, -0.5 * np.pi, 3])
def test_at_and_past_endfire_it_is_positive_bounded_and_rises_with_omega_std(rng, omega):
    std = np.array([0, 1e-9, 1e-3, 0.5, np.inf])
    result = pbce.estimate(draw(rng, [1.0], batch=(5,))[0], pbce.Antennas(32, 0.25), paths=1)
    result = dataclasses.replace(result, omega=np.full((5, 1), omega), omega_std=std[:, None])
    errors = result.angle_std_deg[:, 0]
    assert (np.diff(errors, prepend=0) > 0).all()
    assert errors[-1] == pytest.approx(90)

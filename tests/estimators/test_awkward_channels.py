"""Geometries and signals at the edge of the model."""

import numpy as np
import pytest
import reference
from common import (
    ARRAY_METHODS,
    COHERENT_METHODS,
    EXACT_METHODS,
    METHODS,
    OMEGA,
    add_noise,
    beyond_the_paths,
    complex_normal,
    distance,
    draw,
    each,
    gain_db,
    may_flag,
    omega_distance,
    omega_of,
)

import pbce

# Three paths on 32 antennas keep 3/32 of the noise, a gain of 10.3 dB less the cost of finding them.
GOOD_DB = 8


@each(ARRAY_METHODS)
@pytest.mark.parametrize("angle_deg", [30, -30])
def test_sign_of_the_angle(method, angle_deg):
    y = np.exp(-1j * np.pi * np.arange(16) * np.sin(np.deg2rad(angle_deg)))
    assert pbce.estimate(y, method=method, paths=1).angle_deg == pytest.approx([angle_deg], abs=1e-5)


@each(ARRAY_METHODS)
@pytest.mark.parametrize("omega", [(np.pi,), (-np.pi,), (np.pi - 0.3, 0.3 - np.pi)])
def test_endfire(rng, method, omega):
    y, channel = draw(rng, omega, snr_db=10, batch=(20,))
    result = pbce.estimate(y, method=method, paths=len(omega))
    assert gain_db(result.channel, y, channel) > GOOD_DB
    assert np.all((abs(result.angle_deg) > 60) & (abs(result.angle_deg) <= 90))


@each(ARRAY_METHODS)
def test_endfire_without_noise_stays_in_range(rng, method):
    """These land within a rounding of pi, where a careless wrap overshoots and the arcsine gives NaN."""
    for antennas in (4, 8, 13):
        _, channel = draw(rng, (np.pi, -np.pi / 2), antennas, batch=(200,))
        result = pbce.estimate(channel, method=method, paths=2)
        assert np.all(abs(result.omega) <= np.pi)
        assert np.all(abs(result.angle_deg) <= 90)


@each(ARRAY_METHODS)
def test_angle_is_clipped_outside_the_visible_range(rng, method):
    y, channel = draw(rng, omega_of([90], 0.25), snr_db=0, batch=(40,))
    result = pbce.estimate(y, pbce.Antennas(32, 0.25), method=method, paths=1)
    assert result.angle_deg.max() == 90
    assert result.angle_deg.min() > 75
    assert gain_db(result.channel, y, channel) > GOOD_DB


@each(ARRAY_METHODS)
def test_wide_spacing_warns_once_and_takes_the_alias_nearest_zero(rng, method):
    y, channel = draw(rng, omega_of([50], 1.0), batch=(5,))
    with pytest.warns(UserWarning, match="alias") as caught:
        result = pbce.estimate(y, pbce.Antennas(32, 1.0), method=method, paths=1)
    assert len(caught) == 1
    assert gain_db(result.channel, y, channel) > GOOD_DB
    assert result.angle_deg == pytest.approx(np.rad2deg(np.arcsin(np.sin(np.deg2rad(50)) - 1)), abs=0.1)


@each(METHODS)
def test_sector_settles_the_alias_without_a_warning(rng, method):
    y, _ = draw(rng, omega_of([50], 1.0))
    result = pbce.estimate(y, pbce.Antennas(32, 1.0, sector_deg=(20, 70)), method=method, paths=1)
    assert result.angle_deg == pytest.approx([50], abs=0.1)


@each(COHERENT_METHODS)
@pytest.mark.parametrize("paths", [2, None])
def test_coherent_paths_are_resolved(rng, method, paths):
    channel = reference.steering([0.3, 0.6], 32) @ np.outer([4, 3j], complex_normal(rng, 16))
    y = add_noise(rng, channel, 20)
    result = pbce.estimate(y, method=method, paths=paths)
    assert omega_distance(result.omega, [0.3, 0.6]) < 0.01
    assert gain_db(result.channel, y, channel) > GOOD_DB


@each(ARRAY_METHODS)
@pytest.mark.parametrize("snapshots", [1, 2])
def test_fewer_snapshots_than_paths(rng, method, snapshots):
    channel = reference.steering(OMEGA, 32) @ (3 * np.exp(2j * np.pi * rng.random((3, snapshots))))
    result = pbce.estimate(add_noise(rng, channel, 20), method=method, paths=3)
    assert omega_distance(result.omega, OMEGA) < 0.02


@each(ARRAY_METHODS)
@may_flag
def test_no_paths_give_a_zero_channel(rng, method):
    y, _ = draw(rng)
    result = pbce.estimate(y, method=method, paths=0)
    np.testing.assert_array_equal(result.channel, np.zeros_like(y))
    assert result.omega.shape == (0,)


@each(METHODS)
@pytest.mark.parametrize(("omega", "paths"), [((0.4,), 4), ((0.4,), 12), ((0.4,), 31), ((0.4, 0.4), 2)])
@pytest.mark.parametrize("snapshots", [1, 16])
@may_flag
def test_too_many_paths_do_no_harm(rng, method, omega, paths, snapshots):
    y, channel = draw(rng, omega, snapshots=snapshots, batch=(10,))
    result = pbce.estimate(y, method=method, paths=paths)
    assert gain_db(result.channel, y, channel) >= 0
    assert all(np.isfinite(field).all() for field in (result.power, result.gains, result.error_var))


@each(EXACT_METHODS)
@pytest.mark.parametrize("noise_var", [0, None])
@pytest.mark.parametrize("paths", [3, 5, None])
@pytest.mark.parametrize("snapshots", [1, 8, 50])
@may_flag
def test_no_noise(rng, method, noise_var, paths, snapshots):
    _, channel = draw(rng, snapshots=snapshots, batch=(5,))
    result = pbce.estimate(channel, method=method, paths=paths, noise_var=noise_var)
    assert distance(result.channel, channel) < 1e-6
    assert paths is not None or np.all(result.paths == 3)


@each(ARRAY_METHODS)
@pytest.mark.parametrize("shape", [(64, 1), (64, 16), (8, 100), (4, 4)], ids=str)
@pytest.mark.parametrize("noise_var", [1, None])
@may_flag
def test_noise_alone_gives_no_path(rng, method, shape, noise_var):
    result = pbce.estimate(complex_normal(rng, 400, *shape), method=method, noise_var=noise_var)
    assert np.mean(result.paths == 0) >= 0.95
    if method != "soft":  # It keeps the little that may be a weak path; test_soft.py bounds how much.
        assert not result.channel[result.paths == 0].any()


@each(ARRAY_METHODS)
@pytest.mark.parametrize("paths", [None, 2])
@pytest.mark.parametrize("noise_var", [None, 0, 1])
def test_all_zeros_give_a_zero_channel(method, paths, noise_var):
    result = pbce.estimate(np.zeros((16, 4), complex), method=method, paths=paths, noise_var=noise_var)
    assert not result.channel.any()
    assert not result.power.any()
    assert np.isfinite(result.error_var).all()
    assert "paths" in repr(result)


@each(METHODS)
@pytest.mark.parametrize("dead", [0, 13])
def test_dead_antenna(rng, method, dead):
    y, channel = draw(rng, snr_db=10, batch=(10,))
    broken = y.copy()
    broken[:, dead] = 0
    assert np.isfinite(pbce.estimate(broken, method=method).channel).all()
    masked = pbce.estimate(broken, method=method, mask=np.arange(32) != dead).channel
    assert gain_db(masked, y, channel) > GOOD_DB
    assert gain_db(masked[:, dead], y[:, dead], channel[:, dead]) > GOOD_DB - 2


@each(ARRAY_METHODS)
@pytest.mark.parametrize("factor", [1e-12, 1e12])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex128, 1e-8), (np.complex64, 1e-4)])
def test_raw_units(rng, method, factor, dtype, tolerance):
    y, _ = draw(rng)
    plain, scaled = pbce.estimate(y, method=method), pbce.estimate((factor * y).astype(dtype), method=method)
    assert distance(scaled.channel.astype(complex) / factor, plain.channel) < tolerance
    assert distance(scaled.error_var.astype(float) / factor**2, plain.error_var) < tolerance


@each(METHODS)
@pytest.mark.parametrize("junk", [35, np.nan, np.inf])
def test_masked_junk_has_no_effect(rng, method, junk):
    y, channel = draw(rng, snr_db=10, batch=(10,))
    mask = ~np.isin(np.arange(32), [0, 1, 16, 31])
    dirty = y.copy()
    dirty[:, ~mask] = junk
    got = pbce.estimate(dirty, method=method, mask=mask).channel
    np.testing.assert_array_equal(got, pbce.estimate(y, method=method, mask=mask).channel)
    assert gain_db(got, y, channel) > GOOD_DB - 1


@each(METHODS)
def test_each_item_may_have_its_own_mask(rng, method):
    y, _ = draw(rng, batch=(4,))
    mask = rng.random((4, 32)) < 0.8
    want = [pbce.estimate(y[k], method=method, mask=mask[k]).channel for k in range(4)]
    assert distance(pbce.estimate(y, method=method, mask=mask).channel, want) < 1e-9


@each(EXACT_METHODS)
@may_flag
def test_measured_junk_on_null_tones_has_no_effect(data, method):
    y = np.load(data / "wifi_nexmon80/bcm43455_halfband.npy")[:3, :, None]
    mask = np.load(data / "wifi_nexmon80/bcm43455_mask.npy")
    axis = pbce.Subcarriers(np.load(data / "wifi_nexmon80/subcarriers.npy"), 312.5e3)
    raw, cleared = (pbce.estimate(x, axis, method=method, mask=mask) for x in (y, y * mask[:, None]))
    np.testing.assert_array_equal(raw.channel, cleared.channel)
    assert distance(raw.channel[:, mask], y[:, mask]) < 0.2


TONES = {
    "uneven": np.r_[-28:0:2, -1:28:2, 28],
    "FFT order": np.r_[0:16, -16:0],
    "FFT order with gaps": np.r_[1:27, -26:0],
}


# Not by Bartlett peaks: on the uneven tones, a strong path's grating lobe can outrank a weak path.
@each(EXACT_METHODS)
@pytest.mark.parametrize("tones", TONES.values(), ids=TONES)
def test_tones_given_by_their_indices(rng, method, tones):
    delays = np.array([60e-9, 400e-9])
    y, channel = draw(rng, 2 * np.pi * 312.5e3 * delays, tones, snr_db=10, batch=(10,))
    result = pbce.estimate(y, pbce.Subcarriers(tones, 312.5e3), method=method, paths=2)
    assert abs(np.sort(result.delay_s) - delays).max() < 5e-9
    assert gain_db(result.channel, y, channel) > GOOD_DB
    listed = [reference.steering(w, tones) for w in result.omega] @ result.gains
    assert distance(listed, result.channel) < beyond_the_paths(method, 1e-9)


@each(EXACT_METHODS)
@may_flag
def test_measured_uneven_tones_are_fitted(data, method):
    y = np.load(data / "wifi_csiread/intel5300.npy")[:5].reshape(5, 30, 6)
    axis = pbce.Subcarriers(np.load(data / "wifi_csiread/intel5300_subcarriers.npy"), 312.5e3)
    assert distance(pbce.estimate(y, axis, method=method).channel, y) < 0.2


@each(METHODS)
def test_calibration_undoes_unequal_antennas(rng, method):
    calibration = rng.uniform(0.5, 1.5, 32) * np.exp(2j * np.pi * rng.random(32))
    channel = calibration[:, None] * draw(rng, batch=(10,))[1]
    y = add_noise(rng, channel, 10)
    result = pbce.estimate(y, pbce.Antennas(32, calibration=calibration), method=method, paths=3)
    assert abs(np.sort(result.omega) - OMEGA).max() < 0.02
    assert gain_db(result.channel, y, channel) > GOOD_DB

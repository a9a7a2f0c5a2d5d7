"""The default method on fading links: against the best possible estimate, and its own dense model."""

import functools

import clustered
import numpy as np
import pytest
import reference_grid as grid
from common import add_noise, complex_normal, distance, gain_db, may_flag, nmse
from reference_grid import antennas, symbols, tones

import pbce

pytestmark = may_flag


def test_few_random_links_have_a_fault():
    gaps, report = [], []
    for number in range(80):
        link = clustered.link(0, number)
        excess = clustered.excesses(link, pbce.estimate(link.y, link.axes, mask=link.mask))
        gaps.append(excess["above the best possible"])
        report += [f"link(0, {number}): {link.name}: {fault}" for fault in clustered.faults(excess)[:1]]
    assert len(report) <= 4, "\n".join(report)
    # The best possible knows each sharp path's frequencies, which is worth 2 to 4 dB on that path.
    assert np.mean(gaps) < 3


def rays(rng, axes, low, high, count=300):
    omega = rng.uniform(low, high, (count, len(axes)))
    return grid.waves(axes, omega) @ complex_normal(rng, count, 1) / np.sqrt(count)


def test_the_channel_is_the_dense_wiener_filter_of_its_spectrum(rng):
    axes, mask = [tones(48), antennas(8)], (np.arange(48) % 6 < 2)[:, None] | (np.arange(48) == 47)[:, None]
    mask = np.broadcast_to(mask, (48, 8))
    y = add_noise(rng, rays(rng, axes, [0, -1], [0.4, 1]), 20)
    result = pbce.estimate(y, axes, mask=mask, noise_var=0.01)

    def covariance(axis, nodes):
        omega, power, _ = nodes[np.isfinite(nodes[:, 0])].T
        waves = np.exp(-1j * np.outer(axis.indices, omega))
        return waves * power @ waves.conj().T

    snr = functools.reduce(np.kron, map(covariance, axes, result._diffuse_nodes.swapaxes(0, 1)))
    paths = grid.waves(axes, result._fitted_omega) @ result._fitted_gains / np.sqrt(mask.size)
    seen = mask.ravel()
    diffuse = snr[:, seen] @ np.linalg.solve(snr[np.ix_(seen, seen)] + np.eye(seen.sum()), (y - paths)[mask])
    assert np.linalg.norm(diffuse) > np.linalg.norm(paths)
    assert nmse(result.channel, paths + diffuse.reshape(paths.shape)) < 0.02 * result.error_var.mean()


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("count", [3, 300], ids=["sharp", "diffuse"])
@pytest.mark.parametrize("pilot_symbols", [[2, 11], [2, 3], [2, 7, 11]], ids=str)
@pytest.mark.parametrize(
    "array", [antennas(4), pbce.Antennas([0, 1.1, 1.9, 3.2])], ids=["lattice", "manifold"]
)
def test_an_entry_has_one_value_from_a_mask_and_from_predict(rng, dtype, count, pilot_symbols, array):
    whole, pilots = [tones(96), symbols(14), array], [np.arange(4, 90, 2), pilot_symbols]
    channel = rays(rng, whole, [0, -0.04, -1], [0.3, 0.04, 1], count)
    y, mask = add_noise(rng, channel, 20).astype(dtype), np.zeros((96, 14, 4), bool)
    mask[np.ix_(*pilots)] = True
    masked = pbce.estimate(y, whole, mask=mask)
    listed = pbce.estimate(y[np.ix_(*pilots)], [tones(pilots[0]), symbols(pilot_symbols), array])
    assert nmse(listed.predict(whole), masked.channel) < 0.01 * nmse(masked.channel, channel)


def test_segments_of_a_wide_band_are_predicted_as_they_are_masked(rng):
    whole, pilots = [tones(2400)], np.arange(0, 2400, 2)
    channel = rays(rng, whole, 0, 1.2, 2000)
    y = add_noise(rng, channel, 20)
    masked, listed = (
        pbce.estimate(y, whole, mask=np.arange(2400) % 2 == 0),
        pbce.estimate(y[pilots], [tones(pilots)]),
    )
    assert len(listed._edges) > 2
    assert nmse(listed.predict(whole), masked.channel) < 0.01 * nmse(masked.channel, channel)


@pytest.mark.parametrize("name", ["r.npz", "r.mat"])
def test_a_saved_result_predicts_the_same(rng, tmp_path, name):
    axes, wider = [tones(np.arange(0, 96, 2)), antennas(4)], [tones(110), antennas(5)]
    y = add_noise(rng, np.array([rays(rng, axes, [0, -1], [0.4, 1], count) for count in (1, 300)]), 20)
    result = pbce.estimate(y, axes)
    pbce.save_result(tmp_path / name, result)
    np.testing.assert_array_equal(pbce.load_result(tmp_path / name).predict(wider), result.predict(wider))


def test_a_prediction_fades_where_its_phase_is_unknown(rng):
    y = add_noise(rng, np.exp(-0.3j * np.arange(16))[:, None], 10)
    near, far = abs(pbce.estimate(y, symbols(16)).predict(symbols([17, 5000])))
    assert near == pytest.approx(1, abs=0.25)
    assert far < 0.01


def test_a_diffuse_channel_does_not_come_back_far_ahead(rng):
    y = add_noise(rng, rays(rng, [symbols(200)], -0.5, 0.5), 20)
    assert nmse(pbce.estimate(y, symbols(200)).predict(symbols(np.arange(400, 700))), 0) < 0.02


@pytest.mark.parametrize("snr_db", [60, 80])
def test_a_strong_diffuse_part_does_not_drown_in_rounding(rng, snr_db):
    channel = rays(rng, [tones(256)], 0, 0.6)
    y = add_noise(rng, channel, snr_db)
    assert gain_db(pbce.estimate(y, tones(256)).channel, y, channel) > 5  # it fills a tenth of the delays


def test_a_diffuse_channel_without_noise_stays_as_it_is(rng):
    axes = [tones(72), antennas(8)]
    channel = rays(rng, axes, 0, 0.9)
    for noise_var in None, 0:
        assert distance(pbce.estimate(channel, axes, noise_var=noise_var).channel, channel) < 1e-4


@pytest.mark.parametrize("count", [3, 300], ids=["sharp", "diffuse"])
@pytest.mark.parametrize("mask", [None, np.arange(64) % 4 > 0], ids=["whole", "masked"])
def test_snapshots_of_unequal_power_beat_the_best_common_filter(rng, count, mask):
    power = np.repeat([2, 0.002], 12)
    seen, errors = np.ones(64, bool) if mask is None else mask, []
    for _ in range(10):
        waves = np.exp(-1j * np.outer(np.arange(64), rng.uniform(0, 1, count))) / np.sqrt(count)
        h = waves @ complex_normal(rng, count, 24) * np.sqrt(power)
        y, covariance = add_noise(rng, h, 3), waves @ waves[seen].conj().T
        common = covariance @ np.linalg.solve(covariance[seen] + 0.5 * np.eye(seen.sum()), y[seen])
        result = pbce.estimate(y, mask=mask)
        errors.append([nmse(result.channel, h), nmse(common, h), result.error_var.mean()])
        np.testing.assert_allclose(result.predict(antennas(64)), result.channel, atol=1e-3)
    error, of_common, claimed = np.mean(errors, 0)
    assert error < of_common
    assert 0.7 < claimed / error < 1.4


def test_late_clusters_stay_on_their_lobe_of_a_comb_across_a_null(rng):
    axes = [pbce.Subcarriers(np.r_[-32:0, 1:33], 30e3), antennas(8)]
    clusters = [([0, -1], [0.08, 3], 1), ([0.25, 2.9], [0.4, 3.3], 0.2)]
    h = np.array([sum(size * rays(rng, axes, *box, 40) for *box, size in clusters) for _ in range(200)])
    result = pbce.estimate(add_noise(rng, h, 10), axes, mask=(np.arange(64) % 2 == 0)[:, None], noise_var=0.1)
    error = np.mean(abs(result.channel - h) ** 2, (1, 2, 3))
    # On its other lobe, the late cluster would be missing and false on half of the tones.
    assert np.mean(error > 0.04) < 0.01


@pytest.mark.parametrize("size", [56, 114])
def test_the_noise_that_paths_take_with_them_is_not_taken_for_the_floor(rng, size):
    axes = [tones(size), antennas(2)]
    h = np.array([rays(rng, axes, [0, -np.pi], [0.44, np.pi]) for _ in range(200)])
    y = add_noise(rng, h, 30)
    error = np.mean(abs(pbce.estimate(y, axes).channel - h) ** 2, (1, 2, 3))
    # The channel fills about a sixth of the modes.
    assert np.mean(error > 0.5e-3) < 0.01


@pytest.mark.parametrize("doppler", [0.8, -2.5])
def test_a_fast_cluster_beside_static_clutter_is_filtered_too(rng, doppler):
    axes = [symbols(64), tones(96)]
    h = rays(rng, axes, [-0.01, 0], [0.01, 2], 600)
    h += 0.3 * rays(rng, axes, [doppler, 0], [doppler + 0.6, 2], 1500)
    y = add_noise(rng, h, 30)
    # The clusters fill a twentieth of the modes.
    assert gain_db(pbce.estimate(y, axes).channel, y, h) > 9

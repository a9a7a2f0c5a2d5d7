"""What learning gains, against estimators that know the truth, and that it costs nothing where it cannot."""

import numpy as np
import pytest
from common import add_noise, complex_normal, may_flag, nmse
from scenes import beams, each_scene
from sites import anywhere, error_db, honesty_db, static_link, streets, waves

import pbce
from pbce.methods import Learned

pytestmark = may_flag


def both(y, *axes, **options):
    return [pbce.estimate(y, *axes, method=method, **options) for method in ("soft", "learned")]


def test_a_gaussian_channel_comes_near_the_filter_for_its_true_covariance(rng):
    root = waves(np.linspace(0.2, 1.2, 40), 16) / np.sqrt(40)
    h = root @ complex_normal(rng, 1000, 40, 1)
    y, covariance = add_noise(rng, h, 0), root @ root.conj().T
    best = covariance @ np.linalg.solve(covariance + np.eye(16), y)
    soft, learned = both(y)
    assert error_db(learned, h) < 10 * np.log10(nmse(best, h)) + 0.2 < error_db(soft, h) - 1
    assert np.median(learned.noise_var) == pytest.approx(1, rel=0.05)
    assert abs(honesty_db(learned, h)) < 1


def test_a_mixture_comes_near_its_true_conditional_mean(rng):
    roots = waves(np.add.outer([-2, 0, 1.5], np.linspace(0, 0.5, 10)), 16) / np.sqrt(10)
    h = roots[rng.integers(3, size=1500)] @ complex_normal(rng, 1500, 10, 1)
    y, covariances = add_noise(rng, h, 0), roots @ roots.conj().mT
    whitened = np.linalg.solve(covariances + np.eye(16), y[:, None])
    nats = -np.sum(y[:, None].conj() * whitened, (2, 3)).real - np.linalg.slogdet(covariances + np.eye(16))[1]
    odds = np.exp(nats - nats.max(1, keepdims=True))[..., None, None]
    best = np.sum(odds * (covariances @ whitened), 1) / odds.sum(1)
    soft, learned = both(y)
    assert error_db(learned, h) < 10 * np.log10(nmse(best, h)) + 0.3 < error_db(soft, h) - 0.5


def test_one_sharp_path_comes_near_the_true_prior_s_conditional_mean(rng):
    h = waves(np.pi * np.sin(np.radians(rng.uniform(-20, 30, (1500, 1)))), 32) * complex_normal(
        rng, 1500, 1, 1
    )
    y = add_noise(rng, h, 10)
    best = pbce.estimate(y, method="cme", paths=1, noise_var=0.1, prior=pbce.priors.uniform_sector(-20, 30))
    soft, learned = both(y)
    assert error_db(learned, h) < error_db(best, h) + 0.35 < error_db(soft, h)
    assert np.sum(learned.paths > 1) <= np.sum(soft.paths > 1) / 2


@pytest.mark.parametrize(("entries", "snapshots"), [(24, 1), (24, 40), (200, 1)])
def test_a_static_link_costs_about_one_gain(rng, entries, snapshots):
    h = static_link(rng, 300, entries) * np.exp(2j * np.pi * rng.random((300, 1, snapshots)))
    learned = pbce.estimate(add_noise(rng, h, 5), method="learned")
    # One complex value of noise in each snapshot, and the response's own error, shared among the captures.
    least = 10**-0.5 * (1 / entries + 1 / (300 * snapshots))
    assert error_db(learned, h) < 10 * np.log10(least) + 1.5
    assert np.median(learned.noise_var) == pytest.approx(10**-0.5, rel=0.05)


def test_pilots_are_interpolated_as_by_the_true_covariance(rng):
    axes = [pbce.Subcarriers(24, 15e3), pbce.Symbols(8, 1e-4)]
    root = np.kron(waves(np.linspace(0, 0.6, 6), 24), waves(np.linspace(-0.1, 0.1, 4), 8)) / np.sqrt(24)
    mask = np.zeros((24, 8), bool)
    mask[::2, 1] = mask[1::2, 6] = True
    h, seen = root @ complex_normal(rng, 600, 24, 1), root[mask.ravel()]
    y = add_noise(rng, h, 10)
    best = root @ seen.conj().T @ np.linalg.solve(seen @ seen.conj().T + 0.1 * np.eye(24), y[:, mask.ravel()])
    y[:, ~mask.ravel()] = np.nan
    soft, learned = both(y.reshape(-1, 24, 8, 1), axes, mask=mask)
    truth = h.reshape(learned.channel.shape)
    assert error_db(learned, truth) < 10 * np.log10(nmse(best, h)) + 0.7 < error_db(soft, truth)
    assert abs(honesty_db(learned, truth)) < 3


@each_scene
def test_every_array_and_front_end_gains_where_the_paths_stay(rng, scene):
    y, h = scene.draw(rng, 0.3, 1, batch=(240,))
    soft, learned = both(y, scene.axes, **scene.options)
    assert error_db(learned, h) < error_db(soft, h) - 0.2
    assert abs(honesty_db(learned, h)) < 3
    assert np.median(learned.paths) == len(scene.omega)
    assert np.median(learned.noise_var) == pytest.approx(0.3, rel=0.1 + 1.2 / scene.seen.sum())


@pytest.mark.parametrize("kind", ["mask", "operator", "pilots"])
def test_each_capture_may_be_observed_in_its_own_way(rng, kind):
    h = streets(rng, 400, centres=(0.3, 0.7))
    w, pilots = beams(rng, 4000, 16).reshape(400, 10, 16), rng.choice([1j, -2], (400, 1)) * np.ones(16)
    seen, options = {
        "mask": (h, {"mask": rng.random((400, 16)) < 0.7}),
        "operator": (w @ h, {"operator": {0: w}}),
        "pilots": (pilots[..., None] * h, {"operator": {0: pbce.Diagonal(pilots)}}),
    }[kind]
    soft, learned = both(add_noise(rng, seen, 5), pbce.Antennas(16), **options)
    assert error_db(learned, h) < error_db(soft, h) - 0.8
    assert np.median(learned.noise_var) == pytest.approx(10**-0.5, rel=0.12)


@pytest.mark.parametrize("share", [0.05, 0.5])
def test_captures_with_other_noise_get_their_own_level(rng, share):
    h = streets(rng, 600, 32)
    levels = np.where(rng.random(600) < share, rng.choice([1e-3, 2], 600), 0.1)
    soft, learned = both(h + np.sqrt(levels)[:, None, None] * complex_normal(rng, *h.shape))
    for level in np.unique(levels):
        kind = levels == level
        assert np.median(learned.noise_var[kind]) == pytest.approx(level, rel=0.25)
        assert nmse(learned.channel[kind], h[kind]) < 1.05 * nmse(soft.channel[kind], h[kind])


@pytest.mark.parametrize("snr_db", [0, 30])
@pytest.mark.parametrize("captures", [8, 20, 400])
@pytest.mark.parametrize("site", [streets, anywhere])
def test_it_is_not_behind_the_default(rng, site, captures, snr_db):
    h = site(rng, captures, 32)
    soft, learned = both(add_noise(rng, h, snr_db))
    assert error_db(learned, h) < error_db(soft, h) + 0.15


def test_the_captures_own_noise_is_not_learnt_on_a_large_grid(rng):
    omega = rng.normal(0.5, 0.15, (100, 2, 3))
    h = np.einsum("inl,ikl->ink", waves(omega[:, 0], 48), waves(omega[:, 1], 16))[..., None] / np.sqrt(3)
    soft, learned = both(add_noise(rng, h, -12), [pbce.Antennas(48), pbce.Antennas(16)])
    assert error_db(learned, h) < error_db(soft, h) + 0.15


def test_the_noise_of_repeated_captures_is_not_learnt(rng):
    h = streets(rng, 12).repeat(20, 0)
    soft, learned = both(add_noise(rng, h[::20], 5).repeat(20, 0))
    assert error_db(learned, h) < error_db(soft, h) + 0.15


def test_the_noisiest_capture_does_not_become_a_pattern(rng):
    h = streets(rng, 1500, 64) / 10
    y = add_noise(rng, h, 0)
    y[1::300] *= 1.3
    kept = np.mean(abs(pbce.estimate(y, method="learned").channel) ** 2, (1, 2))
    assert kept[1::300].max() < 0.5


def test_sharp_paths_are_still_extrapolated(rng):
    h = anywhere(rng, 400, 32)
    soft, learned = both(add_noise(rng, h, 30), mask=np.arange(32) < 16)
    assert error_db(learned, h) < error_db(soft, h) + 0.15


def test_a_static_link_is_extrapolated_no_worse(rng):
    omega = rng.uniform(-2.5, 2.5, (2, 4))
    h = np.einsum("nl,kl->nk", waves(omega[0], 24), waves(omega[1], 4))[..., None] / 2
    h = h * np.exp(2j * np.pi * rng.random((150, 1, 1, 1)))
    mask = np.broadcast_to(np.arange(24)[:, None] < 15, (24, 4))
    soft, learned = both(add_noise(rng, h, 15), [pbce.Antennas(24), pbce.Antennas(4)], mask=mask)
    assert error_db(learned, h) < error_db(soft, h) + 0.15
    assert honesty_db(learned, h) > -3


def test_a_mask_with_high_lobes_loses_no_more_paths_to_them(rng):
    h = waves(rng.normal([-2, 1.7], 0.15, (600, 2)), 16) @ complex_normal(rng, 600, 2, 1)
    soft, learned = both(add_noise(rng, h, 30), mask=np.arange(16) % 3 > 0)
    assert error_db(learned, h) < error_db(soft, h) + 0.15


def test_a_rare_path_from_elsewhere_is_kept(rng):
    h = streets(rng, 500, 32, centres=(0.3,))
    h[::100] += waves(np.array([-2.0]), 32)
    soft, learned = both(add_noise(rng, h, 10))
    assert nmse(learned.channel[::100], h[::100]) < 1.5 * nmse(soft.channel[::100], h[::100])
    assert (np.nanmin(abs(learned.omega[::100] + 2), 1) < 0.05).all()


@pytest.mark.parametrize("snr_db", [0, 20, 40])
@pytest.mark.parametrize("in_a_call", [32, 512])
def test_a_model_gains_at_its_site_and_costs_little_at_another(rng, snr_db, in_a_call):
    model = Learned.fit(add_noise(rng, streets(rng, 800, 32), 10))
    gains = []
    for h in streets(rng, 512, 32), anywhere(rng, 512, 32, 5):
        y = add_noise(rng, h, snr_db)
        parts = [pbce.estimate(part, method=model).channel for part in np.split(y, 512 // in_a_call)]
        gains.append(error_db(pbce.estimate(y), h) - 10 * np.log10(nmse(np.concatenate(parts), h)))
    assert gains[0] > (0.1 if snr_db < 40 else -0.15)
    assert gains[1] > -0.5


@pytest.mark.parametrize("noise_var", [None, 0])
def test_captures_without_noise_stay_exact(rng, noise_var):
    h = waves(np.array([0.3, 1.4]), 16) @ complex_normal(rng, 300, 2, 1)
    assert nmse(pbce.estimate(h, method="learned", noise_var=noise_var).channel, h) < 1e-12


@pytest.mark.parametrize("shape", [(16, 1), (8, 32)])
def test_a_white_channel_is_not_removed_in_silence(rng, shape):
    h = complex_normal(rng, 400, *shape)
    soft, learned = both(add_noise(rng, h, 20))
    worse = np.mean(abs(learned.channel - h) ** 2, (1, 2)) > 1.01 * np.mean(
        abs(soft.channel - h) ** 2, (1, 2)
    )
    assert ((learned.flags & pbce.Flag.NOISE_UNCERTAIN) > 0)[worse | (soft.flags > 0)].all()
    assert error_db(pbce.estimate(add_noise(rng, h, 20), method="learned", noise_var=0.01), h) < -19.8

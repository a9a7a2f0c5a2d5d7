"""What every array and front end must give, against its dense matrices."""

import pickle

import numpy as np
import pytest
from common import assert_identical, complex_normal, distance, may_flag, nmse
from scenes import each_scene

import pbce
from pbce.io import load_result, save_result

METHODS = pytest.mark.parametrize("method", ["soft", "pbce", "unbiased"])


def estimate(scene, y, **options):
    return pbce.estimate(y, scene.axes, **scene.options, **options)


def in_order_of(scene, omega):
    """The indices of the found paths that lie nearest to the scene's, `(..., L)`."""
    gaps = np.angle(np.exp(1j * (omega[..., None, :, :] - scene.omega[:, None])))
    return np.nan_to_num(np.sum(gaps**2, -1), nan=np.inf).argmin(-1)


def errors_of(scene, values, omega):
    return np.take_along_axis(values, in_order_of(scene, omega)[..., None], -2)


def numerical_bounds(scene, snapshots):
    """The inverse of the Fisher matrix of all parameters and gains, for unit noise and orthogonal gains."""
    paths, count = scene.omega.shape
    gains = np.fft.fft(np.eye(snapshots))[:paths]

    def channel(values):
        omega, parts = values[: paths * count].reshape(paths, count), values[paths * count :]
        return scene.vectors(omega) @ parts.view(complex).reshape(paths, snapshots)

    truth, step = np.r_[scene.omega.ravel(), gains.ravel().view(float)], 1e-6
    slopes = np.array(
        [(channel(truth + e) - channel(truth - e)) / (2 * step) for e in step * np.eye(len(truth))]
    )
    seen = (scene.whitener @ scene.matrix @ slopes).reshape(len(truth), -1)
    covariance, whole = np.linalg.inv(2 * (seen.conj() @ seen.T).real), slopes.reshape(len(truth), -1)
    on_grid = np.sum(covariance * (whole.conj() @ whole.T).real) / whole.shape[1]
    return on_grid, covariance.diagonal()[: paths * count].reshape(paths, count)


def bounds(scene, snapshots, noise_var):
    power = np.full(len(scene.omega), scene.entries)
    return [
        bound(power, scene.axes, snapshots, noise_var, omega=scene.omega, **scene.options)
        for bound in (pbce.bounds.crb, pbce.bounds.frequency_crb)
    ]


@each_scene
@METHODS
@pytest.mark.parametrize("noise_var", [None, 0])
def test_without_noise_the_paths_are_exact(rng, scene, method, noise_var):
    y, channel = scene.draw(rng, 0)
    result = estimate(scene, y, method=method, noise_var=noise_var)
    assert distance(result.channel, channel) < 1e-6
    strong = result.power > 1e-8 * result.power[0]  # A spline's error is a few faint paths.
    assert strong.sum() == len(scene.omega)
    assert errors_of(scene, result.omega, result.omega) == pytest.approx(scene.omega, abs=1e-6)
    assert result.power[strong] == pytest.approx(scene.entries, rel=1e-4)
    listed = scene.vectors(result.omega[strong]) @ result.gains[strong] / np.sqrt(scene.entries)
    assert distance(listed.reshape(channel.shape), channel) < 1e-5


@each_scene
def test_lmmse_is_the_dense_filter(rng, scene):
    y, _ = scene.draw(rng, 2)
    power, a = np.linspace(0.2, 1, len(scene.omega)), scene.vectors(scene.omega)
    b, z = scene.whitener @ scene.matrix @ a, scene.whitener @ np.nan_to_num(y).reshape(len(scene.seen), -1)
    want = (a * power) @ b.conj().T @ np.linalg.solve((b * power) @ b.conj().T + 2 * np.eye(len(b)), z)
    got = pbce.lmmse(y, scene.omega, power * scene.entries, 2, axes=scene.axes, **scene.options)
    assert distance(got.reshape(want.shape), want) < 1e-6  # as close as the table's spline is


@each_scene
def test_bounds_are_those_of_the_numerical_fisher_matrix(scene):
    for got, want in zip(bounds(scene, 4, 0.3), numerical_bounds(scene, 4), strict=True):
        assert got == pytest.approx(0.3 * want, rel=1e-4)  # for the central differences


@each_scene
@METHODS
@may_flag
def test_at_high_snr_the_bounds_are_reached_and_reported(rng, scene, method):
    y, channel = scene.draw(rng, 1e-3, 8, (100,))
    result = estimate(scene, y, method=method, paths=None if method == "soft" else len(scene.omega))
    on_grid, of_omega = bounds(scene, 8, 1e-3)
    # A hundred trials know the channel's error to 3%, and that of the four parameters or more to 8%.
    assert nmse(result.channel, channel) == pytest.approx(on_grid, rel=0.2)
    assert result.error_var.mean() == pytest.approx(on_grid, rel=0.35)
    errors = np.angle(np.exp(1j * (errors_of(scene, result.omega, result.omega) - scene.omega)))
    assert np.mean(errors**2 / of_omega) == pytest.approx(1, rel=0.35)
    assert np.mean(errors_of(scene, result.omega_std, result.omega) ** 2 / of_omega) == pytest.approx(
        1, rel=0.25
    )
    assert result.noise_var.mean() == pytest.approx(1e-3, rel=0.1)


@each_scene
@may_flag
@pytest.mark.parametrize("noise_var", [None, 1])
def test_noise_alone_rarely_gives_a_path(rng, scene, noise_var):
    noise = np.linalg.cholesky(scene.covariance) @ complex_normal(rng, 100, len(scene.covariance), 2)
    result = estimate(scene, noise.reshape(100, *scene.shape, 2), noise_var=noise_var)
    assert np.mean(result.paths > 0) <= 0.05


@each_scene
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_scaled_data_gives_a_scaled_result(rng, scene, scale):
    y, _ = scene.draw(rng, 0.01)
    plain, scaled = estimate(scene, y), estimate(scene, scale * y)
    assert distance(scaled.channel / scale, plain.channel) < 1e-6
    assert distance(scaled.error_var / scale**2, plain.error_var) < 1e-4


@each_scene
def test_the_layout_and_precision_of_y_do_not_matter(rng, scene):
    y, _ = scene.draw(rng, 0.01)
    want = estimate(scene, y)
    for same in np.asfortranarray(y), y.astype(">c16"), y.tolist(), y.repeat(2, -1)[..., ::2]:
        assert_identical(estimate(scene, same), want)
    single = estimate(scene, y.astype(np.complex64)).channel
    assert single.dtype == np.complex64
    assert distance(single, want.channel) < 1e-4
    assert_identical(estimate(scene, y[..., :1]), estimate(scene, y[..., :1].copy()))
    assert estimate(scene, y[..., 0]).channel.shape == scene.grid


@each_scene
def test_zeros_no_paths_and_an_empty_batch_give_nothing(rng, scene):
    y, channel = scene.draw(rng, 0.01)
    for result in estimate(scene, np.zeros_like(y)), estimate(scene, y, paths=0):
        np.testing.assert_array_equal(result.channel, np.zeros_like(channel), strict=True)
        assert "paths=0" in repr(result)
    assert estimate(scene, y[None][:0]).channel.shape == (0, *channel.shape)


@each_scene
@METHODS
@may_flag
def test_too_many_paths_do_little_harm(rng, scene, method):
    y, channel = scene.draw(rng, 1e-3, batch=(10,))
    result = estimate(scene, y, method=method, paths=len(scene.omega) + 2)
    assert nmse(result.channel, channel) < 10 * bounds(scene, 4, 1e-3)[0]


@each_scene
def test_an_observed_nan_is_named(rng, scene):
    y, _ = scene.draw(rng, 0.01)
    index = (*map(int, np.unravel_index(np.flatnonzero(scene.seen)[3], scene.shape)), 2)
    y[index] = np.nan
    with pytest.raises(ValueError, match=rf"{str(index)[1:-1]}.*mask"):
        estimate(scene, y)


@each_scene
@may_flag
def test_a_planned_estimator_threads_and_single_items_agree(rng, scene):
    y, _ = scene.draw(rng, 0.1, batch=(3,))
    want = estimate(scene, y, threads=1)
    estimator = pickle.loads(pickle.dumps(pbce.Estimator(scene.axes, **scene.options)))
    assert_identical(estimator(y, threads=2), want)
    assert distance(estimator(y[1]).channel, want.channel[1]) < 1e-6


@each_scene
@may_flag
def test_predicting_on_the_same_axes_changes_nothing(rng, scene):
    result = estimate(scene, scene.draw(rng, 1, batch=(2,))[0])
    assert distance(result.predict(scene.axes), result.channel) < 1e-10


@each_scene
@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_a_saved_result_loads_whole(rng, scene, suffix, tmp_path):
    result = estimate(scene, scene.draw(rng, 0.01, batch=(2,))[0])
    save_result(tmp_path / f"result.{suffix}", result)
    assert_identical(load_result(tmp_path / f"result.{suffix}"), result)


def test_paths_that_merge_keep_a_sound_bound(rng):
    """Rounding must not make it negative or huge on the way from two paths to one."""
    w = np.exp(2j * np.pi * rng.random((8, 32)))
    gaps = np.geomspace(1e-3, 1e-9, 300)[:, None]
    given = np.ones((300, 3)), pbce.Antennas(32), 1, 1
    options = {"omega": [0.3, 0.3, 1.3] + gaps * [0, 1, 0], "operator": {0: w}}
    bound = pbce.bounds.crb(*given, **options)
    assert np.all((bound > 0.95 * bound[-1]) & (bound < 1.05 * bound[0]))
    variance = pbce.bounds.frequency_crb(*given, **options)
    assert np.all(variance[1:, 0] > variance[0, 0])
    assert np.isinf(variance[-1]).tolist() == [True, True, False]

"""The largest and the sparsest inputs: each is estimated, or refused with the cause."""

import os
import subprocess
import sys

import numpy as np
import pytest
from common import add_noise, complex_normal, distance, gain_db
from interrupts import assert_ctrl_c_ends

import pbce
from pbce._geometry.grid import grid_for
from pbce._geometry.whitening import Setup
from pbce._native import core
from pbce._util import interruptible
from pbce.studies import simulate

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and a limit on memory")


def timestamps(rng, count=200):
    """In microseconds, about 16 ms apart."""
    return np.cumsum(rng.integers(3000, 30000, count))


def scan_shape(*axes):
    return core.scan_shape(grid_for(axes, tuple(axis.size for axis in axes), Setup()).native)


def paths_on(rng, shape):
    omega = rng.uniform(-3, 3, (2, len(shape)))
    return np.exp(-1j * np.tensordot(omega, np.indices(shape), 1)).sum(0)


@pytest.mark.parametrize("method", ["soft", "pbce"])
@pytest.mark.parametrize("centre_hz", [0, 100, -40_000])
def test_fine_timestamps_are_searched_round_their_range(rng, method, centre_hz):
    stamps, doppler_hz = timestamps(rng), centre_hz + np.array([-31.0, 7.0])
    axis = pbce.Symbols(stamps, 1e-6, doppler_range_hz=(centre_hz - 50, centre_hz + 50))
    channel = np.exp(2e-6j * np.pi * np.outer(stamps, doppler_hz)).sum(1)
    result = pbce.estimate(y := add_noise(rng, channel, 20), axis, method=method)
    assert scan_shape(axis)[0] < 20_000
    # A beamwidth is 0.3 Hz. Two paths take 3 of 200 degrees of freedom, so 18 dB is the most to gain.
    assert np.sort(result.doppler_hz[:2]) == pytest.approx(doppler_hz, abs=0.01)
    assert gain_db(result.channel, y, channel) > 12


@pytest.mark.parametrize("antennas", [4, 80])
def test_fine_timestamps_beside_another_axis_and_under_a_mask(rng, antennas):
    stamps = timestamps(rng, 60) * 100 + rng.integers(100, size=60)
    axes = [pbce.Antennas(antennas), pbce.Symbols(stamps, 1e-8, doppler_range_hz=(-50, 50))]
    channel = np.outer(np.exp(-0.7j * np.arange(antennas)), np.exp(14e-8j * np.pi * stamps))
    y = add_noise(rng, channel, 10)
    result = pbce.estimate(y, axes, mask=np.arange(60) % 7 != 3)
    assert result.doppler_hz[0] == pytest.approx(7, abs=0.1)
    assert gain_db(result.channel, y, channel) > 12


def test_finely_indexed_antennas_are_searched_over_the_real_directions(rng):
    indices = np.sort(rng.choice(2_000_000, 24, replace=False))
    y = add_noise(rng, np.exp(-2e-5j * np.pi * indices * np.sin(np.radians(25))), 20)
    assert pbce.estimate(y, pbce.Antennas(indices, 1e-5)).angle_deg[0] == pytest.approx(25, abs=0.2)


@pytest.mark.parametrize(
    ("axis", "advice"),
    [
        (pbce.Antennas([0, 1, 1_000_000]), "Give sector_deg, or"),
        (pbce.Antennas([0, 1, 16_000_000]), "Give sector_deg, or"),
        (pbce.Subcarriers([0, 1, 2**31 - 1], 1), "Give delay_range_s, or"),
        (pbce.Symbols([0, 1, 10**9], 1, doppler_range_hz=(0, 0.1)), "Give a narrower doppler_range_hz, or"),
    ],
)
def test_a_scan_that_dwarfs_the_data_is_refused(rng, axis, advice):
    with pytest.raises(ValueError, match=f"3 indices that span .*{advice} round the indices"):
        pbce.estimate(complex_normal(rng, 2, 3, 16), [pbce.Antennas(2), axis])


def test_known_paths_need_no_scan(rng):
    axis = pbce.Subcarriers([0, 1, 10**8], 1)
    y = np.exp(-0.3j * axis.indices)
    assert distance(pbce.lmmse(y, [0.3], [3], 1e-12, axes=axis), y) < 1e-6


def test_a_huge_grid_has_a_coarser_scan():
    assert scan_shape(*2 * [pbce.Antennas(1024)]) == [2187, 2187]
    assert scan_shape(*2 * [pbce.Antennas(4096)]) == [6144, 6144]


def test_four_axes_under_a_random_mask(rng):
    channel = paths_on(rng, shape := (32,) * 4)
    y, mask = add_noise(rng, channel, -20), rng.random(shape) < 0.5
    result = pbce.estimate(y, 4 * [pbce.Antennas(32)], mask=mask)
    # Two paths take 6 degrees of freedom of half a million, so 49 dB is the most to gain.
    assert result.paths == 2
    assert gain_db(result.channel, y, channel) > 42


def test_many_snapshots_are_filtered_as_few_are(rng):
    y, omega = complex_normal(rng, 8, 2**18 + 3), [0.4, -1.3]
    whole = pbce.lmmse(y, omega, [3, 2], 0.5)
    assert distance(whole[:, -40:], pbce.lmmse(y[:, -40:], omega, [3, 2], 0.5)) < 1e-12


@pytest.mark.parametrize(("antennas", "loading"), [(17, 1e-3), (60, 1e-6), (16_384, 1e-3)])
def test_capon_with_fewer_snapshots_than_antennas(rng, antennas, loading):
    y = add_noise(rng, np.exp(-0.25j * np.pi * np.arange(antennas))[:, None] * complex_normal(rng, 16), 10)
    vectors, singular, _ = np.linalg.svd(y, full_matrices=False)
    a = np.exp(-1j * np.outer(np.arange(antennas), np.linspace(-np.pi, np.pi, 32, endpoint=False)))
    along, added = vectors.conj().T @ a, loading * np.mean(abs(y) ** 2)
    inverse = (abs(a - vectors @ along) ** 2).sum(0) / added + 1 / (singular**2 / 16 + added) @ abs(
        along
    ) ** 2
    # The rounding grows with the covariance's condition number, about antennas / loading.
    assert pbce.capon(y, 32, loading=loading) == pytest.approx(antennas / inverse, rel=1e-6)


def test_a_mixture_too_large_to_fit_is_refused_before_any_draw(monkeypatch):
    monkeypatch.setattr("pbce.studies._trials.training.draw", None)
    with pytest.raises(ValueError, match=r"gmm: .* Set components to 32 or fewer\.$"):
        simulate({"methods": ["gmm"], "scenario": {"antennas": 2048}}, progress=False)


def test_algebra_in_steps_and_in_another_process_gives_numpys_results(rng, monkeypatch):
    monkeypatch.setattr(interruptible, "_STEP", 1)
    monkeypatch.setattr(interruptible, "_LONG", 1)
    matrix, stack = complex_normal(rng, 40, 40), complex_normal(rng, 3, 40, 2)
    assert distance(interruptible.product(matrix, stack), matrix @ stack) < 1e-14
    assert distance(interruptible.eigh(matrix)[0], np.linalg.eigvalsh(matrix)) < 1e-14
    with pytest.raises(np.linalg.LinAlgError):
        interruptible.call(1, np.linalg.inv, np.zeros((2, 2)))
    with pytest.raises(ChildProcessError, match="status 3"):
        interruptible.call(1, os._exit, 3)


PRELUDE = """
import resource, numpy as np, pbce
from pbce._util import interruptible
from pbce.studies import simulate
square = 2 * [pbce.Antennas(4096)]
def noise(*shape):
    return np.random.default_rng(0).random((*shape[:-1], 2 * shape[-1]), np.float32).view(np.complex64)
def study(method, antennas):
    simulate({"methods": [method], "scenario": {"antennas": antennas}}, workers=1, progress=False)
"""
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@linux_only
@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("pbce.Estimator(square)", "ValueError: The search on a grid of 16,777,216 entries needs"),
        ("pbce.sample_covariance(noise(16_384, 16))", "ValueError: The result needs 4.3 GB"),
        ("pbce.bartlett(noise(100, 8, 1), 2**24)", "ValueError: The result needs 6.7 GB"),
        ("pbce.music(noise(16_384, 200), 300, 64)", "ValueError: The signal subspace needs"),
        ("study('sample-lmmse', 16_384)", "ValueError: sample-lmmse: the sample covariance of 16,384"),
        ("pbce.estimate(noise(16, 2**22))", "MemoryError: pbce ran out of memory"),
    ],
)
def test_work_that_cannot_fit_in_memory_says_so(call, message):
    script = f"{PRELUDE}\nresource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)\n{call}"
    run = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | ONE_THREAD,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert run.stderr.splitlines()[-1].startswith(message)


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "pbce.Estimator(square, mask=noise(4096, 4096).real < 0.5)",
        "pbce.estimate(noise(4096, 4096), square)",
        "pbce.estimate(noise(8, 2**22))",
        "pbce.capon(noise(3000, 3000), 64)",
        "study('sample-lmmse', 4096)",
        "interruptible.eigh(noise(4096, 4096))",
    ],
)
def test_ctrl_c_ends_large_work(call):
    assert_ctrl_c_ends(PRELUDE, call, 0.7, os.environ | ONE_THREAD)

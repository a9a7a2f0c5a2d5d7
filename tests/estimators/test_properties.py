"""Symmetries of the model, which every estimator must share."""

import numpy as np
from common import (
    ARRAY_METHODS,
    METHODS,
    OMEGA,
    assert_identical,
    complex_normal,
    distance,
    draw,
    each,
    may_flag,
    omega_distance,
)
from hypothesis import given
from hypothesis import strategies as st

import pbce

# A transformed input is rounded differently, and an iteration may then stop one step sooner or later.
TOLERANCE = 1e-6


@st.composite
def problems(choose):
    """Snapshots of one to three distinct paths, and whether their number is given."""
    rng = np.random.default_rng(choose(st.integers(0, 2**32)))
    paths = choose(st.integers(1, 3))
    omega = rng.uniform(-np.pi, np.pi) + 1.5 * np.arange(paths)
    y, _ = draw(
        rng, omega, choose(st.integers(12, 70)), choose(st.integers(1, 20)), choose(st.integers(10, 30))
    )
    return y, choose(st.sampled_from([paths, None]))


@each(ARRAY_METHODS)
@given(problems(), st.floats(-30, 30), st.floats(-np.pi, np.pi))
def test_scaling_scales_the_result(method, problem, exponent, phase):
    y, paths = problem
    factor = 10**exponent * np.exp(1j * phase)
    plain, scaled = (pbce.estimate(x, method=method, paths=paths) for x in (y, factor * y))
    assert distance(scaled.channel / factor, plain.channel) < TOLERANCE
    assert distance(scaled.power / abs(factor) ** 2, plain.power) < TOLERANCE
    assert distance(scaled.noise_var / abs(factor) ** 2, plain.noise_var) < TOLERANCE
    assert omega_distance(scaled.omega, plain.omega) < TOLERANCE


@each(METHODS)
@given(problems(), st.floats(-np.pi, np.pi))
@may_flag
def test_shift_in_omega_shifts_the_paths(method, problem, shift):
    y, paths = problem
    ramp = np.exp(-1j * shift * np.arange(len(y)))[:, None]
    plain, shifted = (pbce.estimate(x, method=method, paths=paths) for x in (y, ramp * y))
    tolerance = omega_tolerance = TOLERANCE
    if method == "soft":
        # Its average runs over a fixed grid of frequencies, which the shift does not move. What changes is
        # part of the noise that it lets through: 2% of the noise's amplitude in one draw of ten, and 6% at
        # most in 400. The fit of the paths stops within 0.05 nats, a third of a standard error,
        # and may do so on either side.
        tolerance = 0.1 * np.sqrt(plain.noise_var / np.mean(abs(y) ** 2))
        omega_tolerance = 2 / 3 * plain.omega_std.max()
    assert distance(shifted.channel, ramp * plain.channel) < tolerance
    assert omega_distance(shifted.omega, plain.omega + shift) < omega_tolerance


@each(METHODS)
@given(problems(), st.integers(0, 2**32))
def test_unitary_mixing_of_snapshots_mixes_the_channel(method, problem, seed):
    y, paths = problem
    mixing = np.linalg.qr(complex_normal(np.random.default_rng(seed), y.shape[1], y.shape[1])).Q
    plain, mixed = (pbce.estimate(x, method=method, paths=paths) for x in (y, y @ mixing))
    assert distance(mixed.channel, plain.channel @ mixing) < TOLERANCE
    assert omega_distance(mixed.omega, plain.omega) < TOLERANCE


@each(METHODS)
@given(problems())
def test_reversing_the_array_mirrors_the_paths(method, problem):
    y, paths = problem
    plain, mirrored = (pbce.estimate(x, method=method, paths=paths) for x in (y, y[::-1]))
    assert distance(mirrored.channel, plain.channel[::-1]) < TOLERANCE
    assert omega_distance(mirrored.omega, -plain.omega) < TOLERANCE


def test_paths_of_a_long_batch_stay_with_their_items(rng):
    # Long enough that several threads write the paths, whose number differs between the items.
    y = np.array([draw(rng, OMEGA[: 1 + n % 3], 16, 2)[0] for n in range(7)])
    want, got = pbce.estimate(y, threads=1), pbce.estimate(np.tile(y, (190, 1, 1)), threads=3)
    for name in ("omega", "omega_std", "power", "gains"):
        np.testing.assert_array_equal(getattr(got, name), np.concatenate([getattr(want, name)] * 190))


@each(METHODS)
@may_flag
def test_result_does_not_depend_on_threads_or_neighbours(rng, method):
    # Easy and hard items in turn, so that state left over from one item would show in the next.
    y = np.array([draw(rng, snr_db=snr_db)[0] for snr_db in rng.uniform(-15, 30, 101)])
    for paths in (None, 3):
        want = pbce.estimate(y, method=method, paths=paths, threads=1)
        for threads in (2, 5):
            assert_identical(pbce.estimate(y, method=method, paths=paths, threads=threads), want)
        backwards = pbce.estimate(y[::-1], method=method, paths=paths)
        np.testing.assert_array_equal(backwards.channel[::-1], want.channel)

"""Paths within a beamwidth, seen over many snapshots, whose frequencies trade off against their powers."""

import numpy as np
import pytest
import reference
from common import complex_normal, may_flag

import pbce

ANTENNAS, POWER = 8, 8.0  # each path is as strong as the noise at an antenna


def observed(rng, omega, snapshots, draws):
    gains = np.sqrt(POWER) * complex_normal(rng, draws, len(omega), snapshots)
    return reference.steering(omega, ANTENNAS) @ gains + complex_normal(rng, draws, ANTENNAS, snapshots)


def stochastic_crb(omega, snapshots):
    """The frequencies' standard errors, with the powers and the noise unknown, from the dense covariance."""
    a = reference.steering(omega, ANTENNAS).T
    slope = -1j * np.arange(ANTENNAS) * a
    by_omega = [
        POWER * (np.outer(d, v.conj()) + np.outer(v, d.conj())) for d, v in zip(slope, a, strict=True)
    ]
    by_power = [np.outer(v, v.conj()) for v in a]
    covariance = POWER * sum(by_power) + np.eye(ANTENNAS)
    terms = np.linalg.solve(covariance, np.array([*by_omega, *by_power, np.eye(ANTENNAS)]))
    information = snapshots * np.einsum("iab,kba->ik", terms, terms).real
    return np.sqrt(np.diag(np.linalg.inv(information))[: len(omega)])


@pytest.mark.parametrize(("apart", "snapshots"), [(0.6, 256), (0.35, 256), (0.3, 4096), (0.2, 30_000)])
def test_two_close_paths_are_not_listed_as_more(rng, apart, snapshots):
    result = pbce.estimate(observed(rng, [-2, 1, 1 + apart], snapshots, 20))
    assert np.sum(result.paths != 3) <= 1  # a false alarm is allowed
    assert not result.flags.any()


@may_flag
def test_no_standard_error_is_above_that_of_a_guess(rng):
    y = reference.steering([-1, 0.2, 1.4], 3) @ complex_normal(rng, 50, 3, 1)
    result = pbce.estimate(y[:, :, None], [pbce.Antennas(3), pbce.Antennas(1)])
    assert np.nanmax(result.omega_std) <= 1.001 * 2 * np.pi / np.sqrt(12)


def test_their_standard_errors_allow_for_the_unknown_powers(rng):
    omega, snapshots = np.array([1, 1.25]), 4096
    result = pbce.estimate(observed(rng, omega, snapshots, 100), paths=2)
    bound = stochastic_crb(omega, snapshots)
    assert np.median(result.omega_std) == pytest.approx(bound.mean(), rel=0.15)
    # 100 draws scatter a standard deviation by 7%.
    assert np.std(np.sort(result.omega) - omega, axis=0) == pytest.approx(bound, rel=0.25)

"""Simulated channels, distances, and the list of methods that the shared tests run on."""

import dataclasses

import numpy as np
import pytest
import reference

from pbce.methods import Cme, Pbce, Unbiased

# A method that needs no prior joins every test of properties and awkward input by an entry here.
METHODS = {
    "soft": "soft",
    "pbce": "pbce",
    "unbiased": "unbiased",
    "pbce-ml": Pbce(angles="ml"),
    "pbce-bartlett": Pbce(angles="bartlett"),
}
# With these, the methods that need no prior but take only a whole uniform array.
# The chain is short, to keep the tests quick.
ARRAY_METHODS = {**METHODS, "asymptotic-cme": "asymptotic-cme", "cme": Cme(effort=0.03)}
# The methods that promise to tell apart paths with one waveform.
COHERENT_METHODS = {
    "soft": "soft",
    "pbce": Pbce(smoothing=True),
    "unbiased": Unbiased(smoothing=True),
    "pbce-ml": Pbce(angles="ml"),
    "cme": Cme(effort=0.03),
}
# A Bartlett peak is pulled by the other paths' sidelobes, so its error has a floor that no SNR lowers.
EXACT_METHODS = {name: method for name, method in METHODS.items() if "bartlett" not in name}

OMEGA = (-1.3, 0.4, 1.9)

# For a test of something else, in which the data cannot decide every item.
may_flag = pytest.mark.filterwarnings("ignore::pbce.EstimateWarning")


def each(methods):
    return pytest.mark.parametrize("method", methods.values(), ids=methods)


def beyond_the_paths(method, rounding):
    """How far a sparse channel may be from its listed paths. "soft" adds a faint non-specular part."""
    return 0.01 if method == "soft" else rounding


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def add_noise(rng, channel, snr_db):
    return channel + 10 ** (-snr_db / 20) * complex_normal(rng, *channel.shape)


def draw(rng, omega=OMEGA, antennas=32, snapshots=8, snr_db=20, batch=()):
    """Observation and channel: equally strong paths of Gaussian gains, and unit mean power an entry."""
    a = reference.steering(omega, antennas)
    channel = a @ complex_normal(rng, *batch, len(omega), snapshots) * np.sqrt(len(a) / len(omega))
    return add_noise(rng, channel, snr_db), channel


def draw_from(rng, prior, count, paths, antennas, snapshots, snr_db):
    """Observations and channels of paths that are drawn from a prior."""
    angle_deg, power = prior.draw(rng, count, paths, antennas)
    a = np.exp(-1j * np.arange(antennas)[:, None] * omega_of(angle_deg)[:, None])
    channel = a @ (np.sqrt(power / antennas)[..., None] * complex_normal(rng, count, paths, snapshots))
    return add_noise(rng, channel, snr_db), channel


def nmse(estimate, channel):
    return np.mean(abs(estimate - channel) ** 2)


def omega_of(angle_deg, spacing=0.5):
    return 2 * np.pi * spacing * np.sin(np.deg2rad(angle_deg))


def distance(got, want):
    """The relative error, in the Frobenius norm."""
    assert np.shape(got) == np.shape(want)
    return np.linalg.norm(got - want) / np.linalg.norm(want)


def gain_db(estimate, y, channel):
    """How much less error the estimate has than the observation."""
    return 20 * np.log10(distance(y, channel) / distance(estimate, channel))


def omega_distance(got, want):
    """How far, round the circle, any frequency of one set is from the other set."""
    assert np.shape(got) == np.shape(want)
    gaps = abs(np.angle(np.exp(1j * np.subtract.outer(got, want))))
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max())


def assert_identical(got, want):
    for name in (field.name for field in dataclasses.fields(want) if field.name != "axes"):
        np.testing.assert_array_equal(getattr(got, name), getattr(want, name), err_msg=name, strict=True)
    assert got.axes == want.axes

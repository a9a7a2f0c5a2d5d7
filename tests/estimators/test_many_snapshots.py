"""Over twice as many snapshots as entries, where the search works on a root of their covariance."""

import numpy as np
import pytest
from common import add_noise, complex_normal, distance, gain_db
from reference_grid import antennas, waves

import pbce

SHAPES = [(24,), (128,), (512,), (12, 12), (2, 12, 12)]


def two_paths(rng, shape, snapshots):
    axes = [antennas(np.arange(size)) for size in shape]
    omega = rng.uniform(0.5, 1.5, (2, len(shape))) * [[1], [-1]]
    channel = waves(axes, omega).reshape(-1, 2) @ complex_normal(rng, 2, snapshots) / np.sqrt(2)
    return axes, channel.reshape(*shape, snapshots)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("per_entry", [2.1, 5])
@pytest.mark.parametrize("snr_db", [0, 100])
def test_the_noise_is_found_and_removed(rng, shape, per_entry, snr_db):
    entries = np.prod(shape)
    axes, channel = two_paths(rng, shape, int(per_entry * entries))
    y = add_noise(rng, channel, snr_db)
    result = pbce.estimate(y, axes)
    assert not result.flags
    # Two paths keep two entries' worth of noise; 1.5 dB allows for a false alarm.
    assert gain_db(result.channel, y, channel) > 10 * np.log10(entries / 2) - 1.5


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("method", ["soft", "pbce"])
def test_rounding_is_not_taken_for_paths(rng, shape, method):
    axes, channel = two_paths(rng, shape, 1100)
    result = pbce.estimate(channel, axes, method=method)
    assert result.paths == 2
    assert distance(result.channel, channel) < 1e-6


@pytest.mark.parametrize("shape", [(4, 5000), (8, 2000)], ids=str)
def test_the_rounding_of_the_likelihood_does_not_pay_for_a_path(rng, shape):
    """Without noise, that rounding is many nats, and grows with the snapshots."""
    entries, snapshots = shape
    channels = np.stack([two_paths(rng, (entries,), snapshots)[1] for _ in range(50)])
    assert np.all(pbce.estimate(channels, [pbce.Antennas(entries)]).paths == 2)


@pytest.mark.parametrize(("entries", "snapshots"), [(5, 50), (5, 3000), (8, 2000)])
@pytest.mark.parametrize(("dtype", "noise"), [(np.complex64, 0), (np.complex64, 1e-8), (np.complex128, 2e-8)])
def test_what_lies_below_the_noise_floor_is_not_listed_as_paths(rng, entries, snapshots, dtype, noise):
    """Single precision rounds to there, so this is what data that was saved without noise looks like."""
    channels = np.stack([two_paths(rng, (entries,), snapshots)[1] for _ in range(50)])
    y = (channels + noise * complex_normal(rng, *channels.shape)).astype(dtype)
    result = pbce.estimate(y, [pbce.Antennas(entries)])
    assert np.all(result.paths == 2)
    assert not result.flags.any()
    assert distance(result.channel, channels) < 1e-6

"""The channels of the accuracy benchmark. Each has a mean power of 1 an entry."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import pbce

TRAINING = 10_000
WIFI_SPACING_HZ = 312.5e3


class Case(NamedTuple):
    name: str
    snrs_db: tuple[float, ...]
    axes: list[pbce.Antennas | pbce.Subcarriers]
    channel: np.ndarray  # (trials, entries, snapshots)
    training: np.ndarray | None = None  # (channels, entries), none of them among the trials
    structure: str = "full"  # of the mixture
    paths: int | None = None
    conditional_mean: Callable | None = None  # of y and the noise variance
    with_snapshots: np.ndarray | None = None  # more channels, where `training` lacks the trials' shape

    @property
    def others(self):
        """Channels in the trials' shape, none of them among the trials."""
        return self.training[..., None] if self.with_snapshots is None else self.with_snapshots


def normal(rng, *shape):
    return rng.normal(scale=0.5**0.5, size=(*shape, 2)).view(complex)[..., 0]


def unit_power(channels):
    return channels / np.sqrt(np.mean(np.abs(channels) ** 2, 1, keepdims=True))


def paper(rng, paths, snapshots, trials):
    prior, antennas = pbce.priors.four_regions(), 64

    def draw(count, columns, rng=rng):
        angle_deg, power = prior.draw(rng, count, paths, antennas)
        gains = normal(rng, count, paths, columns) * np.sqrt(power)[..., None]
        return pbce.steering(np.pi * np.sin(np.radians(angle_deg)), antennas) @ gains

    def mean(y, noise_var):
        method = pbce.methods.Cme(effort=1 if paths == 1 else 0.25)
        return pbce.estimate(y, method=method, paths=paths, noise_var=noise_var, prior=prior).channel

    name, axes = f"paper, L={paths}, T={snapshots}", [pbce.Antennas(antennas)]
    training = draw(TRAINING, 1)[..., 0]
    case = Case(name, (-10, 10), axes, draw(trials, snapshots), training, "toeplitz", paths, mean)
    # With a generator of their own, so that the later cases' draws do not depend on them.
    return case._replace(with_snapshots=draw(TRAINING // 5, snapshots, np.random.default_rng(trials)))


def dense(rng):
    """Paths from all angles, so many that the antennas are independent."""
    channel, training = normal(rng, 100, 32, 1), normal(rng, TRAINING, 32)
    case = Case("dense, 32 antennas", (10,), [pbce.Antennas(32)], channel, training, "toeplitz")
    return case._replace(conditional_mean=lambda y, noise_var: y / (1 + noise_var))


def traced_paths(data, site):
    """Gains, delays, and the frequencies at the base station and at the user: (links, paths) each."""
    phase, delay, level, *angles = np.moveaxis(np.load(data / f"rays_{site}60/paths.npy"), -1, 0)
    gains = np.nan_to_num(10 ** (level / 20) * np.exp(1j * np.radians(np.nan_to_num(phase))))
    user, station = np.pi * np.sin(np.radians(angles[::2])) * np.cos(np.radians(angles[1::2]))
    return gains, *np.nan_to_num([delay, station, user])


def traced(rng, data, site, wideband):
    """The base station's array on every second link. A mixture learns from the others, with new phases."""
    gains, delay, omega, _ = traced_paths(data, site)
    if wideband:
        axes = [pbce.Antennas(8), pbce.Subcarriers(64, 1.92e6)]
        tones = pbce.steering(2 * np.pi * axes[1].spacing_hz * delay, 64)
        channel = np.einsum("inl,ikl,il->ink", pbce.steering(omega, 8), tones, gains)
        channel = unit_power(channel.reshape(len(channel), -1, 1))
        return Case(f"{site}, 8 antennas × 64 tones", (0,), axes, channel[::2], with_snapshots=channel[1::2])
    weighted = pbce.steering(omega, 32) * gains[:, None]
    others = weighted[1::2]
    phases = np.exp(2j * np.pi * rng.random((len(others), gains.shape[1], TRAINING // len(others))))
    training = unit_power(others @ phases).swapaxes(1, 2).reshape(-1, 32)
    channel = np.tile(unit_power(weighted[::2].sum(-1, keepdims=True)), (3, 1, 1))
    return Case(f"{site}, 32 antennas", (-10, 10), [pbce.Antennas(32)], channel, training)


def wifi(rng, data, card, name):
    """One antenna pair a trial, from the capture's second half. A mixture learns from the first."""
    packets = np.load(data / f"wifi_csiread/{card}.npy").astype(complex)
    tones = np.load(data / f"wifi_csiread/{card}_subcarriers.npy")
    early, late = (
        unit_power(np.moveaxis(half, 1, -1).reshape(-1, len(tones))) for half in np.array_split(packets, 2)
    )
    axes, channel = [pbce.Subcarriers(tones, WIFI_SPACING_HZ)], rng.choice(late, 400, replace=False)
    return Case(f"{name}, {len(tones)} tones", (0, 10), axes, channel[..., None], early)


def cases(rng, data):
    yield paper(rng, 1, 1, 2000)
    yield paper(rng, 3, 16, 400)
    yield dense(rng)
    if data is not None:
        for wideband in (False, True):
            for site in ("factory", "office"):
                yield traced(rng, data, site, wideband)
        yield wifi(rng, data, "intel5300", "Wi-Fi, Intel")
        yield wifi(rng, data, "atheros", "Wi-Fi, Atheros")

"""Batches of captures for the learned method's benchmarks. Each has a mean power of 1 an entry."""

from typing import NamedTuple

import channels
import numpy as np
from channels import normal, unit_power

import pbce

CAPTURES = 2000


class Site(NamedTuple):
    name: str
    channel: np.ndarray  # (captures, *grid, snapshots)
    axes: list
    mask: np.ndarray | None = None


def one_path(rng, antennas):
    angle_deg, _ = pbce.priors.four_regions().draw(rng, CAPTURES, 1, antennas)
    vectors = pbce.steering(np.pi * np.sin(np.radians(angle_deg)), antennas) * antennas**0.5
    return Site("paper, L=1, T=1", vectors * normal(rng, CAPTURES, 1, 1), [pbce.Antennas(antennas)])


def unrelated(rng, captures=CAPTURES):
    channel = pbce.steering(rng.uniform(-np.pi, np.pi, (captures, 3)), 32) @ normal(rng, captures, 3, 1)
    return Site("3 paths anywhere, 32 antennas", channel * (32 / 3) ** 0.5, [pbce.Antennas(32)])


def traced(rng, data, site, end="station", captures=CAPTURES):
    """32 antennas at one end of links that are drawn at random, with new phases."""
    gains, _, station, user = channels.traced_paths(data, site)
    links = rng.integers(len(gains), size=captures)
    turned = gains[links] * np.exp(2j * np.pi * rng.random(gains[links].shape))
    channel = pbce.steering((station if end == "station" else user)[links], 32) @ turned[..., None]
    return Site(f"{site}, the {end}'s 32 antennas", unit_power(channel), [pbce.Antennas(32)])


def wifi(data, card, name):
    """Each antenna pair of each packet."""
    packets = np.load(data / f"wifi_csiread/{card}.npy").astype(complex)
    tones = np.load(data / f"wifi_csiread/{card}_subcarriers.npy")
    channel = unit_power(np.moveaxis(packets, 1, -1).reshape(-1, len(tones), 1))
    return Site(f"Wi-Fi, {name}", channel, [pbce.Subcarriers(tones, channels.WIFI_SPACING_HZ)])


def wide_wifi(data):
    """The tones that hold signal in an 80 MHz capture."""
    seen = np.load(data / "wifi_nexmon80/bcm43455_mask.npy")
    tones = np.load(data / "wifi_nexmon80/subcarriers.npy")[seen]
    channel = unit_power(np.load(data / "wifi_nexmon80/bcm43455_halfband.npy")[:, seen, None].astype(complex))
    return Site("Wi-Fi, Broadcom, 104 tones", channel, [pbce.Subcarriers(tones, channels.WIFI_SPACING_HZ)])


def fading_slots(rng, captures):
    """Twelve taps of falling power, each with many Doppler shifts of up to 150 Hz, and two pilot symbols."""
    axes = [pbce.Subcarriers(48, 15e3), pbce.Symbols(14, 1 / 14e3)]
    delays = np.sort(rng.uniform(0, 3e-6, 12))
    taps = np.exp(-2j * np.pi * np.outer(axes[0].indices * 15e3, delays) - delays / 2e-6)
    dopplers = 150 * np.cos(np.pi * (np.arange(8) + 0.5) / 8)
    fading = normal(rng, captures, 12, 8) @ np.exp(2j * np.pi * np.outer(dopplers, axes[1].indices / 14e3))
    channel = (taps @ fading)[..., None]
    mask = np.zeros((48, 14), bool)
    mask[::2, [2, 11]] = True
    return Site("fading slots, 48 pilots of 672", channel / np.sqrt(np.mean(abs(channel) ** 2)), axes, mask)

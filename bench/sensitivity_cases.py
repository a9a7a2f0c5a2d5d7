"""The inputs of sensitivity.py and ablation.py: the accuracy benchmark's, and some for each branch."""

from typing import NamedTuple

import channels
import front_cases
import learning_cases
import numpy as np
from channels import normal
from fading import clustered

import pbce

SPACING_HZ, DURATION_S = 30e3, 1 / 28e3


class Trial(NamedTuple):
    name: str
    y: np.ndarray  # (items, *grid, snapshots)
    channel: np.ndarray
    options: dict  # of pbce.estimate
    typical: bool = False  # one of the accuracy benchmark's; the others are built to be hard


def rays(rng, axes, omega, snapshots, decay_db=0):
    """Paths at `omega`, which is (items, paths, axes), each `decay_db` below the last. Unit power in all."""
    power = 10 ** (-decay_db * np.arange(omega.shape[1]) / 10)
    gains = normal(rng, *omega.shape[:2], snapshots) * np.sqrt(power / power.sum())[:, None]
    index = np.stack(np.meshgrid(*(axis.indices for axis in axes), indexing="ij"), -1)
    waves = np.exp(-1j * index.reshape(-1, len(axes)) @ omega.swapaxes(1, 2))
    return (waves @ gains).reshape(len(omega), *index.shape[:-1], snapshots)


def observed(rng, name, channel, snr_db, told=False, **options):
    noise_var = 10 ** (-snr_db / 10)
    y = channel + np.sqrt(noise_var) * normal(rng, *channel.shape)
    name = f"{name}, {snr_db} dB" + (", told" if told else "")
    return Trial(name, y, channel, {"noise_var": noise_var, **options} if told else options)


def of_accuracy_page(rng, data):
    for case in channels.cases(rng, data):
        shape = [axis.size for axis in case.axes]
        items = 40 if len(shape) > 1 else 150
        channel = case.channel[:items].reshape(-1, *shape, case.channel.shape[-1])
        for snr_db in case.snrs_db:
            yield observed(rng, case.name, channel, snr_db, axes=case.axes)
            yield observed(rng, case.name, channel, snr_db, True, axes=case.axes, paths=case.paths)


def on_arrays(rng):
    def sharp(items, antennas, paths, snapshots, width=np.pi):
        omega = rng.uniform(-width, width, (items, paths, 1))
        return rays(rng, [pbce.Antennas(antennas)], omega, snapshots)

    yield observed(rng, "noise alone", np.zeros((300, 32, 1)), 0)
    yield observed(rng, "3 paths, no noise", sharp(40, 32, 3, 1), 200)
    yield observed(rng, "3 paths, noise overstated", sharp(40, 32, 3, 4), 50, noise_var=0.007)
    yield observed(rng, "3 paths, noise understated", sharp(60, 64, 3, 8), 0, noise_var=0.7)
    yield observed(rng, "6 paths told 4", sharp(100, 32, 6, 1), 20, True, paths=4)
    yield observed(rng, "3 paths told 5", sharp(100, 32, 3, 1), -3, True, paths=5)
    yield observed(rng, "3 paths within a beam", sharp(60, 16, 3, 2, 0.15), 50)
    yield observed(rng, "10 equal paths", sharp(60, 64, 10, 1), 20)
    yield observed(rng, "80 equal paths", sharp(1, 320, 80, 2), 30, True)
    yield observed(rng, "1 path on 3 antennas", sharp(200, 3, 1, 1), 10)
    yield observed(rng, "1 path on 5 antennas", sharp(200, 5, 1, 1), 10)
    yield observed(rng, "4 paths on 8 antennas", sharp(150, 8, 4, 1), 20)
    yield observed(rng, "5 paths on 8 antennas", sharp(40, 8, 5, 24), 20, True)
    yield observed(rng, "3 paths on 4 antennas", sharp(100, 4, 3, 1), 30, paths=3)
    yield observed(rng, "5 paths in 3 beams", sharp(150, 16, 5, 1, 0.6), 60, True, paths=5)
    yield observed(rng, "very wide cluster", sharp(10, 24, 200, 4, 2.2), 60)
    axes = [pbce.Antennas([0, 1, 60, 61])]
    channel = rays(rng, axes, rng.uniform(-0.5, 0.5, (100, 1, 1)), 2)
    yield observed(rng, "two far pairs of antennas", channel, 10, axes=axes)
    axes = [pbce.Antennas([0, 1, 2, 200, 201, 202])]
    channel = rays(rng, axes, rng.uniform(-3, 3, (40, 2, 1)), 4)
    yield observed(rng, "two far triples of antennas", channel, 25, axes=axes)
    for snapshots in (1, 8):
        yield observed(rng, f"wide cluster, T={snapshots}", sharp(30, 32, 100, snapshots, 1.5), 20)
    for sector in (40, 60):
        axes = [pbce.Antennas(32, sector_deg=(-sector, sector))]
        yield observed(rng, f"cluster in ±{sector}°", sharp(60, 32, 100, 1, 2), 3, axes=axes)
    yield observed(rng, "no steering vector", normal(rng, 30, 48, 1) * normal(rng, 30, 1, 32), 5)
    yield observed(
        rng, "the same of rank 12", normal(rng, 10, 48, 12) @ normal(rng, 10, 12, 32) / 12**0.5, 15
    )


def on_grids(rng):
    def slot(items, shape, paths, decay_db, width=(0.3, 0.15, 2), **ranges):
        axes = [
            pbce.Subcarriers(shape[0], SPACING_HZ, **ranges),
            pbce.Symbols(shape[1], DURATION_S),
            pbce.Antennas(shape[2]),
        ]
        return axes, rays(rng, axes, rng.uniform(-1, 1, (items, paths, 3)) * width, 1, decay_db)

    tone, symbol = np.arange(48)[:, None, None], np.arange(14)[:, None]
    masks = {
        "two pilot symbols": (tone % 2 == 0) & np.isin(symbol, (2, 11)),
        "staggered pilots": np.isin(symbol, (0, 4, 7, 11)) & (tone % 6 == 3 * (symbol % 7 > 0)),
        "scattered pilots": rng.random((48, 14, 1)) < 0.012,
    }
    for name, mask in masks.items():
        axes, channel = slot(20, (48, 14, 2), 4, 3)
        yield observed(rng, name, channel, 10, axes=axes, mask=mask)
    axes, channel = slot(4, (48, 7, 4), 20, 1, delay_range_s=(-2e-6, 2e-6))
    yield observed(rng, "20 paths in a delay range", channel, 5, axes=axes)
    axes, channel = slot(6, (128, 14, 8), 4, 6)
    yield observed(rng, "large grid", channel, -10, axes=axes)


def on_wide_bands(rng):
    """Slots whose delays fill a small part of the period, so that most rows of the scan are quiet."""
    axes = [pbce.Subcarriers(400, SPACING_HZ), pbce.Symbols(14, DURATION_S), pbce.Antennas(4)]
    mask = (np.arange(400)[:, None, None] % 2 == 0) & np.isin(np.arange(14)[:, None], (2, 11))
    for name, paths, decay_db, delays, snr_db in [
        ("8 paths", 8, 4, 0.1, 10),
        ("8 paths", 8, 4, 0.1, 60),
        ("4 paths anywhere", 4, 4, 1.4, -10),
        ("100 paths", 100, 0.3, 0.15, 0),
    ]:
        omega = rng.uniform(-1, 1, (12, paths, 3)) * [delays, 0.05, 2]
        yield observed(
            rng, f"wide band, {name}", rays(rng, axes, omega, 1, decay_db), snr_db, axes=axes, mask=mask
        )
    axes = [pbce.Subcarriers(2048, SPACING_HZ)]
    channel = rays(rng, axes, rng.exponential(0.2, (1, 600, 1)), 1)
    yield observed(rng, "wide band, diffuse", channel, 5, axes=axes)


def with_ridges(rng):
    """Clusters that are narrower than a beam at one end of a link, and wide at the other."""
    axes = [pbce.Antennas(64), pbce.Antennas(16)]
    ends = [
        rng.laplace(rng.uniform(-3, 3, (6, 3, 1)), width, (6, 3, 30)).reshape(6, -1) for width in (0.01, 1)
    ]
    first, second = (pbce.steering(omega, axis.size) for omega, axis in zip(ends, axes, strict=True))
    channel = first @ normal(rng, 6, 90, 90) @ second.swapaxes(1, 2) * np.sqrt(64 * 16) / 90
    yield observed(rng, "narrow clusters at one end", channel[..., None], 20, axes=axes)


def crowded(rng):
    def lines(items, size, paths, snapshots=1):
        omega = 2 * np.pi * (np.arange(paths) + rng.uniform(0.2, 0.8, (items, paths))) / paths
        gains = np.exp(2j * np.pi * rng.random((items, paths, snapshots)))
        return pbce.steering(omega, size) @ gains * np.sqrt(size / paths)

    yield observed(rng, "10 lines on 128", lines(30, 128, 10), 0)
    yield observed(rng, "30 lines on 128", lines(6, 128, 30), 20)
    yield observed(rng, "18 lines on 64", lines(20, 64, 18), 30)
    yield observed(rng, "5 lines on 21", lines(100, 21, 5), 5)
    yield observed(rng, "3 sources on 4", lines(30, 4, 3, 200), 20)
    yield observed(rng, "9 sources on 12", lines(20, 12, 9, 16), 20)
    channel = rays(rng, [pbce.Antennas(512)], rng.exponential(0.4, (1, 600, 1)), 1)
    yield observed(rng, "diffuse on 512", channel, 30)
    axes = [pbce.Antennas(32), pbce.Antennas(16)]
    ends = [rng.laplace(rng.uniform(-3, 3, (6, 3, 1)), 0.08, (6, 3, 20)).reshape(6, -1) for _ in axes]
    first, second = (pbce.steering(omega, axis.size) for omega, axis in zip(ends, axes, strict=True))
    channel = first @ normal(rng, 6, 60, 60) @ second.swapaxes(1, 2) * np.sqrt(32 * 16) / 60
    yield observed(rng, "clusters at both ends", channel[..., None], 10, axes=axes)


def awkward(rng):
    axes = [pbce.Antennas(16, sector_deg=(-30, 30))]
    yield observed(
        rng,
        "paths in and beyond a sector",
        rays(rng, axes, rng.uniform(-3, 3, (60, 3, 1)), 4, 8),
        10,
        axes=axes,
    )
    axes = [pbce.Subcarriers(np.r_[-72:0, 1:73], SPACING_HZ)]
    for label, farthest in (("near", 0.3), ("far", 3)):
        channel = rays(rng, axes, rng.uniform(0, farthest, (20, 4, 1)), 1, 3)
        yield observed(
            rng, f"{label} paths, comb across a null", channel, 20, axes=axes, mask=np.arange(144) % 3 == 0
        )
    axes = [pbce.Symbols(np.sort(rng.choice(10**6, 60, replace=False)), 1e-6, doppler_range_hz=(5, 40))]
    channel = rays(rng, axes, -2e-6 * np.pi * rng.uniform(0, 60, (10, 2, 1)), 1)
    yield observed(rng, "timestamps with a range", channel, 5, axes=axes)
    channel = np.exp(-1.5 * np.linspace(0, 1, 200) ** 0.5 - 0.7j * np.arange(200))[None, :, None]
    yield observed(rng, "a lossy line", channel.repeat(4, 0), 50)
    channel = rays(rng, [pbce.Antennas(5)], rng.uniform(-3, 3, (60, 1, 1)), 512)
    in_band = abs(np.fft.fftfreq(512)) < 0.1
    noise = np.fft.ifft(normal(rng, *channel.shape) * in_band, norm="ortho") / np.sqrt(in_band.mean())
    yield Trial("filtered noise", channel + 2 * noise, channel, {})


def of_other_methods(rng):
    prior = pbce.priors.four_regions()
    for paths, items in ((1, 40), (3, 6)):
        channel = channels.paper(rng, paths, 4, items).channel
        for snr_db in (-10, 20):
            for label, given in (("flat", None), ("true", prior)):
                options = {"method": "cme", "paths": paths, "prior": given}
                yield observed(rng, f"cme, L={paths}, {label} prior", channel, snr_db, True, **options)
    channel = channels.paper(rng, 1, 4, 6).channel
    yield observed(rng, "cme, paths and noise overstated", channel, 10, method="cme", paths=3, noise_var=0.3)
    channel = channels.paper(rng, 3, 1, 100).channel
    yield observed(rng, "gridded", channel[:20], 10, True, method="gridded", paths=3, prior=prior)
    for angles in ("ml", "bartlett", "root-music"):
        method = pbce.methods.Pbce(angles=angles)
        yield observed(rng, f"pbce by {angles}", channel, -5, True, method=method, paths=3)
    options = {"method": pbce.methods.Pbce(angles="ml"), "paths": 5, "noise_var": 1.0}
    yield observed(rng, "pbce by ml, paths and noise overstated", channel, 10, **options)
    axes = [pbce.Antennas(8), pbce.Antennas(8)]
    channel = rays(rng, axes, rng.uniform(-3, 3, (60, 3, 2)), 1)
    method = pbce.methods.Pbce(angles="bartlett")
    yield observed(rng, "pbce by bartlett, planar", channel, -5, True, axes=axes, method=method, paths=3)
    channel = rays(rng, [pbce.Antennas(400)], rng.uniform(-3, 3, (1, 2, 1)), 1)
    yield observed(rng, "pbce on 400 antennas", channel, 0, True, method="pbce", paths=2)
    channel = channels.paper(rng, 2, 4, 60).channel
    yield observed(rng, "cme, paths near certain", channel, 0, True, method="cme", paths=2)


def off_the_lattice(rng, data):
    for case in front_cases.cases(rng, data):
        few = case._replace(channel=case.channel[: 20 if case.cells > 1000 else 100])
        y, options = few.observe(rng), {"axes": case.axes, **case.options}
        name = f"{case.name}, {case.snr_db} dB"
        yield Trial(name, y, few.channel, options, typical=True)
        yield Trial(f"{name}, told", y, few.channel, {"noise_var": case.noise_var, **options}, typical=True)
    array = [pbce.Antennas(32)]
    for label, w, paths, snr_db in (
        ("8 DFT beams", np.fft.fft(np.eye(32), norm="ortho")[:8], 3, 20),
        ("a cluster through 28 beams", front_cases.phase_shifters(rng, 28, 32), 100, 20),
    ):
        channel = rays(rng, array, rng.uniform(-1.5, 1.5, (40, paths, 1)), 8)
        yield observed(rng, label, w @ channel, snr_db, operator={0: w})._replace(channel=channel)
    w, line = front_cases.phase_shifters(rng, 24, 64), [pbce.Antennas(64)]
    for paths, told in (6, False), (40, True):
        channel = rays(rng, line, rng.uniform(-3, 3, (60, paths, 1)), 1)
        trial = observed(rng, f"{paths} paths through 24 beams", w @ channel, 25, told, operator={0: w})
        yield trial._replace(channel=channel)
    w = front_cases.phase_shifters(rng, 400, 512)
    channel = rays(rng, [pbce.Antennas(512)], rng.exponential(0.4, (1, 600, 1)), 1)
    yield observed(rng, "diffuse through 400 beams", w @ channel, 20, operator={0: w})._replace(
        channel=channel
    )


def to_learn_from(rng, data):
    """Typical ones first: the sites that the constants were set on, and the paper's model."""
    learn, line = {"method": "learned"}, [pbce.Antennas(32)]
    sites = [(learning_cases.one_path(rng, 32), -10), (learning_cases.fading_slots(rng, 500), 10)]
    if data is not None:
        factory = learning_cases.traced(rng, data, "factory")
        sites += [(factory, -10), (factory, 10), (learning_cases.wifi(data, "atheros", "Atheros"), 0)]
    for site, snr_db in sites:
        trial = observed(rng, site.name, site.channel[:1000], snr_db, axes=site.axes, mask=site.mask, **learn)
        yield trial._replace(typical=True)
    sector = rays(rng, line, rng.normal(0.5, 0.2, (300, 3, 1)), 1, 5)
    yield observed(rng, "120 captures", sector[:120], 0, **learn)
    yield observed(rng, "nearly all noise", sector, -20, **learn)
    yield observed(rng, "nothing in common", rays(rng, line, rng.uniform(-3, 3, (300, 3, 1)), 2), 20, **learn)
    levels = rng.choice([0.03, 0.1, 0.1, 0.1, 0.1, 1], (300, 1, 1)) * rng.uniform(0.7, 1.4, (300, 1, 1))
    yield Trial("unequal noise", sector + np.sqrt(levels) * normal(rng, *sector.shape), sector, learn)
    model = pbce.methods.Learned.fit(observed(rng, "", sector, 10).y, progress=False)
    yield observed(
        rng, "a model elsewhere", rays(rng, line, rng.normal(0.8, 0.5, (256, 3, 1)), 1, 5), 5, method=model
    )
    yield observed(rng, "half of an array", sector, 20, mask=np.arange(32) < 16, **learn)
    static = normal(rng, 96, 1) * 0.2 + pbce.steering([0.3], 96) * 96**0.5
    yield observed(rng, "a static link", static * np.exp(2j * np.pi * rng.random((200, 1, 1))), 0, **learn)


def fading_links(rng):
    """Links of the sweep, and a wide band that is nearly full."""
    seed = rng.integers(2**31)
    for link in (clustered.link(seed, number) for number in range(60)):
        yield Trial(link.name, link.y, link.channel, {"axes": link.axes, "mask": link.mask})
    axes = [pbce.Subcarriers(640, SPACING_HZ)]
    yield observed(
        rng, "half of 640 delays", rays(rng, axes, rng.uniform(0, 3, (1, 2000, 1)), 1), 20, axes=axes
    )
    axes = [pbce.Subcarriers(10, SPACING_HZ), pbce.Antennas(4)]
    channel = rays(rng, axes, rng.uniform(-1, 2, (40, 200, 2)), 1)
    yield observed(rng, "half of all directions on 10 × 4", channel, 30, axes=axes)


def mixed(rng):
    """Clusters with sharp paths beside them, with next to no floor, or in snapshots of unequal power."""
    axes = [pbce.Subcarriers(96, SPACING_HZ), pbce.Antennas(16)]
    cluster = rays(rng, axes, rng.uniform([0, -1], [0.3, 1], (12, 300, 2)), 1)
    sharp = rays(rng, axes, rng.uniform([0, -3], [0.6, 3], (12, 6, 2)), 1)
    yield observed(rng, "faint paths beside a cluster", cluster + 0.1 * sharp, 20, axes=axes)
    axes = [pbce.Subcarriers(56, SPACING_HZ), pbce.Antennas(2)]
    channel = rays(rng, axes, rng.uniform([0, -3], [0.44, 3], (100, 200, 2)), 1)
    yield observed(rng, "a full prefix on 56 × 2", channel, 30, axes=axes)
    for antennas, snapshots in (32, 1), (16, 4):
        omega = rng.laplace(rng.uniform(-2, 2, (150, 2, 1)), 0.5, (150, 2, 100)).reshape(150, -1, 1)
        channel = rays(rng, [pbce.Antennas(antennas)], omega, snapshots)
        yield observed(rng, f"wide clusters on {antennas} × {snapshots}", channel, 20)
    channel = rays(rng, [pbce.Antennas(64)], rng.laplace(0, 0.2, (30, 100, 1)), 4)
    yield observed(rng, "two of four snapshots 20 dB down", channel * [1.4, 1.4, 0.14, 0.14], 0)
    axes = [pbce.Subcarriers(64, SPACING_HZ), pbce.Symbols(14, DURATION_S)]
    omega = rng.uniform([0, -0.15], [0.3, 0.15], (20, 3, 2))[:, [0, 0, 0]] + rng.normal(
        0, [1e-4, 0.1], (20, 3, 2)
    )
    mask = np.isin(np.arange(14), (2, 11))
    yield observed(rng, "one delay, two pilot symbols", rays(rng, axes, omega, 1), 30, axes=axes, mask=mask)
    omega = rng.uniform(-np.pi, np.pi, (8, 60))
    channel = pbce.steering(omega, 128) @ np.exp(2j * np.pi * rng.random((8, 60, 1))) * np.sqrt(128 / 60)
    yield observed(rng, "60 equal paths on 128", channel, 20)
    axes = [pbce.Subcarriers(3276, SPACING_HZ), pbce.Antennas(32)]
    channel = rays(rng, axes, rng.uniform([0, -2], [0.1, 2], (2, 14, 2)), 1, 2)
    yield observed(rng, "14 paths on a full band", channel, 10, axes=axes)
    axes = [pbce.Subcarriers(10, SPACING_HZ), pbce.Antennas(4)]
    channel = rays(rng, axes, rng.uniform(-1, 2, (600, 200, 2)), 1)
    yield observed(rng, "600 more on 10 × 4", channel, 30, axes=axes)


def trials(seed, data, kind):
    rng = np.random.default_rng(seed)
    if kind is not None:
        return list((to_learn_from if kind == "learned" else off_the_lattice)(rng, data))
    typical = [trial._replace(typical=True) for trial in of_accuracy_page(rng, data)]
    hard = on_arrays, on_grids, of_other_methods, crowded, awkward, on_wide_bands, with_ridges, fading_links
    return [*typical, *(trial for kind in (*hard, mixed) for trial in kind(rng))]

"""The cases of front_ends.py: analog beams, coloured noise, and arrays that are no uniform line.

Each gives its steering vectors by a formula in NumPy too, for the baselines. Channels have a mean power of
about 1 an entry.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from channels import normal, traced_paths

import pbce

TURN = 2 * np.pi
STARTS_PER_BEAM = 4


class Case(NamedTuple):
    name: str
    snr_db: float
    axes: list
    channel: np.ndarray  # (trials, *grid, snapshots)
    vectors: Callable  # from (L, D) parameters to (entries, L)
    ticks: list[np.ndarray]  # the baselines' starting points along each parameter
    cells: int  # that the array resolves, for the baselines' threshold
    key: int | tuple[int, ...] = 0  # the last axes, which these two cover
    operator: np.ndarray | None = None
    noise_cov: np.ndarray | None = None

    @property
    def noise_var(self):
        return 10 ** (-self.snr_db / 10)

    @property
    def options(self):
        given = {"operator": self.operator, "noise_cov": self.noise_cov}
        return {name: {self.key: matrix} for name, matrix in given.items() if matrix is not None}

    def observe(self, rng):
        y = self.channel
        if self.operator is not None:
            y = self.operator @ y.reshape(*y.shape[: -1 - np.size(self.key)], -1, y.shape[-1])
        noise = np.sqrt(self.noise_var) * normal(rng, *y.shape)
        return y + (noise if self.noise_cov is None else np.linalg.cholesky(self.noise_cov) @ noise)


def period(points):
    return TURN * (np.arange(points) / points - 0.5)


def plane_waves(*indices):
    grid = np.stack(np.meshgrid(*indices, indexing="ij"), -1).reshape(-1, len(indices))
    return lambda omega: np.exp(-1j * (grid @ omega.T))


def directions(positions):
    def vectors(angles):
        cosines, sines = np.cos(angles.T), np.sin(angles.T)
        ahead = positions[:, :1] * cosines[0] + positions[:, 1:2] * sines[0]
        if len(sines) > 1:
            ahead = ahead * cosines[1] + positions[:, 2:] * sines[1]
        return np.exp(1j * TURN * ahead)

    return vectors


def ring(count, radius):
    angle = TURN * np.arange(count) / count
    return radius * np.c_[np.cos(angle), np.sin(angle), np.zeros(count)]


def phase_shifters(rng, beams, antennas):
    """Two bits each, drawn at random."""
    return rng.choice([1, 1j, -1, -1j], (beams, antennas)) / np.sqrt(antennas)


def equal_paths(rng, vectors, bounds, trials, paths, snapshots):
    low, high = np.transpose(bounds)
    places = rng.uniform(low, high, (trials, paths, len(bounds)))
    return np.stack([*map(vectors, places)]) @ normal(rng, trials, paths, snapshots) / np.sqrt(paths)


def through_beams(rng, data):
    """On links of both traced sites."""
    sites = [traced_paths(data, site) for site in ("factory", "office")]

    def links(count, columns, sizes):
        """`columns` chooses from a path's delay and its frequencies at the two arrays."""
        vectors, channels = plane_waves(*map(np.arange, sizes)), []
        for k in range(count):
            link = rng.integers(len(sites[k % 2][0]))
            gains, delay, *at_arrays = (part[link] for part in sites[k % 2])
            h = vectors(np.c_[TURN * 1.92e6 * delay, *at_arrays][:, columns]) @ gains
            channels.append(h / np.sqrt(np.mean(abs(h) ** 2)))
        per_beam = STARTS_PER_BEAM if len(sizes) == 1 else 3
        ticks = [period(per_beam * size) for size in sizes]
        return np.reshape(channels, (count, *sizes, 1)), vectors, ticks, np.prod(sizes)

    line, w = [pbce.Antennas(64)], phase_shifters(rng, 24, 64)
    for snr_db in (0, 10, 20):
        yield Case("24 beams on 64 antennas", snr_db, line, *links(300, [1], [64]), 0, w, w @ w.conj().T)
    axes, w = [pbce.Subcarriers(64, 1.92e6), pbce.Antennas(16)], phase_shifters(rng, 6, 16)
    yield Case("64 tones, 6 beams on 16 antennas", 10, axes, *links(30, [0, 1], [64, 16]), 1, w)
    pairs = np.stack([np.kron(*phase_shifters(rng, 2, 16)) for _ in range(96)])
    axes = [pbce.Antennas(16)] * 2
    yield Case("96 beam pairs on 16 × 16", 10, axes, *links(100, [1, 2], [16, 16]), (0, 1), pairs)
    spread = plane_waves(np.arange(64))(np.linspace(0.9, 1.1, 5)[:, None])
    cov = np.diag(rng.uniform(0.5, 2, 64)) + 10 * spread @ spread.conj().T
    yield Case("64 antennas, an interferer", 10, line, *links(200, [1], [64]), noise_cov=cov)


def round_arrays(rng):
    around = [(-np.pi, np.pi)]
    for count, radius, paths, snapshots in (5, 0.35, 2, 64), (32, 2.4, 4, 1):
        vectors, axes = directions(ring(count, radius)), [pbce.AntennaArray.circular(count, radius)]
        h = equal_paths(rng, vectors, around, 200, paths, snapshots)
        yield Case(
            f"a circle of {count}, T={snapshots}", 10, axes, h, vectors, [period(16 * count)], 2 * count
        )

    positions = rng.uniform(-0.9, 0.9, (24, 3))
    vectors, axes = directions(positions), [pbce.AntennaArray(positions, elevation_range_deg=(-90, 90))]
    h = equal_paths(rng, vectors, [*around, (-1.2, 1.2)], 150, 3, 4)
    yield Case(
        "24 antennas in space, T=4", 10, axes, h, vectors, [period(72), np.linspace(-1.5, 1.5, 36)], 150
    )

    # Each antenna faces outwards, and leaks into the others.
    outwards, coupling = ring(8, 1), np.eye(8) + 0.15 * normal(rng, 8, 8)

    def directive(angles):
        facing = outwards[:, :2] @ [np.cos(angles[:, 0]), np.sin(angles[:, 0])]
        return coupling @ ((1 + 0.7 * facing) * np.exp(0.6j * TURN * facing))

    axes = [pbce.AntennaArray.measured(directive(period(120)[:, None]), np.degrees(period(120)))]
    h = equal_paths(rng, directive, around, 200, 2, 8)
    yield Case("a table of 8 antennas, T=8", 20, axes, h, directive, [period(180)], 16)


def lines(rng):
    places = np.arange(24) + rng.uniform(-0.4, 0.4, 24)
    h = equal_paths(rng, plane_waves(places), [(-2.7, 2.7)], 300, 3, 1)
    yield Case("24 jittered antennas", 20, [pbce.Antennas(places)], h, plane_waves(places), [period(128)], 24)

    def spherical(source):
        """For the angle's sine, and the inverse distance in units of 1,000 wavelengths."""
        offset, nearness = np.arange(-63.75, 64, 0.5)[:, None], source[:, 1] / 1000
        squares = offset * (2 * source[:, 0] + offset * nearness)
        return np.exp(-1j * TURN * squares / (1 + np.sqrt(1 + squares * nearness)))

    axes = [pbce.Antennas(256, distance_range=(250, np.inf))]
    h = equal_paths(rng, spherical, [(-0.85, 0.85), (0.2, 3.3)], 100, 4, 1)
    ticks = [np.linspace(-0.99, 0.99, 768), np.linspace(0, 4, 25)]
    yield Case("256 antennas, near field", 10, axes, h, spherical, ticks, 2500)

    tones, step = np.arange(32) - 16, 0.1 / 32  # of the carrier

    def squinted(omega):
        delays = np.exp(-1j * np.outer(tones, omega[:, 0]))
        across = np.outer(1 + step * tones, np.arange(64))[..., None] * omega[:, 1]
        return (delays[:, None] * np.exp(-1j * across)).reshape(32 * 64, len(omega))

    axes = [pbce.Subcarriers(tones, step * 28e9, carrier_hz=28e9), pbce.Antennas(64)]
    h = equal_paths(rng, squinted, [(0, 2), (-2.7, 2.7)], 40, 4, 1).reshape(40, 32, 64, 1)
    yield Case("32 tones × 64 antennas, squint", 0, axes, h, squinted, [period(80), period(160)], 2048)


def cases(rng, data):
    yield from round_arrays(rng)
    yield from lines(rng)
    if data is not None:
        yield from through_beams(rng, data)

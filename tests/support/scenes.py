"""Arrays and front ends with their dense matrices, written from the manual's formulas."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pytest
from common import complex_normal

from pbce import AntennaArray, Antennas, Diagonal, Subcarriers, Symbols

SPACING_HZ = 1e6


@dataclass
class Scene:
    axes: list
    vectors: (
        Callable  # from (L, D) parameters to (entries, L), with the phases that a result's gains refer to
    )
    omega: np.ndarray  # (L, D), of paths that are well apart
    options: dict = field(default_factory=dict)
    matrix: np.ndarray | None = None  # from the flattened channel to the flattened y
    covariance: np.ndarray | None = None  # of y's noise
    shape: tuple | None = None  # of one snapshot of y

    def __post_init__(self):
        self.grid = tuple(axis.size for axis in self.axes)
        self.entries, self.shape = np.prod(self.grid), self.shape or self.grid
        self.omega = np.array(self.omega, float).reshape(len(self.omega), -1)
        self.matrix = np.eye(self.entries) if self.matrix is None else self.matrix
        self.covariance = np.eye(len(self.matrix)) if self.covariance is None else self.covariance
        self.seen = np.broadcast_to(self.options.get("mask", True), self.shape).ravel()

    def draw(self, rng, noise_var, snapshots=4, batch=()):
        """y and the channel, of paths that have a power of one in each entry. Masked values of y are NaN."""
        gains = np.exp(2j * np.pi * rng.random((*batch, len(self.omega), snapshots)))
        channel = self.vectors(self.omega) @ gains
        noise = np.linalg.cholesky(self.covariance) @ complex_normal(rng, *batch, len(self.matrix), snapshots)
        y = np.where(self.seen[:, None], self.matrix @ channel + np.sqrt(noise_var) * noise, np.nan)
        return y.reshape(*batch, *self.shape, snapshots), channel.reshape(*batch, *self.grid, snapshots)

    @property
    def whitener(self):
        """From the flattened y to its observed values in white noise."""
        root = np.linalg.cholesky(self.covariance[np.ix_(self.seen, self.seen)])
        return np.linalg.solve(root, np.eye(len(self.seen))[self.seen])


def line(indices):
    return lambda omega: np.exp(-1j * np.outer(indices, omega[:, 0]))


def towards(positions):
    def vectors(angles):
        azimuth, elevation = np.c_[angles, np.zeros(len(angles))].T[:2]
        u = [np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)]
        return np.exp(2j * np.pi * positions @ np.array(u)[: positions.shape[1]])

    return vectors


def spherical(count):
    """By the source's distance from each antenna. Positive angles lie towards index 0."""

    def vectors(omega, scale=1):
        sine, distance = omega[:, 0] / np.pi, 1 / omega[:, 1]
        offset = (np.arange(count)[:, None] - (count - 1) / 2) / 2
        length = np.hypot(offset + distance * sine, distance * np.sqrt(1 - sine**2))
        return np.exp(-2j * np.pi * scale * (length - distance))

    return vectors


def both(first, second):
    """For two axes, of which the first has one parameter."""
    return lambda omega: (first(omega)[:, None] * second(omega[:, 1:])).reshape(-1, len(omega))


def squinted(tones, fraction, at_scale):
    """Each tone is this `fraction` of the carrier from the last."""
    return lambda omega: np.concatenate(
        [np.exp(-1j * k * omega[:, 0]) * at_scale(omega[:, 1:], 1 + fraction * k) for k in tones]
    )


def circle(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.c_[np.cos(angles), np.sin(angles)]


def directive(angles):
    """Eight antennas on a circle, each facing outwards, with a mean power of one."""
    facing = circle(8, 1) @ [np.cos(angles[:, 0]), np.sin(angles[:, 0])]
    return (1 + 0.6 * facing) * np.exp(1.2j * np.pi * facing) / np.sqrt(1.18)


def beams(rng, rows, columns):
    return np.exp(2j * np.pi * rng.random((rows, columns))) / np.sqrt(columns)


def _front_ends(rng):
    array, three, w = line(np.arange(32)), [-1.3, 0.4, 1.9], beams(rng, 16, 32)
    cov = w @ w.conj().T
    yield (
        "combiner",
        Scene([Antennas(32)], array, three, {"operator": {0: w}, "noise_cov": {0: cov}}, w, cov, (16,)),
    )
    tall = beams(rng, 40, 32)
    yield "tall", Scene([Antennas(32)], array, three, {"operator": {0: tall}}, tall, shape=(40,))
    jammer = array(np.array([[-2.5], [-2.45]]))
    cov, mask = np.diag(rng.uniform(0.5, 2, 32)) + 30 * jammer @ jammer.conj().T, np.arange(32) != 5
    yield "interferer", Scene([Antennas(32)], array, three, {"noise_cov": {0: cov}, "mask": mask}, None, cov)

    grid, two = both(line(np.arange(12)), line(np.arange(8))), [[0.5, -1], [1.9, 1.2]]
    axes, w = [Subcarriers(12, SPACING_HZ), Antennas(8)], beams(rng, 5, 8)
    pilots, levels = complex_normal(rng, 12) + 0.5, rng.uniform(0.3, 3, 12)
    options = {"operator": {0: Diagonal(pilots), 1: w}, "noise_cov": {0: Diagonal(levels)}}
    yield (
        "pilots and beams",
        Scene(axes, grid, two, options, np.kron(np.diag(pilots), w), np.diag(levels.repeat(5)), (12, 5)),
    )
    pairs = beams(rng, 48, 96)
    yield "across two axes", Scene(axes, grid, two, {"operator": {(0, 1): pairs}}, pairs, shape=(48,))
    gains, mask = complex_normal(rng, 8) / 4 + 1, rng.random((12, 5)) < 0.8
    axes = [
        Subcarriers(12, SPACING_HZ, delay_range_s=(0, 4e-7)),
        Antennas(8, calibration=gains, sector_deg=(-50, 50)),
    ]
    calibrated = both(line(np.arange(12)), lambda omega: gains[:, None] * line(np.arange(8))(omega))
    yield (
        "calibration, ranges and mask",
        Scene(
            axes, calibrated, two, {"operator": {1: w}, "mask": mask}, np.kron(np.eye(12), w), shape=(12, 5)
        ),
    )


def _arrays(rng):
    round_about = np.radians([-170, -40, 130])
    yield "circle", Scene([AntennaArray.circular(16, 1.2)], towards(circle(16, 1.2)), round_about)
    places = rng.uniform(-0.8, 0.8, (20, 3))
    array = AntennaArray(places, elevation_range_deg=(-90, 90))
    yield "in space", Scene([array], towards(places), np.radians([[179, 20], [-60, -50], [40, 70]]))
    azimuths = np.arange(-180, 180, 4.0)
    table = AntennaArray.measured(directive(np.radians(azimuths)[:, None]), azimuths)
    yield "table", Scene([table], directive, round_about[1:])
    places = np.arange(20) + rng.uniform(-0.3, 0.3, 20)
    yield "real positions", Scene([Antennas(places)], line(places), [-1.3, 0.4, 1.9])
    times = np.sort(rng.uniform(0, 30, 24))
    axes = [Symbols(times, 1e-3, doppler_range_hz=(-300, 300)), AntennaArray.circular(6, 0.4)]
    yield (
        "timestamps and circle",
        Scene(axes, both(line(times), towards(circle(6, 0.4))), [[-1, 2], [0.7, -1]]),
    )
    near = Antennas(64, distance_range=(40, np.inf))
    yield "near field", Scene([near], spherical(64), [[-1.2, 1 / 60], [0.8, 1 / 200]])

    tones, fraction = np.arange(-8, 8), 0.1 / 16
    band = Subcarriers(tones, SPACING_HZ, carrier_hz=SPACING_HZ / fraction)
    vectors = squinted(tones, fraction, lambda omega, scale: line(np.arange(24))(scale * omega))
    yield "squint", Scene([band, Antennas(24)], vectors, [[0.5, -2.4], [1.9, 1.2]])
    w, near = beams(rng, 12, 48), Antennas(48, distance_range=(30, 500))
    options = {"operator": {1: w}, "noise_cov": {1: w @ w.conj().T}}
    matrix, omega = np.kron(np.eye(16), w), [[0.5, -1.5, 1 / 45], [1.9, 1, 1 / 120]]
    yield (
        "squint, beams and near field",
        Scene(
            [band, near],
            squinted(tones, fraction, spherical(48)),
            omega,
            options,
            matrix,
            matrix @ matrix.conj().T,
            (16, 12),
        ),
    )


@functools.cache
def all_scenes():
    rng = np.random.default_rng(13)
    return dict([*_front_ends(rng), *_arrays(rng)])


each_scene = pytest.mark.parametrize("scene", all_scenes().values(), ids=all_scenes())

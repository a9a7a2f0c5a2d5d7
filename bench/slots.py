"""Time the default method on 5G slots, on diffuse clusters and on long captures; measure a slot's memory.

    python bench/slots.py [--data FOLDER] [--only SECTION ...]

Slots are ray-traced at the office of the data folder, or simulated without one. They have pilots on every
other tone of two symbols, at an SNR of 10 dB, in single precision. The unit of time is SciPy's FFT of the
whole slot, which takes turns with the estimator. The memory figure needs Linux or macOS.
"""

import argparse
import functools
import multiprocessing
import os
import time
import warnings
from pathlib import Path

import channels
import numpy as np
import scipy.fft
from speed import held_bytes, peak_bytes, speedup
from tables import print_header, print_row
from threadpoolctl import threadpool_limits

import pbce

SPACING_HZ, SYMBOL_S, MOST_DOPPLER_HZ = 120e3, 1e-3 / 112, 2e3
WITHIN_PREFIX_S = (-5e-8, 6e-7)
SMALL, MIDDLE, FULL_BAND = (72, 14, 8), (624, 14, 16), (3276, 14, 64)
CALLS = {SMALL: 1000, MIDDLE: 500, FULL_BAND: 100}
NOISE_VAR = 0.1


def links(data):
    """Gains, delays and the frequencies at the station and at the user: (links, paths) each."""
    if data is not None:
        return channels.traced_paths(data, "office")
    rng, shape = np.random.default_rng(0), (100, 12)
    gains = channels.normal(rng, *shape) * np.logspace(0, -1.5, shape[1])
    return gains, rng.uniform(0, 3e-7, shape), *rng.uniform(-2.7, 2.7, (2, *shape))


def slots(data, shape, count):
    """One link after another, each with fresh noise."""
    rng, paths = np.random.default_rng(1), links(data)
    for link in rng.integers(len(paths[0]), size=count):
        gains, delay_s, station, user = (values[link] for values in paths)
        omega = 2 * np.pi * SPACING_HZ * delay_s, 2 * MOST_DOPPLER_HZ * SYMBOL_S * user, station
        tones, symbols, antennas = (
            np.exp(-1j * np.outer(range(n), w)) for n, w in zip(shape, omega, strict=True)
        )
        y = rng.standard_normal((*shape[:2], 2 * shape[2]), np.float32).view(np.complex64)
        y *= (NOISE_VAR / 2) ** 0.5
        for k, symbol in enumerate(symbols):  # in parts, to leave the peak of memory to the estimator
            y[:, k] += (tones * symbol * gains / np.linalg.norm(gains)) @ antennas.T
        yield y


def axes_and_pilots(shape, delays=None):
    mask = np.zeros((*shape[:2], 1), bool)
    mask[::2, [2, 11]] = True
    tones = pbce.Subcarriers(shape[0], SPACING_HZ, delay_range_s=delays)
    return [tones, pbce.Symbols(shape[1], SYMBOL_S), pbce.Antennas(shape[2])], mask


def estimator_for(shape, delays=None, pilots=True):
    axes, mask = axes_and_pilots(shape, delays)
    return pbce.Estimator(axes, mask=mask if pilots else None)


def seconds(function, y):
    start = time.perf_counter()
    function(y)
    return time.perf_counter() - start


def print_latency(name, estimator, inputs, unit=scipy.fft.fftn):
    """Each input is timed once, as a receiver would meet it."""
    run = functools.partial(estimator, threads=1)
    ours, units = np.transpose([(seconds(run, y), seconds(unit, y)) for y in inputs])
    percentiles = (f"{1e3 * value:.3g}" for value in np.percentile(ours, [50, 90, 99]))
    print_row(name, len(ours), *percentiles, f"{ours.mean() / units.mean():.1f}")


def clusters(count):
    """Three Laplacian clusters at each end of a link of 64 x 16 antennas, at 20 dB."""
    rng = np.random.default_rng(2)
    for _ in range(count):
        angles = (rng.laplace(rng.uniform(-90, 90, (3, 1)), width / 2**0.5, (3, 100)) for width in (2, 35))
        first, second = (
            pbce.steering(np.pi * np.sin(np.radians(degrees.ravel())), size) * (size / 300) ** 0.5
            for degrees, size in zip(angles, (64, 16), strict=True)
        )
        yield first @ channels.normal(rng, 300, 300) @ second.T + 0.1 * channels.normal(rng, 64, 16)


def latency(data):
    print_header("input", "calls", "median (ms)", "90% (ms)", "99% (ms)", "mean, in FFTs")
    for shape, calls in CALLS.items():
        for delays in (None, WITHIN_PREFIX_S):
            name = " x ".join(map(str, shape)) + (", delays within the prefix" if delays else "")
            print_latency(name, estimator_for(shape, delays), slots(data, shape, calls))
    (middle,) = slots(data, MIDDLE, 1)
    link = pbce.Estimator([pbce.Antennas(64), pbce.Antennas(16)])
    print_latency("diffuse clusters on 64 x 16", link, clusters(200), lambda _: scipy.fft.fftn(middle))


def snapshots(_):
    rng, calls = np.random.default_rng(3), 200
    gains = channels.normal(rng, calls, 2, 2048) * 2**0.5
    y = pbce.steering(rng.uniform(-3, 3, (calls, 2)), 4) @ gains
    y += NOISE_VAR**0.5 * channels.normal(rng, *y.shape)
    methods = (
        functools.partial(pbce.estimate, threads=1),
        functools.partial(pbce.root_music, paths=2, threads=1),
    )
    for name, inputs in ("one item a call", y), (f"a batch of {calls}", [y] * 9):
        ours, theirs = np.median([[seconds(method, one) for method in methods] for one in inputs], axis=0)
        print(f"4 x 2,048, {name}: {1e3 * ours:.3g} ms, {ours / theirs:.1f} times root_music's time.")


def threads(data):
    for name, shape, count, pilots in [
        ("one slot", MIDDLE, 1, True),
        ("one slot, fully observed", MIDDLE, 1, False),
        ("one slot", FULL_BAND, 1, True),
        ("a batch of 64", MIDDLE, 64, True),
    ]:
        batch = np.stack(list(slots(data, shape, count)))[..., None]
        speedup(f"{' x '.join(map(str, shape))}, {name}", estimator_for(shape, pilots=pilots), batch, 31)


def slot_memory(data, pilots):
    """What a fresh process's peak gains by the input, the plan and the estimate; and the input and output."""
    with threadpool_limits(1):
        before = peak_bytes()
        (y,) = slots(data, FULL_BAND, 1)
        result = estimator_for(FULL_BAND, pilots=pilots)(y, threads=1)
    return peak_bytes() - before, held_bytes(y, result)


def memory(data):
    for pilots in (True, False):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            peak, held = pool.apply(slot_memory, (data, pilots))
        name = "from pilots" if pilots else "fully observed"
        print(f"The full band, {name}: {peak / 1e6:.0f} MB, {peak / held:.1f} times its input and output.")


def main():
    sections = {section.__name__: section for section in (latency, snapshots, threads, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    default = os.environ.get("PBCE_TEST_DATA") or None
    parser.add_argument("--data", type=Path, default=default, help="default: $PBCE_TEST_DATA")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections, help="the sections to run")
    args = parser.parse_args()
    warnings.simplefilter("ignore", pbce.EstimateWarning)
    with threadpool_limits(1, user_api="blas"):
        for name in args.only:
            sections[name](args.data)


if __name__ == "__main__":
    main()

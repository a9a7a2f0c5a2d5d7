"""Time pbce beside plain NumPy and doa-py, then measure its threads, memory and Ctrl-C.

    pip install ".[bench]" && python bench/speed.py

Rivals are timed in turns on one thread, and the best of several rounds counts. Compare ratios, not times,
between machines. The memory figure needs 3.5 GB at the default batch, and Linux or macOS.
"""

import argparse
import dataclasses
import functools
import platform
import resource
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import pbce
from pbce import _native

NOISE_VAR = 1.0
ROUNDS = 3
# (antennas, paths, snapshots)
HEADLINE = (64, 3, 16)
SIZES = [(64, 1, 1), HEADLINE, (64, 3, 64), (16, 3, 64), (256, 3, 64)]


def simulate(count, antennas, paths, snapshots):
    """Equally strong paths at uniform angles within 60 degrees of broadside, at an SNR of 0 dB."""
    rng = np.random.default_rng(0)

    def normal(rows):
        return rng.normal(scale=0.5**0.5, size=(count, rows, 2 * snapshots)).view(complex)

    omega = np.pi * np.sin(rng.uniform(-np.pi / 3, np.pi / 3, (count, paths)))
    channel = pbce.steering(omega, antennas) @ normal(paths) * np.sqrt(antennas / paths)
    return channel + np.sqrt(NOISE_VAR) * normal(antennas)


def repeated(count):
    return np.resize(simulate(100, *HEADLINE), (count, HEADLINE[0], HEADLINE[2]))


def estimate(y, paths, threads=1):
    return pbce.estimate(y, method="pbce", paths=paths, noise_var=NOISE_VAR, threads=threads)


def numpy_root_music(y, paths):
    n = len(y)
    signal_space = np.linalg.svd(y, full_matrices=False).U[:, :paths]
    polynomial = -sum(np.correlate(u, u, "full") for u in signal_space.T)
    polynomial[n - 1] += n
    roots = np.roots(polynomial)
    return -np.angle(roots[np.argsort(abs(roots))[n - 1 - paths : n - 1]])


def numpy_estimate(y, paths):
    a = np.exp(-1j * np.outer(np.arange(len(y)), numpy_root_music(y, paths))) / np.sqrt(len(y))
    inverse_gram, matched = np.linalg.inv(a.conj().T @ a), a.conj().T @ y
    power = np.mean(abs(inverse_gram @ matched) ** 2, axis=1) - NOISE_VAR * inverse_gram.diagonal().real
    power = np.maximum(power, 0)[:, None]
    return a @ np.linalg.solve(power * (a.conj().T @ a) + NOISE_VAR * np.eye(paths), power * matched)


def numpy_covariance(y):
    return y @ y.conj().swapaxes(-1, -2) / y.shape[-1]


def numpy_bartlett(y, points):
    """One long transform an item, of its autocorrelation, as pbce does it."""
    n = y.shape[-2]
    lags = np.fft.ifft(np.mean(abs(np.fft.fft(y, 2 * n, axis=-2)) ** 2, axis=-1))[..., :n]
    return np.fft.fftshift(np.fft.irfft(lags, points, norm="forward"), axes=-1) / n


def doa_py(name, y, paths):
    from doa_py import algorithm, arrays

    array = arrays.UniformLinearArray(y.shape[1], 0.5)
    one_metre_wave_hz = 3e8
    return [getattr(algorithm, name)(item, paths, array, one_metre_wave_hz) for item in y]


def rounds(runs, count=ROUNDS):
    """Seconds an item, (rounds, runs). Each (function, batch) takes its turn, so all meet the same drift."""

    def once(function, batch):
        start = time.perf_counter()
        function(batch)
        return (time.perf_counter() - start) / len(batch)

    return np.array([[once(*run) for run in runs] for _ in range(count)])


def compare(name, y, ours, rival, theirs, few=None):
    mine, other = rounds([(ours, y), (theirs, y[:few])]).min(axis=0)
    print(f"{name:<34}{mine * 1e6:>10.1f}  {rival:<8}{other * 1e6:>11.1f}{other / mine:>9.1f}", flush=True)


def compare_at(antennas, paths, snapshots):
    y = simulate(400, antennas, paths, snapshots)
    size, few = f"N={antennas} L={paths} T={snapshots}", 1 if antennas > 64 else 10
    np.testing.assert_allclose(estimate(y[0], paths).channel, numpy_estimate(y[0], paths), atol=1e-6)

    def looped(function):
        return lambda y: [function(item, paths) for item in y]

    compare(f"pbce {size}", y, lambda y: estimate(y, paths), "NumPy", looped(numpy_estimate), few)
    # The default method is told neither the paths nor the noise; its rival is told both.
    compare(f"soft {size}", y, lambda y: pbce.estimate(y, threads=1), "pbce", lambda y: estimate(y, paths))
    for name in (
        ("root_music", "esprit") if snapshots > paths else ()
    ):  # doa-py removes the mean: one snapshot
        ours = functools.partial(getattr(pbce, name), paths=paths, threads=1)
        compare(f"{name} {size}", y, ours, "doa-py", functools.partial(doa_py, name, paths=paths), few)


def speed(_):
    print(f"{'one thread, time an item':<34}{'pbce (us)':>10}  {'rival':<8}{'rival (us)':>11}{'ratio':>9}")
    with threadpool_limits(1, user_api="blas"):
        for size in SIZES:
            compare_at(*size)
        for name, y, ours, theirs in [
            (
                "sample_covariance N=64 T=64",
                simulate(400, 64, 3, 64),
                lambda y: pbce.sample_covariance(y, threads=1),
                numpy_covariance,
            ),
            (
                "bartlett N=64 T=16, 4096 points",
                simulate(400, *HEADLINE),
                lambda y: pbce.bartlett(y, 4096, threads=1),
                lambda y: numpy_bartlett(y, 4096),
            ),
        ]:
            np.testing.assert_allclose(ours(y), theirs(y), atol=1e-9)
            compare(name, y, ours, "NumPy", theirs)


def side_by_side(y, threads):
    """Halves of the batch that share nothing, not even a call: the most that the machine gives."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(functools.partial(estimate, paths=3), np.array_split(y, threads)))


def speedup(name, function, batch, count=11):
    one, two = rounds([(functools.partial(function, threads=n), batch) for n in (1, 2)], count).T
    # A machine's speed can drift by more than a second thread gains, so each round is its own comparison.
    low, median, high = np.quantile(one / two, [0.25, 0.5, 0.75])
    print(f"{name}: two threads are {median:.2f} times as fast as one (quartiles {low:.2f}, {high:.2f}).")


def threads(args):
    y = repeated(max(args.batch // 10, 2))
    speedup(f"pbce, a batch of {len(y):,}", functools.partial(estimate, paths=3), y)
    speedup("two separate calls, for comparison", side_by_side, y)
    speedup(f"soft, a batch of {len(y) // 4:,}", pbce.estimate, y[: len(y) // 4])


def peak_bytes():
    if sys.platform == "linux":  # Its ru_maxrss starts at the parent's peak.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def held_bytes(y, result):
    fields = (getattr(result, field.name) for field in dataclasses.fields(result))
    return y.nbytes + sum(
        field.nbytes for field in fields if isinstance(field, np.ndarray) and all(field.strides)
    )


def memory(args):
    before = peak_bytes()
    y = repeated(args.batch)
    result = estimate(y, 3, None)
    peak = peak_bytes() - before
    held = held_bytes(y, result)
    print(
        f"A batch of {len(y):,} peaks at {peak / 1e6:,.0f} MB, {peak / held:.3f} times its input and output."
    )


def interrupt(_):
    y, delay = simulate(20_000, 256, 3, 1), 0.5
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(delay, signal.raise_signal, [signal.SIGINT])
    start = time.perf_counter()
    timer.start()
    try:
        estimate(y, 60, None)
        timer.cancel()
        print("The long call ended before Ctrl-C came.")
    except KeyboardInterrupt:
        print(f"Ctrl-C ends a long call in {time.perf_counter() - start - delay:.2f} s.")


def main():
    # Memory comes first: a process's peak only ever rises.
    sections = {section.__name__: section for section in (memory, threads, interrupt, speed)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=sections, default=sections, help="the sections to run")
    parser.add_argument("--batch", type=int, default=100_000, help="items of 64 antennas x 16 snapshots")
    args = parser.parse_args()
    print(
        f"pbce {pbce.__version__} on {_native.instruction_set}, NumPy {np.__version__}, {platform.system()}"
    )
    for name, section in sections.items():
        if name in args.only:
            section(args)


if __name__ == "__main__":
    main()

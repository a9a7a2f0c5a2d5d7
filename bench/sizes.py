"""Time, peak memory and the longest wait for Ctrl-C on the largest and the sparsest inputs. Linux only.

python bench/sizes.py [PART OF A ROW'S NAME ...]; one thread, a process for each row, and up to 9 GB.
"""

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pbce
from pbce.studies import simulate

Work = Callable[[], object]
rng = np.random.default_rng(0)


def paths_in_noise(indices: list[Any], snapshots: int = 1, reach: float = 3) -> Any:
    """Three paths at an SNR of about 5 dB. It holds no second array of y's size, which would set the peak."""
    y = rng.standard_normal((*map(len, indices), 2 * snapshots)).view(complex)
    for omega in rng.uniform(-reach, reach, (3, len(indices))):
        first, *others = (np.exp(-1j * w * np.asarray(n)) for w, n in zip(omega, indices, strict=True))
        rest = rng.standard_normal(2 * snapshots).view(complex)
        for factor in reversed(others):
            rest = np.multiply.outer(factor, rest)
        for row, value in zip(y, first, strict=True):
            row += value * rest
    return y


def estimate(y: Any, axes: Any = None, **options: Any) -> Work:
    return partial(pbce.estimate, y, axes, threads=1, **options)


def timestamps(step_us: int) -> Work:
    stamps = np.cumsum(rng.integers(3000, 30000, 200))
    axis = pbce.Symbols(np.round(stamps / step_us).astype(int), step_us * 1e-6, doppler_range_hz=(-50, 50))
    return estimate(paths_in_noise([stamps], reach=3e-4), axis)


def far_antenna(index: int) -> Work:
    return estimate(paths_in_noise([[0, 1, index]], 16), pbce.Antennas([0, 1, index]))


def grid(shape: tuple[int, ...], masked: bool) -> Work:
    mask = rng.integers(2, size=shape, dtype=bool) if masked else None
    axes = [pbce.Subcarriers(size, 3e4) for size in shape]
    return estimate(paths_in_noise([range(size) for size in shape]), axes, mask=mask)


def hybrid(antennas: int, tones: int, *, wide: bool) -> Work:
    """Through 32 beams. A `wide` array squints over a seventh of the carrier, and is in the near field."""
    w = np.exp(2j * np.pi * rng.random((32, antennas))) / np.sqrt(antennas)
    band = pbce.Subcarriers(np.arange(tones) - tones // 2, 120e3, carrier_hz=2.8e9 if wide else None)
    array = pbce.Antennas(antennas, distance_range=(4 * antennas, np.inf) if wide else None)
    seen = w @ paths_in_noise([range(tones), range(antennas)], reach=0.01 if wide else 3)
    return estimate(seen, [band, array], operator={1: w}, noise_cov={1: w @ w.conj().T})


def panel(side: int) -> Work:
    places = np.indices((side, side)).reshape(2, -1).T / 2
    array = pbce.AntennaArray(places, elevation_range_deg=(0, 90))
    return estimate(paths_in_noise([range(side)] * 2, reach=2).reshape(-1, 1), array)


def coloured(antennas: int) -> Work:
    lags = np.subtract.outer(np.arange(antennas), np.arange(antennas))
    return estimate(paths_in_noise([range(antennas)]), noise_cov={0: 0.3 ** abs(lags)})


def spectrum(function: Callable[..., object], *arguments: int, **options: float) -> Work:
    return partial(function, paths_in_noise([range(16_384)], 16), *arguments, threads=1, **options)


def study(method: str, antennas: int) -> Work:
    plan = {"methods": [method], "trials": 32, "scenario": {"antennas": antennas}}
    return partial(simulate, plan, workers=1, progress=False)


ROWS: dict[str, Callable[[], Work]] = {
    "200 timestamps in ms": partial(timestamps, 1000),
    "200 timestamps in µs": partial(timestamps, 1),
    "antennas 0, 1 and 1,000,000": partial(far_antenna, 1_000_000),
    "antennas 0, 1 and 16,000,000": partial(far_antenna, 16_000_000),
    "4,096 × 4,096, whole": partial(grid, (4096, 4096), False),
    "4,096 × 4,096, random mask": partial(grid, (4096, 4096), True),
    "32 × 32 × 32 × 32, random mask": partial(grid, (32,) * 4, True),
    "32 beams on 256 × 3,300 tones": partial(hybrid, 256, 3300, wide=False),
    "the same, squint and near field": partial(hybrid, 256, 3300, wide=True),
    "1,024 positions, with elevation": partial(panel, 32),
    "noise_cov on 2,048 antennas": partial(coloured, 2048),
    "8 antennas, 2²² snapshots": lambda: estimate(paths_in_noise([range(8)], 2**22)),
    "capon, 16,384 × 16": partial(spectrum, pbce.capon, 65_536, loading=1e-3),
    "music, 16,384 × 16, 2²⁴ points": partial(spectrum, pbce.music, 3, 2**24),
    "sample_covariance, 16,384 × 16": partial(spectrum, pbce.sample_covariance),
    "sample-lmmse, 4,096 antennas": partial(study, "sample-lmmse", 4096),
    "gmm, 2,048 antennas": partial(study, "gmm", 2048),
}


def measure(name: str) -> None:
    """A timer's handler runs whenever that of Ctrl-C could, so its longest gap is the longest wait."""
    work, heard, outcome = ROWS[name](), [], ""
    signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    start = time.perf_counter()
    try:
        work()
    except (ValueError, MemoryError) as error:
        outcome = f"  refused: {error}"
    end = time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, 0)
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    wait = np.diff([start, *heard, end]).max()
    print(f"{name:34}{end - start:9.3f} s{peak * 1024 / 1e6:7.0f} MB{wait:7.2f} s{outcome}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--row"]:
        warnings.simplefilter("ignore")
        measure(sys.argv[2])
    else:
        print(f"{'':34}{'time':>11}{'memory':>10}{'Ctrl-C':>9}", flush=True)
        for row in ROWS:
            if any(part in row for part in sys.argv[1:] or [""]):
                with tempfile.TemporaryDirectory() as cache:
                    settings = {"OPENBLAS_NUM_THREADS": "1", "PBCE_CACHE": cache}
                    subprocess.run([sys.executable, __file__, "--row", row], env=os.environ | settings)

"""Print the NMSE and the speed through front ends and on other arrays, as docs/accuracy.md has them.

    python bench/front_ends.py --data FOLDER

Every estimator of a row sees the same channels and noise, on one thread. Planning is left out of the times,
as is the making of the baselines' tables. Without data, only the simulated rows are printed.
"""

import functools
import time
import warnings

import front_cases
import numpy as np
from arguments import data_and_seed
from baselines import energy
from dense_baselines import Pursuit
from tables import print_header, print_row
from threadpoolctl import threadpool_limits

import pbce

COLUMNS = (
    "soft, told nothing",
    "soft",
    "on-grid OMP",
    "refined greedy",
    "soft (ms)",
    "times as fast",
    "told nothing",
)
FOLDERS = ("rays_factory60", "rays_office60")
ROUNDS = 3


def baseline(case, *, refined):
    """A function from y to the channel."""
    whitener = None if case.noise_cov is None else np.linalg.inv(np.linalg.cholesky(case.noise_cov))
    matrices = [matrix for matrix in (whitener, case.operator) if matrix is not None]
    through = functools.reduce(np.matmul, matrices) if matrices else None

    def apply(matrix, columns):
        """To the last axes."""
        if matrix is None:
            return columns
        return (matrix @ columns.reshape(-1, matrix.shape[1], columns.shape[-1])).reshape(
            -1, columns.shape[-1]
        )

    pursuit = Pursuit(
        lambda places: apply(through, case.vectors(places)), case.ticks, case.cells, refined=refined
    )

    def estimate(y):
        found = (pursuit(apply(whitener, item.reshape(-1, y.shape[-1])), case.noise_var) for item in y)
        return np.reshape([case.vectors(places) @ gains for places, gains in found], case.channel.shape)

    return estimate


def seconds(run, y):
    """For an item."""
    start = time.perf_counter()
    run(y)
    return (time.perf_counter() - start) / len(y)


def row(case, rng):
    y = case.observe(rng)
    estimator = pbce.Estimator(case.axes, **case.options)
    runs = [
        lambda y: estimator(y, threads=1).channel,
        lambda y: estimator(y, noise_var=case.noise_var, threads=1).channel,
        baseline(case, refined=False),
        baseline(case, refined=True),
    ]
    levels = [10 * np.log10(energy(run(y) - case.channel) / energy(case.channel)) for run in runs]
    timed = [runs[1], runs[0], runs[3]]
    told, untold, greedy = np.min([[seconds(run, y) for run in timed] for _ in range(ROUNDS)], axis=0)
    cells = [f"{level:.1f}" for level in levels]
    marked = [f"**{cell}**" if cell == f"{min(levels):.1f}" else cell for cell in cells]
    timing = [f"{told * 1e3:.2f}", f"{greedy / told:.0f}", f"{greedy / untold:.0f}"]
    return [case.name, f"{case.snr_db:g}", str(len(y)), *marked, *timing]


def main():
    data, seed = data_and_seed(__doc__, FOLDERS)
    rng = np.random.default_rng(seed)
    warnings.simplefilter("ignore", pbce.EstimateWarning)
    print_header("case", "SNR (dB)", "trials", *COLUMNS)
    with threadpool_limits(1):
        for case in front_cases.cases(rng, data):
            print_row(*row(case, rng))


if __name__ == "__main__":
    main()

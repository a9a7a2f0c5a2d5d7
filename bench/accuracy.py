"""Print the NMSE of the default method beside other estimators, as the table of docs/accuracy.md.

    python bench/accuracy.py --data FOLDER

Every estimator of a row sees the same channels and noise. Without data, only the simulated rows are printed.
"""

import sys
import time
import warnings

import baselines
import channels
import numpy as np
from arguments import data_and_seed
from tables import print_header, print_row
from threadpoolctl import threadpool_limits

import pbce

COLUMNS = (
    "soft, told nothing",
    "soft",
    "PBCE",
    "least squares",
    "DFT",
    "greedy",
    "learned",
    "GMM",
    "conditional mean",
)
FOLDERS = ("rays_factory60", "rays_office60", "wifi_csiread")
COMPONENTS = 32
CAPTURES = 2000  # the most that the learned method is fitted to


def learned(case, y, noise_var, shape):
    """Fitted to noisy captures of channels that are not among the trials, and told nothing."""
    rng = np.random.default_rng(len(y))
    others = case.others[rng.permutation(len(case.others))[:CAPTURES]]
    noisy = others + np.sqrt(noise_var) * channels.normal(rng, *others.shape)
    model = pbce.methods.Learned.fit(noisy.reshape(len(noisy), *shape), case.axes, progress=False)
    return pbce.estimate(y.reshape(len(y), *shape), case.axes, method=model).channel.reshape(y.shape)


def estimates(case, mixture, y, noise_var):
    """In the order of COLUMNS, with None for those that do not apply."""
    index = np.stack(np.meshgrid(*(axis.indices for axis in case.axes), indexing="ij"), -1)
    on_grid, index = y.reshape(len(y), *index.shape[:-1], -1), index.reshape(-1, len(case.axes))
    told = {"noise_var": noise_var, "paths": case.paths}
    for options in ({}, told, {"method": "pbce", **told}):
        yield pbce.estimate(on_grid, case.axes, **options).channel.reshape(y.shape)
    yield y
    yield baselines.dft_threshold(y, index, noise_var, case.channel)
    yield baselines.greedy(y, index, noise_var)
    yield learned(case, y, noise_var, on_grid.shape[1:])
    # A full covariance knows no geometry, so tones can stand for antennas.
    yield mixture and pbce.estimate(y, method=mixture, noise_var=noise_var).channel
    yield case.conditional_mean and case.conditional_mean(y, noise_var)


def rows(case, rng):
    mixture = None
    if case.training is not None:
        mixture = pbce.methods.Gmm.fit(case.training, COMPONENTS, structure=case.structure, progress=False)
    for snr_db in case.snrs_db:
        noise_var = 10 ** (-snr_db / 10)
        y = case.channel + np.sqrt(noise_var) * channels.normal(rng, *case.channel.shape)
        levels = [
            None
            if found is None
            else round(10 * np.log10(baselines.energy(found - case.channel) / y.size), 1)
            for found in estimates(case, mixture, y, noise_var)
        ]
        best = min(level for level in levels[:-1] if level is not None)
        cells = ["–" if level is None else f"{level:z.1f}" for level in levels]
        marked = [f"**{cell}**" if cell == f"{best:z.1f}" else cell for cell in cells[:-1]]
        yield [case.name, f"{snr_db:g}", f"{len(y):,}", *marked, cells[-1]]


def main():
    data, seed = data_and_seed(__doc__, FOLDERS)
    rng = np.random.default_rng(seed)
    warnings.simplefilter("ignore", pbce.EstimateWarning)
    print_header("channel", "SNR (dB)", "trials", *COLUMNS)
    with threadpool_limits(1):
        for case in channels.cases(rng, data):
            for row in rows(case, rng):
                print_row(*row)
    print(f"Took {time.process_time():.0f} s of processor time.", file=sys.stderr)


if __name__ == "__main__":
    main()

"""The default method, told nothing, on ever more paths of equal power. It prints a table of docs/accuracy.md.

python bench/crowding.py [--seed S]
"""

import argparse
import warnings

import numpy as np
from channels import normal
from tables import print_header, print_row

import pbce

DRAWS, SNR_DB = 200, 20
# Antennas, snapshots, and the numbers of paths.
ROWS = ((128, 1, (0, 16, 32, 40, 48, 64, 96)), (32, 4, (0, 8, 16, 24)), (8, 100, (0, 4, 6, 8)))
HEADINGS = (
    "antennas",
    "snapshots",
    "paths",
    "paths listed",
    "NMSE (dB)",
    "flagged",
    "wrong and not flagged",
)


def row(rng, antennas, snapshots, paths):
    a = pbce.steering(rng.uniform(-np.pi, np.pi, (DRAWS, paths)), antennas)
    channel = (
        a @ np.exp(2j * np.pi * rng.random((DRAWS, paths, snapshots))) * np.sqrt(antennas / max(paths, 1))
    )
    noise_var = 10 ** (-SNR_DB / 10)
    result = pbce.estimate(channel + np.sqrt(noise_var) * normal(rng, *channel.shape))
    error = np.mean(abs(result.channel - channel) ** 2, axis=(1, 2))
    flagged, wrong = result.flags > 0, error > 4 * noise_var
    figures = f"{result.paths.mean():.2f}", f"{10 * np.log10(error.mean()):.1f}"
    return antennas, snapshots, paths, *figures, f"{flagged.mean():.1%}", f"{np.mean(wrong & ~flagged):.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    rng = np.random.default_rng(parser.parse_args().seed)
    warnings.simplefilter("ignore", pbce.EstimateWarning)
    print_header(*HEADINGS, left=())
    for antennas, snapshots, counts in ROWS:
        for paths in counts:
            print_row(*row(rng, antennas, snapshots, paths))


if __name__ == "__main__":
    main()

"""The default method, told nothing, on random fading links whose best possible estimate is known.

    python bench/fading.py [--seed S] [--count N]

It prints each link that has a fault, and the table of docs/accuracy.md.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from tables import print_header, print_row

import pbce

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/support"))
import clustered


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=400)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    rows = {}
    for number in range(args.count):
        link = clustered.link(args.seed, number)
        result = pbce.estimate(link.y, link.axes, mask=link.mask)
        excess = clustered.excesses(link, result)
        if faults := clustered.faults(excess):
            print(f"link({args.seed}, {number}): {link.name}: {'; '.join(faults)}")
        kind = ("array", "tones × antennas", "slot")[len(link.axes) - 1]
        rows.setdefault(kind, []).append((*excess.values(), bool(faults), np.mean(result.flags > 0)))
    print_header(
        "grid",
        "links",
        "above the best possible (dB)",
        "error over `error_var` (dB)",
        "with a fault",
        "items flagged",
    )
    for kind, values in rows.items():
        gap, _, claimed, faulty, flagged = np.mean(values, 0)
        print_row(kind, str(len(values)), f"{gap:.1f}", f"{claimed:z.1f}", f"{faulty:.1%}", f"{flagged:.1%}")


if __name__ == "__main__":
    main()

"""Turn off each mechanism of cpp/pbce/base/mechanisms.hpp, and print what that costs, and where.

    python bench/ablation.py [--data FOLDER] [kName ...] [--jobs N]

It builds a copy of the package, so it needs a compiler. Each cell has the worst of the inputs of
sensitivity_cases.py: the rise of the NMSE, that of its distance from `error_var`, and the factor on the time.
A mechanism is worth keeping for 0.1 dB or a tenth of the time.
"""

import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import adjustable
from tables import print_header, print_row

LEAST_SECONDS = 0.03  # of an input whose time counts
SLOWEST = 3  # times the whole run, after which a row is given up


def worst(losses, form):
    name = max(losses, key=losses.get)
    return f"{losses[name]:{form}}", name


def costs(before, after):
    def misjudged(figures):
        return abs(figures.error_var_db - figures.nmse_db)

    timed = [name for name in before if after[name].seconds > LEAST_SECONDS]
    return (
        *worst({name: after[name].nmse_db - before[name].nmse_db for name in before}, "z.2f"),
        *worst({name: misjudged(after[name]) - misjudged(before[name]) for name in before}, "z.1f"),
        *worst({name: after[name].seconds / before[name].seconds for name in timed}, ".1f"),
    )


def main():
    known = adjustable.names_in(adjustable.SWITCHES)
    parser = adjustable.parser_for(__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if unknown := sorted(set(args.names) - set(known)):
        parser.error(f"There is no mechanism {', '.join(unknown)}.")
    with tempfile.TemporaryDirectory() as place, ThreadPoolExecutor(args.jobs) as pool:
        folder, names = Path(place), args.names or known

        adjustable.build(folder)
        inputs, start = (args.seed, args.data, (None, "off-lattice")), time.monotonic()
        before = adjustable.run(folder, {}, *inputs)
        limit = SLOWEST * (time.monotonic() - start)

        def without(name):
            try:
                return costs(before, adjustable.run(folder, {name: 0}, *inputs, limit))
            except subprocess.TimeoutExpired:
                return "–", "", "–", "", f"over {SLOWEST}", "all together"

        print_header("without", "NMSE (dB)", "on", "`error_var` (dB)", "on", "time", "on", left=(0, 2, 4, 6))
        for name, cells in zip(names, pool.map(without, names), strict=True):
            print_row(name, *cells)


if __name__ == "__main__":
    main()

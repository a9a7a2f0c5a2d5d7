"""Halve and double each number of cpp/pbce/base/tuning*.hpp, and print what that does.

    python bench/sensitivity.py [--data FOLDER] [--off-lattice | --learned] [kName ...] [--factors F ...]

It builds a copy of the package in which the environment can change a constant, so it needs a compiler. A
Fraction has its odds scaled, which keeps it between 0 and 1, and a whole number stays at least one. A factor
such as 1e9 or 1e-9 switches a constant's branch off.

Each row gives the largest change over the inputs of sensitivity_cases.py: of the NMSE on the typical ones,
which are the accuracy benchmark's, and of each figure on all. A negative change is a gain, on these draws.
"""

import sys
import tempfile
from pathlib import Path

import adjustable
import numpy as np
from tables import print_header, print_row

COLUMNS = (
    "inputs changed",
    "typical NMSE (dB)",
    "NMSE (dB)",
    "error_var (dB)",
    "paths",
    "where the NMSE moves most",
)


def changes(before, after):
    """The cells of a row, as `COLUMNS` names them."""
    names = list(before)
    difference = np.array([np.subtract(after[name][:3], before[name][:3]) for name in names])
    largest = abs(difference).argmax(axis=0)
    typical = difference[[before[name].typical for name in names], 0]
    return [
        f"{sum(before[name].digest != after[name].digest for name in names)} of {len(names)}",
        f"{max(typical, key=abs):+z.2f}",
        *(f"{difference[row, column]:+z.2f}" for column, row in enumerate(largest)),
        names[largest[0]] if abs(difference[largest[0], 0]) >= 0.005 else "",
    ]


def main():
    known = adjustable.names_in(adjustable.NUMBERS)
    parser = adjustable.parser_for(__doc__)
    parser.add_argument("--factors", nargs="+", type=float, default=(0.5, 2))
    for kind, inputs in ("off-lattice", "front ends and other arrays"), ("learned", "batches to learn from"):
        parser.add_argument(
            f"--{kind}", dest="kind", action="store_const", const=kind, help=f"take {inputs} instead"
        )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if unknown := sorted(set(args.names) - set(known)):
        parser.error(f"There is no number {', '.join(unknown)}.")
    if args.data is None:
        print("No --data and no PBCE_TEST_DATA: leaving out traced and measured channels.", file=sys.stderr)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        adjustable.build(folder)
        inputs = args.seed, args.data, [args.kind]
        before = adjustable.run(folder, {}, *inputs)
        print_header("constant", "factor", *COLUMNS, left=(0, len(COLUMNS) + 1))
        for constant in args.names or known:
            for factor in args.factors:
                row = changes(before, adjustable.run(folder, {constant: factor}, *inputs))
                print_row(constant, f"{factor:g}", *row)


if __name__ == "__main__":
    main()

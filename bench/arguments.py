"""The command line of the benchmarks that print tables of the manual from measured data."""

import argparse
import os
import sys
from pathlib import Path


def data_and_seed(description, folders):
    """`folders` are those that the data must hold. The data is None if there is none."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    default = os.environ.get("PBCE_TEST_DATA") or None
    parser.add_argument("--data", type=Path, default=default, help="default: $PBCE_TEST_DATA")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.data is None:
        print("No --data and no PBCE_TEST_DATA: leaving out traced and measured channels.", file=sys.stderr)
    elif missing := [name for name in folders if not (args.data / name).is_dir()]:
        parser.error(f"{args.data} lacks {', '.join(missing)}; docs/accuracy.md says what they hold.")
    return args.data, args.seed

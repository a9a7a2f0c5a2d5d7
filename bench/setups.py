"""Run the default method on many random set-ups that the data can decide, and print those where it fails.

    python bench/setups.py --seed 1 --count 200 --only pilots

The set-ups and the faults are those of tests/support/random_setups.py. The exit status is 1 if any failed.
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import random_setups


def run_kind(kind, args):
    """Prints each faulty set-up, and returns the kind's row of the table."""
    counts, start = Counter(), time.perf_counter()
    for number in range(args.first, args.first + args.count):
        case = random_setups.setup(kind, args.seed, number)
        faults = random_setups.faults(case, random_setups.estimate(case, args.threads))
        if faults:
            counts.update(["faulty", *(fault.name for fault in faults)])
            counts["not flagged"] += any(0 in fault.flags for fault in faults)
            print(f"random_setups.setup({kind!r}, {args.seed}, {number}): {case.description}")
            print(*(f"    {fault}" for fault in faults), sep="\n")
            again = f"--seed {args.seed} --only {kind} --first {number} --count 1"
            print(f"    python bench/setups.py {again}", flush=True)
    row = {name: counts[name] for name in ("faulty", "not flagged", *random_setups.LIMITS)}
    return {"set-ups": args.count, **row, "seconds": round(time.perf_counter() - start)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--seed", type=int, default=0)
    add("--count", type=int, default=100, help="set-ups of each kind (default: 100)")
    add("--first", type=int, default=0, help="the number of the first set-up (default: 0)")
    add("--only", choices=random_setups.KINDS, action="append", help="a kind of set-up; may be repeated")
    add("--threads", type=int)
    args = parser.parse_args()
    rows = {kind: run_kind(kind, args) for kind in args.only or random_setups.KINDS}
    headings = list(next(iter(rows.values())))
    print(f"\n{'kind':<10}", *headings, sep="  ")
    for kind, row in rows.items():
        print(f"{kind:<10}", *(f"{row[name]:>{len(name)}}" for name in headings), sep="  ")
    return int(any(row["faulty"] for row in rows.values()))


if __name__ == "__main__":
    sys.exit(main())

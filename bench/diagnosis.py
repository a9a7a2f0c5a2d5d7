"""How often `pbce.diagnose` finds each fault, and how often it finds any in a sound capture.

python bench/diagnosis.py [--draws N] [--seed S]
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from tables import print_header, print_row

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import receivers

import pbce


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)

    def kinds(draw):
        drawn = (draw(rng) for _ in range(args.draws))
        return [{found.kind for found in pbce.diagnose(y, axes, mask=mask)} for y, axes, mask in drawn]

    print_header("fault", "found (%)")
    for name, (kind, draw) in receivers.FAULTY.items():
        print_row(name, f"{100 * np.mean([kind in found for found in kinds(draw)]):.1f}")
    print()
    print_header("sound capture", "any finding (%)")
    for name, draw in receivers.SOUND.items():
        print_row(name, f"{100 * np.mean(list(map(bool, kinds(draw)))):.1f}")


if __name__ == "__main__":
    main()

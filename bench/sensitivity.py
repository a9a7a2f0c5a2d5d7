"""Halve and double each constant of cpp/pbce/base/tuning.hpp, and print what that does.

    python bench/sensitivity.py [--data FOLDER] [--off-lattice | --learned] [kName ...] [--factors F ...]

It builds a copy of the package in which the environment can change a constant, so it needs a compiler. A
Fraction has its odds scaled, which keeps it between 0 and 1, and a whole number stays at least one. A factor
such as 1e9 or 1e-9 switches a constant's branch off.

Each row gives the largest change over the inputs of sensitivity_cases.py: of the NMSE on the typical ones,
which are the accuracy benchmark's, and of each figure on all. A negative change is a gain, on these draws.
"""

import argparse
import hashlib
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from tables import print_header, print_row

ROOT = Path(__file__).resolve().parents[1]
HEADER = "cpp/pbce/base/tuning.hpp"
CONSTANT = re.compile(r"^constexpr (\w+) (k\w+) = ([^;]+);", re.MULTILINE)
COLUMNS = (
    "inputs changed",
    "typical NMSE (dB)",
    "NMSE (dB)",
    "error_var (dB)",
    "paths",
    "where the NMSE moves most",
)
SCALED = """
#include <cstdlib>
#include <string>
inline double scaled(const std::string& type, const std::string& name, double value) {
  const char* text = std::getenv(("PBCE_SCALE_" + name).c_str());
  if (text == nullptr) return value;
  const double factor = std::atof(text);
  if (type == "Fraction") return factor * value / (1 - value + factor * value);
  return type == "double" ? factor * value : std::max(std::floor(factor * value), 1.0);
}
"""


def build(folder):
    """Installs the package with adjustable constants in folder/site."""
    source = folder / "source"
    for part in ("cpp", "cmake", "python"):
        shutil.copytree(ROOT / part, source / part)
    for part in ("CMakeLists.txt", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / part, source)
    text = CONSTANT.sub(r'inline const \1 \2 = scaled("\1", "\2", \3);', (ROOT / HEADER).read_text())
    (source / HEADER).write_text(
        text.replace("namespace pbce::tuning {", SCALED + "namespace pbce::tuning {")
    )
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--target",
        folder / "site",
        "-Ccmake.define.PBCE_ISAS=native",
    ]
    subprocess.run([sys.executable, "-m", "pip", *install, source], check=True)


def figures(trial):
    """The NMSE and the mean error_var in dB, the mean number of paths, and the result's digest."""
    import pbce

    warnings.simplefilter("ignore", UserWarning)
    result = pbce.estimate(trial.y, threads=1, **trial.options)
    fields = (result.channel, result.error_var, result.noise_var, result.power, result.omega_std)
    digest = hashlib.sha256(b"".join(np.ascontiguousarray(field).tobytes() for field in fields)).hexdigest()
    errors = np.mean(abs(result.channel - trial.channel) ** 2), np.mean(result.error_var)
    # Errors 100 dB below the channel are as good as none, and their changes are not shown.
    return *10 * np.log10(np.add(errors, 1e-10)), np.mean(result.paths), digest, trial.typical


def work(folder, seed, data, kind):
    """Runs in a process of its own, on the package that `build` made."""
    import sensitivity_cases

    saved = folder / "trials.pickle"
    if not saved.exists():
        saved.write_bytes(pickle.dumps(sensitivity_cases.trials(seed, data, kind)))
    sys.stdout.buffer.write(
        pickle.dumps({one.name: figures(one) for one in pickle.loads(saved.read_bytes())})
    )


def run(folder, scales):
    environment = os.environ | {"PYTHONPATH": str(folder / "site"), "OPENBLAS_NUM_THREADS": "1"}
    environment |= {f"PBCE_SCALE_{name}": str(factor) for name, factor in scales.items()}
    command = [sys.executable, __file__, *sys.argv[1:], "--worker", folder]
    return pickle.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def changes(before, after):
    """The cells of a row, as `COLUMNS` names them."""
    names = list(before)
    difference = np.array([np.subtract(after[name][:3], before[name][:3]) for name in names])
    largest = abs(difference).argmax(axis=0)
    typical = difference[[before[name][4] for name in names], 0]
    return [
        f"{sum(before[name][3] != after[name][3] for name in names)} of {len(names)}",
        f"{max(typical, key=abs):+z.2f}",
        *(f"{difference[row, column]:+z.2f}" for column, row in enumerate(largest)),
        names[largest[0]] if abs(difference[largest[0], 0]) >= 0.005 else "",
    ]


def main():
    known = [name for _, name, _ in CONSTANT.findall((ROOT / HEADER).read_text())]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="default: all")
    default = os.environ.get("PBCE_TEST_DATA") or None
    parser.add_argument("--data", type=Path, default=default, help="default: $PBCE_TEST_DATA")
    parser.add_argument("--factors", nargs="+", type=float, default=(0.5, 2))
    for kind, inputs in ("off-lattice", "front ends and other arrays"), ("learned", "batches to learn from"):
        parser.add_argument(
            f"--{kind}", dest="kind", action="store_const", const=kind, help=f"take {inputs} instead"
        )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--worker", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        return work(args.worker, args.seed, args.data, args.kind)
    if unknown := sorted(set(args.names) - set(known)):
        parser.error(f"{HEADER} has no {', '.join(unknown)}.")
    if args.data is None:
        print("No --data and no PBCE_TEST_DATA: leaving out traced and measured channels.", file=sys.stderr)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build(folder)
        before = run(folder, {})
        print_header("constant", "factor", *COLUMNS, left=(0, len(COLUMNS) + 1))
        for constant in args.names or known:
            for factor in args.factors:
                row = changes(before, run(folder, {constant: factor}))
                print_row(constant, f"{factor:g}", *row)


if __name__ == "__main__":
    main()

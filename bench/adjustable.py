"""A copy of the package in which the environment can scale each tuned number, and turn off each mechanism."""

import argparse
import hashlib
import os
import pickle
import re
import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
NUMBERS = ("cpp/pbce/base/tuning.hpp", "cpp/pbce/base/tuning_of_others.hpp")
SWITCHES = ("cpp/pbce/base/mechanisms.hpp",)
# kLaws is the size of an array, so it must stay a constant.
CONSTANT = re.compile(r"^constexpr (\w+) (k(?!Laws )\w+) = ([^;]+);", re.MULTILINE)
SCALED = """#pragma once
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <string>
inline double scaled(const std::string& type, const std::string& name, double value) {
  const char* text = std::getenv(("PBCE_SCALE_" + name).c_str());
  if (text == nullptr) return value;
  const double factor = std::atof(text);
  if (type == "Fraction") return factor * value / (1 - value + factor * value);
  return type == "double" || type == "bool" ? factor * value : std::max(std::floor(factor * value), 1.0);
}
"""


class Figures(NamedTuple):
    nmse_db: float
    error_var_db: float
    paths: float
    seconds: float
    digest: str
    typical: bool


def names_in(headers):
    return [name for header in headers for _, name, _ in CONSTANT.findall((ROOT / header).read_text())]


def parser_for(doc):
    """With the arguments that choose the names to vary, and the folder of data."""
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("names", nargs="*", help="default: all")
    default = os.environ.get("PBCE_TEST_DATA") or None
    parser.add_argument("--data", type=Path, default=default, help="default: $PBCE_TEST_DATA")
    return parser


def build(folder):
    """Installs it in folder/site."""
    source = folder / "source"
    for part in ("cpp", "cmake", "python"):
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("*.so"))
    for part in ("CMakeLists.txt", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / part, source)
    (source / "cpp/pbce/base/scaled.hpp").write_text(SCALED)
    for header in NUMBERS + SWITCHES:
        text = CONSTANT.sub(r'inline const \1 \2 = scaled("\1", "\2", \3);', (ROOT / header).read_text())
        (source / header).write_text(
            text.replace("#pragma once", '#pragma once\n#include "pbce/base/scaled.hpp"')
        )
    options = ["--quiet", "--no-deps", "--target", folder / "site", "-Ccmake.define.PBCE_ISAS=native"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)


def run(folder, scales, seed, data, kinds, seconds=None):
    """The figures of each input of those kinds, by its name. After so many seconds, `TimeoutExpired`."""
    environment = os.environ | {"PYTHONPATH": str(folder / "site"), "OPENBLAS_NUM_THREADS": "1"}
    environment |= {f"PBCE_SCALE_{name}": str(factor) for name, factor in scales.items()}
    task = pickle.dumps((folder, seed, data, kinds))
    done = subprocess.run(
        [sys.executable, __file__],
        input=task,
        env=environment,
        stdout=subprocess.PIPE,
        check=True,
        timeout=seconds,
    )
    return {name: Figures(*values) for name, values in pickle.loads(done.stdout).items()}


def _figures(trial):
    import pbce

    start = time.process_time()
    result = pbce.estimate(trial.y, threads=1, **trial.options)
    seconds = time.process_time() - start
    fields = (result.channel, result.error_var, result.noise_var, result.power, result.omega_std)
    digest = hashlib.sha256(b"".join(np.ascontiguousarray(field).tobytes() for field in fields)).hexdigest()
    errors = np.mean(abs(result.channel - trial.channel) ** 2), np.mean(result.error_var)
    # Errors 100 dB below the channel are as good as none, and their changes are not shown.
    return *10 * np.log10(np.add(errors, 1e-10)), np.mean(result.paths), seconds, digest, trial.typical


def _work(folder, seed, data, kinds):
    """Runs in a process of its own, on the package that `build` made."""
    import sensitivity_cases

    warnings.simplefilter("ignore", UserWarning)
    saved = folder / "trials.pickle"
    if not saved.exists():
        saved.write_bytes(
            pickle.dumps([one for kind in kinds for one in sensitivity_cases.trials(seed, data, kind)])
        )
    sys.stdout.buffer.write(
        pickle.dumps({one.name: _figures(one) for one in pickle.loads(saved.read_bytes())})
    )


if __name__ == "__main__":
    _work(*pickle.load(sys.stdin.buffer))

"""Instruction sets, imports, threads, forks and interrupts."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from common import ARRAY_METHODS, add_noise, assert_identical, draw, each
from interrupts import assert_ctrl_c_ends

import pbce
from pbce import _native

CORE_TESTS = [
    Path(__file__).parents[1] / name
    for name in (
        "doa/test_kernels.py",
        "doa/test_root_finder.py",
        "estimators/test_estimate.py",
        "estimators/test_properties.py",
        "estimators/test_soft.py",
        "geometry/test_grids.py",
    )
]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=600)


@pytest.mark.parametrize("instruction_set", _native.supported_instruction_sets())
def test_core_on_each_instruction_set(instruction_set):
    chosen = python(
        "-c", "from pbce import _native; print(_native.instruction_set)", PBCE_ISA=instruction_set
    )
    assert chosen.stdout.strip() == instruction_set, chosen.stderr
    if instruction_set != _native.instruction_set:  # This process runs them on its own.
        run = python("-m", "pytest", "-q", "-p", "no:cacheprovider", *CORE_TESTS, PBCE_ISA=instruction_set)
        assert run.returncode == 0, run.stdout + run.stderr


def test_unknown_instruction_set_is_refused():
    run = python("-c", "import pbce", PBCE_ISA="x86-64-v9")
    assert run.returncode != 0
    assert "PBCE_ISA" in run.stderr.splitlines()[-1]


def test_import_loads_nothing_heavier_than_numpy():
    script = "import sys, numpy; old = set(sys.modules); import pbce.cli; print(*set(sys.modules) - old)"
    packages = {name.partition(".")[0] for name in python("-c", script).stdout.split()}
    assert packages - sys.stdlib_module_names - {"numpy"} == {"pbce"}


def test_what_is_imported_on_first_use_is_there():
    names = "pbce.bounds.crb, pbce.plots.plot_result, pbce.load"
    run = python("-c", f"import pbce; print(*(f.__name__ for f in ({names}))); from pbce import *")
    assert (run.stdout, run.stderr) == ("crb plot_result load\n", "")


@each(ARRAY_METHODS)
def test_calls_from_several_python_threads(rng, method):
    batches = [draw(rng, antennas=antennas, batch=(50,))[0] for antennas in range(16, 48, 4)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda y: pbce.estimate(y, method=method, threads=2), batches))
    for y, result in zip(batches, results, strict=True):
        assert_identical(result, pbce.estimate(y, method=method))


FORK = """
import os, signal, numpy as np, pbce
y = np.random.default_rng(0).normal(size=(200, 16, 16)).view(complex)
before = pbce.estimate(y, paths=2, threads=2).channel
if os.fork() == 0:
    signal.alarm(30)
    os._exit(int(not np.array_equal(pbce.estimate(y, paths=2, threads=2).channel, before)))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@posix_only
def test_call_in_a_child_forked_after_a_parallel_call():
    run = python("-c", FORK)
    assert run.stdout.strip() == "0", run.stderr


# Many paths in noise: well over a minute of work, in items of some milliseconds.
LONG_INPUT = """
import numpy as np, pbce
y = np.random.default_rng(0).normal(size=(20_000, 256, 2)).view(complex)
"""


@posix_only
def test_ctrl_c_ends_a_long_call():
    assert_ctrl_c_ends(LONG_INPUT, "pbce.estimate(y, paths=60, threads=2)", 0.5)


def test_a_repeated_call_is_checked_like_the_first(rng):
    y, _ = draw(rng, batch=(2, 3))
    first = pbce.estimate(y, paths=3, noise_var=0.01)
    assert_identical(pbce.estimate(y, paths=3, noise_var=0.01), first)
    with pytest.raises(ValueError, match="noise_var"):
        pbce.estimate(y, paths=3, noise_var=-0.01)
    with pytest.raises(ValueError, match="threads"):
        pbce.estimate(y, paths=3, threads=0)
    y[1, 2, 5, 4] = np.nan
    with pytest.raises(ValueError, match=r"y\[1, 2, 5, 4\]"):
        pbce.estimate(y, paths=3, noise_var=0.01)


@pytest.mark.parametrize("method", ["soft", "pbce"])
def test_one_large_item_does_not_depend_on_the_threads_that_share_it(rng, method):
    axes = [pbce.Subcarriers(300, 3e4), pbce.Symbols(6, 3e-5), pbce.Antennas(8)]
    wave = np.exp(-1j * np.tensordot([0.2, -0.1, 1.3], np.indices((300, 6, 8)), 1))
    y = add_noise(rng, wave + 0.3 * wave**2, 0)
    assert_identical(*(pbce.estimate(y, axes, method=method, threads=count) for count in (1, 3)))

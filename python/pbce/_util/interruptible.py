"""Dense algebra that hears Ctrl-C. Python sees no signal until a call into BLAS or LAPACK has returned."""

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Result = TypeVar("_Result")

_STEP = 2**29  # complex products in one call: about a tenth of a second
_LEAST_COLUMNS = 16  # with fewer, reading the left matrix takes longer than the products
_LEAST_ROWS = 16  # with fewer, so does reading the right one
_LONG = 2**31  # complex products of a call that is worth starting a process for

# The parent ends the child, which must not print a traceback of its own.
_CHILD = """
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = pickle.load(sys.stdin.buffer)
function, arguments = pickle.load(sys.stdin.buffer)
try:
    outcome = function(*arguments), None
except Exception as error:
    outcome = None, error
pickle.dump(outcome, sys.stdout.buffer, 5)
"""


def row_blocks(rows: int, cost: int) -> list[slice]:
    """Cuts rows that take `cost` products each into blocks that take a moment."""
    step = max(_STEP // max(cost, 1), _LEAST_ROWS)
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]


def product(matrix: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """`matrix @ right`, some rows at a time. `right` may be a stack of matrices."""
    *stack, depth, columns = right.shape
    blocks = row_blocks(len(matrix), int(np.prod(stack)) * depth * max(columns, _LEAST_COLUMNS))
    result = np.empty((*stack, len(matrix), columns), np.result_type(matrix, right))
    for rows in blocks:
        np.matmul(matrix[rows], right, out=result[..., rows, :])
    return result


def call(cost: float, function: Callable[..., _Result], *arguments: object) -> _Result:
    """Calls a function that takes about `cost` products and cannot be cut into steps.

    A long call runs in a process of its own, which an interrupt ends. A thread could not be stopped.
    """
    if cost < _LONG or not sys.executable or getattr(sys, "frozen", False):
        return function(*arguments)
    command = [sys.executable, "-P", "-c", _CHILD]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            pickle.dump(sys.path, child.stdin)
            pickle.dump((function, arguments), child.stdin, 5)
            child.stdin.close()
            outcome: tuple[_Result, Exception | None] = pickle.load(child.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise ChildProcessError(
                f"The process that decomposes a large matrix ended with status {child.wait()}, most likely "
                "for lack of memory. Use fewer antennas."
            ) from None
        finally:
            child.kill()
            with contextlib.suppress(BrokenPipeError):  # which would hide the interrupt
                child.stdin.close()
    result, error = outcome
    if error is not None:
        raise error
    return result


def eigh(matrix: NDArray[np.complex128]) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """`numpy.linalg.eigh`, which reads the lower triangle."""
    values, vectors = call(8 * len(matrix) ** 3, np.linalg.eigh, matrix)
    return values, vectors

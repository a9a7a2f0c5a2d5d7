"""The time to read a wide CSV file beside NumPy's, and that of compressed HDF5 as it grows.

python bench/reading.py
"""

import contextlib
import io
import tempfile
import timeit
from functools import partial
from pathlib import Path

import h5py
import numpy as np

import pbce
from pbce.cli import main as command

RNG = np.random.default_rng(0)


def seconds(job) -> float:
    return min(timeit.repeat(job, number=1, repeat=3))


def tables(folder: Path) -> None:
    y = RNG.normal(size=(8, 200_000)).view(complex)
    for name, values in (
        ("8 x 100,000 complex", y),
        ("100,000 x 8 complex", y.T),
        ("8 x 100,000 real", y.real),
    ):
        np.savetxt(path := folder / "y.csv", values, delimiter=",")
        ours = seconds(partial(pbce.load, path))
        numpy = seconds(partial(np.loadtxt, path, values.dtype, delimiter=","))
        print(f"CSV, {name}: {ours:.2f} s, {ours / numpy:.1f} times numpy.loadtxt")


def chunks(folder: Path) -> None:
    for length in 2**18, 2**20:
        with h5py.File(path := folder / "y.h5", "w") as file:
            y = RNG.normal(size=(8, 2 * length)).astype(np.float32).view(np.complex64)
            file.create_dataset("y", data=y, chunks=(1, length), compression="gzip", compression_opts=1)
        flags = ["estimate", str(path), "--window", "1024", "--method", "pbce", "--paths", "1", "--quiet"]
        with contextlib.redirect_stdout(io.StringIO()):
            ours = seconds(partial(command, flags))
        ratio = ours / seconds(partial(pbce.load, path))
        print(f"HDF5, 8 x {length:,}, one chunk an antenna: {ours:.2f} s, {ratio:.1f} times one reading")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        tables(Path(name))
        chunks(Path(name))

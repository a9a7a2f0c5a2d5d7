"""Captures in and results out. One module a format, chosen by the file's extension.

A reader is `read(path) -> {name: Stored}`, and a writer `write(stream, pieces)`. The public names are
`pbce.load`, `pbce.save_result` and `pbce.load_result`.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from pbce import _atomic, _checks
from pbce._result import Result
from pbce.io import csv, hdf5, json, mat, npy, npz, paths_csv, raw, sigmf
from pbce.io._fields import FORMAT_VERSION, restore
from pbce.io._pieces import Piece, single
from pbce.io._stored import NUMERIC, Stored, parsing
from pbce.io._variables import choose

__all__ = ["load", "load_result", "save_result"]

READERS: Mapping[str, Callable[[Path], dict[str, Stored]]] = {
    ".npy": npy.read,
    ".mat": mat.read,
    ".npz": npz.read,
    **dict.fromkeys((".h5", ".hdf5"), hdf5.read),
    **dict.fromkeys((".sigmf-meta", ".sigmf-data", ".sigmf"), sigmf.read),
    **dict.fromkeys((".csv", ".tsv", ".txt"), csv.read),
}
WRITERS: Mapping[str, Callable[[BinaryIO, Iterable[Piece]], None]] = {
    ".npy": npy.write,
    ".npz": npz.write,
    ".mat": mat.write,
    ".json": json.write,
    ".csv": paths_csv.write,
}
_RESULT_READERS = {".npz": npz.read_result, ".mat": mat.read_result, ".json": json.read_result}

_Handler = TypeVar("_Handler")
_Name = str | os.PathLike[str]


def _by_extension(handlers: Mapping[str, _Handler], path: Path, verb: str, hint: str = "") -> _Handler:
    if path.suffix.lower() not in handlers:
        raise ValueError(f"cannot {verb} {path}: its extension must be one of {', '.join(handlers)}.{hint}")
    return handlers[path.suffix.lower()]


def _check_file(path: Path) -> None:
    if not path.is_file():
        raise ValueError(f"cannot read {path}: {'it is not a file' if path.exists() else 'no such file'}.")


def variables(path: Path, datatype: str | None = None, channels: int | None = None) -> dict[str, Stored]:
    """A file's numeric arrays. The name is empty where the format has no names."""
    _check_file(path)
    suffix = path.suffix.lower()
    if suffix in READERS and (datatype is not None or channels is not None):
        raise ValueError(
            f"{path} describes itself. Leave out --datatype and --channels: they are for raw IQ."
        )
    if datatype := datatype or raw.DATATYPES.get(suffix):
        count = 1 if channels is None else _checks.whole_number("channels", channels, 1)
        return {"": raw.read(path, datatype, count)}
    found = _by_extension(READERS, path, "read", " For raw IQ, give --datatype, such as cf32_le.")(path)
    return {name: stored for name, stored in found.items() if stored.dtype.kind in NUMERIC}


def find(
    paths: Sequence[Path],
    variable: str | None = None,
    datatype: str | None = None,
    channels: int | None = None,
) -> Stored:
    """The capture in one file, or in one file an antenna, not yet read."""
    if not paths:
        raise ValueError("path is an empty list. Name a file, or one file an antenna.")
    found = [choose(variables(path, datatype, channels), variable, path) for path in paths]
    return found[0] if len(found) == 1 else raw.stack(paths, found)


def check_output(path: Path, sources: Iterable[Path], formats: Mapping[str, object] = WRITERS) -> None:
    """Refuse, before any work, an output that could not be written or that is an input."""
    _by_extension(formats, path, "write")
    for source in sources if path.exists() else ():
        parts = sigmf.files(source) if READERS.get(source.suffix.lower()) is sigmf.read else []
        if any(part.exists() and path.samefile(part) for part in [source, *parts]):
            raise ValueError(f"cannot write {path}: it is an input. Choose another name.")
    _atomic.check_replaceable(path)


def write(path: Path, pieces: Iterable[Piece]) -> None:
    """Save a result as its pieces arrive. The file is replaced whole or not at all."""
    writer = _by_extension(WRITERS, path, "write")
    with _atomic.replacing(path) as stream:
        writer(stream, pieces)


def load(
    path: _Name | Sequence[_Name],
    variable: str | None = None,
    *,
    datatype: str | None = None,
    channels: int | None = None,
) -> NDArray[Any]:
    """Reads the array in a file, as the program that wrote it shows it. Nothing is unpickled.

    Args:
        path: A .npy, .npz, .mat, HDF5, SigMF, raw IQ or CSV file; or a list, with one file an antenna.
        variable: The array's name, where the file holds several complex ones.
        datatype: The type of raw samples, by its SigMF name such as `"ci16_le"`, if the extension gives none.
        channels: The number of channels interleaved in a raw file.

    Returns:
        The array. A recording is `(channels, samples)`, or `(samples,)` if it has one channel.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    return find(paths, variable, datatype, channels).whole()


def save_result(path: _Name, result: Result) -> None:
    """Saves a result. The file is replaced whole or not at all.

    Args:
        path: .npz and .mat hold every field; .json all but `channel`, `gains` and `error_var`; .npy the
            channel alone; and .csv the paths.
        result: From `pbce.estimate`.
    """
    if not isinstance(result, Result):
        raise TypeError(f"result is {result!r:.60}, but must come from pbce.estimate. The path comes first.")
    write(Path(path), single(result))


def load_result(path: _Name) -> Result:
    """Reads a result that `save_result` or `pbce estimate -o` wrote.

    Args:
        path: A .npz, .mat or .json file.

    Returns:
        The result. From JSON, `channel`, `gains` and `error_var` have no snapshots.
    """
    file = Path(path)
    reader = _by_extension(_RESULT_READERS, file, "load a result from")
    _check_file(file)
    saved = reader(file)
    if "format_version" not in saved:
        raise ValueError(f"{file} is not a result that pbce saved. Read a capture with pbce.load.")
    if not np.array_equal(saved["format_version"], FORMAT_VERSION):
        raise ValueError(
            f"{file} has format version {saved['format_version']}, but this pbce reads {FORMAT_VERSION}. "
            "Upgrade pbce."
        )
    with parsing(file, "a result that pbce saved"):
        return restore(saved)

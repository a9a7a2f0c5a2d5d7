"""Saves and loads results. A format's writer is `write(stream, blocks)`."""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pbce._engine.result import Result
from pbce._files.blocks import ResultBlock, single
from pbce._files.captures import files_of
from pbce._files.fields import FORMAT_VERSION, READABLE_VERSIONS, restore
from pbce._files.formats import csv_paths, json_result, mat, npy, npz
from pbce._files.names import Name, as_path, check_file, extension
from pbce._files.stored import parsing
from pbce._util import atomic

WRITERS: Mapping[str, Callable[[BinaryIO, Iterable[ResultBlock]], None]] = {
    ".npy": npy.write,
    ".npz": npz.write,
    ".mat": mat.write,
    ".json": json_result.write,
    ".csv": csv_paths.write,
}
_READERS = {".npz": npz.read_result, ".mat": mat.read_result, ".json": json_result.read_result}


def check_output(path: Path, sources: Iterable[Path], extensions: Collection[str] = WRITERS) -> None:
    """Refuse, before any work, an output that could not be written or that is an input."""
    extension(path, extensions, "write")
    atomic.check_replaceable(path, (file for source in sources for file in files_of(source)))


def write(path: Path, blocks: Iterable[ResultBlock]) -> None:
    """Save a result as its blocks arrive. The file is replaced whole or not at all."""
    writer = WRITERS[extension(path, WRITERS, "write")]
    with atomic.replacing(path) as stream:
        writer(stream, blocks)


def save_result(path: Name, result: Result) -> None:
    """Saves a result. The file is replaced whole or not at all.

    Args:
        path: .npz and .mat hold every field; .json all but `channel`, `gains` and `error_var`; .npy the
            channel alone; and .csv the paths.
        result: From `pbce.estimate`.
    """
    if not isinstance(result, Result):
        raise TypeError(f"result is {result!r:.60}, but must come from pbce.estimate. The path comes first.")
    write(as_path(path), single(result))


def load_result(path: Name) -> Result:
    """Reads a result that `save_result` or `pbce estimate -o` wrote.

    Args:
        path: A .npz, .mat or .json file.

    Returns:
        The result. From JSON, `channel`, `gains` and `error_var` have no snapshots.
    """
    file = as_path(path)
    read = _READERS[extension(file, _READERS, "load a result from")]
    check_file(file)
    saved = read(file)
    if "format_version" not in saved:
        raise ValueError(f"{file} is not a result that pbce saved. Read a capture with pbce.load.")
    if (version := np.asarray(saved["format_version"], object).tolist()) not in READABLE_VERSIONS:
        raise ValueError(
            f"{file} has format version {version!r:.20}, but this pbce reads up to {FORMAT_VERSION}. "
            "Upgrade pbce."
        )
    with parsing(file, "a result that pbce saved"):
        return restore(saved)

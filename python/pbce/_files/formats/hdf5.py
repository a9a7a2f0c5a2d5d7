"""HDF5, which is also MATLAB's v7.3."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.stored import Precedence, RefusedError, Stored, along, complex_type, from_parts, parsing
from pbce._util import checks

_PAIRS = [("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")]
_NOT_DENSE = ("MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode")
_BEST_COMPRESSION = 10_000  # ten times what gzip can reach, so a dataset stored in less was never written
# From the root: names in groups, and places in arrays of references.
_Route = tuple[str | tuple[int, ...], ...]


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    with parsing(path, "an HDF5 file"):
        try:
            file = h5py.File(path, "r")
        except OSError as error:
            if not isinstance(error, BlockingIOError) and not any(
                words in str(error) for words in ("unable to lock", "already open")
            ):
                raise
            raise RefusedError(
                f"{path} is locked by the program that writes it. Close it there, or wait until it ends. If "
                f"that program crashed, `h5clear -s` frees the file."
            ) from error
        with file:
            yield file


def _stored(path: Path, dataset: Any, route: _Route) -> Stored:
    shape, dtype = dataset.shape, dataset.dtype
    members = {member.lower(): member for member in dtype.names or ()}
    pair = next(([members[key] for key in pair] for pair in _PAIRS if set(pair) == set(members)), None)
    # HDF5 gives zeros for whatever was declared and never written.
    hollow = not dataset.is_virtual and dataset.nbytes > _BEST_COMPRESSION * dataset.id.get_storage_size()
    # Any part of a compressed chunk costs all of it, so whole chunks are read, and kept for the next part.
    chunks = dataset.chunks if dataset.id.get_create_plist().get_nfilters() else None

    def read_part(axis: int, start: int, stop: int) -> NDArray[Any]:
        with _opened(path) as file:
            if hollow:
                raise ValueError(f"{route[-1]} claims the shape {shape}, but its values were never written")
            item = file
            for step in route:
                item = item[step] if isinstance(step, str) else file[item[step]]
            values = np.atleast_1d(item[along(axis, start, stop) if shape else ()])
        return from_parts(values[pair[0]], values[pair[1]]) if pair else values

    @functools.lru_cache(maxsize=2)  # as a part may start in the one before
    def slab(axis: int, start: int, stop: int) -> NDArray[Any]:
        return read_part(axis, start, stop)

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        if chunks is None or not 0 < stop - start < chunks[axis]:
            return read_part(axis, start, stop)
        size = chunks[axis]
        pieces = [
            slab(axis, first, first + size)[along(axis, max(start - first, 0), stop - first)]
            for first in range(start - start % size, stop, size)
        ]
        return np.concatenate(pieces, axis)

    stored = Stored(shape, complex_type(dtype[0]) if pair else dtype, part)
    return stored.transposed() if "MATLAB_class" in dataset.attrs else stored


def _children(item: Any, name: str, path: Path) -> Iterator[tuple[str, Any, Any, bool]]:
    """Each with its name, the step to it, and whether that is a link or a reference."""
    import h5py

    if isinstance(item, h5py.Group):
        for key in (key for key in item if name or not key.startswith("#")):
            is_link = not isinstance(item.get(key, getlink=True), h5py.HardLink)
            if (child := item.get(key)) is None:
                checks.warn(f"{path}: the link {name}{key} leads to a file or an array that is missing.")
            else:
                yield f"{name}{key}", key, child, is_link
        return
    # A cell holds references. So does each field of a struct array, which is then named s/2/y, not s/y/2.
    head, _, field = name.rstrip("/").rpartition("/")
    is_field = "MATLAB_class" not in item.attrs and "MATLAB_class" in item.parent.attrs
    for number, (place, reference) in enumerate(np.ndenumerate(item[()]), 1):
        if reference:
            yield (
                f"{head}/{number}/{field}" if is_field else f"{name}{number}",
                place,
                item.file[reference],
                True,
            )


def read(path: Path) -> dict[str, Stored]:
    import h5py

    found, seen = dict[str, Stored](), set[Any]()

    def visit(name: str, item: Any, route: _Route, above: tuple[Any, ...], nested: bool) -> None:
        if any(key in item.attrs for key in _NOT_DENSE) or item.attrs.get("MATLAB_class") in (
            b"char",
            "char",
        ):
            return
        is_array = isinstance(item, h5py.Dataset) and item.shape is not None
        if isinstance(item, h5py.Group) or (is_array and h5py.check_ref_dtype(item.dtype) is h5py.Reference):
            if item.id not in above:  # which a link may lead back to
                for label, step, child, is_link in _children(item, name and f"{name}/", path):
                    visit(label, child, (*route, step), (*above, item.id), nested or is_link)
        elif is_array:
            is_plain = not nested and item.id not in seen
            seen.update([item.id] * is_plain)
            precedence = Precedence.PLAIN if is_plain else Precedence.NESTED
            found[name] = replace(_stored(path, item, route), precedence=precedence)

    with _opened(path) as file:
        visit("", file, (), (), False)
    return found

"""The variables of a MAT file of version 5, which `save -v6` and `save -v7` write.

SciPy's `loadmat` is not used for it. That looks a type up with no check, so one damaged byte ends the
process; it fails on text beyond 16 bits; and it gives numbers in the type that they are stored in, or else
drops their imaginary parts. The layout is that of MathWorks' "MAT-File Format".
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.stored import Precedence, Stored, from_parts, in_memory

_FILE_HEADER = 128  # bytes, of which the last two give the byte order
_MATRIX, _COMPRESSED = 14, 15
# How an element's values are stored...
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ENCODINGS = {2: "latin-1", 4: "utf-16{}", 16: "utf-8", 17: "utf-16{}", 18: "utf-32{}"}
# ...and what they are to MATLAB. The other classes are sparse matrices, functions and objects such as tables.
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_CELL, _STRUCT, _TEXT, _LAST_CLASS = 1, 2, 4, 18
_COMPLEX = 0x800

_Element = tuple[int, memoryview]
_Leaves = Iterator[tuple[str, Stored]]


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order

    def elements(self, content: memoryview) -> Iterator[_Element]:
        start = 0
        while start < len(content):
            kind, size = struct.unpack_from(f"{self._order}II", content, start)
            # Up to four bytes may lie in the tag itself.
            kind, size, first = (
                (kind & 0xFFFF, kind >> 16, start + 4) if kind >> 16 else (kind, size, start + 8)
            )
            if first + size > len(content):
                raise ValueError(f"an element claims {size:,} bytes, which are not there")
            if kind == _COMPRESSED:
                yield from self.elements(memoryview(zlib.decompress(content[first : first + size])))
                start = first + size
            else:
                yield kind, content[first : first + size]
                start += (first + size - start + 7) // 8 * 8

    def _numbers(self, element: _Element) -> NDArray[Any]:
        if element[0] not in _TYPES:
            raise ValueError(f"it gives numbers the unknown type {element[0]}")
        return np.frombuffer(element[1], self._order + _TYPES[element[0]])

    def leaves(self, element: _Element, name: str | None, precedence: Precedence) -> _Leaves:
        """A dense array, or those in a struct's fields and in cells. Elements count from 1, as in MATLAB."""
        if element[0] != _MATRIX:
            raise ValueError(f"it gives a variable the unknown type {element[0]}")
        if not (parts := list(self.elements(element[1]))):
            return
        flags = int(self._numbers(parts[0])[0])
        if not 0 < (kind := flags & 0xFF) <= _LAST_CLASS:
            raise ValueError(f"it gives a variable the unknown class {kind}")
        if kind not in (_CELL, _STRUCT, _TEXT, *_CLASSES):
            return
        _, sizes, (_, own), *rest = parts
        shape, name = self._numbers(sizes).tolist(), name or str(own, "utf-8", "replace")
        if not name:  # the hidden variable that holds the objects' contents
            return
        if kind == _CELL:
            for k, cell in enumerate(rest, 1):
                yield from self.leaves(cell, f"{name}/{k}", Precedence.NESTED)
        elif kind == _STRUCT:
            yield from self._fields(rest, name, precedence if math.prod(shape) == 1 else None)
        else:
            values = self._text(rest) if kind == _TEXT else self._array(rest, flags, shape)
            yield name, replace(in_memory(values), precedence=precedence)

    def _fields(self, parts: list[_Element], name: str, precedence: Precedence | None) -> _Leaves:
        """A struct array has no `precedence` of its own."""
        length, (_, names), *values = parts
        fields = np.frombuffer(names, f"S{self._numbers(length)[0]}") if len(names) else ()
        for k, value in enumerate(values):
            number, field = divmod(k, len(fields))
            owner = f"{name}/{number + 1}" if precedence is None else name
            label = fields[field].partition(b"\0")[0].decode(errors="replace")
            yield from self.leaves(value, f"{owner}/{label}", precedence or Precedence.NESTED)

    def _text(self, parts: list[_Element]) -> NDArray[np.str_]:
        kind, content = parts[0] if parts else (2, memoryview(b""))
        encoding = _ENCODINGS.get(kind, "latin-1").format("-le" if self._order == "<" else "-be")
        return np.array([str(content, encoding, "replace")])

    def _array(self, parts: list[_Element], flags: int, shape: list[int]) -> NDArray[Any]:
        real, *imag = (self._numbers(part).astype(_CLASSES[flags & 0xFF], copy=False) for part in parts)
        if len(imag) != bool(flags & _COMPLEX) or any(one.size != math.prod(shape) for one in (real, *imag)):
            raise ValueError(f"a variable claims the shape {tuple(shape)}, but has {real.size:,} values")
        return (from_parts(real, *imag) if imag else real.copy()).reshape(shape, order="F")


def variables(content: bytes) -> dict[str, Stored]:
    reader = _Reader("<" if content[_FILE_HEADER - 2 : _FILE_HEADER] == b"IM" else ">")
    elements = reader.elements(memoryview(content)[_FILE_HEADER:])
    return dict(leaf for element in elements for leaf in reader.leaves(element, None, Precedence.PLAIN))

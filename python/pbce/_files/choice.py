"""Chooses the capture among a file's variables."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from pbce._files.stored import Precedence, Stored, complex_type, from_parts
from pbce._util import checks

_LISTED = 20  # variables in a message; `pbce info` lists all
_PARTS = {"i": "q", "re": "im", "real": "imag"}
_REAL_PART = re.compile(r"(?i)(?<![a-z])(real|re|i)(?![a-z])|(?-i:(?<=[a-z])(Real|Re|I)(?![a-z]))")


def _joined(real: Stored, imag: Stored) -> Stored:
    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        return from_parts(real.part(axis, start, stop).astype(dtype), imag.part(axis, start, stop))

    dtype = max(real.dtype, imag.dtype, key=lambda one: complex_type(one).itemsize)
    return Stored(real.shape, complex_type(dtype), part, precedence=Precedence.NESTED)


def with_pairs(found: Mapping[str, Stored]) -> dict[str, Stored]:
    """Adds "I+jQ" for real variables of one shape that are named as parts, such as rx_re and rx_im."""
    real = {name.lower(): name for name, stored in found.items() if stored.dtype.kind in "iuf"}
    pairs = {}
    for name in real.values():
        for mark in _REAL_PART.finditer(name):
            other = real.get((name[: mark.start()] + _PARTS[mark[0].lower()] + name[mark.end() :]).lower())
            if other and found[other].shape == found[name].shape:
                pairs[f"{name}+j{other}"] = _joined(found[name], found[other])
    return {**found, **pairs}


def _listing(found: Mapping[str, Stored]) -> str:
    def one(name: str, stored: Stored) -> str:
        carrier = f" at {stored.facts['carrier_hz']:.10g} Hz" if "carrier_hz" in stored.facts else ""
        return f"{name} {stored.shape} {stored.dtype.name}{carrier}"

    more = f", and {len(found) - _LISTED:,} more that `pbce info` lists" if len(found) > _LISTED else ""
    return ", ".join(one(*item) for item in list(found.items())[:_LISTED]) + more


def _only_array(found: Mapping[str, Stored]) -> str | None:
    """The only complex array; else the only array. Scalars are settings."""
    arrays = [name for name, stored in found.items() if stored.size > 1]
    candidates = [name for name in arrays if found[name].dtype.kind == "c"] or arrays
    return candidates[0] if len(candidates) == 1 else None


def _unasked(found: Mapping[str, Stored], path: Path) -> str:
    first = max(found, key=lambda name: found[name].precedence)
    if found[first].precedence == Precedence.COMMONEST:
        others = _listing({name: stored for name, stored in found.items() if name != first})
        checks.warn(f"{path} mixes kinds of packets, and {first} is read. --variable chooses: {others}.")
    if found[first].precedence > Precedence.PLAIN:
        return first
    # An array in a cell, behind a link or in two parts gives way to a plain one, unless it is the larger.
    name = _only_array({key: one for key, one in found.items() if one.precedence == Precedence.PLAIN})
    if name is None or any(one.size > found[name].size and one.dtype.kind == "c" for one in found.values()):
        name = _only_array(found)
    if name is None:
        cause = found[first].ambiguity or "it has no single complex array"
        raise ValueError(f"{path}: {cause}. Choose with --variable among: {_listing(found)}.")
    largest = max(found, key=lambda key: found[key].size)
    if found[largest].size > found[name].size:
        checks.warn(
            f"{name} is read, as the only complex array in {path}, though {largest} {found[largest].shape} "
            "is larger. --variable chooses."
        )
    return name


def choose(found: Mapping[str, Stored], name: str | None, path: Path) -> Stored:
    if not found:
        raise ValueError(f"{path} holds no numeric array. Save the capture as a dense variable of its own.")
    if "" in found:
        if name is not None:
            raise ValueError(f"{path} holds one array with no name. Leave out --variable.")
        return found[""]
    if name is None:
        name = _unasked(found, path)
    # MATLAB's own spelling, as in s(2).y or c{1}, serves too, and so does s21.
    spellings = name.lstrip("/"), re.sub(r"[.({]", "/", re.sub(r"[)}]", "", name)), name.upper()
    if (key := next((one for one in spellings if one in found), None)) is None:
        raise ValueError(f"{path} has no numeric variable {name!r}. It holds: {_listing(found)}.")
    return replace(found[key], name=key)

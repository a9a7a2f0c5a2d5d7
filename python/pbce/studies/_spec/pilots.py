"""Pilot patterns: the entries of a study's grid that are observed."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._util import checks
from pbce.studies._spec import schema

_Complex = NDArray[np.complex128]


def _along_lines(y: _Complex, dimension: int, places: NDArray[Any], known: NDArray[np.int64]) -> _Complex:
    """Straight lines between the known entries of one dimension, and the nearest one beyond them."""
    if len(known) == len(places):
        return y
    known = known[np.argsort(places[known])]
    position = np.interp(places, places[known], np.arange(len(known)))
    below, above = (y.take(known[end(position).astype(int)], dimension) for end in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (position % 1).reshape(-1, *[1] * (y.ndim - dimension - 1)))


@dataclass(frozen=True)
class Pilots:
    """For some axes, a comb's step or the indices. An entry is a pilot if it is one along every axis.

    With a `stagger`, the comb of subcarriers moves up by so many from one pilot symbol to the next.
    """

    rules: tuple[tuple[str, int | tuple[int, ...]], ...] = ()
    stagger: int = 0

    @classmethod
    def parse(cls, value: Any, sizes: Mapping[str, int]) -> "Pilots":
        if isinstance(value, Pilots):
            given, stagger = dict(value.rules), value.stagger
        else:
            given = schema.table("pilots", value, [*sizes, "stagger"])
            stagger = checks.whole_number("pilots.stagger", given.pop("stagger", 0), 0)
        rules: dict[str, int | tuple[int, ...]] = {}
        for key, rule in given.items():
            name = f"pilots.{key}"
            if sizes[key] == 1:
                raise ValueError(f"{name} is given, but {key} is 1. Set {key}, or remove this.")
            if not isinstance(rule, list | tuple | range | np.ndarray):
                rules[key] = checks.whole_number(name, rule, 1, sizes[key])
                continue
            indices = [checks.whole_number(name, n, 0, sizes[key] - 1) for n in schema.as_list(name, rule)]
            if not 0 < len(indices) == len(set(indices)):
                raise ValueError(f"{name} is {indices!r:.60}, but must hold some indices, each once.")
            rules[key] = tuple(sorted(indices))
        pilots, step = cls(tuple(sorted(rules.items())), stagger), rules.get("subcarriers")
        if stagger and not (
            isinstance(step, int) and stagger < step and len(pilots.indices("symbols", sizes["symbols"])) > 1
        ):
            raise ValueError(
                f"pilots.stagger is {stagger}, so it needs a comb of subcarriers with a larger step, and two "
                "pilot symbols or more, such as { subcarriers = 6, symbols = [0, 4, 7, 11], stagger = 3 }."
            )
        return pilots

    def __str__(self) -> str:
        parts = [f"{key}={rule if isinstance(rule, int) else list(rule)}" for key, rule in self.rules]
        return " ".join(parts + [f"stagger={self.stagger}"] * bool(self.stagger)) or "all"

    def indices(self, key: str, size: int, shift: int = 0) -> NDArray[np.int64]:
        rule = dict(self.rules).get(key, 1)
        return np.arange(shift % rule, size, rule) if isinstance(rule, int) else np.array(rule)

    def _combs(self, subcarriers: int, symbols: int) -> dict[int, NDArray[np.int64]]:
        """The subcarriers of each pilot symbol."""
        return {
            symbol: self.indices("subcarriers", subcarriers, number * self.stagger)
            for number, symbol in enumerate(self.indices("symbols", symbols).tolist())
        }

    def mask(self, grid: Mapping[str, int]) -> NDArray[np.bool_] | None:
        """None if every entry is a pilot."""
        parts = [np.isin(np.arange(size), self.indices(key, size)) for key, size in grid.items()]
        if self.stagger:  # Subcarriers and symbols are the last two axes.
            parts[-2:] = [np.zeros((grid["subcarriers"], grid["symbols"]), bool)]
            for symbol, comb in self._combs(*parts[-1].shape).items():
                parts[-1][comb, symbol] = True
        return None if all(map(np.all, parts)) else functools.reduce(np.logical_and.outer, parts)

    def interpolate(self, y: _Complex, places: Mapping[str, NDArray[Any]]) -> _Complex:
        """Fills in `(trials, *grid, T)` along one axis after another. `places` holds each axis's indices."""
        for dimension, (key, line) in enumerate(places.items(), 1):
            if key == "subcarriers" and self.stagger:
                y = y.copy()
                for symbol, comb in self._combs(len(line), len(places["symbols"])).items():
                    y[..., symbol, :] = _along_lines(y[..., symbol, :], dimension, line, comb)
            else:
                y = _along_lines(y, dimension, line, self.indices(key, len(line)))
        return y

"""Checks of a study's keys. Each error names the key, and suggests the one that was meant."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

_LEAST_SIMILARITY = 0.55  # a little below difflib's 0.6, as keys are short and a slip weighs much


def choose(what: str, given: Any, known: Collection[str]) -> str:
    if isinstance(given, str) and given in known:
        return given
    close = difflib.get_close_matches(str(given).lower(), known, 1, _LEAST_SIMILARITY)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    choices = f"Choose from {', '.join(known)}." if known else "There are none to choose from."
    raise ValueError(f"unknown {what} {given!r:.60}. {hint}{choices}")


def table(name: str, value: Any, known: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} is {value!r:.60}, but must be a table of keys and values.")
    return {(key if known is None else choose(f"{name} key", key, known)): value[key] for key in value}


def listed(name: str, value: Any) -> Collection[Any]:
    """The value itself, which may be a range that is too long to spell out."""
    if not (isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim == 1)):
        raise TypeError(f"{name} is {value!r:.60}, but must be a list, such as [{value!r:.60}].")
    return value


def as_list(name: str, value: Any) -> list[Any]:
    return list(listed(name, value))


def as_text(values: Iterable[float]) -> str:
    """For a table's cell. It has the digits that tell two points of a study apart."""
    return f"[{', '.join(f'{value:.15g}' for value in values)}]"


@contextmanager
def within(where: str) -> Iterator[None]:
    """Prefixes an error's message with where it arose, such as a file or a curve."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    except TypeError as error:
        raise TypeError(f"{where}: {error}") from None

"""Imports the modules whose functions a study may call. A study file alone never runs code."""

import contextlib
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from pbce._util.signals import Ending
from pbce.studies._trials import user_code
from pbce.studies._trials.chunks import described


def _imported(given: str, folder: str) -> ModuleType:
    name = Path(given).stem if given.endswith(".py") else given
    if not all(map(str.isidentifier, name.split("."))):
        raise ValueError(f"cannot import {given!r}: give a module's name, such as mine for the file mine.py.")
    # Python's cache of compiled files can miss an edit within the same second.
    writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, folder)
    try:
        return importlib.import_module(name)
    except Ending:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise ValueError(f"cannot import {name}: it is neither in {folder} nor installed.") from None
        raise ValueError(f"cannot import {name} ({described(error)}).") from None
    finally:
        sys.path.remove(folder)
        sys.dont_write_bytecode = writes


@contextlib.contextmanager
def importing(names: Any) -> Iterator[dict[str, ModuleType]]:
    """The modules by name. Those that are not installed are forgotten after, so the next run sees an edit."""
    if isinstance(names, str | os.PathLike):
        names = [names]
    if not isinstance(names, Sequence) or not all(isinstance(name, str | os.PathLike) for name in names):
        raise TypeError(f"imports is {names!r:.60}, but must be a list of modules' names.")
    before, modules = set(sys.modules), {}

    def forget() -> None:
        new = sys.modules.keys() - before
        # All are judged first, as a module is judged by its package.
        for name in [name for name in new if user_code.is_own_source(sys.modules[name])]:
            del sys.modules[name]

    with contextlib.ExitStack() as stack:
        if names:
            stack.callback(forget)
        for given in map(os.fspath, names):
            folder = str((Path(given).parent if given.endswith(".py") else Path()).absolute())
            importlib.invalidate_caches()
            module = _imported(given, folder)
            modules[module.__name__] = module
            # For what a function imports when it is called. At the end, the folder can hide nothing.
            if folder not in sys.path:
                sys.path.append(folder)
                stack.callback(sys.path.remove, folder)
        yield modules

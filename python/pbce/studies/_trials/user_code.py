"""Knows a user's function by its content, and packs it for the workers.

Both cover the user's own code: the function's module, and every module that is not installed. Workers get
that code by value, and never read it from a file. So they run what the key was made from, even if the file is
edited meanwhile or they have none. Installed packages are known, and sent, by name.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import io
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_CACHED = type(functools.cache(len))
_PACKAGE_FOLDERS = ("site-packages", "dist-packages", "lib-dynload", "DLLs")
_READS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_CODE_PARTS = (
    *("argcount", "posonlyargcount", "kwonlyargcount", "flags"),
    *("code", "exceptiontable", "consts", "names", "varnames", "freevars"),
)
# Python's own entries in a module or class, which say where it is or cache something.
_BOOKKEEPING = frozenset(
    f"__{name}__"
    for name in (
        *("builtins", "cached", "file", "loader", "name", "package", "path", "spec", "warningregistry"),
        *("dict", "firstlineno", "module", "slotnames", "weakref"),
    )
) | {"_abc_impl"}
# From a function's digest after a run to that before it: what it changed itself, such as a cache, is no edit.
_before_its_run: dict[str, str] = {}


@functools.cache
def _was_installed(place: Path) -> bool:
    """Of a top-level module's file or folder. Elsewhere than in the usual folders, pip's records tell."""
    folder = place.parent
    if folder.name in _PACKAGE_FOLDERS or folder == Path(sysconfig.get_path("stdlib")):
        return True
    records = (record.read_text("utf-8", "replace") for record in folder.glob("*.dist-info/RECORD"))
    return any(f"\n{place.name}{after}" in f"\n{record}" for record in records for after in "/,")


def _is_installed(module: types.ModuleType) -> bool:
    """An editable install counts as the user's own, as its code is there to be edited."""
    name, space = getattr(module, "__name__", ""), vars(module)
    top = name.partition(".")[0]
    if top == "pbce" or top in sys.builtin_module_names:
        return True
    if name != top and isinstance(parent := sys.modules.get(top), types.ModuleType):
        return _is_installed(parent)
    places = list(space.get("__path__", ())) or [space.get("__file__")]
    return name != "__main__" and any(place and _was_installed(Path(place)) for place in places)


def _global_names(code: types.CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in _READS_A_GLOBAL)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def _cell(cell: types.CellType) -> tuple[Any, ...]:
    with contextlib.suppress(ValueError):  # It is still empty.
        return (cell.cell_contents,)
    return ()


class _Walk:
    """Hashes a value with all that it reaches. Unlike a pickle, the hash is the same in every process."""

    def __init__(self, function: Any) -> None:
        while isinstance(function, functools.partial):
            function = function.func
        home = str(function.__module__) if isinstance(function, types.FunctionType) else "pbce"
        self._home = None if home.partition(".")[0] == "pbce" else home
        self._known: dict[int, tuple[Any, bytes]] = {}  # It holds the values, so that no id is used again.
        self._depth = 0
        self.modules: set[types.ModuleType] = set()  # the user's own

    def _is_own(self, name: Any) -> bool:
        module = sys.modules.get(name)
        if module is None:  # made by exec
            return True
        if own := name == self._home or not _is_installed(module):
            self.modules.add(module)
        return own

    def digest(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            text = value if isinstance(value, bytes) else ascii(value).encode()
            return hashlib.sha256(type(value).__name__.encode() + text).digest()
        if id(value) not in self._known:
            # While its parts are walked, one that leads back to it gets its depth.
            self._known[id(value)] = value, f"depth {self._depth}".encode()
            self._depth += 1
            digests = list(map(self.digest, self._parts(value)))
            self._depth -= 1
            ordered = sorted(digests) if type(value) in (set, frozenset) else digests
            whole = hashlib.sha256(type(value).__name__.encode() + b"".join(ordered))
            self._known[id(value)] = value, whole.digest()
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, tuple, set, frozenset):
            return tuple(value)
        if type(value) in (dict, types.MappingProxyType):
            return tuple(value.items())
        if isinstance(value, types.CodeType):
            return [getattr(value, f"co_{part}") for part in _CODE_PARTS]
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, type):
            own = self._is_own(value.__module__)
            return [value.__bases__, _content(vars(value))] if own else [value.__module__, value.__qualname__]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        wraps = "__wrapped__" in getattr(value, "__dict__", ()) and not self._is_own(type(value).__module__)
        # The state of a library's decorator, such as Numba's, differs in each process.
        if wraps or isinstance(value, staticmethod | classmethod):
            return [value.__wrapped__]
        return self._object(value)

    def _module(self, module: types.ModuleType) -> list[Any]:
        if module.__name__ in sys.modules and not self._is_own(module.__name__):
            return [module.__name__]
        file = vars(module).get("__file__")
        return [_content(vars(module))] if _is_source(module) else [Path(str(file)).read_bytes()]

    def _function(self, function: types.FunctionType) -> list[Any]:
        # A decorator gives its wrapper the module of the function inside, so the globals are asked too.
        space, inner = function.__globals__, list(map(_cell, function.__closure__ or ()))
        claimed, own = self._is_own(function.__module__), self._is_own(space.get("__name__"))
        if not own:
            name = [None if claimed else function.__module__, function.__qualname__]
            return [name, inner] if claimed or "<locals>" in function.__qualname__ else name
        used = {name: space[name] for name in _global_names(function.__code__) if name in space}
        defaults = function.__defaults__, function.__kwdefaults__
        return [function.__code__, defaults, inner, _content(used), vars(function)]

    def _object(self, value: Any) -> list[Any]:
        """By what pickle would take of it; or, like an open file, by its type alone."""
        torch = sys.modules.get("torch")
        if torch is not None and isinstance(value, torch.Tensor):  # whose pickle holds its address
            with contextlib.suppress(TypeError):  # NumPy lacks its type.
                value = value.numpy(force=True)
        if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            content = np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
            return [value.shape, str(value.dtype), hashlib.sha256(content).digest()]
        try:
            reduce = copyreg.dispatch_table.get(type(value))
            reduced = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:
            is_own = self._is_own(type(value).__module__)
            return [type(value), getattr(value, "__dict__", None) if is_own else None]
        if isinstance(reduced, str):  # a compiled function
            return [reduced, sys.modules.get(getattr(value, "__module__", None) or "builtins")]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _content(space: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(name, space[name]) for name in sorted(space) if name not in _BOOKKEEPING]


def _is_source(module: types.ModuleType) -> bool:
    return not str(vars(module).get("__file__")).endswith((".so", ".pyd"))


def is_own_source(module: Any) -> bool:
    """Whether it comes from a Python file of the user's."""
    is_module = isinstance(module, types.ModuleType)
    return is_module and str(vars(module).get("__file__")).endswith(".py") and not _is_installed(module)


def is_own_frame(frame: types.FrameType) -> bool:
    """A function that came by value has the name of a module that need not be there."""
    module = sys.modules.get(frame.f_globals.get("__name__", ""))
    return module is None or not _is_installed(module)


def _walked(function: Callable[..., Any]) -> tuple[str, set[types.ModuleType]]:
    walk = _Walk(function)
    try:
        return walk.digest(function).hex(), walk.modules
    except RecursionError:
        raise ValueError(
            "it uses an object that is nested too deeply to be hashed. Make that object inside the function."
        ) from None


def digest(function: Callable[..., Any]) -> str:
    """Of its code as compiled, and of the functions, classes and values that it refers to."""
    now, _ = _walked(function)
    return _before_its_run.get(now, now)


def forget_own_changes(function: Callable[..., Any], before: str) -> None:
    """For the end of a run, in which the function may have changed what it refers to."""
    with contextlib.suppress(ValueError):
        _before_its_run.setdefault(_walked(function)[0], before)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def packed(function: Callable[..., Any]) -> bytes:
    """For `pickle.loads`."""
    import cloudpickle

    _, modules = _walked(function)

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            # It would go by name.
            if isinstance(value, _CACHED) and sys.modules.get(value.__module__) in modules:
                return _cached, (value.__wrapped__, value.cache_parameters())
            return super().reducer_override(value)

    registered = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in filter(_is_source, modules):
            if module.__name__ not in registered and sys.modules.get(module.__name__) is module:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(stream := io.BytesIO()).dump(function)
    return stream.getvalue()

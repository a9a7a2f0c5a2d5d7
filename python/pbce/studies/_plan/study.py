"""Reads a study, and refuses a bad one before any work."""

import codecs
import contextlib
import itertools
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from pbce._util import checks
from pbce.studies._plan.imports import importing
from pbce.studies._spec import schema
from pbce.studies._spec.points import POINT_KEYS, points
from pbce.studies._spec.scenario import Scenario, between
from pbce.studies._trials import user_code
from pbce.studies._trials.bound_curves import BOUNDS
from pbce.studies._trials.curves import Curve, bound_curve, method_curve
from pbce.studies._trials.function import Function

_VERSION = 1
_DEFAULT_TRIALS = 1000  # as in the paper
_TOP = (
    *("version", "title", "seed", "trials", "precision_db", "methods", "bounds"),
    *("reference", "rmse", "scenario", "sweep"),
)
_Given = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    title: str
    seed: int
    trials: int | None  # None where a precision alone ends the rows
    curves: tuple[Curve, ...]
    swept: tuple[str, ...]
    points: tuple[Scenario, ...]
    precision_db: float | None = None
    reference: str | None = None  # a curve's label
    rmse: tuple[str, ...] = ()  # the names of parameters
    files: tuple[Path, ...] = field(default=(), repr=False, compare=False)  # all that it may read

    def with_length(self, trials: Any, precision_db: Any) -> "Study":
        """A precision removes the study's own number of trials. Trials given with it are an upper limit."""
        study = self
        if precision_db is not None:
            study = replace(study, trials=None, precision_db=between("precision_db", precision_db, 1e-4, 10))
        return study if trials is None else replace(study, trials=checks.whole_number("trials", trials, 2))


def _text(raw: bytes) -> str:
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise ValueError("it is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def _reference(given: Any, entries: Sequence[Any], curves: Sequence[Curve]) -> str | None:
    """From a label, a bound's name, or an entry of `methods` itself."""
    if given is None:
        return None
    labels = [curve.label for curve in curves]
    for entry, label in zip(entries, labels, strict=False):
        call = entry.get("call") if isinstance(entry, Mapping) else entry
        if not isinstance(given, str) and (entry is given or call is given):
            return label
    if isinstance(given, str) and given not in labels and given in BOUNDS and BOUNDS[given][0] in labels:
        return BOUNDS[given][0]
    return schema.choose("reference", given, labels)


def _rmse(given: Any, scenarios: Sequence[Scenario], curves: Sequence[Curve]) -> tuple[str, ...]:
    listed = [given] if isinstance(given, str) else schema.as_list("rmse", given)
    names = tuple(dict.fromkeys(map(str, listed)))
    for point, name in itertools.product(scenarios, names):
        if point.origin is not None:
            raise ValueError(f"rmse needs a known number of paths that lie apart, which {point.origin} lack.")
        schema.choose("parameter in rmse", name, [parameter.name for parameter in point.parameters])
    if names and not any(curve.source.path_measures(names) for curve in curves):
        raise ValueError('rmse has no effect, as no curve has paths. Add a method such as "soft".')
    return names


def _named_files(value: Any, folder: Path) -> Iterator[Path]:
    """Whatever text in a study is the name of a file, whichever key it stands under."""
    if isinstance(value, str | os.PathLike) and os.path.isfile(folder / value):  # noqa: PTH113 - any length
        yield folder / value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _named_files(item, folder)


def _parse(content: Mapping[str, Any], folder: Path, modules: Mapping[str, ModuleType]) -> Study:
    for key in content:
        if key in POINT_KEYS:
            raise ValueError(f"{key} belongs under [scenario] or [sweep]. Move it there.")
    top = schema.table("study", content, _TOP)
    if top.get("version", _VERSION) != _VERSION:
        raise ValueError(f"version is {top['version']!r}, but this release of pbce reads {_VERSION}.")
    tables = {name: schema.table(name, top.get(name, {})) for name in ("scenario", "sweep")}
    for name, table in tables.items():
        for key in table:
            if key in _TOP:
                raise ValueError(f"{key} stands under [{name}]. Move it to the top, above every table.")
            schema.choose(f"{name} key", key, POINT_KEYS)
    scenarios = points(tables["scenario"], tables["sweep"], folder)
    entries = schema.as_list("methods", top.get("methods", []))
    curves = [method_curve(entry, folder, modules) for entry in entries]
    curves += map(bound_curve, schema.as_list("bounds", top.get("bounds", [])))
    if not curves:
        raise ValueError('there are no methods and no bounds. Add a line such as methods = ["pbce"].')
    labels = [curve.label for curve in curves]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"two curves have the label {twice[0]!r}. Remove one, or give it another label.")
    if not isinstance(title := top.get("title", ""), str):
        raise TypeError(f"title is {title!r:.60}, but must be text in quotes.")
    seed = checks.whole_number("seed", top.get("seed", 0), 0)
    study = Study(title, seed, _DEFAULT_TRIALS, tuple(curves), tuple(tables["sweep"]), scenarios)
    study = replace(
        study,
        reference=_reference(top.get("reference"), entries, curves),
        rmse=_rmse(top.get("rmse", []), scenarios, curves),
        files=tuple(_named_files({key: top[key] for key in top if key != "title"}, folder)),
    )
    study = study.with_length(top.get("trials"), top.get("precision_db"))
    for point, curve in itertools.product(scenarios, curves):
        with schema.within(curve.label):
            curve.source.check(point)
    return study


def load(study: _Given, modules: Mapping[str, ModuleType] | None = None) -> Study:
    """From a TOML file, or from a mapping of the same keys. It may call the functions of `modules` alone."""
    if isinstance(study, Mapping):
        return _parse(study, Path(), modules or {})
    if not isinstance(study, str | os.PathLike):
        raise TypeError(f"study is {study!r:.60}, but must be the path of a TOML file, or a dict.")
    path = Path(study)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise type(error)(f"cannot read {path}: {error.strerror}.") from None
    with schema.within(str(path)):
        try:
            content = tomllib.loads(_text(raw))
        except tomllib.TOMLDecodeError as error:
            raise ValueError(f'not valid TOML: {error}. Lines look like methods = ["pbce"].') from None
        parsed = _parse(content, path.parent, modules or {})
    return replace(parsed, files=(path, *parsed.files))


@contextlib.contextmanager
def opened(given: _Given, imports: Any) -> Iterator[Study]:
    """A study for one run, with its modules and the copies of its channels."""
    with importing(imports) as modules:
        study = load(given, modules)
        try:
            yield study
        finally:
            for channels in filter(None, (point.channels for point in study.points)):
                channels.close()
            for curve in study.curves:
                if isinstance(curve.source, Function):
                    user_code.forget_own_changes(curve.source.call, curve.source.digest)

"""Describes the public interface of the installed pbce as plain data, and compares two such descriptions."""

import argparse
import dataclasses
import importlib
import inspect

MODULES = (
    "pbce",
    "pbce.bounds",
    "pbce.cli",
    "pbce.io",
    "pbce.methods",
    "pbce.plots",
    "pbce.priors",
    "pbce.studies",
)
REQUIRED = "required"
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    """The name, kind and default of each parameter."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # what a warning or an enumeration inherits from a built-in type
        return []
    return [[p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)] for p in found]


def _members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in sorted({*dir(kind), *fields, *inspect.get_annotations(kind)}):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            is_method = inspect.isroutine(member) and callable(member)  # a cached property is not
            yield name, {"parameters": parameters(member)} if is_method else {}


def _public():
    modules = map(importlib.import_module, MODULES)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def public_callables():
    """The functions and classes, by their import paths."""
    return {path: value for path, value in _public().items() if callable(value)}


def _names():
    for path, value in _public().items():
        if inspect.isclass(value):
            # Stored results and a study's store key on a class's own name.
            yield path, {"class": value.__name__, "parameters": parameters(value)}
            yield from ((f"{path}.{member}", entry) for member, entry in _members(value))
        else:
            yield path, {"parameters": parameters(value)} if callable(value) else {}


def _flags(command, parser):
    positionals = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from _flags(f"{command} {name}", subparser)
            continue
        entry = {
            "action": type(action).__name__,
            "nargs": action.nargs,
            "type": getattr(action.type, "__name__", None),
            "choices": action.choices and list(action.choices),
            "default": REQUIRED if action.required and action.nargs != "*" else repr(action.default),
        }
        positionals += not action.option_strings
        for flag in action.option_strings or [f"<{positionals}>"]:
            yield f"{command} {flag}", entry


def describe():
    """Each public name by its import path, and each flag by its command."""
    from pbce import cli

    return dict(_names()) | dict(_flags("pbce", cli._parser()))


def _broken_parameters(old, new):
    """A parameter may gain a default, and one that was by keyword alone may gain a position."""
    now = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    for position, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"the parameter {name} is gone"
            continue
        new_position, new_kind, new_default = now.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"the parameter {name} is now {new_kind}"
        elif kind in _POSITIONAL and new_position != position:
            yield f"the parameter {name} has moved"
        if default not in (REQUIRED, new_default):
            yield f"the default of {name} is now {new_default}"
    for name, (_, kind, default) in now.items():
        if default == REQUIRED and not kind.startswith("VAR_"):
            yield f"the new parameter {name} has no default"


def _broken(old, new):
    for key, value in old.items():
        if key == "parameters" and key in new:
            yield from _broken_parameters(value, new[key])
        elif key == "choices" and value is not None:
            yield from (f"the choice {c} is gone" for c in value if c not in (new[key] or value))
        elif value != new.get(key) and (key, value) != ("default", REQUIRED):
            yield f"its {key} is now {new.get(key)}"


def breaks(released, today):
    """What a program that was written for `released` would trip over. Additions are free."""
    found = [f"{name} is gone" for name in released if name not in today]
    commands = {name.rpartition(" ")[0] for name in released}
    for name, entry in today.items():
        if name in released:
            found += [f"{name}: {what}" for what in _broken(released[name], entry)]
        elif entry.get("default") == REQUIRED and name.rpartition(" ")[0] in commands:
            found.append(f"{name} is new and required")
    return found

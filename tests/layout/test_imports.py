"""The package's imports run down its layers, and none reaches into another package's private modules."""

import ast
from pathlib import Path

import pytest

import pbce

# From the bottom up. "x.*" is the folder x with the modules directly in it.
LAYERS = [
    "_version _moved _core _native",
    "_util.*",
    "_geometry.*",
    "priors bounds",
    "methods.*",
    "_engine.*",
    "_doa.*",
    "_diagnosis.*",
    "_files _files.names _files.text _files.extras _files.packets _files.stored _files.fields _files.blocks",
    "_files.antennas _files.choice _files.samples _files.sweeps",
    "_files.formats.* _files.formats.wifi.*",
    "_files.captures _files.loading _files.results",
    "io",
    "plots.* sionna.*",
    "studies._spec.*",
    "studies._trials.*",
    "studies._plan.*",
    "studies._store.*",
    "studies._executors.*",
    "studies._reporting.*",
    "studies._paper.*",
    "studies studies._simulate studies._reproduce studies._rebuild",
    "__init__",
    "cli.* __main__",
]
# `Result.plot`, `Learned.plot` and `Learned.fit` import what does their work when they are called.
UPWARDS_IN_A_FUNCTION = {
    ("pbce._engine.result", "pbce.plots"),
    ("pbce.methods._learned", "pbce.plots"),
    ("pbce.methods._learned", "pbce._engine.estimate"),
}
LEVELS = {f"pbce.{entry}": level for level, layer in enumerate(LAYERS) for entry in layer.split()}


@pytest.fixture
def sources():
    """The text of each module, by its file's dotted path."""
    root = Path(pbce.__file__).parent
    return {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in (*root.rglob("*.py"), *root.rglob("*.pyi"))
    }


def module_of(path):
    return path.removesuffix(".__init__")


def entry_of(path):
    entries = path, module_of(path), f"{path.rpartition('.')[0]}.*"
    return next((entry for entry in entries if entry in LEVELS), None)


def imports(path, sources):
    """Each module of pbce that a file imports, and whether it does so inside a function."""
    paths = {module_of(other): other for other in sources}
    tree = ast.parse(sources[path])
    lazy = {node for f in ast.walk(tree) if isinstance(f, ast.FunctionDef) for node in ast.walk(f)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = path.split(".")[: -node.level] if node.level else []
            base = ".".join(filter(None, [*above, node.module]))
            names = [name if (name := f"{base}.{alias.name}") in paths else base for alias in node.names]
        else:
            continue
        yield from ((paths.get(name, name), node in lazy) for name in names if name.split(".")[0] == "pbce")


def is_private_to_another(importer, imported):
    """A module or folder whose name starts with an underscore is private to the folder that holds it."""
    parts = imported.split(".")
    owners = [".".join(parts[:k]) for k, part in enumerate(parts) if part.startswith("_")]
    return not all(f"{importer}.".startswith(f"{owner}.") for owner in owners)


def violations(sources):
    found = {f"{module_of(path)} is in no layer" for path in sources if entry_of(path) is None}
    for path in filter(entry_of, sources):
        for target, lazy in imports(path, sources):
            pair = importer, imported = module_of(path), module_of(target)
            if target not in sources:
                found.add(f"{importer} imports {imported}, which has no file")
            elif is_private_to_another(importer, imported):
                found.add(f"{importer} imports the private {imported}")
            elif LEVELS.get(entry_of(target), 0) > LEVELS[entry_of(path)] and not (
                lazy and pair in UPWARDS_IN_A_FUNCTION
            ):
                found.add(f"{importer} imports {imported}, above it")
    return sorted(found)


def test_every_module_is_in_a_layer_and_imports_downwards(sources):
    assert violations(sources) == []


def test_every_entry_of_the_layers_exists(sources):
    assert set(map(entry_of, sources)) >= LEVELS.keys()


@pytest.mark.parametrize(
    ("path", "line", "found"),
    [
        ("pbce.priors", "import pbce.methods", "imports pbce.methods, above it"),
        ("pbce.priors", "from pbce import methods", "imports pbce.methods, above it"),
        ("pbce.priors", "from pbce import estimate", "imports pbce, above it"),
        ("pbce.priors", "def f():\n    from pbce.io import load", "imports pbce.io, above it"),
        ("pbce._util.checks", "from .._engine import data", "imports pbce._engine.data, above it"),
        ("pbce._engine.result", "from pbce import plots", "imports pbce.plots, above it"),
        ("pbce.cli._info", "from pbce.plots._item import Item", "imports the private pbce.plots._item"),
        ("pbce.cli._info", "from pbce._axes import Axis", "imports pbce._axes, which has no file"),
        ("pbce._stray", "", "is in no layer"),
        ("pbce._engine.folder.stray", "", "is in no layer"),
    ],
)
def test_a_planted_violation_is_found(sources, path, line, found):
    planted = sources | {path: f"{sources.get(path, '')}\n{line}\n"}
    assert set(violations(planted)) - set(violations(sources)) == {f"{path} {found}"}

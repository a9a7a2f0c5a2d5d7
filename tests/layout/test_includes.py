"""The core's includes run down its layers and in no cycle, and each layer is small and has tests."""

import graphlib
import re
from pathlib import Path, PurePosixPath

import pytest

ROOT = Path(__file__).parents[2]
# From the bottom up: each folder of cpp/pbce, and the others that it may include.
LAYERS = {
    "base": "",
    "linalg": "base",
    "fourier": "base",
    "doa": "base linalg fourier",
    "dictionary": "base linalg fourier",
    "lattice": "base linalg fourier dictionary",
    "manifold": "base linalg fourier dictionary lattice",
    "model": "base linalg fourier dictionary",
    "search": "base linalg fourier dictionary model",
    "posterior": "base linalg fourier dictionary lattice model",
    "learning": "base linalg fourier dictionary model",
    "estimators": "base linalg fourier doa dictionary lattice model search posterior learning",
}
MOST_FILES = 30
INCLUDE = re.compile(r'^\s*#\s*include\s*(?:"([^"]+)"|<(pbce/[^>]+)>)', re.MULTILINE)


@pytest.fixture
def sources():
    """The text of each file of the core, by the path that includes it."""
    files = (path for path in ROOT.glob("cpp/pbce/**/*") if path.is_file())
    return {path.relative_to(ROOT / "cpp").as_posix(): path.read_text(encoding="utf-8") for path in files}


def layer_of(path):
    return str(PurePosixPath(path).parent).removeprefix("pbce/")


def includes(text):
    return [quoted or angled for quoted, angled in INCLUDE.findall(text)]


def violations(sources):
    found = []
    for path, text in sources.items():
        if (layer := layer_of(path)) not in LAYERS:
            found.append(f"{path} is in no layer")
            continue
        for target in includes(text):
            if target not in sources:
                found.append(f"{path} includes {target}, which is no file of the core")
            elif layer_of(target) not in (layer, *LAYERS[layer].split()):
                found.append(f"{path} includes {target}, which is not below it")
    return found


def cycle(sources):
    """The names in some cycle of includes, where a header and its source count as one."""
    graph = graphlib.TopologicalSorter()
    for path, text in sources.items():
        name = PurePosixPath(path).stem
        graph.add(name, *{PurePosixPath(target).stem for target in includes(text)} - {name})
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return set()


def test_the_layers_are_listed_from_the_bottom_up():
    for level, below in enumerate(LAYERS.values()):
        assert set(below.split()) <= set(list(LAYERS)[:level])


def test_every_file_is_in_a_layer_and_includes_downwards(sources):
    assert violations(sources) == []


def test_no_includes_form_a_cycle(sources):
    assert cycle(sources) == set()


@pytest.mark.parametrize(
    ("path", "target", "found"),
    [
        ("pbce/doa/subspace.hpp", '"pbce/lattice/grid.hpp"', "is not below it"),
        ("pbce/base/types.hpp", "<pbce/fourier/fft.hpp>", "is not below it"),
        ("pbce/posterior/mcmc.cpp", '"pbce/search/search.hpp"', "is not below it"),
        ("pbce/dictionary/scan.cpp", '"pbce/lattice/grid.hpp"', "is not below it"),
        ("pbce/lattice/grid.cpp", '"pbce/manifold/manifold.hpp"', "is not below it"),
        *[
            (f"pbce/{user}", f'"pbce/{kind}"', "is not below it")
            for user in ("model/fit.cpp", "search/search.cpp", "model/diffuse.cpp")
            for kind in ("lattice/grid.hpp", "manifold/manifold.hpp")
        ],
        ("pbce/model/fit.cpp", '"../search/search.hpp"', "is no file of the core"),
        ("pbce/model/fit.cpp", '"bindings/batch.hpp"', "is no file of the core"),
        ("pbce/stray.hpp", "<vector>", "is in no layer"),
    ],
)
def test_a_planted_violation_is_found(sources, path, target, found):
    planted = sources | {path: f"{sources.get(path, '')}\n#include {target}\n"}
    (violation,) = set(violations(planted)) - set(violations(sources))
    assert violation.startswith(path)
    assert violation.endswith(found)


def test_a_planted_cycle_is_found(sources):
    sources["pbce/dictionary/scan.cpp"] += '#include "pbce/dictionary/peaks.hpp"\n'
    assert cycle(sources) == {"scan", "peaks"}


def test_no_folder_is_crowded():
    folders = [path for path in ROOT.glob("cpp/**/") if path.is_dir()]
    assert len(folders) > len(LAYERS)
    assert [path for path in folders if sum(one.is_file() for one in path.iterdir()) > MOST_FILES] == []


@pytest.mark.parametrize("layer", LAYERS)
def test_each_layer_has_tests_that_include_it(layer):
    texts = [path.read_text(encoding="utf-8") for path in ROOT.glob(f"tests/cpp/{layer}/*_test.cpp")]
    assert layer in {layer_of(target) for text in texts for target in includes(text)}

"""Flags, standard errors and unlisted paths in saved results, and in the command."""

import dataclasses
import json
from pathlib import Path

import flagged
import numpy as np
import pytest
import scipy.io
from common import assert_identical, draw

import pbce
from pbce._engine.result import MODEL_FIELDS
from pbce._files import results
from pbce._files.blocks import ResultBlock
from pbce.cli import _flags, _stream, main

each_format = pytest.mark.parametrize("name", ["r.npz", "r.mat", "r.json"])
PRIVATE = [f"_{name}" for name in MODEL_FIELDS]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_another_program_reads(name):
    if name.endswith("json"):
        return json.loads(Path(name).read_text())
    if name.endswith("mat"):
        saved = scipy.io.loadmat(name)
    else:
        with np.load(name) as archive:
            saved = dict(archive)
    return saved | {"flag_advice": json.loads(saved["flag_advice"].item())}


def assert_loads_as(name, want):
    if name.endswith("json"):
        large = {key: getattr(want, key)[..., :0] for key in ("channel", "gains", "_fitted_gains")}
        want = dataclasses.replace(
            want, **large, **dict.fromkeys(PRIVATE[2:]), error_var=large["channel"].real
        )
    assert_identical(pbce.load_result(name), want)


@each_format
def test_flags_and_unlisted_paths_are_saved(rng, name):
    result, _ = flagged.partly_listed(rng)
    pbce.save_result(name, result)
    assert_loads_as(name, result)
    saved = as_another_program_reads(name)
    np.testing.assert_array_equal(np.array(saved["angle_std_deg"], float), result.angle_std_deg)
    (note,) = saved["flag_advice"]
    assert (note["name"], note["value"]) == ("OUTSIDE_RANGE", 4)
    assert "Widen" in note["advice"]


@each_format
def test_blocks_with_and_without_them_are_joined(rng, name):
    whole, _ = flagged.partly_listed(rng)
    blocks = []
    for k in range(3):
        arrays = {
            key: value[k : k + 1] for key, value in vars(whole).items() if isinstance(value, np.ndarray)
        }
        none = {} if k == 1 else dict.fromkeys(PRIVATE)
        part = dataclasses.replace(whole, **arrays | none)
        blocks.append(ResultBlock(part, k, part.channel, whole.channel.shape, 0, k))
    results.write(Path(name), blocks)
    assert_loads_as(name, whole)
    assert [note["name"] for note in as_another_program_reads(name)["flag_advice"]] == ["OUTSIDE_RANGE"]


@each_format
def test_an_empty_batch_loads_again(name):
    pbce.save_result(name, pbce.estimate(np.empty((2, 0, 8, 3), complex)))
    np.testing.assert_array_equal(pbce.load_result(name).flags, np.empty((2, 0), np.int64), strict=True)


def test_each_row_of_the_table_of_paths_has_its_items_flags(rng):
    pbce.save_result("paths.csv", flagged.partly_listed(rng)[0])
    table = np.genfromtxt("paths.csv", delimiter=",", names=True)
    assert table[["item_0", "flags"]].tolist() == [(0, 0), (0, 0), (1, 4), (2, 0), (2, 0)]


@pytest.mark.parametrize(
    "change",
    [{"flags": [0]}, {"flags": [0, 0.5, 0]}, {"flags": [0, -1, 0]}, {"fitted_omega": [[1.0]] * 3}],
    ids=str,
)
def test_damaged_flags_or_fitted_paths_are_refused(rng, change):
    pbce.save_result("r.json", flagged.partly_listed(rng)[0])
    Path("r.json").write_text(json.dumps(as_another_program_reads("r.json") | change))
    with pytest.raises(ValueError, match=r"r\.json.*its flags"):
        pbce.load_result("r.json")


@pytest.fixture
def command(rng, monkeypatch):
    """Estimates six items in blocks of two. Nothing of the first three is observed."""
    monkeypatch.setattr(_stream, "_BLOCK_ITEMS", 2)
    y, mask = draw(rng, batch=(6,))[0], np.ones((6, 32), bool)
    y[:3], mask[:3] = np.nan, False
    np.save("y.npy", y)
    np.save("mask.npy", mask)
    return ["estimate", "y.npy", "--mask", "mask.npy"]


@each_format
def test_the_command_counts_the_flags_and_gives_no_python_warning(command, capsys, name):
    assert main([*command, "-o", name, "--plot", "picture.png"]) == 0
    printed = capsys.readouterr()
    assert printed.err == ""
    assert "Item 0: nothing observed" in printed.out
    assert "NO_DATA in 3 of 6 items: Nothing was observed" in printed.out
    with pytest.warns(pbce.EstimateWarning):
        want = pbce.estimate(np.load("y.npy"), mask=np.load("mask.npy"))
    got = pbce.load_result(name)
    for field in ("flags", "noise_var", "omega"):
        np.testing.assert_array_equal(getattr(got, field), getattr(want, field), strict=True)


def test_beside_json_the_flags_go_to_standard_error(command, capsys):
    assert main([*command, "--json", "--window", "4"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["flags"] == [[16, 16, 16, 0, 0, 0]] * 2
    (line,) = printed.err.splitlines()
    assert line.startswith("pbce: warning: NO_DATA in 6 of 12 items")
    assert "--mask" in line


def test_the_command_refuses_a_mask_that_leaves_nothing(command, capsys):
    np.save("mask.npy", np.zeros(32, bool))
    assert main(command) == 2
    assert "--mask mask.npy leaves no entry observed" in capsys.readouterr().err


def test_the_table_marks_a_flagged_item(rng, monkeypatch, capsys):
    result, _ = flagged.partly_listed(rng)
    np.save("y.npy", result.channel)
    monkeypatch.setattr(pbce.Estimator, "__call__", lambda *_, **__: result)
    assert main(["estimate", "y.npy"]) == 0
    headings = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Item")]
    assert [line.endswith("flagged OUTSIDE_RANGE") for line in headings] == [False, True, False]


@pytest.mark.parametrize("flag", pbce.Flag)
def test_the_commands_advice_names_only_its_own_options(flag, capsys):
    (note,) = _flags.notes({flag: 1}, 1)
    with pytest.raises(SystemExit):
        main(["estimate", "--help"])
    named = {word.strip(".,;") for word in note.split() if word.startswith("--")}
    assert set() < named <= set(capsys.readouterr().out.split())

"""The store: what is computed again and what is not, precision, failures and damage."""

import contextlib
import json
import sqlite3
import sys

import numpy as np
import pytest

import pbce
from pbce.cli import main
from pbce.studies import load, simulate
from pbce.studies._executors import choice
from pbce.studies._reporting import outputs
from pbce.studies._trials import chunks, curves

STUDY = {"seed": 3, "trials": 300, "methods": ["genie"], "scenario": {"antennas": 4}}


@pytest.fixture(autouse=True)
def computed(monkeypatch):
    """The SNR, index, trials and label of everything computed. Plots are slow, and are left out."""
    seen, run_chunk = [], chunks.run_chunk

    def spy(chunk):
        seen.extend((chunk.scenario.snr_db, chunk.index, chunk.trials, c.label) for c in chunk.curves)
        return run_chunk(chunk)

    monkeypatch.setattr(chunks, "run_chunk", spy)
    monkeypatch.setattr(outputs, "render", lambda *_: {})
    return seen


def run(folder=None, workers=1, **changes):
    return simulate(STUDY | changes, folder, workers=workers, progress=False)


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({}, []),
        ({"title": "another", "methods": [{"name": "genie", "label": "renamed"}]}, []),
        ({"trials": 600}, [(0, 1, 256, "genie"), (0, 2, 88, "genie")]),
        ({"trials": 260}, [(0, 1, 4, "genie")]),
        ({"sweep": {"snr_db": [5, 0]}}, [(5, 0, 256, "genie"), (5, 1, 44, "genie")]),
        ({"bounds": ["crb"]}, [(0, 0, 256, "crb"), (0, 1, 44, "crb")]),
    ],
)
def test_only_what_is_missing_is_computed(tmp_path, computed, changes, missing):
    fresh, first = run(**changes), run(tmp_path)
    computed.clear()
    assert run(tmp_path, **changes) == fresh == load(tmp_path)
    assert run(tmp_path) == first
    assert computed == missing


def mixture(value):
    return pbce.methods.Gmm([1], [[value, 1, 1, 1]], np.eye(4)[None])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"seed": 4}),
        ({}, {"scenario": {"antennas": 4, "snapshots": 2}}),
        ({}, {"scenario": {"antennas": 4, "pilots": {"antennas": [0, 1, 3]}}}),
        ({"methods": ["pbce"]}, {"methods": ["pbce"], "scenario": {"antennas": 4, "noise_error": 1}}),
        ({"methods": ["pbce"]}, {"methods": [pbce.methods.Pbce("ml")]}),
        ({"methods": ["pbce"]}, {"methods": [{"name": "pbce", "told": ["paths"], "label": "pbce"}]}),
        ({"methods": [mixture(1)]}, {"methods": [mixture(2)]}),
    ],
)
def test_a_change_neither_mixes_with_what_is_stored_nor_destroys_it(tmp_path, computed, before, after):
    first = run(tmp_path, **before)
    assert run(tmp_path, **after) == run(**after) != first
    computed.clear()
    assert run(tmp_path, **before) == first
    assert not computed


def test_a_release_with_other_numbers_computes_afresh(tmp_path, computed, monkeypatch):
    run(tmp_path)
    monkeypatch.setattr(chunks, "NUMBERS", chunks.NUMBERS + 1)
    run(tmp_path)
    assert computed[2:] == computed[:2]


PINNED = {
    "soft": 0.04374,
    "learned": 0.0437,
    "pbce": 0.04347,
    "unbiased": 0.04484,
    "asymptotic-cme": 0.04378,
    "gridded": 0.04738,
    "cme": 0.04299,
    "gmm": 0.1447,
    "sample-lmmse": 0.1936,
    "least-squares": 0.3171,
    "genie": 0.03832,
    "crb": 0.04447,
    "cme-bound": 0.04341,
    "pbce-bound": 0.04304,
    "soft, grid": 0.03272,
    "pbce, grid": 0.02998,
}


def test_numbers_change_only_with_their_version(tmp_path, monkeypatch):
    """If this fails, stored chunks would mix with new ones: raise NUMBERS, and pin the new values."""
    monkeypatch.setenv("PBCE_CACHE", str(tmp_path))
    fitted = {"name": "gmm", "components": 2, "samples": 200, "iterations": 2, "label": "gmm"}
    names = [*pbce.methods._NAMED, fitted, "sample-lmmse", "least-squares", "genie"]
    line = {"antennas": 8, "snapshots": 4, "snr_db": 5}
    grid = {"antennas": 2, "subcarriers": 12, "paths": 2, "snr_db": 10, "pilots": {"subcarriers": 2}}
    rows = run(methods=names, bounds=["crb", "cme", "pbce"], scenario=line, trials=16)
    rows += run(
        methods=[{"name": n, "label": f"{n}, grid"} for n in ("soft", "pbce")], scenario=grid, trials=16
    )
    crowded = {"antennas": 8, "paths": 5, "snapshots": 4, "snr_db": 20}
    rows += run(methods=[{"name": "soft", "label": "soft, crowded", "told": []}], scenario=crowded, trials=16)
    assert chunks.NUMBERS == 7
    # Instruction sets round differently, and the iterative methods then stop elsewhere.
    found = {row.method: row.nmse for row in rows}
    assert found.pop("soft, crowded") == pytest.approx(0.0047, rel=0.02)  # whose search has many close calls
    assert found == pytest.approx(PINNED, rel=2e-3)


def test_the_folder_records_what_was_run_and_the_report_rebuilds_it(tmp_path):
    run(tmp_path, methods=["pbce"])
    files = {path: path.read_bytes() for path in tmp_path.glob("results.*")}
    for path in files:
        path.unlink()
    assert main(["report", str(tmp_path)]) == 0
    assert {path: path.read_bytes() for path in files} == files
    record = json.loads(files[tmp_path / "results.json"])
    assert record["pbce_version"] == pbce.__version__
    assert record["instruction_sets"] == [pbce._native.instruction_set]
    assert record["points"][0]["scenario"]["prior"] == "four-regions"
    assert record["curves"][0]["options"]["method"]["angles"] == pbce.methods.Pbce().angles


def test_a_folder_without_a_study_is_refused(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "holds no study" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_row_ends_at_the_first_chunk_that_makes_it_precise(tmp_path):
    study = STUDY | {"methods": ["genie", "least-squares"]}
    rows = simulate(study, tmp_path, precision_db=0.1, workers=3, progress=False)
    assert simulate(study, precision_db=0.1, workers=1, progress=False) == rows == load(tmp_path)
    for row in rows:
        assert run(methods=[row.method], trials=row.trials) == [row]
        (shorter,) = run(methods=[row.method], trials=row.trials - 256)
        assert row.high_db - row.nmse_db <= 0.1 < shorter.high_db - shorter.nmse_db


def test_trials_limit_a_precision_and_say_so():
    with pytest.warns(UserWarning, match="limit of 300 trials ended 1 of the rows"):
        assert run(precision_db=0.001) == run()
    with pytest.raises(ValueError, match="precision_db is 0"):
        run(precision_db=0)


@pytest.mark.parametrize("raises", [False, True])
def test_a_failed_trial_can_be_replayed_and_costs_no_other_work(tmp_path, monkeypatch, raises):
    def fragile(y, *args, **options):
        rare = abs(y[:, 0, 0]) > 4.3
        if raises and rare.any():
            raise RuntimeError("no root")
        return np.where(rare[:, None, None], np.nan, y)

    monkeypatch.setattr(curves, "lmmse", fragile)
    with pytest.raises(ValueError, match=r"genie .* in trial \d+ of seed 3") as caught:
        run(tmp_path, trials=10**6)
    trial = int(str(caught.value).split("in trial ")[1].split()[0])
    with np.load(tmp_path / "failed-trial.npz") as saved:
        assert abs(saved["y"][0, 0]) > 4.3
    assert load(tmp_path)[0].trials == trial // 256 * 256
    assert run(trials=trial)[0].trials == trial
    with pytest.raises(ValueError, match=f"in trial {trial} of"):
        run(trials=trial + 1)


@pytest.mark.parametrize("damage", ["header", "page", "bit", "cut", "plan"])
def test_a_damaged_store_is_kept_and_its_intact_chunks_are_used(tmp_path, computed, capsys, damage):
    rows, path = run(tmp_path, trials=100 * 256), tmp_path / "store.sqlite"
    content = bytearray(whole := path.read_bytes())
    record = content.rindex(b"pbc1")
    if damage == "cut":
        del content[-4096:]
    elif damage in ("bit", "plan"):
        content[record + 28 if damage == "bit" else content.index(b'"seed": 3') + 8] ^= 1
    else:
        start = 0 if damage == "header" else record // 4096 * 4096
        content[start : start + 8] = bytes(8)
    path.write_bytes(content)
    assert main(["report", str(tmp_path)]) == 2
    assert "is damaged. Run the study again" in capsys.readouterr().err

    computed.clear()
    with pytest.warns(UserWarning, match="was damaged"):
        assert run(tmp_path, trials=100 * 256) == rows
    assert len(computed) <= {"bit": 1, "cut": whole[-4096:].count(b"pbc1")}.get(damage, 0)
    assert (tmp_path / "store-damaged-1.sqlite").read_bytes() == content


def test_a_newer_store_is_refused_and_left_alone(tmp_path):
    run(tmp_path)
    with contextlib.closing(sqlite3.connect(path := tmp_path / "store.sqlite")) as db:
        db.execute("PRAGMA user_version = 2")
    content = path.read_bytes()
    with pytest.raises(ValueError, match="has version 2"):
        run(tmp_path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("group", "files", "workers"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        (
            "2:cpu,cpuacct:/a",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            2,
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 8),
    ],
)
def test_the_default_workers_fit_the_affinity_and_the_container(tmp_path, monkeypatch, group, files, workers):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    for name, text in {
        "proc/self/cgroup": group,
        **{f"sys/fs/cgroup/{k}": v for k, v in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert choice.default_workers(tmp_path) == workers


@pytest.mark.parametrize(
    ("asked", "workers"), [("", 8), ("3", 3), (" 2,4", 2), ("64", 8), ("0", 8), ("many", 8)]
)
def test_the_default_workers_follow_omp_num_threads_even_without_openmp(
    tmp_path, monkeypatch, asked, workers
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr("pbce._util.checks.default_threads", lambda: 1)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert choice.default_workers(tmp_path) == workers


def test_a_store_opens_though_its_uri_would_have_a_host(tmp_path, monkeypatch):
    """As on a Windows share, which this stands in for."""
    rows = run(tmp_path)
    monkeypatch.setattr(type(tmp_path), "as_uri", lambda path: f"file://server{path.as_posix()}")
    assert load(tmp_path) == rows


@pytest.mark.skipif(sys.platform == "win32", reason="a name there cannot hold a colon")
def test_a_folder_that_is_named_like_a_uri_holds_its_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("file:a?b#c") == load("file:a?b#c")
    assert [path.name for path in tmp_path.iterdir()] == ["file:a?b#c"]

"""What SigMF's metadata says is honoured, or refused with the cause."""

import json
import shutil
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from common import complex_normal, distance
from recordings import save_sigmf

import pbce
from pbce.cli import main

WAVELENGTH_M = 0.299792458


@pytest.fixture
def y(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return complex_normal(rng, 3, 40).astype(np.complex64)


def save_each(rows, tops=({},) * 3, captures=({},) * 3):
    each = zip(rows, tops, captures, strict=True)
    return [save_sigmf(f"rx{k}", row, top=top, captures=[one]) for k, (row, top, one) in enumerate(each)]


def points(places):
    return {"spatial:element_geometry": [{"point": list(place)} for place in places]}


def save_collection(names, more=None):
    streams = [{"name": name.removesuffix(".sigmf-meta"), "hash": ""} for name in names]
    Path("array.sigmf-collection").write_text(
        json.dumps({"collection": {"core:streams": streams} | (more or {})})
    )


@pytest.mark.parametrize("by_offset", [True, False])
def test_antennas_that_start_at_different_samples_are_aligned(y, by_offset):
    starts = [0, 7, 3]
    tops = [{"core:offset": 100 + start} if by_offset else {} for start in starts]
    captures = [{"core:sample_start" if by_offset else "core:global_index": 100 + start} for start in starts]
    names = save_each([row[start:] for row, start in zip(y, starts, strict=True)], tops, captures)
    with pytest.warns(UserWarning, match="the 33 that they share"):
        np.testing.assert_array_equal(pbce.load(names), y[:, 7:])


@pytest.mark.parametrize(
    ("top", "capture", "words"),
    [
        ({"core:sample_rate": 2e6}, {}, "rx2.* sample rate of 2000000 Hz"),
        ({}, {"core:frequency": 1.1e9}, "rx2.* carrier of 1100000000 Hz"),
        ({"core:offset": 40}, {}, "share none"),
        ({"core:extensions": [{"name": "packed", "version": "1.0.0", "optional": False}]}, {}, "'packed'"),
        ({"core:metadata_only": True}, {}, "no samples"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_the_cause(y, top, capture, words):
    with pytest.raises(ValueError, match=words) as caught:
        pbce.load(save_each(y, [{}, {}, top], [{}, {}, capture]))
    assert "truncated" not in str(caught.value)


def test_samples_that_only_one_antenna_lost_are_refused(y):
    names = save_each(y)
    save_sigmf("rx1", y[1], captures=[{}, {"core:sample_start": 10, "core:global_index": 15}])
    with pytest.raises(ValueError, match="not in step"):
        pbce.load(names)


def test_optional_and_descriptive_extensions_are_passed_over(y):
    listed = [{"name": "mine", "optional": True}, {"name": "antenna", "optional": False}]
    assert pbce.load(save_sigmf("y", y[0], top={"core:extensions": listed})).tolist() == y[0].tolist()


def test_a_retune_needs_a_choice(y):
    later = [{"core:sample_start": 10}, {"core:sample_start": 25, "core:frequency": 2e9}]
    name = save_sigmf("y", y.T, channels=3, captures=[{}, *later])
    with pytest.raises(ValueError, match=r"retuned.*0 \(3, 25\).*1000000000 Hz, 1 \(3, 15\).*2000000000 Hz"):
        pbce.load(name)
    for variable, want in ("0", y[:, :25]), ("1", y[:, 25:]), ("all", y):
        np.testing.assert_array_equal(pbce.load(name, variable), want)


def test_phase_offsets_are_undone_in_each_capture(y):
    for k, (first, second) in enumerate([(0, 0), (40, -75), (170, 10)]):
        turned = y[k] * np.exp(1j * np.radians(np.repeat([first, second], 20))).astype(np.complex64)
        captures = [
            {"spatial:phase_offset": first},
            {"core:sample_start": 20, "spatial:phase_offset": second},
        ]
        save_sigmf(f"rx{k}", turned, captures=captures)
    assert distance(pbce.load([f"rx{k}.sigmf-meta" for k in range(3)]), y) < 1e-6


@pytest.mark.parametrize("where", ["interleaved", "whole", "own", "collection"])
@pytest.mark.parametrize(
    "places", [[(0, 0.1, 0), (0, 0, 0), (0, -0.13, 0)], [(0.1, 0, 0), (0, 0.1, 0), (0, 0, 0)]]
)
def test_the_geometry_gives_the_direction(y, capsys, where, places):
    nearer = np.array(places) @ [np.cos(np.radians(35)), np.sin(np.radians(35)), 0] / WAVELENGTH_M
    y = (np.exp(2j * np.pi * nearer)[:, None] * y[0] + 0.01 * y[:, ::-1]).astype(np.complex64)
    numbered = [{"spatial:num_elements": 3, "spatial:channel_index": k} for k in range(3)]
    if where == "interleaved":
        names = [save_sigmf("y", y.T, channels=3, captures=[points(places)])]
    elif where == "collection":
        save_collection(save_each(y), points(places))
        names = ["array.sigmf-collection"]
    else:
        geometry = [points(places if where == "whole" else [place]) for place in places]
        names = save_each(y, numbered, geometry)[::-1]
    capture = pbce.load_capture(names)
    assert pbce.estimate(capture.y, capture.axes).azimuth_deg == pytest.approx([35], abs=0.3)
    assert main(["estimate", *names, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["azimuth_deg"] == pytest.approx([35], abs=0.3)
    assert main(["estimate", *names, "--json", "--spacing", "0.4"]) == 0
    assert json.loads(capsys.readouterr().out)["axes"][0]["spacing"] == 0.4


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".zip"])
@pytest.mark.parametrize("kind", ["plain", "dataset", "collection"])
def test_archives_are_read(y, suffix, kind):
    if kind == "collection":
        save_collection(save_each(y))
    else:
        save_sigmf("y", y.T, channels=3, top={"core:dataset": "raw.bin"} if kind == "dataset" else {})
    if kind == "dataset":
        Path("y.sigmf-data").rename("raw.bin")
    Path("._y.sigmf-meta").write_bytes(b"\0\5\26\7")
    files, name = sorted(Path().iterdir()), f"packed.sigmf{suffix}"
    with zipfile.ZipFile(name, "w") if suffix == ".zip" else tarfile.open(name, f"w:{suffix[1:]}") as archive:
        for file in files:
            (archive.write if suffix == ".zip" else archive.add)(file, f"folder/{file}")
            file.unlink()
    np.testing.assert_array_equal(pbce.load(name), y)
    assert main(["estimate", name, "--window", "8", "--method", "pbce", "--paths", "1"]) == 0


def test_unrelated_recordings_of_an_archive_are_variables(y):
    save_each(y)
    shutil.move(shutil.make_archive("../all", "tar"), "all.sigmf")
    assert pbce.load("all.sigmf", "rx1").tolist() == y[1].tolist()


def test_a_dataset_is_sought_beside_its_metadata(y):
    Path("run").mkdir()
    save_sigmf("run/y", y[0], top={"core:dataset": "raw.bin"}, captures=[{"core:header_bytes": 4}])
    Path("run/raw.bin").write_bytes(b"head" + y[1].tobytes())
    Path("raw.bin").write_bytes(b"head" + y[2].tobytes())
    assert pbce.load("run/y.sigmf-meta").tolist() == y[1].tolist()
    with pytest.raises(ValueError, match="it is an input"):
        pbce._files.results.check_output(Path("run/raw.bin"), [Path("run/y.sigmf-meta")], [".bin"])


def test_recordings_of_one_name_in_two_folders_are_two_variables(y):
    with tarfile.open("days.sigmf", "w") as archive:
        for day, row in zip(("day1", "day2"), y, strict=False):
            save_sigmf("rec", row)
            for name in ("rec.sigmf-meta", "rec.sigmf-data"):
                archive.add(name, f"days/{day}/{name}")
    np.testing.assert_array_equal([pbce.load("days.sigmf", f"day{k}/rec") for k in (1, 2)], y[:2])
    with pytest.raises(ValueError, match=r"day1/rec.*day2/rec"):
        pbce.load("days.sigmf")


def test_a_collection_of_two_channel_recordings_has_four_antennas(y):
    rows, places = np.r_[y, y[:1] * 1j], np.c_[np.zeros(4), [0, 1, 3, 7], np.zeros(4)] * WAVELENGTH_M / 2
    save_collection([save_sigmf(f"rx{k}", rows[k : k + 2].T, channels=2) for k in (0, 2)], points(places))
    capture = pbce.load_capture("array.sigmf-collection")
    np.testing.assert_array_equal(capture.y, rows)
    assert capture.axes[0].positions == pytest.approx(places / WAVELENGTH_M)
    assert main(["estimate", "array.sigmf-collection", "--window", "10", "--paths", "0"]) == 0

"""The `pbce` command, and the files that it reads and writes."""

import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from common import complex_normal, distance, draw, omega_of

import pbce
from pbce import _native
from pbce._files.results import WRITERS
from pbce.cli import _stream, main

ANGLES_DEG = [-20, 35]
SMALL_FIELDS = {"paths", "noise_var", "power", "omega", "omega_std", "angle_deg", "angle_std_deg", "flags"}
LARGE_FIELDS = {"channel", "gains", "error_var"}


@pytest.fixture
def y(rng, tmp_path, monkeypatch):
    """A capture, saved as y.npy in a fresh working directory."""
    monkeypatch.chdir(tmp_path)
    y, _ = draw(rng, omega_of(ANGLES_DEG))
    np.save("y.npy", y)
    return y


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def rows(text):
    """The lines of a printed table that hold only numbers."""
    return np.array([line.split() for line in re.findall(r"^ +[-\d][-+\d.e ]*$", text, re.MULTILINE)], float)


def test_demo_finds_the_angles_and_lowers_the_error(output):
    text = output("demo")
    true, found = rows(text).T
    assert len(set(true)) == 3
    assert found == pytest.approx(true, abs=0.1)
    before, after = map(float, re.findall(r"(\S+) dB (?:before|after)", text))
    assert after < before - 10


def test_info_and_version():
    info, version = (
        subprocess.check_output([sys.executable, "-m", "pbce", argument], text=True)
        for argument in ("info", "--version")
    )
    assert version == f"pbce {pbce.__version__}\n"
    assert re.search(f"version +{pbce.__version__}\ninstruction set +{_native.instruction_set}\n", info)
    assert re.search(f"threads +{_native.default_threads()}\n", info)


def test_no_command_prints_the_help(output):
    assert "estimate" in output()


def test_table_shows_the_reading_and_the_paths(y, output):
    text = output("estimate", "y.npy")
    assert "32 antennas x 8 snapshots" in text
    assert sorted(rows(text)[:, 1]) == pytest.approx(ANGLES_DEG, abs=0.1)


def test_table_of_a_long_batch_is_cut_short(y, output):
    np.save("batch.npy", np.broadcast_to(y, (4, 6, *y.shape)))
    text = output("estimate", "batch.npy", "--paths", 2)
    assert len(rows(text)) == 6
    assert "21 more items" in text


def test_flags_reach_the_estimator(y, output):
    flags = ["--method", "unbiased", "--paths", 3, "--noise-var", 0.5, "--spacing", 0.4, "--threads", 1]
    got = strict_json(output("estimate", "y.npy", "--json", "-o", "h.npy", *flags))
    want = pbce.estimate(y, pbce.Antennas(32, 0.4), method="unbiased", paths=3, noise_var=0.5)
    absent = {"delay_s", "delay_std_s", "doppler_hz", "doppler_std_hz"}
    absent |= {
        "azimuth_deg",
        "elevation_deg",
        "distance",
        "azimuth_std_deg",
        "elevation_std_deg",
        "distance_std",
        "range_m",
        "range_std_m",
        "velocity_m_s",
        "velocity_std_m_s",
    }
    assert set(got) == SMALL_FIELDS | absent | {"format_version", "axes", "flag_advice"}
    assert all(got[name] == getattr(want, name).tolist() for name in SMALL_FIELDS)
    assert (got["format_version"], got["axes"][0]["kind"], got["axes"][0]["spacing"]) == (3, "Antennas", 0.4)
    np.testing.assert_array_equal(np.load("h.npy"), want.channel)


def test_json_pads_with_null(y, rng, output):
    np.save("batch.npy", [y, complex_normal(rng, *y.shape)])
    text = output("estimate", "batch.npy", "--noise-var", "1", "--json", "-o", "out.json")
    assert strict_json(text)["angle_deg"][1] == [None, None]
    assert Path("out.json").read_text() == text


@pytest.mark.parametrize("name", ["out.npz", "out.mat", "OUT.NPZ"])
def test_saved_result_holds_every_field(y, output, name):
    output("estimate", "y.npy", "-o", name)
    saved = scipy.io.loadmat(name) if name.endswith("mat") else np.load(io.BytesIO(Path(name).read_bytes()))
    want = pbce.estimate(y)
    for field in SMALL_FIELDS | LARGE_FIELDS:
        np.testing.assert_array_equal(np.squeeze(saved[field]), np.squeeze(getattr(want, field)))
    assert saved["format_version"] == 3
    assert json.loads(saved["axes"].item())[0]["kind"] == "Antennas"
    assert {path.name for path in Path().iterdir()} == {"y.npy", name}


@pytest.mark.parametrize("extension", WRITERS)
@pytest.mark.parametrize(("batch", "words"), [((), "0 paths"), ((0,), "a batch of 0")])
def test_empty_result_prints_and_saves(y, rng, output, extension, batch, words):
    np.save("noise.npy", complex_normal(rng, *batch, 32, 8))
    assert words in output("estimate", "noise.npy", "-o", f"out{extension}")
    assert Path(f"out{extension}").stat().st_size > 0


@pytest.mark.parametrize("shape", [(32,), (1, 32), (32, 1)], ids=str)
def test_vector_is_one_snapshot_and_keeps_its_shape(y, output, shape):
    np.save("vector.npy", y[:, 0].reshape(shape))
    assert "32 antennas x 1 snapshot," in output("estimate", "vector.npy", "-o", "h.npy")
    assert distance(np.load("h.npy"), pbce.estimate(y[:, 0]).channel.reshape(shape)) < 1e-12


def test_single_entry_needs_no_flag(y, output):
    np.save("one.npy", y[:1, :1])
    assert "1 antenna x 1 snapshot" in output("estimate", "one.npy")


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}], ids=str)
def test_mat_gives_its_only_complex_array(y, output, options):
    scipy.io.savemat(
        "Y.MAT", {"fc": 2.4e9, "gain": 1j, "t": np.arange(8.0), "note": "roof", "y": y}, **options
    )
    assert output("estimate", "Y.MAT", "--json") == output("estimate", "y.npy", "--json")


def test_mat_with_several_arrays_needs_a_choice(y, output, error):
    scipy.io.savemat("two.mat", {"first": y[:4], "second": y})
    assert re.search(r"--variable.*first \(4, 8\).*second \(32, 8\)", error("estimate", "two.mat"))
    assert re.search("third.*first.*second", error("estimate", "two.mat", "--variable", "third"))
    chosen = output("estimate", "two.mat", "--variable", "second", "--json")
    assert chosen == output("estimate", "y.npy", "--json")


@pytest.mark.parametrize("version", ["v6", "v7", "v7.3"])
def test_mat_written_by_matlab(data, version):
    got = pbce.load(data / f"formats/complex_{version}.mat")
    assert got.tolist() == [[1, -1, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1j]]


@pytest.mark.parametrize("flags", [(), ("--paths", 2)], ids=str)
def test_measured_radar_targets(data, output, flags):
    text = output("estimate", data / "radar_ula86/realData_demo.mat", *flags)
    assert sorted(rows(text)[:2, 1]) == pytest.approx([-7, 0], abs=0.3)


def test_warning_is_one_line_beside_valid_json(y, capsys):
    np.save("real.npy", y.real)
    assert main(["estimate", "real.npy", "--json"]) == 0
    printed = capsys.readouterr()
    assert re.fullmatch(r"pbce: warning: .*mirror.*\n", printed.err)
    assert strict_json(printed.out)["paths"] == 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("estimate", "FILE"),
        ("estimat y.npy", "estimate"),
        ("estimate absent.npy", "absent.npy: no such file"),
        ("estimate y.doc", ".npy, .mat"),
        ("estimate y.npy --paths two", "--paths"),
        ("estimate y.npy --paths 32", "paths"),
        ("estimate y.npy --noise-var -1", "--noise-var"),
        ("estimate y.npy --spacing 0", "spacing"),
        ("estimate y.npy --method pbse", "unbiased"),
        ("estimate y.npy --method gridded", "from Python"),
        ("estimate y.npy --variable y", "--variable"),
        ("demo --seed -1", "--seed"),
    ],
)
def test_bad_usage_is_one_line(y, error, arguments, words):
    Path("y.doc").touch()
    assert words in error(*arguments.split())


@pytest.mark.parametrize("name", ["y.npy", "y.mat"])
@pytest.mark.parametrize("length", [0, 5, 60, 130, 200, -1])
def test_truncated_file_is_named(y, error, name, length):
    scipy.io.savemat("y.mat", {"y": y})
    Path(name).write_bytes(Path(name).read_bytes()[:length])
    assert name in error("estimate", name)


@pytest.mark.parametrize("side", [10**6, 10**12])
def test_header_that_claims_a_huge_shape_is_named(y, error, side):
    with Path("huge.npy").open("wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": (side, side)}
        np.lib.format.write_array_header_1_0(stream, header)
    assert "huge.npy" in error("estimate", "huge.npy")


@pytest.mark.parametrize("content", [np.array([{}, 1]), ["a", "b"], 1j, np.zeros((4, 0), complex)], ids=repr)
def test_file_without_a_capture_is_named(y, error, content):
    np.save("odd.npy", content)
    assert "odd.npy" in error("estimate", "odd.npy")


@pytest.mark.parametrize(
    "name", ["y.npy", "link.npy", "folder.npy", "absent/out.npy", "y.npy/out.npy", "out.txt"]
)
def test_bad_output_is_refused_before_the_work(y, error, monkeypatch, name):
    os.link("y.npy", "link.npy")
    Path("folder.npy").mkdir()
    monkeypatch.setattr(pbce.Estimator, "__init__", lambda *_, **__: pytest.fail("the work began"))
    assert f"cannot write {Path(name)}" in error("estimate", "y.npy", "-o", name)
    np.testing.assert_array_equal(np.load("y.npy"), y)


def test_failed_write_leaves_the_old_file(y, error, monkeypatch):
    def fill_the_disk(stream, result):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    Path("out.npz").write_text("old")
    monkeypatch.setitem(WRITERS, ".npz", fill_the_disk)
    assert "out.npz: No space left" in error("estimate", "y.npy", "-o", "out.npz")
    assert Path("out.npz").read_text() == "old"
    assert {path.name for path in Path().iterdir()} == {"y.npy", "out.npz"}


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and POSIX permissions")
def test_replaced_file_keeps_its_link_and_permissions(y, output):
    Path("kept.npy").touch(0o640)
    Path("link.npy").symlink_to("kept.npy")
    mode = Path("kept.npy").stat().st_mode
    output("estimate", "y.npy", "-o", "link.npy")
    assert np.load("kept.npy").shape == y.shape
    assert Path("kept.npy").stat().st_mode == mode


def test_flags_describe_all_three_kinds_of_axis(y, output):
    tones = np.r_[-6:0, 1:7]
    antenna = np.exp(-2j * np.pi * 0.4 * np.sin(np.radians(25)) * np.arange(4)) * [1, 2j, -1, 1]
    tone, symbol = np.exp(-2j * np.pi * 1e5 * 7e-6 * tones), np.exp(2j * np.pi * 1e-3 * -120 * np.arange(5))
    h = np.einsum("s,f,a->sfa", symbol, tone, antenna)[:, None]
    np.save("grid.npy", np.where((tones == 3)[:, None], np.nan, h))
    np.save("gains.npy", [1, 2j, -1, 1])
    np.save("mask.npy", tones != 3)
    text = """estimate grid.npy --dims symbols,subcarriers,antennas
        --symbol-time 1e-3 --doppler-range -2e2 2e2
        --subcarrier-spacing 1e5 --subcarrier-indices -6..-1,1..6 --delay-range 0 9e-6 --sector -50 50
        --spacing-m 0.04 --carrier 2997924580 --calibration gains.npy -o h.npy --paths 1"""
    command = text.split()
    for mask in ("mask.npy", "-6..-1,1,2,4..6"):
        assert rows(output(*command, "--mask", mask))[0, 1:6:2] == pytest.approx([-120, 7, 25], rel=1e-3)
        assert distance(np.load("h.npy"), h) < 1e-6


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--dims antennas", "names 1 dimension"),
        ("--dims antenas,snapshots", "subcarriers"),
        ("--dims antennas,iq", "pairs"),
        ("--dims subcarriers,snapshots", "--subcarrier-spacing"),
        ("--subcarrier-spacing 1e3", "--dims"),
        ("--spacing-m 0.1", "--carrier"),
        ("--antenna-indices 0..3", "32 antennas"),
        ("--mask 0..32", "index 32"),
        ("--mask 1,1,0,1", "twice"),
        ("--antenna-indices 0:31", "-28..-1"),
        ("--sample-rate 1e6", "--window"),
        ("--window 9", "8 snapshots"),
        ("--channels 2", "raw IQ"),
        ("--plot absent/p.png", "cannot write"),
        ("--plot p.doc", ".png"),
    ],
)
def test_flag_that_does_not_fit_is_refused_before_the_work(y, error, monkeypatch, flags, words):
    monkeypatch.setattr(pbce.Estimator, "__init__", lambda *_, **__: pytest.fail("the work began"))
    assert words in error("estimate", "y.npy", *flags.split())


@pytest.mark.parametrize("window", [None, 3])
def test_streamed_outputs_equal_one_call(y, rng, output, monkeypatch, window):
    monkeypatch.setattr(_stream, "_BLOCK_ENTRIES", 1)
    batch = np.stack([0 * y, y, draw(rng, omega_of([10]))[0]])
    mask = rng.random((3, 32)) < 0.9
    np.save("b.npy", batch.transpose(1, 2, 0))
    np.save("mask.npy", mask.T)
    flags = ["--dims", "antennas,snapshots,batch", "--mask", "mask.npy", *(["--window", 3] if window else [])]
    for extension in WRITERS:
        output("estimate", "b.npy", *flags, "-o", f"out{extension}")
    want = pbce.estimate(np.stack([batch[..., k : k + 3] for k in (0, 3, 5)]) if window else batch, mask=mask)
    h = want.channel
    whole = np.concatenate([h[0], h[1], h[2][..., 1:]], -1) if window else h
    np.testing.assert_array_equal(np.load("out.npy"), whole.transpose(1, 2, 0))
    for name in ("out.npz", "out.mat", "out.json"):
        got = pbce.load_result(name)
        for field in SMALL_FIELDS if name == "out.json" else SMALL_FIELDS | LARGE_FIELDS:
            np.testing.assert_array_equal(getattr(got, field), getattr(want, field), strict=True)
    listed, found = np.genfromtxt("out.csv", delimiter=",", names=True), np.isfinite(want.angle_deg)
    np.testing.assert_array_equal(listed["angle_deg"], want.angle_deg[found])
    np.testing.assert_array_equal(listed["item_0"], np.nonzero(found)[0])


def test_bad_entry_late_in_a_stream_is_located_and_leaves_no_output(y, error, monkeypatch):
    monkeypatch.setattr(_stream, "_BLOCK_ENTRIES", 1)
    y[5, 7] = np.nan
    np.save("y.npy", y.T)
    assert "[7, 5]" in error(
        "estimate", "y.npy", "--dims", "snapshots,antennas", "--window", 2, "-o", "h.npy"
    )
    assert [path.name for path in Path().iterdir()] == ["y.npy"]


def test_long_recording_is_cut_unasked(y, output, monkeypatch):
    monkeypatch.setattr(_stream, "_LONG_ENTRIES", 1000)
    np.save("long.npy", np.tile(y[:4], 256))
    assert "2 windows of 1,024" in output("estimate", "long.npy", "--method", "pbce", "--paths", 2)


@pytest.mark.parametrize("flags", [(), ("--window", 4)], ids=str)
def test_plot_is_written(y, output, flags):
    output("estimate", "y.npy", "--plot", "p.png", *flags)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_weak_paths_are_counted_with_their_share(y, output):
    power = pbce.estimate(y).power
    assert f"1 weaker path, with {100 * power[1] / power.sum():.3g}%" in output(
        "estimate", "y.npy", "--top", 1
    )


def test_info_lists_a_file(y, output):
    np.savez("two.npz", a=y, b=y[:2])
    assert re.search(r"(?s)a +\(32, 8\) +complex128.*b +\(2, 8\).*--variable", output("info", "two.npz"))
    assert "32 antennas x 8 snapshots" in output("info", "y.npy")


def test_calibration_restores_the_angles(y, rng, output):
    gains = np.exp(2j * np.pi * rng.random((32, 1)))
    np.save("known.npy", gains * pbce.steering(omega_of([-10]), 32))
    np.save("y.npy", gains * y)
    output("calibrate", "known.npy", "--angle", -10, "-o", "gains.npy")
    text = output("estimate", "y.npy", "--calibration", "gains.npy")
    assert sorted(rows(text)[:, 1]) == pytest.approx(ANGLES_DEG, abs=0.1)


def test_junk_on_masked_tones_of_a_measured_capture_has_no_effect(y, data, capsys):
    mask = data / "wifi_nexmon80/bcm43455_mask.npy"
    packets = np.load(data / "wifi_nexmon80/bcm43455_halfband.npy")[:2]
    flags = ["--dims", "batch,subcarriers", "--subcarrier-spacing", 312.5e3, "--mask", mask, "--json"]
    np.save("junk.npy", packets)
    np.save("clean.npy", packets * np.load(mask))
    printed = []
    for name in "junk.npy", "clean.npy":
        assert main(["estimate", name, *map(str, flags)]) == 0
        printed.append(capsys.readouterr())
    assert printed[0] == printed[1]

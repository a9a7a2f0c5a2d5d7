"""The command says what is wrong with a capture, and its own advice mends it."""

import csv
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from common import add_noise, complex_normal, distance, omega_of
from receivers import WIFI_TONES

import pbce
from pbce.cli import _repairs, main

TONES = "--dims subcarriers,snapshots --subcarrier-spacing 312.5e3 --subcarrier-indices"
RADAR = (
    "--dims symbols,antennas,chirp --symbol-time 1e-4 --chirp-slope 30e12 --sample-rate 5e6 --carrier 77e9"
)
PBCE = [sys.executable, "-m", "pbce"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def source(rng, snapshots=2000, gains=1):
    """One, at 20° and 20 dB."""
    h = 8**0.5 * pbce.steering(omega_of([20]), 8) @ complex_normal(rng, 1, snapshots)
    return add_noise(rng, np.reshape(gains, (-1, 1)) * h, 20)


@pytest.fixture
def mended(output):
    """Follows the advice of the only finding, which `info` gives too, and returns the result."""

    def run(command, kind):
        texts = [output(*verb, *command.split()) for verb in (["estimate", "--max-paths", 3], ["info"])]
        (finding,), (same,) = (re.findall(r"^Finding, (.*(?:\n  .*)*)", text, re.MULTILINE) for text in texts)
        assert finding == same
        assert finding.startswith(f"{kind}: ")
        advice = re.search(r"--remove-mean|--skip-empty|--\S+ \S+(?=\.$)", finding)[0]
        assert "Finding" not in output("estimate", *command.split(), *advice.split(), "-o", "mended.npz")
        return pbce.load_result("mended.npz")

    return run


def offset(rng, y):
    return y + complex_normal(rng, 8, 1)


def dead(_, y):
    return y * (np.arange(8) != 3)[:, None]


def disconnected(rng, y):
    return np.where((np.arange(8) == 0)[:, None], 0.1 * complex_normal(rng, *y.shape), y)


def noisier(rng, y):
    return y + 0.1 * complex_normal(rng, *y.shape) * (np.arange(8) == 5)[:, None]


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (offset, "dc-offset"),
        (dead, "dead-entries"),
        (disconnected, "dead-entries"),
        (noisier, "unequal-noise"),
        (lambda _, y: y.T, "transposed"),
    ],
)
def test_the_advice_leaves_the_one_source(rng, mended, fault, kind):
    np.save("y.npy", fault(rng, source(rng, 500)))
    result = mended("y.npy", kind)
    assert result.angle_deg == pytest.approx([20], abs=0.1)
    assert result.noise_var == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("fill", [0, -1, np.nan])
@pytest.mark.parametrize("is_virtual", [False, True])
def test_snapshots_that_were_never_written_are_left_out(rng, output, mended, monkeypatch, fill, is_virtual):
    monkeypatch.setattr(_repairs, "_BLOCK_ENTRIES", 8 * 100)
    y = source(rng, 600)
    with h5py.File("y.h5", "w") as file:
        if is_virtual:
            layout = h5py.VirtualLayout((8, 900), complex)
            for k, name in enumerate(["a.h5", "lost.h5", "b.h5"]):
                layout[:, 300 * k : 300 * k + 300] = h5py.VirtualSource(name, "y", (8, 300))
            file.create_virtual_dataset("y", layout, fillvalue=np.complex128(fill))
            for name, part in zip(["a.h5", "b.h5"], np.split(y, 2, 1), strict=True):
                with h5py.File(name, "w") as other:
                    other["y"] = part
        else:
            dataset = file.create_dataset(
                "y", (8, 900), complex, chunks=(8, 50), fillvalue=np.complex128(fill)
            )
            dataset[:, :300], dataset[:, 600:] = np.split(y, 2, 1)
    if np.isnan(fill):
        assert "--skip-empty" in output("info", "y.h5")
        output("estimate", "y.h5", "--skip-empty", "-o", "mended.npz")
    result = pbce.load_result("mended.npz") if np.isnan(fill) else mended("y.h5", "empty-snapshots")
    assert distance(result.channel, pbce.estimate(y).channel) < 1e-9


def test_tracks_keep_the_times_of_the_file(rng, output, monkeypatch):
    y = source(rng, 400)
    y[:, 100:300] = 0
    np.save("y.npy", y)
    times = []
    monkeypatch.setattr(pbce.plots, "plot_tracks", lambda *given, **_: times.extend(given[0]))
    output("estimate", "y.npy", "--skip-empty", "--window", 100, "--plot", "p.png")
    assert times == [49.5, 349.5]


def test_missing_cells_of_a_table_are_left_out(rng, output, error):
    y = source(rng, 50)
    lines = [",".join(map(str, row)) for row in y]
    lines[2] = lines[2].rsplit(",", 2)[0] + ",,"
    Path("y.csv").write_text("\n".join(lines))
    assert "--skip-empty" in error("estimate", "y.csv")
    output("estimate", "y.csv", "--skip-empty", "-o", "h.npy")
    assert distance(np.load("h.npy"), pbce.estimate(y[:, :-2]).channel) < 1e-9


@pytest.mark.parametrize(("width", "first", "turn"), [(40, 0, 1j), (80, -64, -1)])
def test_turned_sub_bands_are_undone(rng, mended, width, first, turn):
    tones = WIFI_TONES[width]
    h = np.exp(-2j * np.pi * 312.5e3 * np.outer(tones, [60e-9, 200e-9])) @ (
        complex_normal(rng, 2, 4) * [[2], [1]]
    )
    np.save("y.npy", add_noise(rng, h * np.where(tones >= first, turn, 1)[:, None], 20))
    np.save("tones.npy", tones)
    result = mended(f"y.npy {TONES} tones.npy", "phase-step")
    assert sorted(result.delay_s) == pytest.approx([60e-9, 200e-9], abs=1e-9)


def test_null_tones_and_a_dead_antenna_of_one_grid_are_masked(rng, output):
    tones = np.arange(-32, 32)
    h = np.exp(-2j * np.pi * 312.5e3 * 90e-9 * tones)[:, None, None] * source(rng, 4, 1)
    np.save("y.npy", dead(rng, add_noise(rng, h, 10)) * np.isin(tones, WIFI_TONES[20])[:, None, None])
    command = f"estimate y.npy {TONES.replace('rs,', 'rs,antennas,')} -32..31 -o r.npz".split()
    masks = re.findall(r"--mask-out \S+(?=\.$)", output(*command), re.MULTILINE)
    assert masks == ["--mask-out subcarriers=-32..-29,0,29..31", "--mask-out antennas=3"]
    assert "Finding" not in output(*command, *" ".join(masks).split())
    assert pbce.load_result("r.npz").delay_s[0] == pytest.approx(90e-9, abs=1e-9)


@pytest.mark.parametrize("is_staggered", [False, True])
def test_a_mover_is_found_behind_static_reflectors(rng, mended, is_staggered):
    def echo(range_m, speed, sine):
        slow, antenna, fast = np.ix_(np.arange(32) * 1e-4, np.arange(4), np.arange(64) / 5e6)
        turns = 2 * (30e12 * range_m * fast + 77e9 * speed * slow) / 299_792_458 + antenna * sine / 2
        return np.exp(2j * np.pi * turns)

    room = sum(gain * echo(rng.uniform(1, 24), 0, rng.uniform(-1, 1)) for gain in complex_normal(rng, 120))
    np.save("y.npy", add_noise(rng, room + 0.3 * echo(9, 1.5, 0.5), 10))
    np.save("sent.npy", np.broadcast_to((np.arange(32)[:, None] % 2 == [0, 0, 1, 1])[..., None], room.shape))
    result = mended(f"y.npy {RADAR}" + " --mask sent.npy" * is_staggered, "dc-offset")
    assert np.r_[result.range_m, result.velocity_m_s, result.angle_deg] == pytest.approx(
        [9, 1.5, 30], rel=0.02
    )
    assert distance(result.predict(result.axes), result.channel) < 1e-9


def test_clipping_is_said_and_has_no_flag(rng, output):
    np.save("y.npy", np.clip(source(rng).view(float), -1, 1).view(complex))
    assert re.search(r"Finding, clipping: 1\d% [^-]*$", output("estimate", "y.npy"))


def test_calibration_does_not_lock_on_to_an_offset(rng, output):
    gains = np.exp(2j * np.pi * rng.random(8))
    np.save("y.npy", offset(rng, source(rng, gains=gains)))
    with pytest.raises(AssertionError, match="second direction"):
        output("calibrate", "y.npy", "--angle", 20)
    assert "Finding" not in output("calibrate", "y.npy", "--angle", 20, "--remove-mean", "-o", "g.npy")
    assert distance(np.load("g.npy"), gains / gains[0]) < 0.01


def test_calibrate_and_json_give_findings_too(rng, capsys):
    np.save("y.npy", offset(rng, source(rng)))
    assert main(["calibrate", "y.npy", "--angle", "20"]) == 0
    assert re.search(r"dc-offset[^$]*--remove-mean", capsys.readouterr().out)
    assert main(["estimate", "y.npy", "--json"]) == 0
    assert re.search(r"warning: dc-offset.*--remove-mean", capsys.readouterr().err)


def test_the_mean_is_removed_in_each_window(rng, output):
    np.save("y.npy", np.hstack([offset(rng, source(rng, 200)) for _ in range(3)]).astype(np.complex64))
    output("estimate", "y.npy", "--remove-mean", "--window", 200, "-o", "r.npz")
    result = pbce.load_result("r.npz")
    assert result.angle_deg.ravel() == pytest.approx([20] * 3, abs=0.1)
    assert result.channel.dtype == np.complex64


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--remove-mean --window 1", "several symbols, or snapshots"),
        ("--remove-mean --dims antennas,batch", "several symbols, or snapshots"),
        ("--noise-cov 9:2", "index 9"),
        ("--operator 2:x", "'x'"),
        ("--mask-out symbols=0..3", "indices of one axis"),
        ("--dims antennas,chirp", "--chirp-slope and --sample-rate"),
        ("--range 0 5", "--dims"),
        ("--format wifi", "intel5300"),
        ("--shape 8by50", "--shape"),
        ("--columns 1..3", ".csv"),
    ],
)
def test_a_flag_that_does_not_fit_is_named(rng, error, flags, words):
    np.save("y.npy", source(rng, 50))
    assert words in error("estimate", "y.npy", *flags.split())


def test_warnings_name_the_flags_of_every_axis(rng, capsys):
    np.save("noise_var.npy", complex_normal(rng, 4, 4, 8, 8).real)
    flags = """--dims antennas,antennas,subcarriers,symbols --spacing 1 --subcarrier-spacing 1e6
        --delay-range 0 3e-6 --symbol-time 1e-3 --doppler-range -900 900"""
    assert main(["estimate", "noise_var.npy", *flags.split()]) == 0
    warned = capsys.readouterr().err
    assert re.findall(r"On axis (\d).*?(--[a-z-]+)", warned) == [
        ("0", "--sector"),
        ("1", "--sector"),
        ("2", "--delay-range"),
        ("3", "--doppler-range"),
    ]
    assert not re.search(r"_|\by\b", warned)
    assert main(["estimate", "noise_var.npy", "--variable", "noise_var"]) == 2
    assert "noise_var.npy holds" in capsys.readouterr().err


def test_the_table_has_plain_digits_and_the_picture_its_names(rng, output):
    h = np.exp(-2j * np.pi * 312.5e3 * np.outer(np.arange(64), [80e-9, 400e-9])) @ [1000, 100]
    np.save("y.npy", add_noise(rng, h[:, None] * np.exp(0.3j * np.arange(8)), -20))
    flags = "--dims subcarriers,symbols --subcarrier-spacing 312.5e3 --symbol-time 1e-3 --plot p.svg"
    heading, *rows = output("estimate", "y.npy", *flags.split()).split("\n\n")[1].splitlines()[2:]
    assert " ".join(heading.split()) == "path delay (ns) std Doppler shift (Hz) std power (dB)"
    assert not re.search("[a-z]", "".join(rows))
    values = np.array([row.split() for row in rows], float)
    assert values[:, [1, 3, 5]] == pytest.approx(np.array([[80, 47.75, 0], [400, 47.75, -20]]), abs=0.5)
    assert (values[:, [2, 4]] > 0).all()
    assert all(name in Path("p.svg").read_text() for name in ("Delay (ns)", "Doppler shift (Hz)"))


def test_a_name_that_the_terminal_lacks_does_not_lose_the_result(rng):
    np.save("信道.npy", source(rng, 50))
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ran = subprocess.run([*PBCE, "estimate", "信道.npy"], capture_output=True, env=environment, check=True)
    assert b"\\u4fe1\\u9053.npy" in ran.stdout
    assert b"1 path" in ran.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_sigterm_leaves_nothing(rng):
    np.save("y.npy", np.tile(source(rng, 8).astype("c8"), (20_000, 1, 1)))
    with subprocess.Popen([*PBCE, "estimate", "y.npy", "--method", "cme", "-o", "out.npz"]) as child:
        while len(list(Path().iterdir())) < 2 and child.poll() is None:
            time.sleep(0.01)
        child.terminate()
    assert child.returncode == 128 + signal.SIGTERM
    assert [path.name for path in Path().iterdir()] == ["y.npy"]


def test_progress_in_a_log_is_plain_lines(rng, capsys, monkeypatch):
    from pbce._util import progress

    monkeypatch.setattr(progress, "_SECONDS_IN_LOG", 0)
    np.save("y.npy", np.tile(source(rng, 8), (200, 1, 1)))
    with progress.progress_bar(shown=True, total=2, desc="outer") as outer:
        assert main(["estimate", "y.npy"]) == 0
        outer.update()
    logged = capsys.readouterr().err
    assert re.search(r"^100% 4/4 .*block", logged, re.MULTILINE)
    assert all(line.isprintable() and line.isascii() and line for line in logged[:-1].split("\n"))


@pytest.mark.parametrize(
    ("file", "flags", "heading", "low", "high"),
    [
        (
            "vna_microstrip/P1-MSL_Thru_100-P2.s2p",
            "--max-paths 4",
            "delay",
            0.6,
            0.8,
        ),  # 100 mm, and connectors
        ("wifi_logs/nexmon4358.pcap", "", "delay", 100, 200),
        ("wifi_logs/esp32.csv", "--format esp32", "delay", -50, 50),
    ],
)
def test_measured_files_need_no_axes(data, output, file, flags, heading, low, high):
    text = output("estimate", data / file, *flags.split())
    assert low < float(re.search(rf"path +{heading} \(ns\).*\n +1 +(\S+)", text)[1]) < high
    assert "Finding" not in text


def test_the_measured_radar_frame_has_its_peaks_where_the_fft_has(data, output):
    file = data / "radar_ti_frame/frame.npy"
    flags = "--dims symbols,antennas,chirp --symbol-time 184e-6 --chirp-slope 60e12 --sample-rate 2.5e6"
    assert "--remove-mean" in output("info", file, *flags.split()[:2])
    output("estimate", file, *flags.split(), "--remove-mean", "--max-paths", 8, "-o", "r.npz")
    power = (abs(np.fft.fft2(np.load(file), axes=(0, 2))) ** 2).sum(1)[1:]
    doppler_bin, range_bin = np.unravel_index(power.argmax(), power.shape)
    result = pbce.load_result("r.npz")
    assert result.range_m[0] == pytest.approx(range_bin * 299_792_458 / (2 * 24e6 * 128), abs=0.05)
    assert -result.doppler_hz[0] == pytest.approx(np.fft.fftfreq(128, 184e-6)[doppler_bin + 1], abs=43)


def test_the_table_of_paths_has_what_the_screen_shows_and_each_windows_time(rng, output):
    steering = np.exp(-1j * np.outer(np.arange(8), omega_of([20, -30]))) * [1, 0.5]
    np.save("y.npy", add_noise(rng, steering @ complex_normal(rng, 2, 250), 20))
    printed = output("estimate", "y.npy", "--window", 100, "--sample-rate", 1000, "-o", "a.csv")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    # The last window reaches back, so that it is full.
    assert [float(row["time_s"]) for row in rows] == pytest.approx(np.repeat([0.0495, 0.1495, 0.1995], 2))
    assert [f"{float(row['power_db']):.1f}" for row in rows] == re.findall(r"(?m)^ +[12] .* (\S+)$", printed)
    assert [f"{float(row['entry_power_db']):z.1f}" for row in rows[::2]] == re.findall(
        r"has (\S+) dB", printed
    )
    assert "Window 1 at 0.1495 s" in printed
    output("estimate", "y.npy", "--sector", 0, 90, "-o", "a.csv")
    (row,) = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert (row["flag_names"], row["flags"]) == ("OUTSIDE_RANGE", "4")

"""The files of network analysers, radars and sound cards."""

import pickle
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from common import complex_normal, distance
from recordings import atheros_record, codes

import pbce
from pbce._files import captures
from pbce._files.samples import in_iq_order
from pbce.cli import main

HERTZ = 2.4e9 + 1e6 * np.arange(40)
S = np.exp(-2j * np.pi * HERTZ[:, None, None] * np.array([[2, 9], [600, 4]]) * 1e-9) * [
    [0.1, 0.2],
    [0.7, 0.3],
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touchstone(unit="Hz", form="RI", hertz=HERTZ, digits=12):
    """Two ports come as S11, S21, S12, S22."""
    s, degrees = S.swapaxes(1, 2).reshape(-1, 4), np.angle(S.swapaxes(1, 2).reshape(-1, 4), deg=True)
    pairs = {"RI": (s.real, s.imag), "MA": (abs(s), degrees), "DB": (20 * np.log10(abs(s)), degrees)}[form]
    scale = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}[unit]
    rows = zip(hertz / scale, np.stack(pairs, -1).reshape(-1, 8), strict=True)
    return "".join(f"{f:.{digits}g} {' '.join(map(str, row))}\n" for f, row in rows)


@pytest.mark.parametrize("unit", ["Hz", "kHz", "MHz", "GHz"])
@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
def test_touchstone_in_each_unit_and_form_gives_the_delay(unit, form):
    Path("line.s2p").write_text(f"! a cable\n# {unit} S {form} R 50\n{touchstone(unit, form)}")
    y, axes, mask = pbce.load_capture("line.s2p")
    assert distance(y, S[:, 1, 0]) < 1e-12
    assert distance(pbce.load("line.s2p", "s12"), S[:, 0, 1]) < 1e-12
    assert (mask, (axes[0].indices * axes[0].spacing_hz).tolist()) == (None, pytest.approx(HERTZ, rel=1e-12))
    assert pbce.estimate(y, axes).delay_s[0] == pytest.approx(600e-9)  # over half the period


@pytest.mark.parametrize(
    "text",
    [
        touchstone("GHz", "MA"),
        "# ri r 50 MHZ\n" + touchstone("MHz"),
        "# MHz S RI R 50\n" + touchstone("MHz").replace(".", ","),
        "# Hz S RI R 50\n" + touchstone().replace("\n", " ! Ω\r\n") + "1e9 1.5 0.3 40 0.2\n",
        "[Version] 2.0\n# Hz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
        f"[Number of Frequencies] 40\n[Network Data]\n{touchstone()}[End]\n",
    ],
    ids=["no options", "any order", "decimal commas", "noise data", "version 2"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_touchstone_spellings(text, encoding):
    Path("LINE.S2P").write_text(text, encoding)
    assert distance(pbce.load("LINE.S2P"), S[:, 1, 0]) < 1e-12


def test_one_port_and_three():
    Path("a.s1p").write_text("# Hz RI\n1 0.5 0\n2 0 0.5\n")
    Path("a.s3p").write_text(
        "# Hz RI\n" + "".join(f"{f} 1 0 2 0 3 0\n4 {f} 5 0 6 0\n7 0 8 0 9 0\n" for f in (1, 2))
    )
    assert (pbce.load("a.s1p").tolist(), pbce.load("a.s3p").tolist()) == ([0.5, 0.5j], [4 + 1j, 4 + 2j])


def test_rounded_frequencies_lie_on_their_grid_and_segments_do_not():
    Path("a.s2p").write_text("# GHz RI\n" + touchstone("GHz", hertz=np.linspace(1e9, 2e9, 40), digits=5))
    (axis,) = pbce.load_capture("a.s2p").axes
    assert np.diff(axis.indices).tolist() == [1] * 39
    assert axis.spacing_hz == pytest.approx(1e9 / 39)
    hertz = np.r_[np.linspace(1e9, 1.1e9, 25), np.linspace(1.1e9, 2e9, 15)]
    Path("a.s2p").write_text("# Hz RI\n" + touchstone(hertz=hertz))
    with pytest.warns(UserWarning, match="repeats 1 "):
        y, (axis,), _ = pbce.load_capture("a.s2p")
    assert len(y) == 39
    assert (axis.indices - axis.indices[0]) * axis.spacing_hz == pytest.approx(np.unique(hertz) - 1e9, abs=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# Hz RI\n" + touchstone()[:-60], "truncated"),
        ("# Hz RI\n", "0 frequencies"),
        ("# THz RI\n" + touchstone(), "'thz'"),
        ("# Hz RI\n" + touchstone() * 2, "frequency falls"),
        ("# s S RI R 50\n" + touchstone(), "'s', which is a unit of time"),
        ("# S RI R 50 ns\n" + touchstone(), "'ns', which is a unit of time"),
        ("# Hz RI\n" + "".join(f"{f} 0.5 0\n" for f in range(1, 31)), "has 3 numbers, where 2 port"),
        ("# Hz RI\n" + "".join(f"{f} 0.5 0 0.1 0\n" for f in range(1, 31)), "has 5 numbers"),
        ("[Version] 2.0\n# Hz RI\n[Number of Ports] 2\n[Mixed-Mode Order] D1,2 C1,2\n", "Mixed-Mode"),
    ],
)
def test_bad_touchstone_is_named(text, words):
    Path("a.s2p").write_text(text)
    with pytest.raises(ValueError, match=rf"a\.s2p.*{words}"):
        pbce.load("a.s2p")


@pytest.mark.parametrize("half", ["Lower", "Upper"])
@pytest.mark.parametrize("order", ["[Two-Port Data Order] 21_12", "[Two-Port Data Order] 12_21", ""])
def test_half_a_matrix_is_mirrored(half, order):
    Path("a.ts").write_text(
        f"[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n{order}\n[Number of Frequencies] 2\n"
        f"[Matrix Format] {half}\n[Network Data]\n1 0.1 0 0.2 0.5 0.3 0\n2 0.1 0 0.2 0.6 0.3 0\n[End]\n"
    )
    got = [pbce.load("a.ts", name)[1] for name in ("S11", "S12", "S21", "S22")]
    assert got == [0.1, 0.2 + 0.6j, 0.2 + 0.6j, 0.3]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", "ZYHG")
def test_each_kind_of_parameter_gives_the_s_of_a_known_attenuator(version, kind):
    """A matched T of 6 dB, at 75 ohms. Version 1 holds the parameters of the network divided by that."""
    z = np.array([[5, 4], [4, 5]]) / 3 * (75 if version == 2 else 1)
    h = np.array([[np.linalg.det(z), z[0, 1]], [-z[1, 0], 1]]) / z[1, 1]
    matrix = {"Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}[kind]
    text = f"# GHz {kind} RI R 75\n"
    if version == 2:
        text = f"[Version] 2.0\n{text}[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Network Data]\n"
    Path("a.s2p").write_text(text + "".join(f"{f} {' 0 '.join(map(str, matrix.T.flat))} 0\n" for f in (1, 2)))
    got = [pbce.load("a.s2p", name)[0] for name in ("S11", "S21", "S12", "S22")]
    assert got == pytest.approx([0, 0.5, 0.5, 0], abs=1e-12)


def test_a_matched_admittance_reflects_nothing():
    Path("a.s1p").write_text("# GHz Y RI R 50\n1 1 0\n2 1 0\n")
    assert pbce.load("a.s1p") == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.filterwarnings("ignore::pbce.EstimateWarning")
@pytest.mark.parametrize(
    ("megahertz", "delay_ns"),
    [
        (np.r_[1000:1100:2, 1100:3000:10], 150),
        (np.r_[1000:1200:4, 1200:3000:6], 420),  # whose period is that of 2 MHz
        (np.r_[1000:1100:2, np.linspace(1100, 3000, 214)], 350),
        (np.geomspace(100, 3000, 201), 250),
        (np.arange(1000, 1201), 920),
        (np.arange(1000, 1201), 975),
        (np.arange(1000, 1021), 920),
        (np.arange(1000, 1201), -5),
    ],
    ids=["2 and 10", "4 and 6", "no common step", "logarithmic", "0.92", "0.975", "few", "early"],
)
def test_a_cable_has_its_delay_within_the_period_of_all_steps(rng, megahertz, delay_ns):
    h = np.exp(-2e-3j * np.pi * megahertz * delay_ns) + 0.01 * complex_normal(rng, len(megahertz))
    np.savetxt("a.s1p", np.c_[megahertz, h.real, h.imag], header="MHz S RI R 50")
    result = pbce.estimate(*pbce.load_capture("a.s1p")[:2])
    assert 1e9 * result.delay_s == pytest.approx([delay_ns], abs=0.1)


def test_a_stray_frequency_moves_no_other():
    megahertz = [1000, 1010, 1020, 1030, 1040, 1041.3]
    Path("a.s1p").write_text("# MHz RI\n" + "".join(f"{f} 1 0\n" for f in megahertz))
    (axis,) = pbce.load_capture("a.s1p").axes
    assert np.diff(axis.indices) * axis.spacing_hz == pytest.approx(1e6 * np.diff(megahertz), abs=1e3)


def test_the_measured_sweep_gives_the_converted_array(data):
    y, (axis,), _ = pbce.load_capture(data / "vna_microstrip/P1-MSL_Thru_100-P2.s2p")
    np.testing.assert_array_equal(y, np.load(data / "vna_microstrip/s21_100.npy"))
    assert (axis.n[0], axis.n[-1], axis.spacing_hz) == (1, 10_000, pytest.approx(1e6))


def test_a_measured_line_is_passive_and_reciprocal(data):
    names = ("S11", "S12", "S21", "S22")
    s = np.stack([pbce.load(data / "vna_microstrip/P1-MSL_Thru_100-P2.s2p", name) for name in names], -1)
    assert np.linalg.svd(s.reshape(-1, 2, 2), compute_uv=False).max() < 1.02  # as calibrated
    assert distance(s[:, 1], s[:, 2]) < 0.1


def test_touchstone_is_not_unpickled():
    class Marker:
        def __reduce__(self):
            return open, ("unpickled", "w")

    Path("a.s2p").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(ValueError, match=r"a\.s2p"):
        pbce.load("a.s2p")
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [("skrf.io.touchstone", ["a.s2p"], "touchstone"), ("csiread", ["a.s2p", "--format", "atheros"], "wifi")],
)
def test_a_missing_extra_gives_the_install_command(monkeypatch, capsys, module, arguments, extra):
    Path("a.s2p").write_bytes(atheros_record(np.ones((56, 1, 1))))
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["estimate", *arguments]) == 2
    assert f'pip install "pbce[{extra}]"' in capsys.readouterr().err


@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize("swap_iq", [False, True])
def test_a_raw_cube_is_read_in_any_part(rng, lanes, swap_iq):
    cube = codes(rng, 5, 3, 8)
    groups = cube.reshape(-1, lanes)
    np.hstack([groups.real, groups.imag][:: -1 if swap_iq else 1]).astype("<i2").tofile("adc.bin")
    np.testing.assert_array_equal(pbce.load("adc.bin", shape=(-1, 3, 8), lanes=lanes, swap_iq=swap_iq), cube)
    options = captures.Options(shape=(5, 3, 8), lanes=lanes, swap_iq=swap_iq)
    stored = in_iq_order(captures.find([Path("adc.bin")], options), swap_iq)
    for axis in range(3):
        np.testing.assert_array_equal(stored.part(axis, 1, 3), cube.take([1, 2], axis))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shape": (7, -1)}, r"shape \(7, -1\)"),
        ({"shape": (4, 4)}, r"shape \(4, 4\)"),
        ({"shape": (-1, -1)}, "one of them"),
        ({"shape": (-1, 3), "lanes": 2}, "multiple of 2"),
        ({"shape": (-1, 3), "channels": 3}, "--channels"),
    ],
)
def test_a_shape_that_does_not_fit_is_named(rng, options, words):
    complex_normal(rng, 24).astype("c8").tofile("a.cf32")
    with pytest.raises(ValueError, match=words):
        pbce.load("a.cf32", **options)


def test_a_file_that_knows_no_axes_is_ready_all_the_same(rng):
    np.save("row.npy", row := complex_normal(rng, 1, 8))
    y, axes, mask = pbce.load_capture("row.npy")
    assert (y.tolist(), axes, mask) == (row[0].tolist(), None, None)


@pytest.mark.parametrize("bits", [12, 14])
def test_samples_without_their_signs_give_a_finding_whose_remedy_mends_them(rng, capsys, bits):
    beat = np.round(300 * np.exp(1j * np.arange(64)) + 10 * complex_normal(rng, 16, 4, 64))
    groups = beat.reshape(-1, 2)
    (np.hstack([groups.real, groups.imag]).astype(int) % 2**bits).astype("<i2").tofile("adc.bin")
    np.testing.assert_array_equal(pbce.load("adc.bin", shape=(-1, 4, 64), lanes=2, bits=bits), beat)
    flags = "adc.bin --lanes 2 --shape -1,4,64 --dims symbols,antennas,chirp"
    assert main(["info", *flags.split()]) == 0
    assert f"--bits {bits}." in " ".join(capsys.readouterr().out.split())
    assert main(["info", *flags.split(), "--bits", str(bits)]) == 0
    assert "shows no fault" in capsys.readouterr().out
    with pytest.raises(ValueError, match=r"adc\.bin holds \d+, which is no code of 10 bits"):
        pbce.load("adc.bin", shape=(-1, 4, 64), lanes=2, bits=10)


def test_a_measured_frame_that_was_saved_without_signs_is_found_and_mended(data):
    """Its owner's file is so. Codes that are centred in their range are no such fault."""
    frame = np.load(data / "radar_ti_frame/frame.npy")[:8]
    np.save("y.npy", (frame.view(np.float32) % 2**16).view(np.complex64))
    (finding,) = pbce.diagnose(pbce.load("y.npy"))
    assert (finding.kind, "bits=16" in finding.message) == ("lost-signs", True)
    np.testing.assert_array_equal(pbce.load("y.npy", bits=16), frame)
    assert "lost-signs" not in [one.kind for one in pbce.diagnose(frame + 2048 * (1 + 1j))]


@pytest.mark.parametrize(("width", "zero"), [(1, 128), (2, 0), (4, 0)])
@pytest.mark.parametrize("antennas", [1, 3])
def test_wav_has_a_row_for_each_channel_or_each_pair(rng, width, zero, antennas):
    y = codes(rng, antennas, 50)
    rows = np.stack([y.real, y.imag], 1).reshape(-1, 50)
    with wave.open("SDR.WAV", "wb") as file:
        file.setparams((len(rows), width, 48_000, 0, "NONE", ""))
        file.writeframes((rows.T + zero).astype(f"<{'u' if zero else 'i'}{width}").tobytes())
    np.testing.assert_array_equal(pbce.load("SDR.WAV"), rows)
    np.testing.assert_array_equal(pbce.load("SDR.WAV", iq=True), y.squeeze())
    stored = captures.find([Path("SDR.WAV")], captures.Options(iq=True))
    assert stored.facts == {"sample_rate_hz": 48_000}
    np.testing.assert_array_equal(stored.part(len(stored.shape) - 1, 5, 9), y.squeeze()[..., 5:9])


def test_wav_files_of_other_programs():
    folder = Path(scipy.io.__file__).parent / "tests/data"
    if not folder.exists():
        pytest.skip("this SciPy comes without its test files")
    for name in ("test-44100Hz-2ch-32bit-float-be.wav", "test-8000Hz-le-2ch-1byteu.wav"):
        rows = pbce.load(folder / name).astype(float)
        assert len(rows) == 2
        assert abs(rows.mean()) < 0.1 * rows.std()  # Sound has no mean.
    with pytest.warns(UserWarning, match="shorter than its header"):
        pbce.load(folder / "test-44100Hz-le-1ch-4bytes-early-eof.wav")
    with pytest.raises(ValueError, match=r"ulaw\.wav.*MULAW"):
        pbce.load(folder / "test-8000Hz-le-1ch-1byte-ulaw.wav")
    with pytest.raises(ValueError, match="even number of real channels"):
        pbce.load(folder / "test-8000Hz-le-3ch-5S-24bit.wav", iq=True)

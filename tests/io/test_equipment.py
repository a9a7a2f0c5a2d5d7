"""The files of network analysers, Wi-Fi cards and radars."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from common import complex_normal, distance
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from recordings import atheros_record, esp32_line, intel_record, nexmon_pcap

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


def codes(rng, *shape):
    return rng.integers(-100, 100, (*shape, 2)) @ [1, 1j]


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
    ],
)
def test_bad_touchstone_is_named(text, words):
    Path("a.s2p").write_text(text)
    with pytest.raises(ValueError, match=rf"a\.s2p.*{words}"):
        pbce.load("a.s2p")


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
    Path("a.s2p").touch()
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["estimate", *arguments]) == 2
    assert f'pip install "pbce[{extra}]"' in capsys.readouterr().err


@pytest.mark.parametrize(("name", "tones"), [("intel5300", 30), ("atheros", 56)])
def test_measured_logs_give_the_converted_arrays(data, name, tones):
    y, axes, _ = pbce.load_capture(data / f"wifi_logs/{name}.dat", format=name)
    np.testing.assert_array_equal(y.astype(np.complex64), np.load(data / f"wifi_csiread/{name}.npy"))
    assert axes == [
        pbce.Subcarriers(np.load(data / f"wifi_csiread/{name}_subcarriers.npy"), 312.5e3),
        pbce.Antennas(3),
    ]
    assert y.shape[1] == tones


def test_the_measured_pcap_and_sweep_give_the_converted_arrays(data):
    y, (axis,), mask = pbce.load_capture(data / "wifi_logs/nexmon4358.pcap")
    want = np.load(data / "wifi_nexmon80/bcm4358_80mhz.npy") * np.where(axis.indices >= -64, -1, 1)
    np.testing.assert_array_equal(y[..., 0], want)
    np.testing.assert_array_equal(mask, np.load(data / "wifi_nexmon80/bcm4358_mask.npy"))
    y, (axis,), _ = pbce.load_capture(data / "vna_microstrip/P1-MSL_Thru_100-P2.s2p")
    np.testing.assert_array_equal(y, np.load(data / "vna_microstrip/s21_100.npy"))
    assert (axis.n[0], axis.n[-1], axis.spacing_hz) == (1, 10_000, pytest.approx(1e6))


def log_of(name, width):
    """Two packets of one path at 100 ns, with the sub-bands turned as they are sent."""
    tones = {
        "intel5300": np.r_[-28:0:2, -1, 1:28:2, 28] if width == 20 else np.arange(-58, 59, 4),
        "atheros": np.r_[-28:0, 1:29] if width == 20 else np.r_[-58:-1, 2:59],
    }.get(name, np.arange(-1.6 * width, 1.6 * width))
    turns = {20: 1, 40: np.where(tones >= 0, 1j, 1), 80: np.where(tones >= -64, -1, 1)}[width]
    h = np.round(100 * np.exp(-2j * np.pi * 312.5e3 * 100e-9 * tones) * turns)
    junk = np.where((tones == 0) | (tones < -1.55 * width), 120, h)
    return {
        "intel5300": lambda: 2 * intel_record(h[:, None, None], width == 40),
        "atheros": lambda: 2 * atheros_record(h[:, None, None]),
        "nexmon": lambda: nexmon_pcap([junk] * 2),
        "esp32": lambda: (esp32_line(junk, 1) * 2).encode(),
    }[name]()


LOGS = [(name, width) for name in ("intel5300", "atheros", "nexmon") for width in (20, 40)]
LOGS += [("nexmon", 80), ("esp32", 20)]


@pytest.mark.parametrize(("name", "width"), LOGS)
def test_tones_null_tones_and_turns_are_set(name, width):
    Path("log").write_bytes(log_of(name, width))
    y, axes, mask = pbce.load_capture("log", format=name)
    result = pbce.estimate(y, axes, mask=mask, method="pbce", paths=1)
    assert result.delay_s.ravel() == pytest.approx([100e-9] * 2, abs=1e-10)
    assert (result.noise_var < 1e-4 * np.mean(abs(result.channel) ** 2)).all()  # of rounding
    assert main(["estimate", "log", "--format", name, "--quiet"]) == 0


@pytest.mark.parametrize("order", [(1, 2, 0), (2, 0, 1)])
@pytest.mark.parametrize("receivers", [2, 3])
def test_intel_chains_are_put_in_the_order_of_the_antennas(rng, order, receivers):
    csi = codes(rng, 30, receivers, 2)
    Path("log").write_bytes(b"\0\3\xc1ab" + intel_record(csi, order=order))
    y, axes, _ = pbce.load_capture("log", format="intel5300")
    assert distance(y[0] / np.linalg.norm(y), csi / np.linalg.norm(csi)) < 1e-12
    assert axes[1].indices.tolist() == sorted(order[:receivers])


@pytest.mark.parametrize(("order", "mark"), [("<", b""), (">", b""), (">", b"\xff"), ("<", b"\0")])
def test_atheros_in_either_byte_order(rng, order, mark):
    csi = codes(rng, 3, 56, 2, 3)
    records = [atheros_record(one, order) for one in (csi[0], np.empty((0, 0, 0)), *csi[1:])]
    Path("log").write_bytes(mark + b"".join(records))
    np.testing.assert_array_equal(pbce.load("log", format="atheros"), csi)


def test_esp32_with_no_secondary_channel_among_other_lines(rng):
    csi = codes(rng, 64)
    own = esp32_line(csi, 0)
    head, values = own.replace(" ]", "]").split("[")
    espressif = head.replace(",0,0.0,128,", ",128,1,") + '"[' + values.strip().replace(" ", ",") + '"\r\n'
    Path("log.csv").write_text(f"type,role,mac\nI (312) wifi: started\n{own.replace(',', ';')}{espressif}")
    y, (axis,), mask = pbce.load_capture("log.csv", format="esp32")
    np.testing.assert_array_equal(y[..., 0], [csi, csi])
    assert axis.indices[mask].tolist() == [*range(-26, 0), *range(2, 27)]
    Path("log.csv").write_text(own)
    with pytest.raises(ValueError, match="--format esp32"):
        pbce.load("log.csv")


def test_a_log_of_several_kinds_of_packets_says_which_are_read(rng):
    one, two = codes(rng, 56, 3, 1), codes(rng, 56, 3, 2)
    Path("log").write_bytes(b"".join(map(atheros_record, (one, two, two))))
    with pytest.warns(UserWarning, match=r"20MHz-3x2 is read.*20MHz-3x1 \(1, 56, 3, 1\)"):
        np.testing.assert_array_equal(pbce.load("log", format="atheros"), [two, two])
    np.testing.assert_array_equal(pbce.load("log", "20MHz-3x1", format="atheros"), [one])


def test_an_unknown_chip_can_be_named(rng):
    Path("log.pcap").write_bytes(nexmon_pcap([csi := codes(rng, 64)], chip=7))
    with pytest.raises(ValueError, match=r"0x0007.*nexmon-4339"):
        pbce.load("log.pcap")
    np.testing.assert_array_equal(pbce.load("log.pcap", format="nexmon-4339"), [csi])


@pytest.mark.parametrize("name", ["intel5300", "atheros", "nexmon", "esp32"])
def test_a_log_that_is_cut_short_keeps_its_whole_packets(name):
    Path("log").write_bytes(log_of(name, 20)[:-80])
    with pytest.warns(UserWarning, match="cut short"):
        assert len(pbce.load("log", format=name)) == 1
    other = "atheros" if name == "intel5300" else "intel5300"
    with pytest.raises(ValueError, match=f"not a log of {other}"):
        pbce.load("log", format=other)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["intel5300", "atheros", "nexmon", "esp32"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(changes=st.lists(st.tuples(st.integers(0, 110), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_header_never_reaches_the_decoder(name, changes):
    content = bytearray(log_of(name, 20))
    for place, value in changes:
        content[place] = value
    Path("log").write_bytes(content)
    try:
        outcome = len(pbce.load("log", format=name))
    except ValueError as error:
        outcome = str(error)[:3]
    assert outcome in (1, 2, "log")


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

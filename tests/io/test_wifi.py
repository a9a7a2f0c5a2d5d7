"""The logs of Wi-Fi cards."""

import csv
import pickle
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from common import distance
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from recordings import atheros_record, codes, esp32_line, intel_record, nexmon_pcap

import pbce
from pbce.cli import main

MEASURED = {"intel5300.dat": "intel5300", "atheros.dat": "atheros", "esp32.csv": "esp32"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def measured(data, name):
    return pbce.load_capture(data / "wifi_logs" / name, format=MEASURED.get(name))


def levels_db(y):
    return 10 * np.log10(np.mean(abs(y) ** 2, 1))


def test_the_streams_of_one_atheros_receiver_share_its_gain_control(data):
    levels = levels_db(measured(data, "atheros.dat").y)
    assert min(np.corrcoef(*levels[:, k].T)[0, 1] for k in range(3)) > 0.99


def test_each_intel_antenna_has_the_level_that_the_card_measured_on_it(data):
    y = measured(data, "intel5300.dat").y
    rssi = np.frombuffer((data / "wifi_logs/intel5300.dat").read_bytes(), np.uint8).reshape(540, -1)[:, 13:16]
    gaps = levels_db(y.swapaxes(2, 3).reshape(540, -1, 3)) - rssi
    assert np.ptp(rssi.mean(0)) > 5
    assert np.ptp(gaps.mean(0)) < 2


@pytest.mark.parametrize("name", [*MEASURED, "nexmon4358.pcap"])
def test_echoes_come_after_the_strongest_path(data, name):
    """With I and Q the wrong way round they would come before it, and with tones out of order all round."""
    y, (axis, *_), mask = measured(data, name)
    tones = axis.indices[slice(None) if mask is None else mask]
    lines = np.moveaxis(y[:, np.isin(axis.indices, tones)], 1, -1).reshape(-1, len(tones))
    padded = np.zeros((len(lines), 1024), complex)
    padded[:, tones] = lines * np.cos(np.pi * tones / (np.ptp(tones) + 4)) ** 2
    power = abs(np.fft.ifft(padded)) ** 2
    profile = np.mean([np.roll(one / one.max(), -one.argmax()) for one in power], 0)
    after = np.arange(2 * 1024 // np.ptp(tones), 80)  # from the main lobe's end to 250 ns
    assert profile[after].sum() > 1.2 * profile[-after].sum()


@pytest.mark.parametrize(
    ("name", "gap_s", "sender", "rssi_dbm"),
    [
        ("intel5300.dat", 0.103153, None, -37.4),
        ("atheros.dat", 0.002088, "04:f0:21:2c:79:37", -43),
        ("esp32.csv", 0.003824, "3c:71:bf:6d:2a:78", -73),
        ("nexmon43455c0.pcap", 2.187565, "98:de:d0:48:92:66", -58),
    ],
)
def test_a_log_gives_its_time_stamps_sender_and_level(data, name, gap_s, sender, rssi_dbm):
    capture = pickle.loads(pickle.dumps(measured(data, name)))
    y, _, _ = capture
    assert capture.time_s[1] - capture.time_s[0] == pytest.approx(gap_s, abs=1e-6)
    assert (None if capture.sender is None else capture.sender[0]) == sender
    assert capture.rssi_dbm[0] == pytest.approx(rssi_dbm, abs=0.05)
    assert len(capture.time_s) == len(capture.rssi_dbm) == len(y)
    times = capture.symbols.indices * capture.symbols.duration_s
    assert times == pytest.approx(capture.time_s - capture.time_s[0], abs=1e-6)


def test_the_cores_of_one_frame_are_no_time_axis(data):
    capture = measured(data, "nexmon4358.pcap")
    assert (capture.chain.tolist(), capture.rssi_dbm) == ([[0, 0], [0, 1], [1, 0], [1, 1]], None)
    with pytest.raises(ValueError, match="4 cores or streams"):
        _ = capture.symbols


def test_uneven_stamps_give_the_doppler_shift_though_the_clock_wraps(rng, capsys):
    times = np.cumsum(rng.integers(500, 4000, 40))
    path = 60 * np.exp(2j * np.pi * (70e-6 * times[:, None] - 0.02 * np.arange(64))) + codes(rng, 40, 64) / 50
    stamps = (times + 2**31 - 30_000).astype(np.int32)  # which are printed with a sign
    Path("log").write_text("".join(esp32_line(np.round(h), 1, t) for h, t in zip(path, stamps, strict=True)))
    y, axes, mask = capture = pbce.load_capture("log", format="esp32")
    assert pbce.estimate(y, [capture.symbols, *axes], mask=mask).doppler_hz[0] == pytest.approx(70, abs=0.1)
    for flags, column, want in (
        (["--dims", "symbols,subcarriers"], "doppler_hz", [70]),
        ([], "time_s", capture.time_s),
    ):
        assert main(["estimate", "log", "--format", "esp32", "--paths", "1", "-o", "a.csv", *flags]) == 0
        rows = csv.DictReader(Path("a.csv").read_text().splitlines())
        assert [float(row[column]) for row in rows] == pytest.approx(want, rel=1e-3 if flags else 1e-12)
    Path("log").write_text(3 * esp32_line(np.round(path[0]), 1))
    assert main(["estimate", "log", "--format", "esp32", "--dims", "symbols,subcarriers"]) == 2
    assert "log: the time stamp of packet 1 does not rise" in capsys.readouterr().err


def test_the_status_words_of_a_measured_capture_are_masked(data):
    y, (axis,), mask = measured(data, "nexmon43455c0.pcap")
    idle = abs(y[:, mask & (axis.indices > 0), 0]) ** 2  # This half of the band holds only noise.
    assert not mask[np.isin(axis.indices, [0, 1, 2])].any()
    assert idle.mean(0).max() < 10 * np.median(idle.mean(0))


@pytest.mark.parametrize("tones", [64, 128, 256])
@pytest.mark.parametrize(("chip", "digits", "exponent"), [(0x3, 9, 5), (0x6A, 12, 6)])
def test_status_words_do_not_scale_packed_floats(rng, tones, chip, digits, exponent):
    real, imag = rng.integers(1, 2 ** (digits - 1), (2, tones))
    words = (real << (digits + exponent) | imag << exponent | (2**exponent - 8)).astype("<u4")
    first = tones // 2 + (28 if tones == 64 else 0)
    words[first : first + 3] = 0xFF << exponent | 15  # 23 binary places above the channel
    Path("log.pcap").write_bytes(nexmon_pcap([words.view("<i2").astype(float).view(complex)], chip, rssi=-50))
    y, _, mask = pbce.load_capture("log.pcap")
    got, want = abs(y[0, mask, 0]), np.hypot(real, imag)[mask]
    assert not mask[first : first + 3].any()
    assert distance(got / np.linalg.norm(got), want / np.linalg.norm(want)) < 1e-3


@pytest.mark.parametrize("link", [113, 276, 127])
def test_a_capture_is_read_by_its_link_type(data, link):
    """The headers are those of libpcap's sll.h."""
    content, address = (data / "wifi_logs/nexmon4358.pcap").read_bytes(), b"NEXMON\0\0"
    header = struct.pack(">3H8sH", 1, 1, 6, address, 0x800)
    if link == 276:
        header = struct.pack(">H2xIHBB8s", 0x800, 3, 1, 1, 6, address)
    frames = [header + content[start + 30 : start + 1100] for start in range(24, len(content), 1100)]
    records = (struct.pack("<8xII", len(frame), len(frame)) + frame for frame in frames)
    Path("any.pcap").write_bytes(content[:20] + struct.pack("<I", link) + b"".join(records))
    if link == 127:
        with pytest.raises(ValueError, match=r"any\.pcap.*link type is 127"):
            pbce.load("any.pcap")
    else:
        np.testing.assert_array_equal(pbce.load("any.pcap"), pbce.load(data / "wifi_logs/nexmon4358.pcap"))


def newer_line(values):
    head = f"CSI_DATA,7,1a:00:00:00:00:00,-23,11,-96,32,4,11,372852,47,0,{len(values)},0"
    return f'{head},"[{",".join(map(str, values))}]"\n'


@pytest.mark.parametrize(
    ("size", "inner", "outer", "spacing_hz", "fields"),
    [
        *((size, *ends, 312.5e3, fields) for size, *ends in [(64, 1, 28), (57, 1, 28)] for fields in (1, 2)),
        *((size, 2, 58, 312.5e3, fields) for size in (128, 117) for fields in (1, 2)),
        *((size, 2, 122, 78.125e3, 1) for size in (256, 245)),
    ],
)
def test_each_layout_of_the_c5_and_c6_gives_the_delay(size, inner, outer, spacing_hz, fields):
    tones = np.arange(size) - size // 2
    h = (
        100
        * np.exp(-2j * np.pi * spacing_hz * 100e-9 * tones)
        * ((abs(tones) >= inner) & (abs(tones) <= outer))
    )
    h *= np.where((tones > 0) & (outer == 58), 1j, 1)
    values = np.round(np.c_[h.imag, h.real]).astype(int).ravel().tolist()
    Path("log").write_text("type,seq,mac,rssi,rate,len,first_word,data\n" + newer_line(values * fields))
    y, axes, mask = capture = pbce.load_capture("log", format="esp32")
    result = pbce.estimate(y, axes, mask=mask, method="pbce", paths=1)
    assert result.delay_s.item() == pytest.approx(100e-9, abs=1e-10)
    assert result.noise_var < 1  # of rounding
    assert (capture.time_s, capture.rssi_dbm) == ([0.372852], [-23])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (newer_line([1] * 106), "106 values, in a layout"),
        (newer_line([1] * 128).replace(",47,", ","), "14 columns"),
        (newer_line([1] * 256).replace("1,1,", "", 1), "254 values, and claims 256"),
    ],
)
def test_an_unknown_line_is_refused_by_name(line, words):
    Path("log").write_text(line)
    with pytest.raises(ValueError, match=words):
        pbce.load("log", format="esp32")


def test_an_esp32_log_as_it_is_saved_reads_like_the_plain_one(data):
    lines = (data / "wifi_logs/esp32.csv").read_text().splitlines()
    header = "type,role,mac,rssi,rate,real_timestamp,len,CSI_DATA"

    def unsigned(line):
        head, values = line.split("[")
        return f"{head}[{' '.join(str(int(value) % 256) for value in values[:-1].split())} ]"

    for saved in (
        [header, *lines],
        [f"{header},timestamp", *(f"{line},1607774756.965976" for line in lines)],
        list(map(unsigned, lines)),
        [re.sub(r",(-?\d+)(?=,)", r",\1.0", line).replace(",-", ",−") for line in lines],
    ):
        Path("log.csv").write_text("\n".join(saved))
        np.testing.assert_array_equal(
            pbce.load("log.csv", format="esp32"), measured(data, "esp32.csv").y[..., 0]
        )


@pytest.mark.parametrize("level", [40, 0])
def test_an_intel_record_of_zeros_is_an_empty_packet(rng, level):
    sound = intel_record(codes(rng, 30, 3, 1))
    Path("log").write_bytes(sound + intel_record(np.zeros((30, 3, 1)), level=level) + sound)
    y = pbce.load("log", format="intel5300")
    assert y.any((1, 2, 3)).tolist() == [True, False, True]
    np.testing.assert_array_equal(y[0], y[2])


@pytest.mark.parametrize(("name", "tones"), [("intel5300", 30), ("atheros", 56)])
def test_measured_logs_give_the_converted_arrays(data, name, tones):
    y, axes, _ = pbce.load_capture(data / f"wifi_logs/{name}.dat", format=name)
    want = np.load(data / f"wifi_csiread/{name}.npy")
    if name == "atheros":  # which csiread gave with the stream as the fastest index
        want = want.reshape(-1, tones, 2, 3).swapaxes(2, 3)
    np.testing.assert_array_equal(y.astype(np.complex64), want)
    assert axes == [
        pbce.Subcarriers(np.load(data / f"wifi_csiread/{name}_subcarriers.npy"), 312.5e3),
        pbce.Antennas(3),
    ]
    assert y.shape[1] == tones


def test_the_measured_pcap_gives_the_converted_array(data):
    y, (axis,), mask = pbce.load_capture(data / "wifi_logs/nexmon4358.pcap")
    want = np.load(data / "wifi_nexmon80/bcm4358_80mhz.npy") * np.where(axis.indices >= -64, -1, 1)
    np.testing.assert_array_equal(y[..., 0], want)
    np.testing.assert_array_equal(mask, np.load(data / "wifi_nexmon80/bcm4358_mask.npy"))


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

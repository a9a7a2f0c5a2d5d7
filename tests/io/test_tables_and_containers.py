"""Columns of CSV files, and the captures that lie deep in MATLAB and HDF5 files."""

import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from common import complex_normal, distance
from hypothesis import given
from hypothesis import strategies as st

import pbce
from pbce._files.formats import csv_cells
from pbce.cli import _stream, main

NAN = np.nan
CAL = np.array([[1j, 2, 3, 4]])


@pytest.fixture
def y(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return complex_normal(rng, 4, 30)


def table(text, **options):
    Path("y.csv").write_text(text)
    return pbce.load_capture("y.csv", **options)


@pytest.mark.parametrize(
    ("text", "want"),
    [
        ("1j,2j,3j,4j\n1,2,,\n", [[1j, 2j, 3j, 4j], [1, 2, NAN, NAN]]),
        ("1,2,,\n1,2,3,4\n", [[1, 2, NAN, NAN], [1, 2, 3, 4]]),
        ("Roof,,\n1j,,\n1j,2j,3j\n", [[1j, NAN, NAN], [1j, 2j, 3j]]),
        ("1j,2j\n,2j\n", [[1j, 2j], [NAN, 2j]]),
        ("a;b;c\n1j;2j;\n3j;;\n", [[1j, 2j, NAN], [3j, NAN, NAN]]),
        ("1j,2j,,\n3j,4j,,\n", [[1j, 2j], [3j, 4j]]),
        (",,1j,2j\n,,3j,4j\n", [[1j, 2j], [3j, 4j]]),
    ],
)
def test_empty_cells_are_missing_values(y, text, want):
    np.testing.assert_array_equal(table(text).y, want)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("rx0,1j,2j\nrx1,3j,4j\n", "1..2"),
        ("1j,left,2j\n3j,right,4j\n", "0,2"),
        ("Roof\nh0,h1,angle\n1j,2j,-30\n3j,4j,-20\n", "0..1"),
        ("name;angle;h0;h1\nrx0;5;1j;2j\nrx1;10;3j;4j\n", None),
    ],
)
def test_a_column_of_labels_is_skipped_by_choice(y, text, advice):
    with pytest.raises(ValueError, match=f"--columns {advice or ''}"):
        table(text)
    assert main(["estimate", "y.csv", "--columns", advice or "h0,h1", "--paths", "0"]) == 0
    columns = {"1..2": [1, 2], "0,2": [0, 2], "0..1": [0, 1], None: ["h0", "h1"]}[advice]
    assert table(text, columns=columns).y.tolist() == [[1j, 2j], [3j, 4j]]


@pytest.mark.parametrize(
    ("columns", "words"), [([5], "from 0 to 2"), (["h7"], "headings h7"), ([0, 2], "line 3: 2 values")]
)
def test_columns_that_are_not_there_are_named(y, columns, words):
    with pytest.raises(ValueError, match=words):
        table("a,b,c\n1j,2j,3j\n1j,2j\n", columns=columns)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Frequency (GHz),re,im", lambda f, h: (f / 1e9, h.real, h.imag)),
        ("h,freq_mhz", lambda f, h: (h, f / 1e6)),
        ("index,f,h", lambda f, h: (int(f / 2e6), f, h)),
        (
            "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)",
            lambda f, h: (f, -6.0, np.angle(h, deg=True)),
        ),
        ("freq[Hz],db:Trc1_S21,ang:Trc1_S21,", lambda f, h: (f, -6.0, np.angle(h, deg=True), "")),
        ("Freq(Hz),S21(DEG),S21(DB)", lambda f, h: (f, np.angle(h, deg=True), -6.0)),
        ("f (Hz),Phase (°),Level (dBm)", lambda f, h: (f, np.angle(h, deg=True), -6.0)),
        ("Frequency,S21,S21\nGHz,[dB],(deg)", lambda f, h: (f / 1e9, -6.0, np.angle(h, deg=True))),
        ("Freq (GHz),S21(DB),S21(DEG)\n-,-,-", lambda f, h: (f / 1e9, -6.0, np.angle(h, deg=True))),
        ("# freq [kHz],mag,phase (rad)", lambda f, h: (f / 1e3, abs(h), np.angle(h))),
    ],
)
def test_a_column_of_frequencies_gives_the_axis(y, header, row):
    hertz = 1e9 + 2e6 * np.arange(30)
    h = 10 ** (-6 / 20) * np.exp(-2j * np.pi * hertz * 40e-9)
    lines = [",".join(map(str, row(*one))) for one in zip(hertz, h, strict=True)]
    values, axes, _ = table("\n".join([header, *lines, *["END"] * ("BEGIN" in header)]))
    assert distance(values, h[:, None]) < 1e-12
    assert pbce.estimate(values, axes).delay_s[0] == pytest.approx(40e-9)


def test_each_magnitude_gets_the_phase_of_its_own_trace(y):
    text = "f (Hz);S11 (dB);S21 (dB);S21 (deg);S11 (deg)\n1;-20;0;90;180\n2;-20;0;-90;0\n"
    assert distance(table(text).y, [[-0.1, 1j], [0.1, -1j]]) < 1e-12


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("Freq(Hz),S21(DB)", "S21(DB)"),
        ("S21(DB),S11(DB)", "S21(DB)"),
        ("Freq(Hz),S21(DEG)", "S21(DEG)"),
        ("Freq(Hz),S11(DB),S21(DEG)", "S11(DB)"),
        ("Freq(Hz),dBS21,angS21", "dBS21"),
        ("Frequency,Formatted Data,Formatted Data", "Formatted Data"),
        ("freq (THz),a,b", "freq (THz)"),
    ],
)
def test_a_column_that_is_not_known_for_samples_is_refused_by_name(y, capsys, header, named):
    rows = "".join(f"\n{k}e9{',-1.5' * header.count(',')}" for k in (1, 2, 3))
    with pytest.raises(ValueError, match=rf"y\.csv, line 1.*{re.escape(named)}"):
        table(header + rows)
    assert main(["estimate", "y.csv"]) == 2
    assert named in capsys.readouterr().err


def test_unnamed_parts_of_a_sweep_can_be_named_by_the_dimensions(y):
    Path("y.csv").write_text(
        "f (GHz),a,b\n" + "".join(f"{k},{np.cos(k)},{-np.sin(k)}\n" for k in range(1, 9))
    )
    assert main(["estimate", "y.csv", "--dims", "subcarriers,iq", "-o", "a.npz"]) == 0
    assert pbce.load_result("a.npz").delay_s == pytest.approx([1e-9 / (2 * np.pi)])


def test_numbered_pairs_come_by_their_numbers_unless_they_are_chosen(y):
    text = "im1,im0,re1,re0\n4,2,3,1\n8,6,7,5\n"
    assert table(text).y.tolist() == [[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]]
    assert table(text, columns=["re1", "im1", "re0", "im0"]).y[0].tolist() == [3 + 4j, 1 + 2j]


def test_a_row_of_totals_is_no_sample(y):
    with pytest.warns(UserWarning, match="line 4: the row sums"):
        assert table("name,H\nrx0,1j\nrx1,2j\nTotal,3j\n", columns=["h"]).y.tolist() == [[1j], [2j]]


def test_chosen_columns_keep_the_frequencies(y):
    values, (axis,), _ = table("f (Hz),S11 re,S11 im,S21 re,S21 im\n10,1,2,3,4\n20,5,6,7,8\n", columns=[3, 4])
    assert (values.tolist(), axis.spacing_hz) == ([[3 + 4j], [7 + 8j]], 10)


def test_numbers_as_labels_round_an_empty_corner_are_not_samples(y):
    with pytest.raises(ValueError, match=r"line 1.*may not hold samples"):
        table(text := ",0.1,0.2\n-30,1j,2j\n-20,3j,4j\n")
    with pytest.raises(ValueError, match="may be a header"):
        table(text, columns=[1, 2])


def test_a_column_that_is_only_lettered_f_holds_samples(y):
    assert table("e,f\n1j,2j\n3j,4j\n").y.tolist() == [[1j, 2j], [3j, 4j]]


def test_columns_that_are_named_for_their_frequencies_hold_samples(y):
    assert table("freq_0,freq_1\n1j,2j\n3j,4j\n").y.tolist() == [[1j, 2j], [3j, 4j]]
    assert table("freq0_re,freq0_im\n1,2\n3,4\n").y.tolist() == [[1 + 2j], [3 + 4j]]


def test_a_lone_column_with_a_unit_stays_real(y):
    assert table("azimuth (deg)\n10\n20\n").y.tolist() == [[10], [20]]


def test_frequencies_with_no_unit_are_not_guessed(y):
    with pytest.raises(ValueError, match="no unit"):
        table("freq,re,im\n2.4,1,0\n2.5,0,1\n")


@given(st.lists(st.text("0123456789.e+-()jin, a", max_size=8).map(str.strip), min_size=1, max_size=3))
def test_the_fast_reading_of_cells_agrees_with_the_careful_one(cells):
    for some in (cells, [*cells[:1], "1 - 2i"], ["(1+-2j)", "", "3,5"]):
        if (fast := csv_cells._common_numbers(some)) is not None:
            np.testing.assert_array_equal(fast.values, [csv_cells.number(cell or "nan") for cell in some])


def test_a_plain_table_is_not_read_cell_by_cell(y, monkeypatch):
    np.savetxt("y.csv", y, delimiter=",")
    monkeypatch.setattr(csv_cells, "number", lambda cell: pytest.fail(f"{cell} was read alone"))
    np.testing.assert_array_equal(pbce.load("y.csv"), y)


def save_v73(y, kind):
    """As MATLAB does: transposed, with the elements of cells and struct arrays under #refs#."""

    def array(group, name, values):
        group[name] = np.rec.fromarrays([values.T.real, values.T.imag], names="real,imag")
        group[name].attrs["MATLAB_class"] = np.bytes_("double")
        return group[name].ref

    with h5py.File("y.mat", "w", userblock_size=512) as file:
        array(file, "cal", CAL)
        hidden = file.create_group("#refs#")
        references = np.array([[array(hidden, "a", y[:1, :1])], [array(hidden, "b", y)]], h5py.ref_dtype)
        file["runs" if kind == "cell" else "runs/y"] = references
        file["runs"].attrs["MATLAB_class"] = np.bytes_(kind)
    with Path("y.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_hidden(y, kind):
    """Returns the file, and the capture's name."""
    if kind.endswith("7.3"):
        save_v73(y, kind.split()[0])
    elif kind in ("cell", "struct"):
        runs = np.empty(2, object if kind == "cell" else [("y", object)])
        (runs if kind == "cell" else runs["y"])[:] = ["first", y]
        scipy.io.savemat("y.mat", {"cal": CAL, "runs": runs})
    elif kind == "parts":
        np.savez("y.npz", cal=CAL, I=y.real, Q=y.imag)
        return "y.npz", "I+jQ"
    else:
        with h5py.File("other.h5", "w") as other, h5py.File("y.h5", "w") as file:
            other["deep/y"], file["cal"] = y, CAL
            file["y"], file["loop"] = h5py.ExternalLink("other.h5", "deep/y"), h5py.SoftLink("/")
        return "y.h5", "y"
    return "y.mat", "runs/2" if kind.startswith("cell") else "runs/2/y"


@pytest.mark.parametrize("kind", ["cell", "struct", "cell 7.3", "struct 7.3", "link", "parts"])
def test_a_hidden_capture_is_listed_and_not_passed_over_for_a_small_one(y, capsys, kind):
    file, name = save_hidden(y, kind)
    assert main(["estimate", file]) == 2
    assert f"{name} (4, 30)" in capsys.readouterr().err
    assert main(["info", file]) == 0
    assert name in capsys.readouterr().out
    np.testing.assert_array_equal(pbce.load(file, name), y)
    assert main(["estimate", file, "--variable", name]) == 0
    assert capsys.readouterr().out.startswith(f"Read {name} of {file} as 4 antennas x 30")


def test_matlab_spelling_names_an_element(y):
    for kind, name in ("cell", "runs{2}"), ("struct", "runs(2).y"):
        np.testing.assert_array_equal(pbce.load(save_hidden(y, kind)[0], name), y)


def test_a_plain_capture_is_still_read_beside_its_links_and_smaller_cells(y):
    scipy.io.savemat("y.mat", {"y": y, "notes": np.array(["roof", CAL], object)})
    with h5py.File("y.h5", "w") as file:
        file["y"], file["latest"] = y, h5py.SoftLink("y")
        file["z"] = file["y"]
    for name in ("y.mat", "y.h5"):
        np.testing.assert_array_equal(pbce.load(name), y)


@pytest.mark.parametrize("names", [("I", "Q"), ("rx_re", "rx_im"), ("dataReal", "dataImag")])
def test_parts_alone_are_the_capture(y, names):
    np.savez("y.npz", **dict(zip(names, (y.real, y.imag), strict=True)))
    np.testing.assert_array_equal(pbce.load("y.npz"), y)


def test_a_larger_real_array_and_a_broken_link_are_pointed_out(y):
    np.savez("y.npz", cal=CAL, samples=np.stack([y.real, y.imag], -1))
    with pytest.warns(UserWarning, match=r"cal is read.*samples \(4, 30, 2\) is larger"):
        pbce.load("y.npz")
    save_hidden(y, "link")
    Path("other.h5").unlink()
    with pytest.warns(UserWarning, match="link y leads"):
        pbce.load("y.h5")


@pytest.mark.parametrize("chunk", [6000, 1000])
def test_each_compressed_chunk_is_decoded_a_bounded_number_of_times(y, monkeypatch, chunk):
    np.save("y.npy", y := np.tile(y, 200))
    with h5py.File("y.h5", "w") as file:
        file.create_dataset("y", data=y, chunks=(1, chunk), compression="gzip")
    reads, read = [], h5py.Dataset.__getitem__
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *given: reads.append(1) or read(*given))
    monkeypatch.setattr(_stream, "_BLOCK_ENTRIES", 4 * 90)
    for name in ("y.h5", "y.npy"):
        flags = f"--window 30 --method pbce --paths 1 -o {name[2:]}.npy"
        assert main(["estimate", name, *flags.split()]) == 0
    assert len(reads) <= 1 + 6000 // chunk  # and one for the diagnosis; there are 67 blocks
    np.testing.assert_array_equal(np.load("h5.npy"), np.load("npy.npy"))


def test_octave_text_gives_the_true_cause(y):
    Path("y.mat").write_text("# Created by Octave 8.4.0\n# name: y\n# type: complex matrix\n (1,2) (3,4)\n")
    with pytest.raises(ValueError, match=r"^y\.mat is in Octave's.*-v7"):
        pbce.load("y.mat")


def test_a_file_that_its_writer_locks_gives_the_true_cause(y, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    code = "import h5py; f = h5py.File('y.h5', 'w'); f['y'] = [1j, 2]; f.flush(); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        with pytest.raises(ValueError, match=r"^y\.h5 is locked"):
            pbce.load("y.h5")
        writer.communicate(b"\n")
    assert pbce.load("y.h5").tolist() == [1j, 2]

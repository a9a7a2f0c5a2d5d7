"""The readers, and results that are saved and loaded again."""

import dataclasses
import json
import subprocess
import sys
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from common import complex_normal, draw, may_flag, omega_of
from recordings import save_sigmf

import pbce
from pbce import studies
from pbce.cli import main

MATRIX = np.array([[1.5 + 2j, -0.25 - 1j, 3j], [4, 5e-7 + 1j, -6 - 7.5j]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pairs(y):
    return np.stack([y.real, y.imag], -1)


def save_everywhere(y):
    """Returns the command's arguments for each file."""
    np.save("y.npy", y)
    np.save("fortran.npy", np.asfortranarray(y).astype(">c16"))
    np.save("pairs.npy", pairs(y.T))
    np.savez_compressed("y.npz", y=y, t=np.arange(3.0), note=np.array([{}]))
    scipy.io.savemat("y.mat", {"y": y})
    scipy.io.savemat("struct.mat", {"s": {"y": y, "fc": 1e9, "name": "roof"}})
    with h5py.File("y.h5", "w") as file:
        file.create_dataset("run/y", data=y, compression="gzip")
    with h5py.File("v73.mat", "w", userblock_size=512) as file:
        file["y"] = np.rec.fromarrays([y.T.real, y.T.imag], names="real,imag")
        file["y"].attrs["MATLAB_class"] = np.bytes_("double")
    with Path("v73.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    save_sigmf("y", y.T, "cf64_le", len(y))
    save_sigmf("int", pairs(y.T).astype(">i4"), "ci32_be", len(y))
    with tarfile.open("y.sigmf", "w") as archive:
        for name in ("y.sigmf-meta", "y.sigmf-data"):
            archive.add(name, f"y/{name}")
    y.T.tofile("y.cf64")
    for n, row in enumerate(y):
        row.tofile(f"{n}.cf64")
    np.savetxt("y.CSV", y, delimiter=",")
    plain = "y.npy fortran.npy y.npz y.mat struct.mat y.h5 v73.mat y.sigmf-meta int.sigmf-data y.sigmf y.CSV"
    flagged = ["pairs.npy --dims snapshots,antennas,iq", f"y.cf64 --channels {len(y)}"]
    return [*plain.split(), *flagged, " ".join(f"{n}.cf64" for n in range(len(y)))]


@pytest.mark.parametrize("flags", [[], ["--window", "3"]], ids=str)
def test_one_array_in_every_format_gives_one_result(rng, capsys, flags):
    y = np.round(1000 * draw(rng, omega_of([-20, 35]))[0])
    printed = {}
    for arguments in save_everywhere(y):
        assert main(["estimate", *arguments.split(), "--json", *flags]) == 0
        printed[arguments] = capsys.readouterr().out
    assert printed == dict.fromkeys(printed, printed["y.npy"])
    if not flags:
        assert json.loads(printed["y.npy"])["omega"] == pbce.estimate(y).omega.tolist()


@pytest.mark.parametrize("name", ["y.npz", "y.h5", "v73.mat", "y.sigmf-data", "y.sigmf-meta", "y.sigmf"])
@pytest.mark.parametrize("fraction", [0, 0.01, 0.3])
def test_truncated_file_is_named(rng, name, fraction):
    save_everywhere(complex_normal(rng, 4, 256))
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: int(fraction * len(content))])
    with pytest.raises(ValueError, match=name):
        pbce.load(name)


def test_hdf5_that_claims_a_huge_shape_is_named():
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("y", (10**6, 10**6), complex, chunks=(8, 8))
    with pytest.raises(ValueError, match=r"huge\.h5.*never written"):
        pbce.load("huge.h5")


def test_nothing_is_unpickled():
    class Marker:
        def __reduce__(self):
            return open, ("unpickled", "w")

    np.save("y.npy", np.array([Marker()] * 2))
    np.savez("y.npz", y=np.array([Marker()] * 2))
    for name in ("y.npy", "y.npz"):
        with pytest.raises(ValueError, match="no numeric array"):
            pbce.load(name)
    assert not Path("unpickled").exists()


def test_several_variables_need_a_choice():
    np.savez("two.npz", a=MATRIX, b=MATRIX.T)
    with pytest.raises(ValueError, match=r"a \(2, 3\).*b \(3, 2\)"):
        pbce.load("two.npz")
    np.testing.assert_array_equal(pbce.load("two.npz", "b"), MATRIX.T)


@pytest.mark.parametrize(
    ("datatype", "code"),
    [("cf32_be", ">f4"), ("ci16_le", "<i2"), ("ci8", "i1"), ("cu8", "u1"), ("cu16_le", "<u2")],
)
def test_sigmf_channels_are_interleaved_pairs(rng, datatype, code):
    codes = rng.integers(0, 120, (10, 3, 2))
    save_sigmf("y", codes.astype(code), datatype, 3)
    zero = np.iinfo(code).max / 2 if "u" in code else 0
    np.testing.assert_array_equal(pbce.load("y.sigmf-meta"), ((codes - zero) @ [1, 1j]).T)


@pytest.mark.parametrize("kind", ["r", "c"])
@pytest.mark.parametrize(
    ("name", "code"),
    [("u8", "u1"), ("u16_le", "<u2"), ("u16_be", ">u2"), ("u32_le", "<u4"), ("u32_be", ">u4")],
)
def test_unsigned_samples_have_their_zero_between_two_codes(kind, name, code):
    top = int(np.iinfo(code).max)
    codes, want = np.array([0, top // 2, top // 2 + 1, top], code), np.array([-top, -1, 1, top]) / 2
    want = want.view(complex) if kind == "c" else want
    codes.tofile("y.bin")
    save_sigmf("y", codes, kind + name, 1)
    for got in (pbce.load("y.bin", datatype=kind + name), pbce.load("y.sigmf-meta")):
        assert got.tolist() == want.tolist()
        assert got.real.dtype == (np.float64 if "32" in name else np.float32)


@may_flag
def test_noise_from_an_rtl_sdr_holds_no_path_at_broadside(rng):
    np.floor(128 + 2 * rng.normal(size=(4096, 4, 2))).astype("u1").tofile("noise.cu8")
    assert pbce.estimate(pbce.load("noise.cu8", channels=4)).paths == 0


def test_raw_lengths_must_divide_and_agree():
    np.zeros(10, np.complex64).tofile("a.cf32")
    np.zeros(9, np.complex64).tofile("b.bin")
    with pytest.raises(ValueError, match=r"a\.cf32.*does not divide into 4"):
        pbce.load("a.cf32", channels=4)
    with pytest.raises(ValueError, match=r"b\.bin has 9 samples"):
        pbce.load(["a.cf32", "b.bin"], datatype="cf32_le")


def test_recordings_that_other_tools_wrote(data):
    logo, sync = data / "formats/sigmf_logo.sigmf-data", data / "formats/sync.cf32"
    np.testing.assert_array_equal(pbce.load(logo), np.fromfile(logo, "<i2").reshape(288_000, 2).T)
    np.testing.assert_array_equal(pbce.load(sync), np.fromfile(sync, "<c8"))


CLEAN = "1.5+2j,-0.25-1j,3j\n4,5e-7+1j,-6-7.5j\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("j", "i"),
        "(1.5+2j),(-0.25+-1j),(3j)\n(4+0j),(5E-07+1j),(-6-7.5j)",
        "1.5 + 2i, -0.25 - 1i, 0 + 3i\n4 + 0i, 5e-7 + 1i, −6 − 7.5i\n",
        "Roof, 2024\n\na,b,c\n,,\n" + CLEAN + "\n\n",
        ",0,1,2\n0,1.5+2j,-0.25-1j,3j\n1,4,5e-7+1j,-6-7.5j\n",
        "0,1,2\n" + CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace(",", " "),
        "re0,im0,re1,im1,re2,im2\nV,V,V,V,V,V\n1.5,2,-0.25,-1,0,3\n4,0,5e-7,1,-6,-7.5\n",
        "realPart0,imagPart0,realpart1,imagpart1,In-phase,Quadrature\n1.5,2,-0.25,-1,0,3\n4,0,5e-7,1,-6,-7.5",
        "Time (s);Q1;Q2;Q3;I1;I2;I3\n0;2;-1;3;1,5;-0,25;0\n1;0;1;-7,5;4;5e-7;-6\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_csv_spellings_give_the_clean_array(text, encoding):
    Path("y.csv").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(pbce.load("y.csv"), MATRIX)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1+2x,2j\n1j,2j\n", "line 1: '1\\+2x'"),
        ("1j,2j\n1j\n1j,2j\n", "line 2: 1 values"),
        ("1,5\n2,25\n", "line 1.*decimal comma"),
        ("1,234;2\n3;4\n", "line 1.*thousands"),
        ("re,im\n1,5,2,5\n", "line 1: 2 headings"),
        ("antenna,snapshot,re,im\n0,0,1,2\n0,1,3,4\n", "line 1.*'antenna'"),
        ("re,im,rssi\n1,2,3\n", "line 1.*'rssi'"),
        ("mag,phase\n1,2\n", "line 1.*polar"),
        ("a;b;c\n1j;2j\n", "line 1: 3 headings"),
        ("re,im\n#DIV/0!,2\n3.5,4\n", "line 2"),
        ("re,im\n1,2\n(3.5),4\n", "line 3"),
        ("amplitude,angle\n1.5,2\n", "line 1.*polar"),
        ("#N/A,#N/A\n1j,2j\n", "line 1: '#N/A'.*nan"),
        ("1,5+2,5j,3,0-1,5j\n1,0j,2,0j,3,0j\n", "line 1.*Decimal commas"),
        ("1,5+2,5j\n", "Line 1.*Decimal commas"),
        ("NA,NA\n1j,2j\n", "line 1: 'NA'"),
        ("1 + 2x\n1 + 2i\n", "line 1: '1 \\+ 2x'"),
        ("1,2,3\n1j,2j,3j\n", "line 1.*may be a header"),
        ("0,1j,2j\n1,3j,4j\n", "line 1.*starts with '0'"),
        ("h0,h1,rssi\n1j,2j,-40\n3j,4j,-42\n", "line 2.*starts with '-40'"),
        ('"V1"\n"1" 1+2i\n"2" 3+4i\n', "line 2.*starts with '1'"),
        ("", "no row"),
    ],
)
def test_ambiguous_csv_names_the_cause_and_the_line(text, words):
    Path("y.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        pbce.load("y.csv")


@pytest.mark.parametrize(
    ("text", "want"),
    [
        ("0\n1+2j\n", [[0], [1 + 2j]]),
        ("0\n(1+2j)\n", [[1 + 2j]]),  # from pandas, as is the next
        ("0,1\n1.5,2.0\n", [[1.5, 2]]),
        ("1,2j\n1,3j\n", [[1, 2j], [1, 3j]]),
        ("1,1\n2j,3j\n", [[1, 1], [2j, 3j]]),
    ],
)
def test_real_samples_are_told_from_the_numbers_of_columns(text, want):
    Path("y.csv").write_text(text)
    assert pbce.load("y.csv").tolist() == want


def test_gap_in_the_rows_numbers_is_pointed_out():
    Path("y.csv").write_text("antenna,h\n0,1j\n1,2j\n3,3j\n")
    with pytest.warns(UserWarning, match="'antenna' has gaps"):
        assert pbce.load("y.csv").tolist() == [[1j], [2j], [3j]]


def test_files_in_a_shells_order_are_pointed_out():
    names = [f"rx{n}.cf32" for n in range(12)]
    for n, name in enumerate(names):
        np.full(2, n, np.complex64).tofile(name)
    for order in (1, -1):
        assert pbce.load(names[::order])[:, 0].tolist() == list(range(12))[::order]
    with pytest.warns(UserWarning, match="rx10.cf32 comes before rx2.cf32"):
        pbce.load(sorted(names))


@pytest.mark.parametrize(
    "read", [pbce.load, pbce.load_result, pbce.methods.Gmm.load, studies.load, studies.simulate]
)
def test_every_reader_raises_file_not_found_for_a_missing_file(read):
    with pytest.raises(FileNotFoundError, match=r"absent\.npz"):
        read("absent.npz")


def test_sigmf_names_what_it_lacks():
    Path("y.sigmf-data").write_bytes(bytes(8))
    with pytest.raises(FileNotFoundError, match=r"y\.sigmf-meta is missing"):
        pbce.load("y.sigmf-data")
    Path("y.sigmf-meta").write_text('{"global": {}}')
    with pytest.raises(ValueError, match="lacks 'core:datatype'"):
        pbce.load("y.sigmf-data")


@pytest.mark.parametrize("rate", [float("nan"), -1])
def test_unusable_sample_rate_is_left_out(capsys, rate):
    Path("y.sigmf-data").write_bytes(bytes(8))
    Path("y.sigmf-meta").write_text(
        json.dumps({"global": {"core:datatype": "ci8", "core:sample_rate": rate}})
    )
    assert main(["info", "y.sigmf-meta"]) == 0
    assert "sample_rate" not in capsys.readouterr().out


def test_argument_of_the_wrong_type_is_named():
    for arguments, name in [((5,), "path"), (([None],), "path"), (("y.npz", 0), "variable")]:
        with pytest.raises(TypeError, match=f"^{name} is"):
            pbce.load(*arguments)


@pytest.mark.parametrize("name", ["r.npz", "r.mat", "r.json"])
@pytest.mark.parametrize(("batch", "paths"), [((), 2), ((1,), 1), ((2, 1), 2), ((), 0)])
@may_flag
def test_saved_result_loads_again(rng, name, batch, paths):
    array = pbce.Antennas(3, 0.4, sector_deg=(-60, 60), calibration=[1, 1j, 2])
    axes = [array, pbce.Subcarriers([-2, -1, 1, 2], 1e3)]
    want = pbce.estimate(complex_normal(rng, *batch, 3, 4, 1), axes, method="pbce", paths=paths)
    pbce.save_result(name, want)
    got = pbce.load_result(name)
    left_out = ("channel", "gains", "error_var") if name == "r.json" else ()
    assert got.axes == want.axes
    for field in {field.name for field in dataclasses.fields(want)} - {"axes", *left_out}:
        np.testing.assert_array_equal(getattr(got, field), getattr(want, field), strict=True)


def test_other_versions_and_other_files_are_not_results():
    np.savez("new.npz", format_version=4)
    scipy.io.savemat("y.mat", {"y": MATRIX})
    Path("new.json").write_text('{"format_version": 4}')
    for name, words in [("new.npz", "version 4"), ("new.json", "version 4"), ("y.mat", "not a result")]:
        with pytest.raises(ValueError, match=words):
            pbce.load_result(name)


@pytest.mark.parametrize("change", [{"paths": 3}, {"power": [1]}, {"axes": []}, {"angle_deg": None}], ids=str)
def test_result_whose_fields_disagree_is_refused(rng, change):
    pbce.save_result("r.json", pbce.estimate(complex_normal(rng, 8, 4), method="pbce", paths=2))
    Path("r.json").write_text(json.dumps(json.loads(Path("r.json").read_text()) | change))
    with pytest.raises(ValueError, match=r"r\.json.*disagree"):
        pbce.load_result("r.json")


@pytest.mark.parametrize(("module", "more"), [("pbce", {"pbce.io"}), ("pbce.cli", set())])
def test_import_loads_nothing_heavy(module, more):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "h5py", "skrf", "csiread", "matplotlib", "tqdm", "pbce._diagnosis", *more} & set(
        loaded
    )

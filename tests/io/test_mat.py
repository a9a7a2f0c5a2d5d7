"""MAT files of version 5, against SciPy's reading of those that MATLAB itself wrote."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import pbce
from pbce._files import captures
from pbce.cli import main

BY_MATLAB = sorted(Path(scipy.io.__file__).parent.glob("matlab/tests/data/test*_[5-8].*.mat"))
Y = np.arange(8).reshape(4, 2) * (1 + 2j)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def variable(matlab_class, name, shape, *parts):
    sizes = element(5, struct.pack(f"<{len(shape)}i", *shape)) if shape else b""
    flags = element(6, struct.pack("<II", matlab_class, 0))
    return element(14, flags + sizes + element(1, name) + b"".join(parts))


def numbers_in(name, value):
    if type(value) is not np.ndarray:
        return {}
    if value.dtype.names and value.size == 1:
        inner = {f"{name}/{field}": value[field].item() for field in value.dtype.names}
    elif value.dtype.names:
        inner = {f"{name}/{k + 1}": value.ravel("F")[k : k + 1] for k in range(value.size)}
    elif value.dtype.hasobject:
        inner = {f"{name}/{k + 1}": one for k, one in enumerate(value.ravel("F"))}
    else:
        return {name: value} if value.dtype.kind in "iufc" and value.size else {}
    return {key: one for item in inner.items() for key, one in numbers_in(*item).items()}


@pytest.mark.parametrize(
    "path", [one for one in BY_MATLAB if "hdf5" not in one.name], ids=lambda one: one.stem
)
def test_files_that_matlab_wrote(path):
    content = {name: value for name, value in scipy.io.loadmat(path).items() if not name.startswith("__")}
    want = {key: one for item in content.items() for key, one in numbers_in(*item).items()}
    got = {
        name: one.whole() for name, one in captures.variables(path, captures.Options()).items() if one.size
    }
    assert got.keys() == want.keys()
    for name, values in want.items():
        np.testing.assert_array_equal(got[name], values)


def test_a_table_and_any_text_are_passed_over():
    reference = variable(13, b"", (6, 1), element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)))
    table = variable(17, b"log", (), element(1, b"MCOS"), element(1, b"table"), reference)
    text = variable(4, b"note", (1, 4), element(17, "µ 📡".encode("utf-16-le")))
    hidden = variable(9, b"", (1, 16), element(2, bytes(16)))
    Path("y.mat").write_bytes(saved(y=Y.real) + table + text + hidden)
    np.testing.assert_array_equal(pbce.load("y.mat"), Y.real)
    Path("y.mat").write_bytes(saved() + table + hidden)
    with pytest.raises(ValueError, match="no numeric array"):
        pbce.load("y.mat")


@pytest.mark.parametrize(("flags", "want"), [(6, [[200.0, 3.0]]), (0x806, [[200 - 1j, 3 + 2j]])])
def test_doubles_that_are_stored_as_bytes_are_doubles(flags, want):
    parts = element(2, bytes([200, 3])), element(1, struct.pack("2b", -1, 2))
    Path("y.mat").write_bytes(saved() + variable(flags, b"y", (1, 2), *parts[: 1 + (flags > 6)]))
    np.testing.assert_array_equal(pbce.load("y.mat"), np.array(want), strict=True)


@pytest.mark.parametrize("kind", [0, 8, 14, 19, 200])
def test_a_damaged_type_is_called_so(capsys, kind):
    Path("y.mat").write_bytes(saved() + variable(6, b"y", (2, 1), element(kind, bytes(16))))
    assert main(["estimate", "y.mat"]) == 2
    assert "y.mat is damaged" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore")
def test_any_damaged_byte_gives_an_array_or_an_error_that_names_the_file():
    sound = saved(s={"y": Y, "note": "roof"})
    for place in range(128, len(sound)):
        Path("y.mat").write_bytes(sound[:place] + bytes([sound[place] ^ 0x5B]) + sound[place + 1 :])
        try:
            outcome = pbce.load("y.mat").shape
        except ValueError as error:
            outcome = str(error)[:5]
        assert outcome in (Y.shape, "y.mat")

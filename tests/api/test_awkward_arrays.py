"""Arrays of every type and layout, likely mistakes, and bad arguments."""

import tracemalloc

import numpy as np
import pytest
import reference
from common import ARRAY_METHODS, METHODS, assert_identical, distance, draw, each, may_flag, omega_distance

import pbce


@pytest.fixture
def y(rng):
    return draw(rng)[0]


class Wrapped:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


def memory_mapped(y, folder):
    np.save(folder / "y.npy", y)
    return np.load(folder / "y.npy", mmap_mode="r")


FORMS = {
    "list": lambda y, _: y.tolist(),
    "Fortran order": lambda y, _: np.asfortranarray(y),
    "strided": lambda y, _: y.repeat(3, axis=1)[:, ::3],
    "negative strides": lambda y, _: y[::-1].copy()[::-1],
    "read-only": lambda y, _: np.frombuffer(y.tobytes(), y.dtype).reshape(y.shape),
    "unaligned": lambda y, _: np.frombuffer(b"\0" + y.tobytes(), y.dtype, offset=1).reshape(y.shape),
    "big-endian": lambda y, _: y.astype(">c16"),
    "memory-mapped": memory_mapped,
    "__array__": lambda y, _: Wrapped(y),
    "masked array, nothing masked": lambda y, _: np.ma.array(y),
}


@each(ARRAY_METHODS)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_gives_the_result_of_a_clean_array(y, tmp_path, method, form):
    assert_identical(pbce.estimate(form(y, tmp_path), method=method), pbce.estimate(y, method=method))


@each(ARRAY_METHODS)
@pytest.mark.parametrize("dtype", ["<c8", ">c8"])
def test_single_precision_is_kept(y, method, dtype):
    channel = pbce.estimate(y.astype(dtype), method=method).channel
    assert channel.dtype == np.complex64
    assert distance(channel, pbce.estimate(y, method=method).channel) < 1e-5


@each(METHODS)
def test_input_is_not_modified(y, method):
    before = y.copy()
    pbce.estimate(y, method=method)
    pbce.estimate(y, pbce.Antennas(32, calibration=np.full(32, 2j)), method=method, mask=np.arange(32) != 3)
    np.testing.assert_array_equal(y, before)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_contiguous_input_is_not_copied(rng, dtype):
    y = draw(rng, snapshots=64, batch=(200,))[0].astype(dtype)
    tracemalloc.start()
    try:
        pbce.root_music(y, 3)
        assert tracemalloc.get_traced_memory()[1] < 0.25 * y.nbytes
        pbce.estimate(y, paths=3)
        assert y.nbytes < tracemalloc.get_traced_memory()[1] < 1.5 * y.nbytes
    finally:
        tracemalloc.stop()


@each(ARRAY_METHODS)
@pytest.mark.parametrize("dtype", [np.float64, np.int16, np.int64])
def test_real_data_warns_of_mirror_pairs(rng, method, dtype):
    real = (1000 * draw(rng, (0.9,))[0].real).astype(dtype)
    with pytest.warns(UserWarning, match="mirror"):
        result = pbce.estimate(real, method=method, paths=2)
    assert omega_distance(result.omega, [-0.9, 0.9]) < 0.01
    assert distance(result.channel.real, real) < 0.2


@each(METHODS)
def test_masked_array_counts_as_a_mask(y, method):
    mask = np.arange(32) % 7 != 3
    hidden = np.ma.masked_invalid(np.where(mask[:, None], y, np.nan))
    assert_identical(pbce.estimate(hidden, method=method), pbce.estimate(y, method=method, mask=mask))


def test_masked_array_must_agree_between_snapshots(y):
    hidden = np.ma.array(y)
    hidden[3, 1] = np.ma.masked
    with pytest.raises(ValueError, match="snapshots"):
        pbce.estimate(hidden)


def test_transposed_input_gets_both_shapes_and_the_fix(y):
    with pytest.raises(ValueError, match=r"\(8, 32\).*\(\.\.\., 32, snapshots\).*y\.T"):
        pbce.estimate(y.T, pbce.Antennas(32))


@each(ARRAY_METHODS)
@may_flag
def test_covariance_matrix_warns(y, method):
    with pytest.warns(UserWarning, match="covariance"):
        pbce.estimate(reference.covariance(y), method=method)


@each(METHODS)
@pytest.mark.parametrize("value", [np.nan, np.inf, complex(0, -np.inf)])
def test_entry_that_is_not_finite_is_located(rng, method, value):
    y, _ = draw(rng, batch=(4,))
    y[2, 17, 5] = value
    y[0, 3] = np.nan
    with pytest.raises(ValueError, match=r"0, 3, 0.*mask"):
        pbce.estimate(y, method=method)
    with pytest.raises(ValueError, match=r"2, 17, 5.*mask"):
        pbce.estimate(y, method=method, mask=np.arange(32) != 3)


@each(ARRAY_METHODS)
@pytest.mark.parametrize("batch", [(0,), (3, 0)], ids=str)
def test_empty_batch_gives_an_empty_result(method, batch):
    result = pbce.estimate(np.zeros((*batch, 16, 4), complex), method=method)
    assert result.channel.shape == (*batch, 16, 4)
    assert result.paths.shape == result.omega.shape[:-1] == batch
    assert "paths" in repr(result)


@pytest.mark.parametrize("shape", [(16, 0), (0, 4), (0,), ()], ids=str)
def test_no_antennas_or_no_snapshots_is_an_error(shape):
    with pytest.raises(ValueError, match=r"antenna|snapshot"):
        pbce.estimate(np.zeros(shape, complex))


@each(METHODS)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("paths", value) for value in (32, 100, -1, 2.5, np.nan, "3", True)),
        *(("noise_var", value) for value in (-1, np.nan, np.inf, 1j, [1, 2])),
        *(("threads", value) for value in (0, -1, 1.5)),
        *(("mask", value) for value in (np.ones(31, bool), np.zeros(32, bool), np.arange(32))),
        ("axes", 32),
        ("prior", "flat"),
    ],
)
def test_bad_argument_is_named(y, method, name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        pbce.estimate(y, method=method, **{name: value})


def test_paths_are_limited_by_the_observed_entries(y):
    with pytest.raises(ValueError, match="paths"):
        pbce.estimate(y, paths=5, mask=np.arange(32) < 5)


def test_misspelt_method_lists_the_valid_names(y):
    with pytest.raises(ValueError, match=r"pbse.*pbce.*unbiased"):
        pbce.estimate(y, method="pbse")


@pytest.mark.parametrize("y", ["text", [["a", "b"], ["c", "d"]], None, {"y": 1}], ids=repr)
def test_input_that_is_not_numeric_is_a_type_error(y):
    with pytest.raises(TypeError, match=r"\by\b"):
        pbce.estimate(y)


@pytest.mark.parametrize(
    ("shape", "axes", "limit"),
    [
        ((2**14 + 1, 1000), lambda: None, "16,?384"),
        ((4, 2**22 + 1), lambda: None, "4,?194,?304"),
        (
            (2**12 + 1, 2**12, 1),
            lambda: [pbce.Subcarriers(2**12 + 1, 1e3), pbce.Antennas(2**12)],
            "16,?777,?216",
        ),
        ((10**10, 1), lambda: pbce.Antennas(10**10), "16,?384"),
    ],
)
def test_size_past_a_limit_is_refused_before_allocating(shape, axes, limit):
    y = np.broadcast_to(1j, shape)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=limit):
            pbce.estimate(y, axes())
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("antennas", "snapshots"), [(4096, 2), (8, 100_000)])
def test_large_sizes_are_within_the_limits(rng, antennas, snapshots):
    y, _ = draw(rng, (0.4,), antennas, snapshots)
    assert pbce.estimate(y, paths=1).omega == pytest.approx([0.4], abs=1e-3)

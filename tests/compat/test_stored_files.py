"""The results, mixtures and pickles that release 0.1.0 wrote open whole."""

import dataclasses
import json
import pickle
import subprocess
import sys

import interface
import numpy as np
import pytest
import samples
from samples import RELEASED

import pbce
from pbce.studies._plan.study import load as read_study

VALUES = json.loads((RELEASED / "values.json").read_text())
AXES = {"grid": tuple(samples.axes()), "line": (pbce.Antennas(5),)}
each_result = pytest.mark.parametrize("name", AXES)


def assert_holds(record, name, keys):
    for key in keys:
        want = samples.array_from(VALUES[f"{name}.{key}"])
        np.testing.assert_array_equal(getattr(record, key), want, strict=True, err_msg=key)


def assert_has_the_later_fields(result):
    np.testing.assert_array_equal(result.flags, np.zeros(np.shape(result.paths), np.int64), strict=True)
    assert result.angle_std_deg.shape == result.angle_deg.shape
    np.testing.assert_array_equal(result.angle_std_deg > 0, np.isfinite(result.angle_deg))


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((RELEASED / "objects.pickle").read_bytes())


@each_result
@pytest.mark.parametrize("suffix", ["npz", "mat", "json"])
def test_a_saved_result_opens_whole(name, suffix):
    result = pbce.load_result(RELEASED / f"{name}.{suffix}")
    left_out = {"channel", "gains", "error_var"} if suffix == "json" else set()
    assert_holds(result, name, set(samples.RESULT_ARRAYS) - left_out)
    assert_has_the_later_fields(result)
    assert result.axes == AXES[name]


@each_result
def test_a_saved_channel_opens_whole(name):
    want = samples.array_from(VALUES[f"{name}.channel"])
    np.testing.assert_array_equal(pbce.load(RELEASED / f"{name}.npy"), want, strict=True)


@each_result
def test_the_table_of_paths_keeps_its_columns(name, tmp_path):
    """pbce does not read this file, but users' programs do."""
    pbce.save_result(tmp_path / "paths.csv", pbce.load_result(RELEASED / f"{name}.npz"))
    then, now = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in (RELEASED / f"{name}.csv", tmp_path / "paths.csv")
    )
    assert then.size == samples.array_from(VALUES[f"{name}.paths"]).sum()
    assert now.dtype.names[: len(then.dtype.names)] == then.dtype.names
    for column in then.dtype.names:
        # A standard error is a difference of two arcsines, whose last digits depend on the processor.
        np.testing.assert_allclose(now[column], then[column], rtol=1e-9, err_msg=column)


def test_a_saved_mixture_opens_whole():
    gmm = pbce.methods.Gmm.load(RELEASED / "gmm.npz")
    assert_holds(gmm, "gmm", samples.GMM_ARRAYS)
    assert gmm.structure == "toeplitz"


@each_result
def test_a_pickled_result_opens_whole_and_works(pickled, name):
    result = pickled["results"][name]
    assert type(result) is pbce.Result
    assert_holds(result, name, samples.RESULT_ARRAYS)
    assert_has_the_later_fields(result)
    assert result.axes == AXES[name]
    np.testing.assert_allclose(result.predict(result.axes), result.channel, atol=1e-6)  # single precision


@each_result
def test_a_result_is_built_from_the_released_fields_in_their_order(pickled, name):
    arrays = [getattr(pickled["results"][name], key) for key in samples.RESULT_ARRAYS]
    result = pbce.Result(*arrays, AXES[name])
    assert_holds(result, name, samples.RESULT_ARRAYS)
    assert_has_the_later_fields(result)


def test_an_item_is_picked_by_replacing_the_released_fields():
    batch = pbce.estimate(np.exp(1j * np.arange(15).reshape(3, 5, 1)), paths=1)
    fitted = {"_fitted_omega": batch.omega[..., None], "_fitted_gains": batch.gains}
    picked = {key: value[1] for key in samples.RESULT_ARRAYS if (value := getattr(batch, key)) is not None}
    item = dataclasses.replace(dataclasses.replace(batch, **fitted), **picked)
    assert_has_the_later_fields(item)
    np.testing.assert_allclose(item.predict(item.axes), batch.channel[1])


def test_pickled_axes_methods_priors_and_rows_open_whole(pickled):
    assert pickled["options"] == samples.options()
    assert_holds(pickled["gmm"], "gmm", samples.GMM_ARRAYS)


@pytest.mark.parametrize("name", samples.STUDIES)
def test_a_pickled_study_opens_whole(pickled, name):
    # A mixture compares by identity, so the studies are compared as text.
    assert repr(pickled["studies"][name]) == repr(read_study(RELEASED / f"{name}.toml"))


def test_pickled_functions_and_classes_are_todays(pickled):
    assert pickled["names"].items() <= interface.public_callables().items()


def test_a_pickle_opens_where_pbce_is_not_yet_imported():
    script = "import pathlib, pickle, sys; print(*pickle.loads(pathlib.Path(sys.argv[1]).read_bytes()))"
    command = [sys.executable, "-c", script, RELEASED / "objects.pickle"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert run.stdout == "results gmm options studies names\n", run.stderr


def test_a_result_of_version_2_opens_whole(tmp_path):
    """It lacks the options of the axes that came with version 3."""
    want = pbce.load_result(RELEASED / "grid.npz")
    pbce.save_result(tmp_path / "new.npz", want)
    with np.load(tmp_path / "new.npz") as saved, np.load(RELEASED / "grid.npz") as released:
        np.savez(tmp_path / "old.npz", **{**saved, "axes": released["axes"], "format_version": 2})
    got = pbce.load_result(tmp_path / "old.npz")
    assert_holds(got, "grid", samples.RESULT_ARRAYS)
    assert got.axes == AXES["grid"]

"""Studies on a user's own channels."""

import pickle
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from pbce.cli import main
from pbce.studies import simulate
from pbce.studies._plan.study import load
from pbce.studies._spec import channel_file

pytestmark = pytest.mark.usefixtures("in_empty_folder")

DIMS = ["batch", "antennas", "subcarriers"]


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def run(
    channels, methods=("least-squares",), dims=DIMS, folder=None, workers=1, trials=50, seed=0, **scenario
):
    scenario = {"channels": channels} | ({"dims": dims} if dims else {}) | scenario
    study = {"methods": list(methods), "scenario": scenario, "trials": trials, "seed": seed}
    return simulate(study, folder, workers=workers, progress=False)


def seen(channels, **options):
    """The channels of the trials, and what was told."""
    calls = []
    run(channels, [lambda y, told: calls.append((y, told)) or np.nan_to_num(y)], snr_db=200, **options)
    return np.concatenate([y for y, _ in calls]), calls[0][1]


def unit(h):
    return h / np.sqrt(np.mean(abs(h) ** 2, axis=tuple(range(1, h.ndim)), keepdims=True))


def assert_same_set(got, want):
    got, want = (h.reshape(len(h), -1) for h in (got, want))
    np.testing.assert_allclose(*(h[h[:, 0].real.argsort()] for h in (got, want)), atol=1e-8)


@pytest.mark.parametrize("scale", [1, 1e-170, 1e170])
def test_as_many_trials_as_channels_take_each_once_at_unit_power(scale):
    h = gaussian(300, 4, 3) * np.geomspace(1e-4, 1, 300)[:, None, None]
    assert_same_set(seen(h * scale, trials=300)[0], unit(h))
    assert_same_set(seen({"file": h * scale, "normalize": "all"}, trials=300)[0], unit(h[None])[0])


def test_trials_start_again_after_the_last_channel_and_the_seed_moves_their_start():
    first, _ = seen(h := gaussian(7, 4, 3), trials=14)
    np.testing.assert_allclose(first[:7], first[7:], atol=1e-8)
    assert not np.allclose(seen(h, trials=14, seed=1)[0], first, atol=0.1)


def test_every_format_and_order_of_the_same_channels_gives_the_same_rows(monkeypatch):
    h = gaussian(40, 4, 6).astype(np.complex64)
    want = run(h)
    monkeypatch.setattr(channel_file, "_BLOCK_ENTRIES", 100)
    np.save("f.npy", np.asfortranarray(h).astype(">c8"))
    np.savez("h.npz", h=h, other=h[:3])
    np.save("iq.npy", np.stack([h.real, h.imag], -1))
    savemat("h.mat", {"H": h.transpose(2, 1, 0)[:, None]})
    h.tofile("h.cf32")
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("h", data=h, compression="gzip", chunks=(7, 4, 6))
    for channels, dims in [
        ("f.npy", "batch,antennas,subcarriers"),
        (Path("h.h5"), DIMS),
        ({"file": "h.npz", "variable": "h", "dims": DIMS}, None),
        ("iq.npy", [*DIMS, "iq"]),
        ("h.mat", DIMS[::-1]),
        ({"file": "h.cf32", "shape": [-1, 4, 6]}, DIMS),
    ]:
        assert run(channels, dims=dims) == want, channels


def test_dimensions_come_to_a_studys_order():
    h = gaussian(5, 2, 3, 4, 6, 7, 8)
    dims = ["symbols", "batch", "snapshots", "tx_antennas", "batch", "subcarriers", "antennas"]
    got, told = seen(h, dims=dims, trials=12)
    assert_same_set(got, unit(h.transpose(1, 4, 6, 3, 5, 0, 2).reshape(12, 8, 4, 7, 5, 3)))
    assert told.paths is None


def test_the_noise_has_its_level_and_pilots_and_beams_apply():
    h = gaussian(20, 4, 6)
    assert run(h, snr_db=10, trials=1000)[0].nmse == pytest.approx(0.1, rel=0.026)  # four standard errors
    y, told = seen(h, pilots={"subcarriers": 2}, beams=4)
    np.testing.assert_allclose(y[0, :, 0], told.operator[0] @ seen(h)[0][0, :, 0], atol=1e-8)
    np.testing.assert_array_equal(np.isfinite(y[0, ..., 0]), told.mask)


def test_ranges_and_indices_reach_the_methods():
    options = {"file": gaussian(9, 2, 4), "delay_range_s": [0, 1e-6], "subcarrier_indices": [1, 2, -2, -1]}
    tones = seen(options, subcarrier_spacing_hz=1e5)[1].axes[1]
    assert (tones.indices.tolist(), tones.spacing_hz, tones.delay_range_s) == ([1, 2, -2, -1], 1e5, (0, 1e-6))


def test_empty_channels_and_subcarriers_are_left_out_with_a_warning():
    h = gaussian(12, 2, 6)
    h[[3, 4]] = h[:, :, [0, 3]] = 0
    with (
        pytest.warns(UserWarning, match="2 of 12 channels are zero"),
        pytest.warns(UserWarning, match="2 of the subcarriers are empty"),
    ):
        got, told = seen(h, trials=10)
    assert told.axes[1].indices.tolist() == [1, 2, 4, 5]
    assert_same_set(got, unit(np.delete(h, [3, 4], 0)[:, :, [1, 2, 4, 5]]))


def test_an_edited_file_never_mixes_with_stored_rows():
    for seed in 0, 1, 0:
        np.save("h.npy", gaussian(9, 4, 3, seed=seed))
        assert run("h.npy", ["soft"], folder="out") == run("h.npy", ["soft"])
    other = {"file": "h.npy", "normalize": "all"}
    assert run(other, ["soft"], folder="out") == run(other, ["soft"]) != run("h.npy", ["soft"])


def test_workers_get_no_more_than_their_chunks_and_give_the_same_rows():
    h = gaussian(3000, 4, 3)
    point = load({"methods": ["soft"], "scenario": {"channels": h, "dims": DIMS}}).points[0]
    assert len(pickle.dumps(point)) < 2000
    assert run(h, ["pbce"], workers=2, trials=1000) == run(h, ["pbce"], trials=1000)


TRAINED = [
    "sample-lmmse",
    {"name": "gmm", "components": 1, "iterations": 2},
    {"name": "learned", "samples": 100},
]


@pytest.mark.parametrize("method", TRAINED, ids=["sample-lmmse", "gmm", "learned"])
def test_no_method_is_tested_on_what_it_trained_on(method):
    """White channels, each in the file eight times: on the twenty themselves, a filter would gain 5 dB."""
    (row,) = run(np.tile(gaussian(20, 64), (8, 1)), [method], DIMS[:2], trials=160, snr_db=0)
    assert row.nmse_db > -3.3  # The best filter for white channels gives −3.0.


@pytest.mark.parametrize("method", TRAINED, ids=["sample-lmmse", "gmm", "learned"])
def test_a_method_learns_what_the_channels_share(method):
    h = gaussian(16, 2, seed=1) @ gaussian(200, 2, 3)
    (row,) = run({"file": h, "normalize": "all"}, [method], ["batch", "antennas", "snapshots"], trials=200)
    assert row.nmse_db == pytest.approx(10 * np.log10(2 / 17), abs=1.5)  # the filter for their covariance


def test_channels_under_one_index_of_the_first_batch_dimension_stay_in_one_half():
    h = gaussian(20, 1, 64) + 0.01 * gaussian(20, 8, 64, seed=1)
    (row,) = run(h, ["sample-lmmse"], ["batch", "batch", "antennas"], trials=160)
    assert row.nmse_db > -3.3


def test_a_scratch_folder_that_fails_is_named(monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", "absent")
    with pytest.raises(OSError, match="Set TMPDIR"):
        run(gaussian(3, 4, 3))


H = gaussian(6, 4, 3)
WITH_NAN = np.where(np.arange(72).reshape(H.shape) == 29, np.nan, H)


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        (H, {"dims": None}, "shape (6, 4, 3), and dims must name"),
        (H, {"dims": DIMS[:2]}, "dims has 2 names"),
        (H, {"dims": ["batch", "antenas", "symbols"]}, "Did you mean 'antennas'?"),
        (H, {"dims": ["batch", "antennas", "antennas"]}, "tx_antennas"),
        (H, {"dims": ["batch", "batch", "snapshots"]}, "must name one of antennas"),
        (H, {"dims": ["batch", "antennas", "iq"]}, "iq must name"),
        (H.real, {}, "channels are complex"),
        (0 * H, {}, "all of its channels are zero"),
        (H[:0], {}, "holds no channel"),
        (WITH_NAN, {}, "entry [2, 1, 2] is not finite"),
        (H, {"antennas": 64}, "antennas is 64, but the channels"),
        (H, {"snapshots": 4}, "Leave snapshots out"),
        (H, {"paths": 2}, "paths has no effect with channels"),
        (H, {"max_delay_s": 1e-6}, "takes delay_range_s"),
        (H, {"methods": ["genie"]}, "needs the true paths"),
        (H, {"methods": [{"name": "soft", "told": ["paths"]}]}, "told holds 'paths'"),
        (H, {"methods": ["learned"]}, "one half of array"),
        (H[..., 0], {"methods": ["cme"], "dims": DIMS[:2]}, "needs the prior"),
        ({"file": H, "normalise": "all"}, {}, "Did you mean 'normalize'?"),
        ({"file": H, "doppler_range_hz": [0, 1]}, {}, "names no symbols"),
        ({"file": H, "subcarrier_indices": [0, 1]}, {}, "there are 3 subcarriers"),
        ({"dims": DIMS}, {}, "lacks file"),
    ],
)
def test_bad_channels_are_refused(channels, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run(channels, **options)


@pytest.mark.parametrize("more", [{"bounds": ["crb"]}, {"rmse": ["angle_deg"]}])
def test_what_needs_true_paths_is_refused(more):
    with pytest.raises(ValueError, match="paths"):
        load({"methods": ["soft"], "scenario": {"channels": H, "dims": DIMS}, **more})


@pytest.mark.parametrize("name", ["out/results.csv", "link.csv"])
def test_an_input_in_the_output_folder_is_not_overwritten(tmp_path, capsys, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/results.csv").write_text(content := "1j,2j,3j,4j\n5j,6j,7j,9j\n")
    (tmp_path / "link.csv").symlink_to("out/results.csv")
    study = tmp_path / "study.toml"
    study.write_text(f'methods = ["soft"]\n[scenario]\nchannels = "{name}"\ndims = ["batch", "antennas"]')
    assert main(["simulate", str(study), "-o", str(tmp_path / "out")]) == 2
    assert "results.csv: it is an input" in capsys.readouterr().err
    assert [file.read_text() for file in (tmp_path / "out").iterdir()] == [content]

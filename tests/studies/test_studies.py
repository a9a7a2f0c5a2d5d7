"""Monte-Carlo studies: their draws, their numbers, their files, and what they refuse."""

import csv
import pickle

import numpy as np
import pytest

import pbce
from pbce.cli import main
from pbce.studies import simulate
from pbce.studies._plan.labels import heading
from pbce.studies._plan.study import load
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials import training
from pbce.studies._trials.chunks import Chunk, run_chunk
from pbce.studies._trials.draws import draw

SMALL = {
    "seed": 3,
    "trials": 300,
    "methods": ["pbce", "genie"],
    "scenario": {"antennas": 8, "snapshots": 2},
    "sweep": {"snr_db": [0, 10]},
}
TOML = """# Größe
trials = 20
methods = ["pbce", "genie"]
[scenario]
antennas = 8
[sweep]
snr_db = [0, 10]
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PBCE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def run(workers=1, **changes):
    return simulate(SMALL | changes, workers=workers, progress=False)


def test_least_squares_and_the_genie_meet_their_closed_forms():
    rows = run(methods=["least-squares", "genie"], trials=4000)
    for row in rows:
        noise = 10 ** (-row.point["snr_db"] / 10)
        # An error is a sum of equal exponentials: 16 noise entries, or 2 gains.
        mean, terms = (noise, 16) if row.method == "least-squares" else (noise / (8 + noise), 2)
        relative = (terms * 4000) ** -0.5
        assert row.nmse == pytest.approx(mean, rel=4 * relative)
        assert 10 ** ((row.high_db - row.nmse_db) / 10) - 1 == pytest.approx(1.96 * relative, rel=0.1)


def test_sample_lmmse_meets_the_error_of_the_true_covariance():
    angles = np.radians(np.linspace(10, 40, 2001))
    vectors = np.exp(-1j * np.pi * np.arange(8)[:, None] * np.sin(angles))
    values = np.linalg.eigvalsh(vectors @ vectors.conj().T / len(angles))
    scenario = {"antennas": 8, "prior": {"name": "uniform-sector", "low_deg": 10, "high_deg": 40}}
    (row,) = run(methods=["sample-lmmse"], scenario=scenario, sweep={}, trials=8000)
    # Four standard errors of a sum of about three exponentials.
    assert row.nmse == pytest.approx(np.mean(values / (values + 1)), rel=0.03)


def test_rows_depend_on_no_worker_count_other_point_or_other_method():
    rows = run()
    assert run(workers=3) == rows
    assert run(methods=["genie"], sweep={"snr_db": [10]}) == rows[-1:]
    assert run(seed=4)[0].nmse != rows[0].nmse


def test_fewer_trials_are_the_first_of_more():
    few, more = (draw(Scenario(paths=2), np.random.default_rng(0), 9, count) for count in (4, 9))
    np.testing.assert_array_equal(few.y, more.y[:4])


def test_a_wrong_noise_variance_reaches_only_the_methods_that_are_told_it():
    methods = ["pbce", {"name": "pbce", "told": ["paths"]}, "genie"]
    rows = run(methods=methods, sweep={"noise_error": [0, 9]})
    assert [a.nmse == b.nmse for a, b in zip(rows[:3], rows[3:], strict=True)] == [False, True, True]


def test_a_pickled_chunk_gives_the_same_sums():
    methods = ["cme", "sample-lmmse", {"name": "gmm", "components": 2, "samples": 50, "iterations": 2}]
    study = load(SMALL | {"methods": methods, "bounds": ["crb"]})
    point = study.points[0]
    curves = tuple(type(c)(c.name, c.label, c.source.ready(point, False)) for c in study.curves)
    chunk = Chunk(1, point, 5, 7, curves)
    assert run_chunk(pickle.loads(pickle.dumps(chunk))) == run_chunk(chunk)


def test_objects_stand_for_their_tables():
    by_table = run(methods=[{"name": "pbce", "angles": "ml", "label": "pbce"}])
    scenario = SMALL["scenario"] | {"prior": pbce.priors.four_regions()}
    assert run(methods=[pbce.methods.Pbce("ml")], scenario=scenario) == by_table


def test_a_mixture_is_fitted_once_and_again_if_its_file_is_damaged(cache, monkeypatch):
    methods = [{"name": "gmm", "components": 2, "samples": 100, "iterations": 2, "label": "gmm"}]
    first = run(methods=methods)
    (saved,) = cache.iterdir()
    assert run(methods=[{"name": "gmm", "file": str(saved), "label": "gmm"}]) == first
    with monkeypatch.context() as patch:
        patch.setattr(pbce.methods.Gmm, "fit", None)
        training._mixture.cache_clear()
        assert run(methods=methods) == first
    saved.write_bytes(saved.read_bytes()[:100])
    training._mixture.cache_clear()
    assert run(methods=methods) == first


def test_a_failed_trial_is_named(monkeypatch):
    monkeypatch.setattr("pbce.studies._trials.curves.lmmse", lambda y, *_, **__: y * np.nan)
    with pytest.raises(ValueError, match="genie gave no finite error in trial 0 of seed 3"):
        run()


def test_labels_stay_text(tmp_path):
    methods = [{"name": "pbce", "label": "=1+1"}, {"name": "genie", "label": r"_a $\nonsense$, b"}]
    rows = simulate(SMALL | {"methods": methods, "title": r"$\no$"}, tmp_path, trials=5, progress=False)
    table = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [line["method"] for line in table] == 2 * ["'=1+1", r"_a $\nonsense$, b"]
    assert [float(line["nmse"]) for line in table] == pytest.approx([row.nmse for row in rows])
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_are_read(tmp_path, encoding):
    (tmp_path / "plain.toml").write_bytes(TOML.encode())
    (tmp_path / "other.toml").write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    assert load(tmp_path / "other.toml") == load(tmp_path / "plain.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trials", "trails", "'trails'. Did you mean 'trials'?"),
        ("antennas", "antenas", "'antenas'. Did you mean 'antennas'?"),
        ("snr_db", "snr", "'snr'. Did you mean 'snr_db'?"),
        ('"pbce"', '"pcbe"', "Did you mean 'pbce'?"),
        ('"pbce"', '{ name = "pbce", angle = "ml" }', "Did you mean 'angles'?"),
        ('"pbce"', '{ name = "pbce", smoothing = 9 }', "smoothing is 9"),
        ('"pbce"', '{ name = "gmm", components = 0 }', "components is 0"),
        ('"pbce"', '{ name = "genie", told = [] }', "unknown option 'told'"),
        ('"pbce"', '"genie"', "two curves have the label 'genie'"),
        ('"pbce"', '"crb"', 'bounds = ["crb"]'),
        ('"pbce"', '{ name = "gmm", file = "absent.npz" }', "there is no file"),
        ("antennas = 8", "antennas = [4, 8]", "Move it to [sweep]"),
        ("antennas = 8", "max_delay_s = 2e-6", "max_delay_s has no effect, as subcarriers is 1"),
        ("snr_db", "max_doppler_hz", "max_doppler_hz has no effect, as symbols is 1"),
        ("trials = 20", "trials = 2.5", "trials is 2.5"),
        ("trials = 20", "version = 2", "version is 2"),
        ("trials = 20", "paths = 2", "paths belongs under [scenario]"),
        ("antennas = 8", "seed = 8", "Move it to the top"),
        ("antennas = 8", "paths = 64", "must be below antennas"),
        ("antennas = 8", "snr_db = 8", "in both"),
        ("antennas = 8", 'prior = "gaussian-mixture"', "lacks weights"),
        ("[0, 10]", "0", "must be a list"),
        ("[0, 10]", "[]", "is empty"),
        ("[0, 10]", "[0, nan]", "snr_db is nan"),
        ("[0, 10]", "[0, 0.0]", "twice"),
        ("[0, 10]", "[0; 10]", "line 7"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(tmp_path, capsys, old, new, message):
    (tmp_path / "study.toml").write_bytes(TOML.replace(old, new).encode())
    assert main(["simulate", str(tmp_path / "study.toml"), "-o", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert "study.toml" in line
    assert not (tmp_path / "out").exists()


def test_a_sweep_over_none_is_refused():
    with pytest.raises(TypeError, match="holds None"):
        run(scenario={"symbols": 4}, sweep={"symbol_duration_s": [None, 1e-3]})


@pytest.mark.parametrize(
    ("scenario", "title"),
    [({}, "SNR 0 dB, N = 4, T = 1"), ({"subcarriers": 12}, "SNR 0 dB, 4 antennas, T = 1, 12 subcarriers")],
)
def test_the_title_gives_what_is_fixed(scenario, title):
    study = load(SMALL | {"scenario": {"antennas": 4, **scenario}, "sweep": {"paths": [1, 2]}})
    assert heading(study) == f"{title} (300 trials a point)"


def test_an_output_that_cannot_be_written_is_refused_before_any_work(tmp_path):
    (tmp_path / "results.csv").mkdir()
    with pytest.raises(OSError, match=r"results\.csv"):
        simulate(SMALL, tmp_path, trials=10**12)


@pytest.mark.parametrize(
    "sweep",
    [dict.fromkeys(["snr_db", "antennas", "snapshots", "paths"], range(1, 101)), {"snr_db": range(10**8)}],
)
def test_a_sweep_past_the_limit_is_refused(sweep):
    with pytest.raises(ValueError, match="100,000,000 points, past the limit"):
        simulate({"methods": ["soft"], "sweep": sweep})

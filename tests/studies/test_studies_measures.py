"""What a study measures beside the NMSE: paired differences, and the error of the paths."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

import pbce
from pbce.cli import main
from pbce.studies import Row, load, simulate
from pbce.studies._trials import chunks

pytestmark = pytest.mark.usefixtures("in_empty_folder")

TWO = {"antennas": 16, "snapshots": 4, "sources": {"angle_deg": [-30, 10]}}


def run(methods, folder=None, trials=20, scenario=TWO, **more):
    study = {"methods": methods, "scenario": scenario, "trials": trials, **more}
    return simulate(study, folder, workers=1, progress=False)


def lists(**paths):
    return lambda y, told: {"channel": y} | {name: np.tile(one, (len(y), 1)) for name, one in paths.items()}


def scaled(factor):
    return {"call": lambda y, told: factor * y, "label": str(factor)}


def test_the_paired_interval_is_as_wide_as_the_differences_scatter():
    methods, scenario = [scaled(0.6), scaled(0.5)], {"antennas": 4}
    rows = [run(methods, trials=200, scenario=scenario, seed=seed, reference="0.5")[0] for seed in range(150)]
    half = np.mean([row.difference_high_db - row.difference_db for row in rows])
    assert half == pytest.approx(1.96 * np.std([row.difference_db for row in rows]), rel=0.2)  # 3.5 errors
    assert half < (rows[0].high_db - rows[0].nmse_db) / 2


def test_the_difference_is_that_of_the_rows_and_zero_for_the_reference():
    soft, genie, bound = run(["soft", "genie"], bounds=["cme"], reference="cme", trials=300)
    assert (soft.difference_db, genie.difference_db) == pytest.approx(
        (soft.nmse_db - bound.nmse_db, genie.nmse_db - bound.nmse_db)
    )
    assert (bound.difference_low_db, bound.difference_db, bound.difference_high_db) == pytest.approx(
        (0, 0, 0), abs=1e-7
    )


def test_a_row_that_outlasts_the_reference_is_paired_on_all_of_its_trials():
    given = {"scenario": {"antennas": 8}, "reference": "least-squares"}
    plain, genie = run(["least-squares", "genie"], trials=10**5, precision_db=0.12, **given)
    assert plain.trials < genie.trials
    assert run(["least-squares", "genie"], trials=genie.trials, **given)[1] == genie


def test_more_measures_keep_the_nmse_and_compute_only_the_rows_that_gain(monkeypatch):
    plain = run(["pbce", "genie"], "out")
    assert {type(row) for row in plain} == {Row}
    computed, run_chunk = [], chunks.run_chunk
    monkeypatch.setattr(chunks, "run_chunk", lambda chunk: computed.extend(chunk.curves) or run_chunk(chunk))
    rows = run(["pbce", "genie"], "out", rmse="angle_deg")
    assert [curve.label for curve in computed] == ["pbce"]
    assert [row.nmse for row in rows] == [row.nmse for row in plain]
    for reference in "pbce", "genie":
        fresh = run(["pbce", "genie"], rmse="angle_deg", reference=reference)
        assert run(["pbce", "genie"], "out", rmse="angle_deg", reference=reference) == fresh == load("out")
    computed.clear()
    assert run(["pbce", "genie"], "out") == plain
    assert not computed


def test_a_failure_of_the_reference_is_its_own():
    broken = {"call": lambda y, told: np.nan * y, "label": "broken"}
    with pytest.raises(ValueError, match=r"^broken gave no finite error"):
        run(["genie", broken], reference="broken")


def blind(angle):
    return angle**2 + 180**2 / 12


@pytest.mark.parametrize(
    ("angles", "squared", "right", "missed"),
    [
        ([11, -32], [4, 1], 1, 0),
        ([np.nan, 60, -30, 10], [0, 0], 0, 0),
        ([-30, 50], [0, 1600], 1, 0.5),
        ([9, 12], [39**2, 4], 1, 0.5),
        ([13, np.nan], [blind(-30), 9], 0, 0.5),
        ([], [blind(-30), blind(10)], 0, 1),
    ],
)
def test_paths_are_paired_with_the_truth_and_a_miss_is_charged(angles, squared, right, missed):
    (row,) = run([lists(angle_deg=np.array(angles, float))], rmse=["angle_deg"])
    assert row.rmse["angle_deg"] == pytest.approx(np.sqrt(np.mean(squared)), rel=1e-3, abs=1e-9)
    assert (row.right_count, row.missed) == (right, missed)


def test_paths_are_paired_over_all_parameters_and_errors_wrap():
    sources = {"azimuth_deg": [179, 175], "delay_s": [0, 8e-6], "doppler_hz": [50, -50]}
    scenario = {"antennas": 8, "array": {"name": "circular", "radius": 0.6}, "subcarriers": 32, "symbols": 2}
    found = lists(azimuth_deg=[-179, 177], delay_s=[8e-6, 1 / 30e3 - 1e-8], doppler_hz=[-53, 53])
    (row,) = run([found], scenario=scenario | {"sources": sources, "max_delay_s": 1e-5}, rmse=list(sources))
    want = {"azimuth_deg": np.sqrt((4 + 36) / 2), "delay_s": 1e-8 / np.sqrt(2), "doppler_hz": 3}
    assert row.rmse == pytest.approx(want, rel=1e-6, abs=0)


def test_the_bound_of_one_angle_is_the_textbooks():
    scenario = {"antennas": 16, "snapshots": 10, "snr_db": 3, "sources": {"angle_deg": [40]}}
    (row,) = run([], scenario=scenario, bounds=["crb"], rmse=["angle_deg"])
    variance = 6 / (10 * 10**0.3 * 16 * (16**2 - 1)) / (np.pi * np.cos(np.radians(40))) ** 2
    assert row.rmse["angle_deg"] == pytest.approx(np.degrees(np.sqrt(variance)))
    assert (row.right_count, row.missed) == (None, None)


def test_at_endfire_the_bound_is_that_of_a_blind_guess():
    (row,) = run([], scenario={"sources": {"angle_deg": [90]}}, bounds=["crb"], rmse=["angle_deg"])
    assert row.rmse["angle_deg"] == pytest.approx(np.sqrt(blind(90)), rel=1e-3)


def test_our_method_and_a_function_that_returns_its_result_reach_every_bound():
    def ours(y, told):
        return pbce.estimate(y, told.axes, method="pbce", paths=told.paths, noise_var=told.noise_var)

    sources = {
        "angle_deg": [-20, 30],
        "tx_angle_deg": [5, -40],
        "delay_s": [2e-7, 8e-7],
        "doppler_hz": [30, -20],
    }
    sizes = {"antennas": 4, "tx_antennas": 3, "subcarriers": 6, "symbols": 2, "snapshots": 30, "snr_db": 30}
    given = {"scenario": sizes | {"sources": sources | {"power_db": [0, -6]}}, "rmse": list(sources)}
    row, same, crb = run(["pbce", ours], trials=200, bounds=["crb"], **given)
    assert same.rmse == row.rmse == pytest.approx(crb.rmse, rel=0.17, abs=0)  # four standard errors
    assert all(row.rmse_low[name] < row.rmse[name] < row.rmse_high[name] for name in sources)


def test_the_table_has_the_columns_that_were_asked_for_and_the_report_gives_them_again(capsys):
    bare = {"call": lambda y, told: y, "label": "bare"}
    run(["pbce", bare, "genie"], "out", bounds=["crb"], reference="genie", rmse=["angle_deg"])
    content = Path("out/results.csv").read_bytes()
    header, *lines = csv.reader(content.decode().splitlines())
    assert header == [
        *("method", "trials", "nmse", "nmse_db", "low_db", "high_db"),
        *("difference_db", "difference_low_db", "difference_high_db"),
        *("rmse_angle_deg", "rmse_low_angle_deg", "rmse_high_angle_deg", "right_count", "missed"),
    ]
    assert [line.count("") for line in lines] == [0, 5, 5, 2]
    Path("out/results.csv").unlink()
    assert main(["report", "out"]) == 0
    assert Path("out/results.csv").read_bytes() == content
    assert re.search(r"difference \(dB\) +RMSE angle_deg +right count +missed", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reference": "sotf"}, "unknown reference 'sotf'. Did you mean 'soft'?"),
        ({"rmse": ["angle"]}, "Did you mean 'angle_deg'?"),
        ({"rmse": ["delay_s"]}, "unknown parameter in rmse 'delay_s'"),
        ({"rmse": ["angle_deg"], "methods": ["genie"]}, "no curve has paths"),
        ({"scenario": TWO | {"paths": 3}}, "paths is 3, but sources has 2"),
        ({"scenario": TWO | {"prior": "uniform-sector"}}, "prior has no effect"),
        ({"scenario": {"sources": {"angle_deg": [100]}}}, "must lie from -90 to 90"),
        ({"scenario": {"sources": {"angle_deg": [3, 3]}}}, "two paths in one place"),
        ({"scenario": {"sources": {"angle_deg": [3, 4], "power_db": [0]}}}, "lists of one length"),
        ({"scenario": {"sources": {"delay_s": [0]}}}, "a path here has angle_deg"),
        ({"scenario": {"subcarriers": 8, "sources": {"delay_s": [3e-6]}}}, "Widen max_delay_s"),
        ({"methods": ["cme"]}, "needs the prior"),
    ],
)
def test_a_bad_study_is_refused(changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run(**{"methods": ["soft"]} | changes)

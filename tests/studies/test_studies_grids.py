"""Studies on grids, with pilots, and on ray-traced paths."""

import pickle
import re

import numpy as np
import pytest

from pbce.cli import main
from pbce.studies import simulate
from pbce.studies._plan.study import load
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials.chunks import Chunk, run_chunk
from pbce.studies._trials.draws import draw

GRID = {"antennas": 4, "tx_antennas": 2, "subcarriers": 12, "symbols": 5}
PILOTS = {"subcarriers": 3, "symbols": [1, 4]}
RAYS = {
    "version": 1,
    "power_db": [[-70, -76, np.nan]],
    "phase_deg": [[10, 100, np.nan]],
    "arrival_azimuth_deg": [[20, 310, np.nan]],
    "arrival_elevation_deg": [[0, 40, np.nan]],
    "departure_azimuth_deg": [[-5, 60, np.nan]],
    "delay_s": [[1e-7, 2e-6, np.nan]],
    "doppler_hz": [[300, -900, np.nan]],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PBCE_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    save("rays.npz")


def save(name, **changes):
    np.savez(name, **{key: value for key, value in (RAYS | changes).items() if value is not None})


def run(methods, scenario, trials=200, **more):
    return simulate({"methods": methods, "scenario": scenario, "trials": trials, **more}, progress=False)


def point(**scenario):
    return load({"methods": ["genie"], "scenario": scenario}).points[0]


def trials_of(count, **scenario):
    return draw(point(**scenario), np.random.default_rng(0), count, count)


def test_a_plain_array_keeps_the_draws_that_published_results_came_from():
    scenario = Scenario(paths=3, snapshots=16)
    assert scenario.fingerprint == 233322880397885218220169892742635240201
    first = draw(scenario, np.random.default_rng(0), 40, 1).y[0, 0, 0]
    assert first == pytest.approx(1.3902630724402547 - 0.09595043396757558j, rel=1e-12)


def test_drawn_paths_have_unit_power_and_fill_their_ranges():
    draws = trials_of(2000, **GRID, paths=3, max_delay_s=2e-6, max_doppler_hz=500, symbol_duration_s=1e-4)
    assert np.mean(np.abs(draws.channel) ** 2) == pytest.approx(1, abs=0.08)  # four standard errors
    delay, doppler = draws.omega[..., 2] / (2 * np.pi * 30e3), draws.omega[..., 3] / (2 * np.pi * 1e-4)
    assert [delay.min(), delay.mean(), delay.max()] == pytest.approx([0, 1e-6, 2e-6], abs=3e-8)
    assert [doppler.min(), doppler.std(), doppler.max()] == pytest.approx([-500, 500 / 2**0.5, 500], rel=0.02)


def test_a_traced_channel_is_the_sum_of_its_paths():
    (channel,) = trials_of(1, **GRID, rays="rays.npz").channel[..., 0]
    r, t, k, s = np.indices(channel.shape)
    want = 0
    for path in range(2):
        level, *angles, delay, doppler = (RAYS[key][0][path] for key in list(RAYS)[1:])
        phase, azimuth, elevation, departure = np.radians(angles)
        turns = (r * np.sin(azimuth) * np.cos(elevation) + t * np.sin(departure)) / 2
        turns += k * 30e3 * delay - s * doppler / 28e3
        want += np.sqrt(10 ** (level / 10) / (1e-7 + 10**-7.6)) * np.exp(1j * phase - 2j * np.pi * turns)
    common = channel.flat[0] / want.flat[0]
    np.testing.assert_allclose(channel, want * common / abs(common), atol=1e-12)


def test_without_phases_each_traced_path_fades():
    save("fading.npz", phase_deg=None, power_db=[[-70, -np.inf, np.nan]])
    power = np.abs(trials_of(4000, antennas=4, rays="fading.npz").channel[:, 0]) ** 2
    assert [power.mean(), power.std()] == pytest.approx([1, 1], abs=0.09)  # of an exponential


@pytest.mark.parametrize("paths", [{"paths": 3, "max_delay_s": 3e-5}, {"rays": "rays.npz"}])
def test_the_genie_on_pilots_is_the_dense_filter(paths):
    (genie,) = load({"methods": ["genie"]}).curves
    draws = trials_of(1, **GRID, **paths, pilots=PILOTS)
    _, _, k, s = index = np.indices(GRID.values()).reshape(4, -1)
    seen = (k % 3 == 0) & np.isin(s, [1, 4])
    np.testing.assert_array_equal(np.isfinite(draws.y).ravel(), seen)
    vectors = np.nan_to_num(np.exp(-1j * index.T @ draws.omega[0].T))
    cross = vectors * draws.power[0] / seen.size @ vectors[seen].conj().T
    want = cross @ np.linalg.solve(cross[seen] + np.eye(seen.sum()), draws.y.ravel()[seen])
    assert genie.source.scores(draws)["nmse"] == pytest.approx(
        np.mean(np.abs(want - draws.channel.ravel()) ** 2)
    )


def test_estimators_meet_the_crb_on_pilots():
    scenario = GRID | {"pilots": PILOTS, "snr_db": 30, "snapshots": 2, "max_doppler_hz": 1000}
    *methods, crb = run([{"name": "soft", "told": ["paths"]}, "unbiased"], scenario, 400, bounds=["crb"])
    # The bound takes the number of paths as known. 0.5 dB is four standard errors.
    assert [row.nmse_db for row in methods] == pytest.approx(2 * [crb.nmse_db], abs=0.5)


def test_told_ranges_settle_the_aliases_of_a_comb():
    scenario = {"antennas": 1, "subcarriers": 48, "pilots": {"subcarriers": 4}, "max_delay_s": 8e-6}
    told, untold = run(["soft", {"name": "soft", "told": []}], scenario | {"snr_db": 30})
    assert told.nmse_db < -30 < -10 < untold.nmse_db


def test_least_squares_draws_lines_between_the_pilots():
    scenario = {"antennas": 1, "subcarriers": 4, "symbols": 3, "max_delay_s": 0, "max_doppler_hz": 0}
    (row,) = run(["least-squares"], scenario | {"pilots": {"subcarriers": 2, "symbols": [0, 2]}}, 4000)
    # The channel is flat, and an entry midway between two pilots has half of their noise.
    assert row.nmse == pytest.approx(np.mean([1, 0.5, 1, 1]) * np.mean([1, 0.5, 1]), rel=0.04)


def test_rays_are_known_by_their_content(tmp_path):
    save("same.npz", delay_s=np.array([[1e-7, 2e-6, 0]], ">f8"))
    first = point(rays="rays.npz")
    assert (point(rays="same.npz"), point(rays="same.npz").fingerprint) == (first, first.fingerprint)
    methods = [{"name": "gmm", "components": 1, "samples": 50, "iterations": 1}]
    run(methods, {"antennas": 4, "rays": "rays.npz"})
    save("rays.npz", power_db=[[-70, -75, np.nan]])
    assert point(rays="rays.npz").fingerprint != first.fingerprint
    run(methods, {"antennas": 4, "rays": "rays.npz"})
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_a_pickled_chunk_needs_no_file(tmp_path):
    study = load({"methods": ["soft", "genie"], "scenario": GRID | {"pilots": PILOTS, "rays": "rays.npz"}})
    chunk = Chunk(1, study.points[0], 2, 3, study.curves)
    (tmp_path / "rays.npz").unlink()
    assert run_chunk(pickle.loads(pickle.dumps(chunk))) == run_chunk(chunk)


def test_the_command_finds_rays_beside_the_study_and_sweeps_pilots(tmp_path):
    (tmp_path / "site").mkdir()
    save("site/mine.npz")
    (tmp_path / "site/study.toml").write_text(
        'trials = 4\nmethods = ["soft"]\n[scenario]\nantennas = 2\nsubcarriers = 8\nrays = "mine.npz"\n'
        "[sweep]\npilots = [{}, { subcarriers = 2 }]"
    )
    assert main(["simulate", "site/study.toml", "-o", "out", "--quiet"]) == 0
    lines = (tmp_path / "out/results.csv").read_text().splitlines()
    assert [line.split(",")[0] for line in lines] == ["pilots", "all", "subcarriers=2"]


@pytest.mark.parametrize("scenario", [GRID, {"antennas": 8, "pilots": {"antennas": [0, 1, 5]}}])
@pytest.mark.parametrize(
    "curve",
    [{"methods": [name]} for name in ("cme", "gridded", "asymptotic-cme", "gmm", "sample-lmmse")]
    + [{"bounds": [name]} for name in ("cme", "pbce", "gap", "mismatch", "mismatch-paper")],
)
def test_what_needs_a_plain_array_is_refused_on_loading(scenario, curve):
    with pytest.raises(ValueError, match=r"needs (one Antennas axis|antennas as the only axis)"):
        load({"scenario": scenario, **curve})


@pytest.mark.parametrize(
    ("scenario", "more", "message"),
    [
        ({"antennas": 1}, {}, "Make one of them larger"),
        ({"pilots": {"symbols": 2}}, {}, "but symbols is 1"),
        (GRID | {"pilots": {"symbol": 2}}, {}, "Did you mean 'symbols'?"),
        (GRID | {"pilots": {"symbols": [5]}}, {}, "pilots.symbols is 5"),
        (GRID | {"pilots": {"symbols": []}}, {}, "some indices"),
        (GRID | {"pilots": {"symbols": [2]}}, {"bounds": ["crb"]}, "infinite"),
        ({"paths": 2, "pilots": {"antennas": 32}}, {}, "below the number of pilots, 2"),
        ({"rays": "rays.npz", "paths": 2}, {}, "paths has no effect"),
        ({"rays": "rays.npz"}, {"bounds": ["crb"]}, "paths that lie apart"),
        ({"rays": "rays.npz"}, {"methods": [{"name": "soft", "told": ["paths"]}]}, "told holds 'paths'"),
    ],
)
def test_a_bad_scenario_is_refused_on_loading(scenario, more, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load({"methods": ["genie"], "scenario": scenario} | more)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": None}, "no version"),
        ({"version": 2}, "version is 2"),
        ({"power_db": None}, "lacks power_db"),
        ({"power_db": [1, 2, 3]}, "must be (links, paths)"),
        ({"power_db": [[np.nan] * 3]}, "link 0 has no path"),
        ({"power_db": [[0, np.inf, np.nan]]}, "power_db[0, 1] is inf"),
        ({"delay_s": [[0, np.nan, 0]]}, "delay_s[0, 1] is nan"),
        ({"delay_s": [[0, 40, 0]]}, "within ±1"),
        ({"delay_s": [[0, 0]]}, "delay_s has shape (1, 2)"),
        ({"delay_s": None}, "has no delay_s"),
        ({"delay_s": np.array([None])}, "not a whole .npz file of numbers"),
        ({"delays": [[0, 0, 0]]}, "Did you mean 'delay_s'?"),
    ],
)
def test_bad_rays_are_refused(changes, message):
    save("bad.npz", **changes)
    with pytest.raises(ValueError, match=rf"bad\.npz.*{re.escape(message)}"):
        point(**GRID, rays="bad.npz")


def test_a_truncated_file_of_rays_is_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes((tmp_path / "rays.npz").read_bytes()[:500])
    with pytest.raises(ValueError, match="not a whole"):
        point(rays="cut.npz")

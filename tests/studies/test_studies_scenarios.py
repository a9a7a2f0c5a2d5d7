"""Studies with beams, other arrays, the near field, squint, a null at DC and staggered pilots."""

import re
from pathlib import Path

import numpy as np
import pytest

from pbce.studies import simulate
from pbce.studies._plan.labels import heading
from pbce.studies._plan.study import load
from pbce.studies._trials.draws import draw

pytestmark = pytest.mark.usefixtures("in_empty_folder")

EXAMPLES = sorted((Path(__file__).parents[2] / "examples/studies").glob("*.toml"))
CIRCLE = {"name": "circular", "radius": 0.7}
BAND = {"subcarriers": 6, "subcarrier_spacing_hz": 1e9, "carrier_hz": 2e10, "max_delay_s": 4e-10}
STAGGERED = {"subcarriers": 4, "symbols": [0, 2, 3], "stagger": 2}
SCENARIOS = {
    "beams": {"antennas": 12, "beams": 7},
    "circle": {"antennas": 7, "array": CIRCLE},
    "circle, elevation": {"antennas": 7, "array": CIRCLE | {"elevation_range_deg": [20, 60]}},
    "panel": {"antennas": 12, "array": {"name": "planar", "rows": 3}},
    "custom": {
        "antennas": 4,
        "array": {"name": "custom", "positions": [[0, 0], [0.5, 0], [0, 0.4], [0.9, 0.8]]},
    },
    "near": {"antennas": 16, "distance_range": [10, 40]},
    "squint": {"antennas": 5, "tx_antennas": 2, "symbols": 3, "max_doppler_hz": 1e8, **BAND},
    "null": {"antennas": 1, "subcarriers": 13, "null_dc": True, "pilots": {"subcarriers": 2}},
    "staggered": {"antennas": 2, "subcarriers": 10, "symbols": 4, "pilots": STAGGERED},
    "all, near": {"antennas": 16, "distance_range": [10, 40], "beams": 6, "null_dc": True, **BAND},
    "all, circle": {"antennas": 7, "array": CIRCLE, "beams": 4, "symbols": 4, "pilots": STAGGERED, **BAND},
}
each_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


def study(scenario, **more):
    return load({"methods": ["genie"], "bounds": ["crb"], "scenario": scenario, **more})


def run(methods, scenario, trials=100, **more):
    given = {"methods": methods, "scenario": scenario, "trials": trials, **more}
    return simulate(given, workers=1, progress=False)


def response(point, omega):
    """One path's vector on the grid, from the places of the antennas and of the source."""
    value = dict(zip((parameter.name for parameter in point.parameters), omega, strict=True))
    r, t, k, s = np.indices((point.antennas, point.tx_antennas, point.subcarriers, point.symbols)).reshape(
        4, -1
    )
    if point.null_dc or point.carrier_hz:
        k = k - point.subcarriers // 2
        k = k + (k >= 0) * point.null_dc
    sine = value.get("angle_deg", 0) / np.pi
    way = r * sine / 2
    if point.distance_range:
        source = np.array([-sine, np.sqrt(1 - sine**2)]) / value["distance"]
        way = np.hypot((r - r.mean()) / 2 - source[0], source[1]) - 1 / value["distance"]
    elif point.array:
        az, el, shape = value["azimuth_deg"], value.get("elevation_deg", 0), point.array.shape
        if point.array.name == "circular":
            way = -shape * np.cos(az - 2 * np.pi * r / point.antennas) * np.cos(el)
        elif point.array.name == "planar":
            row, column = divmod(r, point.antennas // shape)
            way = -(column * np.sin(az) * np.cos(el) + row * np.sin(el)) / 2
        else:
            way = -np.array(shape)[r] @ [np.cos(az), np.sin(az)]
    way = way + t * value.get("tx_angle_deg", 0) / (2 * np.pi)
    way = way * (1 + k * point.subcarrier_spacing_hz / (point.carrier_hz or np.inf))
    phase = 2 * np.pi * way + k * value.get("delay_s", 0) + s * value.get("doppler_hz", 0)
    return np.exp(-1j * phase) / np.sqrt(r.size)


def dense(scenario):
    """One trial, its paths' vectors, and the matrix from the grid to what is observed."""
    genie, crb = (given := study(scenario | {"paths": 2, "snapshots": 3, "snr_db": 5})).curves
    draws = draw(point := given.points[0], np.random.default_rng(1), 1, 1)
    vectors = np.transpose([response(point, omega) for omega in draws.omega[0]])
    combiner = np.eye(point.antennas) if point.beams is None else point.combiner
    seen = np.isfinite(draws.y[0, ..., 0]).ravel()
    return genie, crb, draws, vectors, np.kron(combiner, np.eye(point.entries // point.antennas))[seen], seen


@each_scenario
def test_the_channel_lies_on_its_paths_and_the_genie_is_the_dense_filter(scenario):
    genie, _, draws, vectors, front, seen = dense(scenario)
    h = draws.channel.reshape(-1, 3)
    np.testing.assert_allclose(vectors @ np.linalg.pinv(vectors) @ h, h, atol=1e-10)
    cross = vectors * draws.power[0] @ vectors.conj().T @ front.conj().T
    noise = draws.scenario.noise_var * front @ front.conj().T
    want = cross @ np.linalg.solve(front @ cross + noise, draws.y.reshape(-1, 3)[seen])
    assert genie.source.scores(draws)["nmse"] == pytest.approx(np.mean(abs(want - h) ** 2), rel=1e-5)


@each_scenario
def test_the_bound_of_each_parameter_is_the_inverse_of_the_dense_fisher_matrix(scenario):
    _, crb, draws, vectors, front, _ = dense(scenario)
    point = draws.scenario
    white = np.linalg.inv(np.linalg.cholesky(front @ front.conj().T)) @ front
    away = white - white @ vectors @ np.linalg.pinv(white @ vectors) @ white
    names, variances = [parameter.name for parameter in point.parameters], []
    for omega, power in zip(draws.omega[0], draws.power[0], strict=True):
        steps = 1e-6 * np.eye(len(omega))
        slopes = (
            away
            @ np.transpose([response(point, omega + e) - response(point, omega - e) for e in steps])
            / 2e-6
        )
        variance = np.diag(np.linalg.inv(2 * 3 * power / point.noise_var * (slopes.conj().T @ slopes).real))
        per_radian = {
            "angle_deg": np.degrees(1 / np.sqrt(np.maximum(np.pi**2 - omega**2, 1e-9))),
            "distance": omega**-2.0,
            "delay_s": 1 / (2 * np.pi * point.subcarrier_spacing_hz) + 0 * omega,
            "doppler_hz": 1 / (2 * np.pi * point.duration_s) + 0 * omega,
        }
        units = [
            per_radian.get(name.removeprefix("tx_"), np.degrees(1 + 0 * omega))[d]
            for d, name in enumerate(names)
        ]
        variances.append(variance * np.square(units))
    # At so high an SNR, no bound is cut off.
    quiet = study(scenario | {"paths": 2, "snapshots": 3, "snr_db": 165}).points[0]
    found = crb.source.scores(type(draws)(quiet, *list(vars(draws).values())[1:]), names)
    assert [1e16 * found[name][0] for name in names] == pytest.approx(np.mean(variances, 0), rel=1e-3, abs=0)


@each_scenario
def test_one_strong_path_is_estimated_at_the_bound(scenario):
    sector = (
        {} if "array" in scenario else {"prior": {"name": "uniform-sector", "low_deg": -50, "high_deg": 50}}
    )
    row, crb = run(["pbce"], scenario | sector | {"snr_db": 50, "snapshots": 8}, bounds=["crb"])
    assert row.nmse_db == pytest.approx(crb.nmse_db, abs=0.65)  # four standard errors


def test_the_noise_passes_through_the_beams_and_the_draws_do_not_depend_on_them():
    w = np.random.default_rng(0).normal(size=(3, 8)) + 0j
    np.save("w.npy", w)
    plain, given, filed = (
        draw(study({"antennas": 8} | more).points[0], np.random.default_rng(0), 5, 5)
        for more in ({}, {"beams": w}, {"beams": "w.npy"})
    )
    np.testing.assert_allclose(given.y, w @ plain.y)
    np.testing.assert_array_equal(filed.y, given.y)
    assert plain.scenario.fingerprint == given.scenario.fingerprint


def test_other_beams_never_share_stored_rows():
    def rows(beams, folder):
        given = {"methods": ["least-squares"], "scenario": {"antennas": 4, "beams": beams}, "trials": 9}
        return simulate(given, folder, workers=1, progress=False)

    choices = [2, 3, np.eye(4)[:2], np.eye(4)[2:]]
    assert [rows(beams, "out") for beams in choices] == [rows(beams, None) for beams in choices]


def test_as_many_beams_as_antennas_lose_nothing():
    behind, bare = (run(["least-squares", "genie"], {"antennas": 6} | more) for more in ({"beams": 6}, {}))
    assert [row.nmse for row in behind] == pytest.approx([row.nmse for row in bare])


def test_a_staggered_comb_moves_from_one_pilot_symbol_to_the_next():
    mask = study(SCENARIOS["staggered"]).points[0].mask
    assert [np.flatnonzero(column).tolist() for column in mask[1].T] == [[0, 4, 8], [], [2, 6], [0, 4, 8]]


def test_least_squares_draws_lines_through_staggered_pilots_and_across_the_null():
    point = study(SCENARIOS["staggered"] | {"null_dc": True, "antennas": 1}).points[0]
    plane = (1 + 2j) * point.tones[:, None] + 3 * np.arange(4)
    y = np.where(point.mask, plane, np.nan)[None, ..., None]
    filled = point.pilots.interpolate(y, {"subcarriers": point.tones, "symbols": np.arange(4)})
    np.testing.assert_allclose(filled[0, 2:7, :, 0], plane[2:7])


def test_directions_and_distances_fill_their_ranges():
    panel = {"name": "planar", "rows": 2, "azimuth_range_deg": [-10, 50]}
    omega = draw(study({"array": panel}).points[0], np.random.default_rng(0), 3000, 3000).omega[:, 0]
    assert np.degrees([omega.min(0), omega.max(0)]).ravel() == pytest.approx([-10, -30, 50, 30], abs=0.2)
    distance = (
        1 / draw(study(SCENARIOS["near"]).points[0], np.random.default_rng(0), 3000, 3000).omega[:, 0, 1]
    )
    assert np.quantile(distance, [0, 0.5, 1]) == pytest.approx([10, 25, 40], abs=1)


@pytest.mark.parametrize("name", ["beams", "panel", "near"])
def test_methods_that_are_told_nothing_or_that_learn_run_too(name):
    methods = [{"name": "soft", "told": []}, {"name": "learned", "samples": 40}, "least-squares"]
    *ours, plain = run(methods, SCENARIOS[name] | {"snr_db": 10, "snapshots": 4}, 20)
    assert max(row.nmse_db for row in ours) < plain.nmse_db - 3


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_a_shipped_study_runs_and_ends_near_its_bound(path):
    rows = simulate(path, trials=24, workers=1, progress=False)
    last = {row.method: row.nmse_db for row in rows if row.point == rows[-1].point}
    assert rows[0].method.startswith("soft")
    assert last[rows[0].method] == pytest.approx(
        last["crb"], abs=3
    )  # Few trials, and now and then an outlier.


def test_the_title_names_what_is_new():
    assert heading(study(SCENARIOS["all, near"])).endswith(
        "distances [10, 40], squint at 20 GHz, null at DC: true, beams: 6 (1,000 trials a point)"
    )


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"array": "circular"}, "array lacks radius"),
        ({"array": {"name": "circle", "radius": 1}}, "Did you mean 'circular'?"),
        ({"array": CIRCLE | {"rows": 2}}, "unknown array key 'rows'"),
        ({"antennas": 5, "array": {"name": "circular", "radius": 0.04}}, "looks like metres"),
        ({"antennas": 10, "array": {"name": "planar", "rows": 4}}, "must fill 4 rows"),
        ({"array": {"name": "planar", "rows": 4, "azimuth_range_deg": [0, 120]}}, "within ±90"),
        ({"array": SCENARIOS["custom"]["array"]}, "array has 4 positions"),
        (SCENARIOS["circle"] | {"prior": "uniform-sector"}, "prior has no effect"),
        (SCENARIOS["circle"] | {"distance_range": [50, 60]}, "is for a line"),
        ({"distance_range": [50, float("inf")]}, "must be finite"),
        ({"distance_range": [5, 50]}, "less than the array's length"),
        ({"carrier_hz": 1e9}, "carrier_hz has no effect, as subcarriers is 1"),
        ({"antennas": 1, **BAND}, "no array to squint"),
        ({"subcarriers": 8, "carrier_hz": 28}, "Give it in hertz"),
        ({"subcarriers": 8, "null_dc": 1}, "true or false"),
        ({"beams": 0}, "beams is 0"),
        ({"beams": [8, 16]}, "use [sweep]"),
        ({"beams": np.ones((64, 8))}, "conjugate transpose"),
        ({"beams": 3, "paths": 3}, "below the number of observed values, 3"),
        ({"beams": 8, "pilots": {"antennas": 2}}, "no effect with beams"),
        ({"subcarriers": 8, "pilots": {"subcarriers": 2, "stagger": 1}}, "two pilot symbols"),
        ({"subcarriers": 8, "symbols": 4, "pilots": {"subcarriers": 2, "stagger": 2}}, "a larger step"),
    ],
)
def test_a_bad_scenario_is_refused_on_loading(scenario, message):
    with pytest.raises((ValueError, TypeError), match=re.escape(message)):
        study(scenario)


@pytest.mark.parametrize("name", ["beams", "circle", "near"])
@pytest.mark.parametrize("curve", [{"methods": ["gmm"]}, {"methods": ["sample-lmmse"]}, {"bounds": ["pbce"]}])
def test_what_needs_a_plain_array_is_refused(name, curve):
    with pytest.raises(ValueError, match="needs antennas as the only axis"):
        study(SCENARIOS[name], **curve)


def test_a_bound_that_is_infinite_says_why():
    with pytest.raises(ValueError, match="crb is infinite, as the pilots or the beams"):
        run([], SCENARIOS["circle"] | {"symbols": 3, "pilots": {"symbols": [1]}}, bounds=["crb"])

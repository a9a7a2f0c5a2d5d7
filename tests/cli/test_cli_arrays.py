"""The command's flags for arrays of any shape and for front ends give what the same call in Python gives."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from common import distance
from scenes import all_scenes, directive

import pbce

FLAGS = {
    "circle": "--circle 1.2",
    "in space": "--positions positions.csv --elevation-range -90 90",
    "table": "--response table.mat --response-azimuths -180..176",
    "real positions": "--antenna-indices places.npy",
    "near field": "--distance-range 40 inf",
    "combiner": "--operator operator0.npy --noise-cov noise_cov0.npy",
    "pilots and beams": "--dims subcarriers,antennas,snapshots --subcarrier-spacing 1e6 "
    "--operator operator1.npy --operator subcarriers=operator0.npy --noise-cov 0=noise_cov0.npy",
    "squint, beams and near field": "--dims subcarriers,antennas,snapshots --subcarrier-spacing 1e6 --squint "
    "--carrier 160e6 --subcarrier-indices -8..7 --distance-range 30 500 --operator operator1.npy "
    "--noise-cov noise_cov1.npy",
}


@pytest.fixture
def capture(rng, tmp_path, monkeypatch):
    """Saves a scene's y and front end in a fresh working directory, and returns the estimate from Python."""
    monkeypatch.chdir(tmp_path)
    scenes = all_scenes()
    np.savetxt(
        "positions.csv", scenes["in space"].axes[0].positions, delimiter=",", header="x,y,z", comments=""
    )
    np.save("places.npy", scenes["real positions"].axes[0].indices)
    scipy.io.savemat("table.mat", {"response": directive(np.radians(np.arange(-180, 180, 4.0))[:, None])})

    def save(name):
        scene = scenes[name]
        y, _ = scene.draw(rng, 0.01)
        np.save("y.npy", y)
        for argument, parts in scene.options.items():
            for axis, part in parts.items():
                np.save(f"{argument}{axis}.npy", part.values if isinstance(part, pbce.Diagonal) else part)
        return pbce.estimate(y, scene.axes, **scene.options)

    return save


@pytest.mark.parametrize("name", FLAGS)
def test_flags_give_the_result_of_the_call(capture, output, name):
    want = capture(name)
    assert f"{want.paths} paths" in output(
        "estimate", "y.npy", *FLAGS[name].split(), "-o", "r.npz", "--plot", "r.png"
    )
    got = pbce.load_result("r.npz")
    assert got.axes == want.axes
    assert distance(got.channel, want.channel) < 1e-9
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_tables_and_json_hold_the_directions(capture, output):
    want, flags = capture("in space"), FLAGS["in space"].split()
    got = json.loads(output("estimate", "y.npy", *flags, "--json", "-o", "paths.csv"))
    rows = list(csv.DictReader(Path("paths.csv").read_text().splitlines()))
    for name in ("azimuth_deg", "elevation_deg"):
        assert got[name] == [float(row[name]) for row in rows] == pytest.approx(getattr(want, name))
    output("estimate", "y.npy", *flags, "-o", "r.json")
    assert pbce.load_result("r.json").axes == want.axes


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--circle 0.01", "looks like metres"),
        ("--circle 1.2 --spacing 0.4", "--spacing does not go with --circle"),
        ("--circle 1.2 --positions positions.csv", "--circle"),
        ("--positions positions.csv", "each of the 16 antennas"),
        ("--azimuth-range 0 90", "--azimuth-range"),
        ("--operator positions.csv", "the capture has 16 values"),
        ("--operator symbols=positions.csv", "needs an axis"),
        ("--squint", "--squint needs --carrier"),
        ("--noise-cov places.npy -o places.npy", "places.npy"),
    ],
)
def test_bad_flags_are_named(capture, error, flags, words):
    capture("circle")
    assert words in error("estimate", "y.npy", *flags.split())

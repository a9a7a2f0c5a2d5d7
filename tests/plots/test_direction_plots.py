"""The polar plot and the maps of directions and distances put the truth where their axes say."""

import numpy as np
import pytest
from common import add_noise, may_flag
from matplotlib.figure import Figure
from scenes import circle, each_scene, spherical, towards

import pbce
from pbce.plots import save_overview


def brightest_and_marked(ax):
    mesh = ax.collections[0]
    corners = mesh.get_coordinates()
    row, column = np.unravel_index(mesh.get_array().argmax(), (corners.shape[0] - 1, corners.shape[1] - 1))
    return corners[row : row + 2, column : column + 2].mean((0, 1)).tolist(), ax.collections[
        -1
    ].get_offsets()[0].tolist()


def test_the_polar_plot_peaks_at_the_azimuth_and_its_power(rng):
    y = add_noise(rng, 10 * towards(circle(12, 0.9))(np.radians([[130]])), 20)
    ax = pbce.estimate(y, pbce.AntennaArray.circular(12, 0.9)).plot(y, Figure().add_subplot(polar=True))
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    for label in ("input", "estimate", "paths ± std. error"):
        azimuth, level = lines[label]
        assert [np.degrees(azimuth[level.argmax()]), level.max()] == pytest.approx([130, 20], abs=0.5)


def test_the_map_of_directions_peaks_at_the_path(rng):
    positions = rng.uniform(-0.9, 0.9, (20, 3))
    y = add_noise(rng, towards(positions)(np.radians([[-100, 35]])), 40)
    ax = pbce.estimate(y, pbce.AntennaArray(positions, elevation_range_deg=(-90, 90))).plot(
        y, Figure().add_subplot()
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Azimuth (°)", "Elevation (°)")
    for place in brightest_and_marked(ax):
        assert place == pytest.approx([-100, 35], abs=3)  # a cell


def test_the_map_of_distances_peaks_at_the_path(rng):
    y = add_noise(rng, spherical(128)(np.array([[np.pi / 2, 1 / 100]])), 40)
    ax = pbce.estimate(y, pbce.Antennas(128, distance_range=(70, np.inf))).plot(y, Figure().add_subplot())
    ticks = {
        label.get_text(): place for label, place in zip(ax.get_yticklabels(), ax.get_yticks(), strict=True)
    }
    assert ticks["∞"] == 0
    for place in brightest_and_marked(ax):
        assert place == pytest.approx([30, ticks["100"]], rel=0.04)


@each_scene
@may_flag
def test_every_scene_and_an_empty_result_have_an_overview(rng, scene, tmp_path):
    y, _ = scene.draw(rng, 0.1)
    shown = y if scene.shape == scene.grid else None
    for paths in (None, 0):
        save_overview(pbce.estimate(y, scene.axes, paths=paths, **scene.options), shown, tmp_path / "r.svg")
        assert ("No path" if paths == 0 else "std. error") in (tmp_path / "r.svg").read_text()

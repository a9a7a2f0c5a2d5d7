"""Arrays of any shape, measured tables, real indices, the near field and beam squint."""

import json
import pickle

import numpy as np
import pytest
from common import add_noise, complex_normal, distance, may_flag, nmse
from hypothesis import given
from hypothesis import strategies as st
from scenes import circle, directive, line, spherical, squinted, towards

import pbce
from pbce import AntennaArray, Antennas, Subcarriers, Symbols

CLOUD = np.random.default_rng(1).uniform(-0.8, 0.8, (16, 3))
IN_SPACE = AntennaArray(CLOUD, elevation_range_deg=(-90, 90))
AZIMUTHS = np.arange(-180, 180, 4.0)


def source(positions, *angles_deg):
    return towards(positions)(np.radians([angles_deg]))


def table(azimuth_deg):
    return directive(np.radians(azimuth_deg)[:, None])


def turn_between(first, second):
    return abs((np.asarray(first) - second + 180) % 360 - 180)


@given(st.floats(-180, 180), st.integers(3, 12))
def test_a_circle_finds_every_azimuth(azimuth, count):
    radius = 0.2 / np.sin(np.pi / count)
    result = pbce.estimate(
        source(circle(count, radius), azimuth), AntennaArray.circular(count, radius), noise_var=0
    )
    assert turn_between(result.azimuth_deg[0], azimuth) < 1e-5
    assert -180 < result.azimuth_deg[0] <= 180
    assert (result.elevation_deg[0], result.angle_deg) == (0, None)


@given(st.floats(-180, 180), st.one_of(st.floats(-90, 90), st.sampled_from([-90, 89.9, 90])))
def test_an_array_in_space_finds_every_direction_up_to_the_poles(azimuth, elevation):
    y = source(CLOUD, azimuth, elevation)
    result = pbce.estimate(y, IN_SPACE)
    assert result.paths == 1
    assert result.elevation_deg[0] == pytest.approx(elevation, abs=1e-3)
    assert distance(source(CLOUD, result.azimuth_deg[0], result.elevation_deg[0]), y) < 1e-4


def test_a_line_along_y_agrees_with_antennas(rng):
    y = add_noise(
        rng, line(np.arange(12))(np.pi * np.sin(np.radians([[-35], [20]]))) @ complex_normal(rng, 2, 8), 20
    )
    positions = np.c_[np.zeros(12), -np.arange(12) / 2]
    with pytest.warns(UserWarning, match="front from back.*azimuth of 0°"):
        result = pbce.estimate(y, AntennaArray(positions))
    assert result.azimuth_deg == pytest.approx(pbce.estimate(y).angle_deg, abs=0.02)
    behind = pbce.estimate(y, AntennaArray(positions, azimuth_range_deg=(90, 270)))
    assert turn_between(behind.azimuth_deg, 180 - result.azimuth_deg).max() < 0.02


def test_a_flat_array_takes_the_upper_side_unless_a_range_says_otherwise():
    y = source(circle(12, 0.9), 100, -30)
    with pytest.warns(UserWarning, match="up from down; the upper side"):
        both = pbce.estimate(y, AntennaArray.circular(12, 0.9, elevation_range_deg=(-90, 90)))
    below = pbce.estimate(y, AntennaArray.circular(12, 0.9, elevation_range_deg=(-90, 0)))
    assert [*both.elevation_deg, *below.elevation_deg, *below.azimuth_deg] == pytest.approx([30, -30, 100])


@may_flag
def test_a_range_across_180_degrees_lists_only_its_paths(rng):
    channel = towards(circle(16, 1.2))(np.radians([[-170], [20]])) @ complex_normal(rng, 2, 16)
    result = pbce.estimate(
        add_noise(rng, channel, 20), AntennaArray.circular(16, 1.2, azimuth_range_deg=(150, 210))
    )
    assert result.azimuth_deg == pytest.approx([-170], abs=0.5)
    assert result.flags & pbce.Flag.OUTSIDE_RANGE


def test_two_antennas_more_than_a_wavelength_apart_are_ambiguous(rng):
    positions = circle(4, 2 / np.sqrt(2))  # a square whose sides are two wavelengths long
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(
            add_noise(rng, source(positions, 45) @ complex_normal(rng, 1, 32), 20), AntennaArray(positions)
        )
    assert result.flags & pbce.Flag.AMBIGUOUS


@pytest.mark.parametrize(
    "azimuths",
    [
        AZIMUTHS,
        np.arange(0, 361, 5.0),
        np.random.default_rng(0).permutation(AZIMUTHS + np.sin(AZIMUTHS)),
        np.arange(100, 171, 3.0),
        np.r_[100:180:3.0, -179:-120:3.0],
    ],
    ids=["circle", "closed", "shuffled and uneven", "sector", "sector across 180"],
)
def test_a_table_may_have_any_angles_phases_and_unit(rng, azimuths):
    response = 1e-4 * table(azimuths) * np.exp(2j * np.pi * rng.random(len(azimuths)))
    y = table([131.3]) @ complex_normal(rng, 1, 4)
    result = pbce.estimate(y, AntennaArray.measured(response, azimuths), noise_var=1e-8)
    assert result.azimuth_deg == pytest.approx([131.3], abs=0.01)
    assert distance(result.channel, y) < 1e-4


def test_a_table_with_elevations(rng):
    azimuths, elevations = np.arange(-180, 180, 6.0), np.arange(-60, 61, 6.0)
    angles = np.radians(np.stack(np.meshgrid(azimuths, elevations, indexing="ij"), -1))
    response = towards(CLOUD)(angles.reshape(-1, 2)).reshape(16, *angles.shape[:2])
    array = AntennaArray.measured(
        response * np.exp(2j * np.pi * rng.random(angles.shape[:2])), azimuths, elevations
    )
    result = pbce.estimate(source(CLOUD, 178.5, -41), array, noise_var=1e-6)
    assert [*result.azimuth_deg, *result.elevation_deg] == pytest.approx([178.5, -41], abs=0.01)


def test_real_indices_cost_what_the_range_asks_for(rng):
    """A hundred timestamps in microseconds, over a second."""
    times = np.sort(rng.uniform(0, 1e6, 100))
    axis = Symbols(times, 1e-6, doppler_range_hz=(-200, 200))
    result = pbce.estimate(add_noise(rng, np.exp(2j * np.pi * 123e-6 * times), 10), axis)
    assert result.doppler_hz == pytest.approx([123], abs=0.1)


def test_a_segmented_sweep(rng):
    hertz = np.r_[np.linspace(1e9, 1.2e9, 41), np.linspace(1.5e9, 2e9, 68)]
    channel = np.exp(-2j * np.pi * np.outer(hertz, [12e-9, 31e-9])) @ [1, 0.5]
    result = pbce.estimate(
        add_noise(rng, channel, 30), Subcarriers(hertz / 1e6, 1e6, delay_range_s=(0, 1e-7))
    )
    assert result.delay_s == pytest.approx([12e-9, 31e-9], abs=1e-11)


def test_whole_numbers_as_floats_are_the_same_axis():
    assert Antennas([0.0, 1.0, 3.0]) == Antennas([0, 1, 3])


def test_distance_and_angle_are_from_the_centre(rng):
    y = spherical(128)(np.array([[np.pi * np.sin(np.radians(25)), 1 / 150]]))
    result = pbce.estimate(add_noise(rng, y, 30), Antennas(128, distance_range=(80, np.inf)))
    assert result.angle_deg == pytest.approx([25], abs=4 * result.angle_std_deg[0])
    assert result.distance == pytest.approx([150], abs=4 * result.distance_std[0])
    assert result.distance_std[0] < 0.5


@may_flag
@pytest.mark.parametrize("distance", [36, 45, 55, 5000])
def test_a_source_outside_the_distances_is_flagged(rng, distance):
    y = add_noise(rng, spherical(64)(np.array([[1, 1 / distance]])), 20)
    assert pbce.estimate(y, Antennas(64, distance_range=(60, 300))).flags & pbce.Flag.OUTSIDE_RANGE


@may_flag
@pytest.mark.parametrize("distance", [7, 15, 30])
@pytest.mark.parametrize("snr_db", [10, 30])
def test_a_strong_source_far_short_of_the_nearest_distance_is_flagged(rng, distance, snr_db):
    along, sines = (np.arange(64) - 31.5) / 2, rng.uniform(-0.7, 0.7, (10, 1))
    h = np.exp(-2j * np.pi * np.sqrt(distance**2 + along**2 + 2 * distance * along * sines))
    result = pbce.estimate(add_noise(rng, h[..., None], snr_db), Antennas(64, distance_range=(100, np.inf)))
    assert np.all(result.flags & pbce.Flag.OUTSIDE_RANGE)


@may_flag
def test_noise_is_no_source_outside_the_distances(rng):
    result = pbce.estimate(complex_normal(rng, 200, 16, 1), Antennas(16, distance_range=(20, np.inf)))
    assert np.mean(result.flags & pbce.Flag.OUTSIDE_RANGE > 0) < 0.03


def test_two_antennas_at_one_place_are_refused_but_a_saved_result_with_them_opens(tmp_path):
    panel = np.array([[0, 0], [0, 0.4], [0.4, 0], [0.4, 0.4]])
    with pytest.raises(ValueError, match=r"antennas 0 and 4 lie at one place.*polarisations as snapshots"):
        AntennaArray(np.r_[panel, panel])
    pbce.save_result(file := tmp_path / "a.json", pbce.estimate(np.ones(4, complex), AntennaArray(panel)))
    record = json.loads(file.read_text())
    record["axes"][0]["positions"][1] = [0, 0]
    file.write_text(json.dumps(record))
    assert pbce.load_result(file).axes[0].positions[:2].tolist() == [[0, 0], [0, 0]]


@may_flag
@pytest.mark.parametrize("azimuth", [70, 100, 180])
def test_a_source_outside_a_table_is_flagged(rng, azimuth):
    sector = np.arange(-60, 61, 3.0)
    y = add_noise(rng, table([azimuth]) @ complex_normal(rng, 1, 16), 20)
    assert pbce.estimate(y, AntennaArray.measured(table(sector), sector)).flags


@may_flag
def test_a_plane_wave_may_be_infinitely_far(rng):
    y = add_noise(rng, np.tile(line(np.arange(64))(np.array([[1.0]])), (40, 1, 1)), 20)
    result = pbce.estimate(y, Antennas(64, distance_range=(40, np.inf)))
    assert result.distance[:, 0].min() > 5000
    assert np.mean(np.isinf(result.distance_std[:, 0])) > 0.6
    assert not result.flags.any()


@may_flag
@pytest.mark.parametrize("kind", ["near field", "squint"])
def test_the_right_model_is_far_better_than_plane_waves(rng, kind):
    if kind == "near field":
        right, plain = [Antennas(128, distance_range=(70, np.inf))], [Antennas(128)]
        vectors = spherical(128)(np.array([[-1, 1 / 80], [0.5, 1 / 120]]))
    else:
        tones = np.arange(-8, 8)
        right, plain = ([Subcarriers(tones, 2e8, carrier_hz=f), Antennas(64)] for f in (28e9, None))
        across = squinted(tones, 2e8 / 28e9, lambda omega, scale: line(np.arange(64))(scale * omega))
        vectors = across(np.array([[0.5, -2.6], [1.5, 2]]))
    channel = (vectors @ complex_normal(rng, 10, 2, 1)).reshape(10, *(axis.size for axis in right), 1)
    y = add_noise(rng, channel, 10)
    assert 3 * nmse(pbce.estimate(y, right).channel, channel) < nmse(pbce.estimate(y, plain).channel, channel)


def test_two_arrays_in_the_near_field_have_a_distance_each():
    y = spherical(24)(np.array([[1, 1 / 20]])) * spherical(16)(np.array([[-0.5, 1 / 30]])).T
    with pytest.warns(UserWarning, match="one planar array"):
        result = pbce.estimate(y, [Antennas(n, distance_range=(15, 100)) for n in (24, 16)])
    assert result.distance == pytest.approx(np.array([[20, 30]]))


def test_a_circle_squints_too():
    tones, positions = np.arange(-6, 6), circle(12, 1)
    vectors = squinted(tones, 0.02, lambda angles, scale: towards(scale * positions)(angles))
    y = vectors(np.array([[0.7, np.radians(-100)]])).reshape(12, 12).T
    result = pbce.estimate(y, [AntennaArray(positions), Subcarriers(tones, 2e7, carrier_hz=1e9)])
    assert result.omega == pytest.approx(np.array([[np.radians(-100), 0.7]]))


def test_prediction_reaches_other_positions_indices_and_tones():
    result = pbce.estimate(source(CLOUD, 40, 10), IN_SPACE)
    moved = AntennaArray(CLOUD[:5] + 2, elevation_range_deg=(-90, 90))
    assert distance(result.predict(moved), source(CLOUD[:5] + 2, 40, 10)) < 1e-5

    places, wanted, omega = np.arange(16) ** 1.05, np.array([-2.5, 3.3, 20]), np.array([[0.8]])
    assert (
        distance(
            pbce.estimate(line(places)(omega), Antennas(places)).predict(Antennas(wanted)),
            line(wanted)(omega),
        )
        < 1e-6
    )

    def axes(tones, antennas):
        return [Subcarriers(tones, 1e7, carrier_hz=1e9), Antennas(antennas, distance_range=(30, 500))]

    whole = squinted(np.arange(-6, 10), 0.01, spherical(40))(np.array([[0.5, 1, 1 / 50]])).reshape(16, 40, 1)
    result = pbce.estimate(whole[:12, 4:-4], axes(np.arange(-6, 6), np.arange(4, 36)))
    assert distance(result.predict(axes(np.arange(-6, 10), 40)), whole) < 1e-5
    with pytest.raises(ValueError, match="same kinds of axes"):
        result.predict([Subcarriers(16, 1e7), Antennas(40)])


def test_an_array_is_a_value():
    positions = CLOUD.copy()
    array = AntennaArray(positions, elevation_range_deg=(-90, 90))
    positions += 1
    assert {array, pickle.loads(pickle.dumps(array))} == {IN_SPACE}
    assert array != AntennaArray(positions, elevation_range_deg=(-90, 90))
    assert repr(array) == "AntennaArray(<16 positions>, elevation_range_deg=(-90.0, 90.0))"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AntennaArray(CLOUD.T), r"\(3, 16\).*positions\.T"),
        (lambda: AntennaArray(circle(8, 0.6) * 0.005), "looks like metres"),
        (lambda: AntennaArray.circular(5, 0.05), "looks like metres"),
        (lambda: AntennaArray(CLOUD * np.nan), "NaN"),
        (lambda: AntennaArray(CLOUD + 1e6), "near the array"),
        (lambda: AntennaArray(np.outer(np.arange(4), [0, 0, 0.5])), "vertical line"),
        (lambda: AntennaArray(np.outer(np.arange(4), [0, 0.5]), elevation_range_deg=(0, 60)), "on a line"),
        (lambda: AntennaArray(CLOUD, azimuth_range_deg=(170, -170)), r"\(170, 190\)"),
        (lambda: AntennaArray(CLOUD, elevation_range_deg=(0, 180)), "elevation_range_deg"),
        (lambda: AntennaArray(CLOUD, calibration=np.ones(3)), "one gain an antenna"),
        (lambda: AntennaArray.measured(table(AZIMUTHS[::9]), AZIMUTHS[::9]), "too coarse"),
        (lambda: AntennaArray.measured(table(AZIMUTHS).T, AZIMUTHS), r"\(antennas, azimuths\)"),
        (
            lambda: AntennaArray.measured(table(AZIMUTHS[:9]), AZIMUTHS[:9], azimuth_range_deg=(0, 9)),
            "outside the table",
        ),
        (lambda: Antennas([0, 0.5, 0.5]), "more than once"),
        (lambda: Antennas(64, distance_range=(2, 50)), "wavelengths"),
        (lambda: Antennas(64, distance_range=(500, 50)), "near < far"),
        (lambda: Subcarriers(64, 1e6, carrier_hz=28), "in hertz"),
        (lambda: pbce.Estimator([IN_SPACE] * 4), "limit of six"),
    ],
)
def test_bad_geometry_is_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()

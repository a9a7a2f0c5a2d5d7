"""Pictures put the truth where their axes say, whatever the result."""

import dataclasses
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from common import may_flag
from matplotlib.figure import Figure

import pbce
from pbce import Antennas, Subcarriers, Symbols
from pbce.plots import plot_tracks, save_figure, save_overview


def new():
    return Figure().add_subplot()


def noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def curve(ax, label):
    (line,) = [line for line in ax.lines if line.get_label() == label]
    return np.asarray(line.get_data(), float)


TONES = np.r_[1:29, -28:0]  # in FFT order
GAINS = np.linspace(0.5, 2, 16) * np.exp(1j * np.arange(16) ** 2)
SINE = np.sin(np.radians(25))


@pytest.mark.parametrize(
    ("axis", "path", "place", "label"),
    [
        (Antennas(16), np.exp(-1j * np.pi * SINE * np.arange(16)), 25, "Angle (°)"),
        (Antennas(16, 0.3), np.exp(0.6j * np.pi * SINE * np.arange(16)), -25, "Angle (°)"),
        (
            Antennas(16, calibration=GAINS),
            GAINS * np.exp(-1j * np.pi * SINE * np.arange(16)),
            25,
            "Angle (°)",
        ),
        (Subcarriers(TONES, 312.5e3), np.exp(-2j * np.pi * 312.5e3 * 200e-9 * TONES), 200, "Delay (ns)"),
        (
            Subcarriers(range(0, 128, 4), 30e3, delay_range_s=(0, 8e-6)),
            np.exp(-2j * np.pi * 30e3 * 7e-6 * np.arange(0, 128, 4)),
            7,
            "Delay (µs)",
        ),
        (Symbols(32, 1e-3), np.exp(2j * np.pi * 0.12 * np.arange(32)), 120, "Doppler shift (Hz)"),
    ],
)
def test_spectrum_peaks_at_the_path_and_its_power(rng, axis, path, place, label):
    y = 10 * path + 0.01 * noise(rng, axis.size)
    ax = pbce.estimate(y, axis).plot(y, new())
    assert ax.get_xlabel() == label
    assert ax.get_xlim()[0] < place < ax.get_xlim()[1]
    for x, level in (curve(ax, "input"), curve(ax, "estimate"), ax.containers[0].lines[0].get_data()):
        assert x[np.nanargmax(level)] == pytest.approx(place, rel=0.01)  # the curve's step
        assert np.nanmax(level) == pytest.approx(20, abs=0.05)


def test_error_bars_and_noise_line_have_their_sizes(rng):
    y = 8 * pbce.steering([1.0], 32) @ noise(rng, 1, 400) + noise(rng, 32, 400)
    result = pbce.estimate(y, paths=1)
    ax = result.plot(y, new())
    (bar,) = ax.containers[0].lines[2][0].get_segments()
    ends = result.omega + np.array([-1, 1]) * result.omega_std
    assert np.diff(bar[:, 0]) == pytest.approx(np.diff(np.degrees(np.arcsin(ends / np.pi))))
    assert bar[:, 0] == pytest.approx(result.angle_deg + np.array([-1, 1]) * result.angle_std_deg)
    x, level = curve(ax, "input")
    # Far from the path, its sidelobes add under 0.5 dB.
    assert curve(ax, "noise")[1, 0] == pytest.approx(np.median(level[x < -20]), abs=0.5)


@pytest.mark.parametrize("order", [1, -1])
def test_map_is_brightest_at_the_path(rng, order):
    y = np.outer(np.exp(-2j * np.pi * 30e3 * 2e-6 * np.arange(64)), np.exp(2j * np.pi * 0.2 * np.arange(14)))
    y = (y + 0.01 * noise(rng, 64, 14)).transpose([0, 1][::order])
    ax = pbce.estimate(y, [Subcarriers(64, 30e3), Symbols(14, 1e-3)][::order]).plot(y, new())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Delay (µs)", "Doppler shift (Hz)")
    mesh, dots = ax.collections[0], ax.collections[-1]
    brightest = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    assert list(mesh.get_coordinates()[brightest]) == pytest.approx([2, 200], rel=0.03)  # a cell's corner
    assert list(dots.get_offsets()[0]) == pytest.approx([2, 200], rel=0.002)


def test_response_shows_the_chosen_item_in_order_of_frequency(rng):
    y = np.exp(-0.3j * TONES)[:, None] + 0.1 * noise(rng, 2, 3, 56, 4)
    result = pbce.estimate(y, Subcarriers(TONES, 312.5e3))
    ax, order = result.plot(y, new(), kind="response", item=4), np.argsort(TONES)
    assert ax.get_xlabel() == "Frequency (MHz)"
    for label, values in (("input", y), ("estimate", result.channel)):
        expected = [0.3125 * TONES[order], 20 * np.log10(abs(values[1, 1, order, -1]))]
        np.testing.assert_allclose(curve(ax, label), expected, atol=1e-9)


@pytest.mark.parametrize("kind", ["spectrum", "response"])
def test_masked_entries_have_no_effect(rng, kind):
    clean, mask = np.exp(-0.5j * np.arange(40)) + 0.1 * noise(rng, 40), np.arange(40) % 13 > 2
    result = pbce.estimate(clean, mask=mask)
    expected = curve(result.plot(clean, new(), kind=kind, mask=mask), "input")
    junk = np.where(mask, clean, 1e4)
    for y, given in (
        (junk, mask),
        (np.where(mask, clean, np.nan), None),
        (np.ma.array(junk, mask=~mask), None),
    ):
        np.testing.assert_array_equal(curve(result.plot(y, new(), kind=kind, mask=given), "input"), expected)


def test_a_batch_shows_every_items_paths(rng):
    angles = np.linspace(-40, 40, 9)
    y = pbce.steering(np.pi * np.sin(np.radians(angles))[:, None], 16) + 1e-3 * noise(rng, 9, 16, 1)
    dots = np.asarray(pbce.estimate(y, paths=1).plot(ax=new()).collections[0].get_offsets())
    np.testing.assert_allclose(dots[np.argsort(dots[:, 0])], np.c_[np.arange(9), angles], atol=0.1)


def test_tracks_leave_out_padding_and_keep_labels_as_text():
    ax = plot_tracks(
        [0, 1, 2], [[5, 7], [6, np.nan], [np.nan] * 2], [[100, 1], [10, 0], [0, 0]], "$a_$", new()
    )
    assert ax.collections[0].get_offsets().tolist() == [[0, 7], [1, 6], [0, 5]]
    assert ax.collections[0].get_array().tolist() == pytest.approx([-20, -10, 0])
    assert ax.get_xlim()[1] > 2
    ax.figure.draw_without_rendering()  # As mathematics, the label would not parse.


@pytest.mark.parametrize(
    ("shape", "axes", "scale"),
    [
        ((16, 4), None, 0),
        ((16, 4), None, 1e-12),
        ((0, 16, 4), None, 1),
        ((1, 1), None, 1),
        ((3, 4, 4, 1), [Antennas(4), Antennas(4)], 0),
        ((1, 12), [Antennas(1), Subcarriers(12, 1e4)], 1e12),
        ((2, 3, 8, 4), [Antennas(2), Antennas(3), Subcarriers(8, 1e4), Symbols(4, 1e-4)], 1),
    ],
)
@may_flag
def test_empty_and_odd_results_are_drawn_without_a_warning(rng, tmp_path, shape, axes, scale):
    y = scale * noise(rng, *shape)
    save_overview(pbce.estimate(y, axes), y, tmp_path / "a.PNG")
    assert plt.imread(tmp_path / "a.PNG").std() > 0.01


def test_result_from_json_shows_its_paths(rng, tmp_path):
    y = np.outer(np.exp(-1j * np.pi * SINE * np.arange(16)), np.ones(8)) + 0.01 * noise(rng, 16, 8)
    pbce.save_result(tmp_path / "r.json", pbce.estimate(y, [Antennas(16), Antennas(8)]))
    result = pbce.load_result(tmp_path / "r.json")
    assert result.plot(ax=new(), kind="spectrum").containers[0].lines[0].get_xdata()[0] == pytest.approx(
        25, abs=0.1
    )
    ax = result.plot(ax=new())
    assert list(ax.collections[-1].get_offsets()[0]) == pytest.approx([25, 0], abs=0.1)
    assert not ax.texts
    save_overview(result, None, tmp_path / "r.png")
    for arguments in ({"kind": "response"}, {"y": y}):
        with pytest.raises(ValueError, match="no channel"):
            result.plot(**arguments)


@may_flag
def test_without_axes_a_pyplot_figure_is_made(rng):
    plt.switch_backend("agg")
    ax = pbce.estimate(noise(rng, 8, 2)).plot()
    assert plt.gca() is ax
    plt.close(ax.figure)


@may_flag
def test_bad_arguments_are_named(rng):
    y = noise(rng, 8, 3)
    result = pbce.estimate(y)
    for arguments, message in (
        ({"y": y.T}, r"y has shape \(3, 8\)"),
        ({"kind": "pie"}, "choose from 'spectrum'"),
        ({"kind": "polar"}, "needs an AntennaArray"),
        ({"kind": "map"}, "needs two axes"),
        ({"mask": np.ones(3, bool)}, "mask"),
        ({"item": 1}, "item"),
    ):
        with pytest.raises(ValueError, match=message):
            result.plot(**arguments)
    with pytest.raises(ValueError, match=r"must be \(windows,\)"):
        plot_tracks([0, 1], [[1]], [[1]], "x")
    with pytest.raises(ValueError, match="finite"):
        plot_tracks([np.nan], [[1]], [[1]], "x")
    with pytest.raises(TypeError, match=r"ax\.figure"):
        save_figure(new(), "a.png")
    with pytest.raises(TypeError, match="result is"):
        save_overview("a.png", result, y)
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        result.plot(y, Figure().subplots(2))


def test_a_failed_save_keeps_the_old_file(tmp_path):
    ax, path = new(), tmp_path / "a.pdf"
    save_figure(ax.figure, path)
    old = path.read_bytes()
    ax.set_title("$a_$")
    with pytest.raises(ValueError, match="a_"):
        save_figure(ax.figure, path)
    with pytest.raises(ValueError, match="must end in"):
        save_figure(ax.figure, tmp_path / "a.txt")
    assert old.startswith(b"%PDF")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [old]


def test_matplotlib_is_imported_only_to_draw():
    code = "import sys, pbce.plots; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("kind", ["spectrum", "map", "polar"])
@may_flag
def test_an_error_bar_that_would_cross_the_picture_becomes_a_hollow_dot(rng, kind):
    array = pbce.AntennaArray.circular(8, 0.6) if kind == "polar" else Antennas(8)
    axes = [array, Symbols(4, 1e-3)] if kind == "map" else [array]
    y = noise(rng, *(axis.size for axis in axes), 16)
    result = pbce.estimate(y, axes, method="pbce", paths=2)
    errors = np.full(result.omega.shape, 0.01) * [[1], [300]]
    ax = dataclasses.replace(result, omega_std=errors).plot(kind=kind)
    (hollow,) = (line for line in ax.lines if line.get_label() == "place unsure")
    assert len(hollow.get_xdata()) == 1
    bars = [bar for one in ax.collections if hasattr(one, "get_segments") for bar in one.get_segments()]
    bars += [line.get_xydata() for line in ax.lines if line.get_color() == hollow.get_color()]
    assert 0 < max(np.ptp(bar[:, 0]) for bar in bars if len(bar)) < 0.05 * np.ptp(ax.get_xlim())


@pytest.mark.parametrize("indices", [np.arange(2000), np.r_[0:799, 799:2000:4]], ids=["even", "segments"])
def test_a_sweep_is_tapered_and_opens_on_the_delays_that_hold_power(rng, indices):
    y = np.exp(-2j * np.pi * np.outer(1e6 * indices, [20.2e-9, 26e-9, 400e-9])) @ [1, 0.02, 1e-3]
    y += 1e-3 * noise(rng, len(y))
    ax = pbce.estimate(y, Subcarriers(indices, 1e6)).plot(y, new())
    delays, level = curve(ax, "input")
    assert ax.get_xlim() == pytest.approx((15.2, 31), abs=0.1)  # ten beamwidths beyond each
    assert level.max() == pytest.approx(0, abs=0.1)
    # With no taper, the strong path's sidelobes are at -30 dB here, and hide the echo.
    assert level[(delays > 23) & (delays < 25)].max() < -50
    assert level[delays > 25].max() == pytest.approx(-34, abs=0.5)
    assert ax.get_title("left") == "3 paths (1 faint, not in view)"

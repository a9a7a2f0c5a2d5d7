"""FMCW radar, on frames that are made by mixing a sent chirp with its echoes."""

import pickle

import numpy as np
import pytest
from common import complex_normal, distance, may_flag

import pbce
from pbce import AntennaArray, Antennas, Chirp, Symbols
from pbce.cli import main

LIGHT, START, SLOPE, RATE, PERIOD, SAMPLES, CHIRPS = 299_792_458, 77e9, 10e12, 5e6, 50e-6, 64, 16
CARRIER = START + SLOPE * (SAMPLES - 1) / 2 / RATE
LONGEST = LIGHT * RATE / (2 * SLOPE)  # 75 m
TARGETS = [(3, 4, 20), (50, -9, -35)]  # range, speed away from the radar, and angle
LINE = np.c_[np.zeros(8), -np.arange(8) / 2]  # in wavelengths. An angle turns from x towards antenna 0.
AXES = [Symbols(CHIRPS, PERIOD), Antennas(8), Chirp(SAMPLES, SLOPE, RATE, carrier_hz=CARRIER)]


def frame(targets=TARGETS, positions=LINE, slope=SLOPE, chirps=CHIRPS):
    """Each target is half as strong as the one before."""
    fast, slow = np.arange(SAMPLES) / RATE, np.arange(chirps)[:, None, None] * PERIOD

    def turns(time):
        return (CARRIER - slope * fast.mean()) * time + slope * time**2 / 2

    y = 0
    for k, (range_m, speed, angle) in enumerate(targets):
        nearer = (positions @ [np.cos(np.radians(angle)), np.sin(np.radians(angle))])[:, None] / CARRIER
        delay = 2 * (range_m + speed * (slow + fast)) / LIGHT - nearer
        y = y + 0.5**k * np.exp(2j * np.pi * turns(fast)) * np.exp(2j * np.pi * turns(fast - delay)).conj()
    return y


def noisy(rng, h):
    return h + 0.3 * complex_normal(rng, *h.shape)


def assert_targets(result, angles=None):
    ranges, speeds, want = np.transpose(TARGETS)
    # A target moves by up to 7 mm in the frame, and its Doppler shift stands for up to 70 mm.
    assert result.range_m[:2] == pytest.approx(ranges, abs=0.02)
    assert result.velocity_m_s[:2] == pytest.approx(speeds, abs=0.1)
    assert (result.angle_deg if angles is None else angles)[:2] == pytest.approx(want, abs=0.5)


@pytest.mark.parametrize("slope", [SLOPE, -SLOPE])
@pytest.mark.parametrize("method", ["soft", "pbce"])
def test_range_speed_and_angle_have_their_signs(rng, slope, method):
    h = frame(slope=slope)
    axes = [*AXES[:2], Chirp(SAMPLES, slope, RATE, carrier_hz=CARRIER)]
    y = noisy(rng, h)
    before = y.copy()
    result = pbce.estimate(y, axes, method=method, paths=2)
    assert_targets(result)
    assert result.doppler_hz[0] < 0  # of the receding target
    assert distance(result.channel, h) < 0.02
    assert distance(pbce.lmmse(y, result.omega, None, None, axes=axes), h) < 0.02
    np.testing.assert_array_equal(y, before)


@pytest.mark.parametrize("part", [0, 0.001, 0.3, 0.6, 0.99])
def test_ranges_run_from_zero_to_the_longest(rng, part):
    y = frame([(part * LONGEST, 0, 0)])[0, 0] + 0.3 * complex_normal(rng, 40, SAMPLES)
    result = pbce.estimate(y[..., None], Chirp(SAMPLES, SLOPE, RATE), paths=1)
    assert result.range_m.min() >= 0
    assert result.range_m == pytest.approx(np.full((40, 1), part * LONGEST), abs=0.1)
    assert result.velocity_m_s is None


def test_standard_errors_match_the_scatter(rng):
    y = frame(TARGETS[:1])[:, 0] + complex_normal(rng, 200, CHIRPS, SAMPLES)
    result = pbce.estimate(y[..., None], AXES[::2], paths=1)
    # The scatter of 200 draws is known to 5%.
    assert result.range_std_m.mean() == pytest.approx(result.range_m.std(), rel=0.2)
    assert result.velocity_std_m_s.mean() == pytest.approx(result.velocity_m_s.std(), rel=0.2)


def test_a_range_reaches_past_the_alias(rng):
    y = noisy(rng, frame([(90, 0, 0)])[0, 0])
    assert pbce.estimate(y, Chirp(SAMPLES, SLOPE, RATE, range_m=(60, 120))).range_m == pytest.approx(
        [90], abs=0.1
    )


@pytest.mark.parametrize("kind", ["calibration", "positions", "table", "beams"])
def test_other_arrays_and_front_ends_are_given_as_in_the_data(rng, kind):
    gains, circle = np.exp(2j * np.pi * rng.random(8)), AntennaArray.circular(8, 0.6).positions
    positions = LINE if kind in ("calibration", "beams") else circle
    h, options = frame(positions=positions) * gains[:, None], {}
    y, array = noisy(rng, h), Antennas(8, calibration=gains)
    if kind == "positions":
        array = AntennaArray(positions, calibration=gains)
    elif kind == "table":
        angles = np.arange(-180, 180, 5)
        table = np.array(
            [frame([(1, 0, angle)], positions, chirps=1)[0, :, SAMPLES // 2] for angle in angles]
        )
        array = AntennaArray.measured(table.T * gains[:, None], angles)
    elif kind == "beams":
        w = complex_normal(rng, 6, 8)
        y, options = w @ y, {"operator": {1: w}, "noise_cov": {1: w @ w.conj().T}}
    result = pbce.estimate(y, [AXES[0], array, AXES[2]], paths=2, **options)
    assert_targets(result, result.azimuth_deg)
    assert distance(result.channel, h) < 0.03
    assert distance(result.predict(result.axes), result.channel) < 1e-9


def test_bound_behind_beams_is_that_of_the_conjugate_channel(rng):
    w, omega = complex_normal(rng, 3, 8), [[0.7, 1.0]]
    radar = pbce.bounds.crb([1.0], AXES[1:], 1, 0.1, omega=omega, operator={0: w})
    axes = [Antennas(8), pbce.Subcarriers(SAMPLES, 1e6)]
    assert radar == pytest.approx(pbce.bounds.crb([1.0], axes, 1, 0.1, omega=omega, operator={0: w.conj()}))


def test_later_chirps_are_predicted(rng):
    h = frame(chirps=CHIRPS + 4)
    result = pbce.estimate(noisy(rng, h[:CHIRPS]), AXES)
    assert distance(result.predict([Symbols(CHIRPS + 4, PERIOD), *AXES[1:]]), h) < 0.03
    with pytest.raises(ValueError, match="same kinds"):
        result.predict([*AXES[:2], Chirp(SAMPLES, SLOPE, 2 * RATE, carrier_hz=CARRIER)])


@may_flag
def test_a_learned_model_keeps_the_signs(rng, tmp_path):
    h = frame()[0] * complex_normal(rng, 200, 1, 1)
    y = noisy(rng, h)[..., None]
    pbce.methods.Learned.fit(y, AXES[1:]).save(tmp_path / "site.npz")
    result = pbce.estimate(y, AXES[1:], method=pbce.methods.Learned.load(tmp_path / "site.npz"))
    assert distance(result.channel[..., 0], h) < 0.05
    assert np.nanmedian(result.range_m[:, 0]) == pytest.approx(3, abs=0.05)


def test_files_table_and_picture_give_metres_and_speeds(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("y.npy", y := noisy(rng, frame()))
    flags = f"--symbol-time {PERIOD} --chirp-slope {SLOPE} --sample-rate {RATE} --carrier {CARRIER} --paths 2"
    for name in ("r.npz", "r.mat", "r.json", "r.csv"):
        assert main(f"estimate y.npy --dims symbols,antennas,chirp {flags} -o {name}".split()) == 0
    heading, first = capsys.readouterr().out.split("path  ")[1].splitlines()[:2]
    assert " ".join(heading.split()) == "velocity (m/s) std angle (deg) std range (m) std power (dB)"
    assert np.array(first.split(), float)[1:6:2] == pytest.approx([4, 20, 3], abs=0.2)
    result = pbce.load_result("r.npz")
    for loaded in (result, *map(pbce.load_result, ("r.mat", "r.json")), pickle.loads(pickle.dumps(result))):
        assert_targets(loaded)
    rows = np.genfromtxt("r.csv", delimiter=",", names=True)
    for name in ("range_m", "velocity_m_s"):
        assert rows[name].tolist() == np.load("r.npz")[name].tolist() == getattr(result, name).tolist()
        assert name in repr(result)

    from matplotlib.figure import Figure

    ax = result.plot(y[..., None], Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Range (m)", "Velocity (m/s)")
    mesh = ax.collections[0]
    peak = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    assert mesh.get_coordinates()[peak].tolist() == pytest.approx([3, 4], abs=0.4)


def test_a_slope_in_the_wrong_unit_gives_a_warning():
    with pytest.warns(UserWarning, match="60e12"):
        Chirp(128, 30, 5)


def test_the_command_calibrates_on_a_reflector(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gains = np.exp(2j * np.pi * rng.random(8))
    np.save("y.npy", noisy(rng, 10 * frame([(5, 0, 25)]) * gains[:, None]))
    assert (
        main(["calibrate", "y.npy", "--dims", "symbols,antennas,chirp", "--angle", "25", "-o", "g.npy"]) == 0
    )
    assert distance(np.load("g.npy"), gains / gains[0]) < 0.01


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"slope_hz_per_s": 0}, "slope_hz_per_s"),
        ({"sample_rate_hz": -1}, "sample_rate_hz"),
        ({"range_m": (-1, 5)}, "from zero"),
        ({"carrier_hz": 77}, "in hertz"),
    ],
)
def test_bad_settings_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        Chirp(64, **{"slope_hz_per_s": SLOPE, "sample_rate_hz": RATE} | arguments)


@pytest.mark.parametrize("slope", [SLOPE, -SLOPE])
def test_a_movers_range_is_that_in_the_middle_of_the_frame(rng, slope):
    y = frame([(20, 15, 0)], slope=slope)[:, 0] + 0.03 * complex_normal(rng, CHIRPS, SAMPLES)
    middle = 20 + 15 * ((CHIRPS - 1) * PERIOD + (SAMPLES - 1) / RATE) / 2
    result = pbce.estimate(y, [AXES[0], Chirp(SAMPLES, slope, RATE, carrier_hz=CARRIER)])
    assert result.range_m[0] == pytest.approx(middle, abs=0.003)
    unknown = pbce.estimate(y, [AXES[0], Chirp(SAMPLES, slope, RATE)])
    assert unknown.range_m[0] == pytest.approx(middle + 15 * CARRIER / slope, abs=0.003)


@pytest.mark.parametrize("slope", [SLOPE, -SLOPE])
@pytest.mark.parametrize(
    ("targets", "ranges"),
    [([4, 30], None), ([4, 30], (0, LONGEST)), ([4, 30], (1, 35)), ([45, 70], (36, 75)), ([0, 9], None)],
)
@pytest.mark.parametrize("options", [{}, {"paths": 2}, {"paths": 2, "method": "unbiased"}])
def test_real_samples_list_each_target_once_and_without_a_warning(rng, slope, targets, ranges, options):
    h = frame(
        [(targets[0], 4 * bool(targets[0]), 20 * bool(targets[0])), (targets[1], -9, -35)], slope=slope
    ).real
    axes = [AXES[0], Antennas(8), Chirp(SAMPLES, slope, RATE, range_m=ranges, carrier_hz=CARRIER)]
    result = pbce.estimate(h + 0.2 * rng.normal(size=h.shape), axes, **options)
    assert result.range_m == pytest.approx(targets, abs=0.05)
    assert (result.velocity_m_s[1], result.angle_deg[1]) == pytest.approx((-9, -35), abs=0.5)
    assert result.axes == tuple(axes)
    assert distance(result.channel, h) < 0.02


@may_flag
def test_real_samples_flag_a_target_only_if_its_mirror_is_outside_too(rng):
    y = frame([(4, 3, 20), (30, -9, -35)]).real + 0.2 * rng.normal(size=(CHIRPS, 8, SAMPLES))
    for sector, flags, count in ((-40, 25), 0, 2), ((0, 25), pbce.Flag.OUTSIDE_RANGE, 1):
        result = pbce.Estimator([AXES[0], Antennas(8, sector_deg=sector), AXES[2]])(y.astype(complex))
        assert (result.flags, result.paths) == (flags, count)

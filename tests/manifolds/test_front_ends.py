"""`operator` and `noise_cov`: their forms, what no beam sees, and what is refused."""

import numpy as np
import pytest
from common import add_noise, assert_identical, complex_normal, distance, may_flag, nmse
from scenes import beams, both, line

import pbce
from pbce import AntennaArray, Antennas, Diagonal, Flag, Subcarriers

ARRAY = Antennas(32)
GRID = [Subcarriers(12, 1e6), Antennas(8)]


def on_array(rng, *batch, omega=(-1.3, 0.4, 1.9), snapshots=4):
    return line(np.arange(32))(np.array(omega)[:, None]) @ complex_normal(rng, *batch, len(omega), snapshots)


def on_grid(rng, *batch):
    vectors = both(line(np.arange(12)), line(np.arange(8)))(np.array([[0.5, -1], [1.9, 1.2]]))
    return (vectors @ complex_normal(rng, *batch, 2, 3)).reshape(*batch, 12, 8, 3)


def combined(w, y, axes=ARRAY, **options):
    return pbce.estimate(y, axes, operator={0: w}, noise_cov={0: w @ w.conj().swapaxes(-1, -2)}, **options)


def test_an_invertible_combiner_loses_nothing(rng):
    y, w = add_noise(rng, on_array(rng, 5), 20), complex_normal(rng, 32, 32)
    got, want = combined(w, w @ y, method="pbce"), pbce.estimate(y, method=pbce.methods.Pbce(angles="ml"))
    assert distance(got.channel, want.channel) < 1e-4  # the refinement's tolerance
    assert got.noise_var == pytest.approx(want.noise_var, rel=1e-3)


def test_the_array_follows_from_the_operator(rng):
    w = beams(rng, 16, 32)
    y = add_noise(rng, w @ on_array(rng), 20)
    assert_identical(pbce.estimate(y, operator={0: w}), pbce.estimate(y, ARRAY, operator={-1: w}))


def test_a_beam_that_repeats_with_its_noise_adds_nothing(rng):
    y, w = add_noise(rng, on_array(rng), 20), beams(rng, 16, 32)
    twice = np.r_[w, w[:5]]
    assert distance(combined(twice, twice @ y).channel, combined(w, w @ y).channel) < 1e-4


@may_flag
def test_a_beam_that_repeats_with_fresh_noise_halves_the_error(rng):
    channel, w = on_array(rng, 200), beams(rng, 16, 32)
    errors = [
        nmse(pbce.estimate(add_noise(rng, m @ channel, 30), operator={0: m}).channel, channel)
        for m in (w, np.r_[w, w])
    ]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.15)


def test_each_item_may_have_its_own_beams(rng):
    w = np.array([beams(rng, 16, 32) for _ in range(3)])
    y = w @ add_noise(rng, on_array(rng, 2, 3), 25)
    together = combined(w, y).channel
    for i, k in np.ndindex(2, 3):
        np.testing.assert_allclose(together[i, k], combined(w[k], y[i, k]).channel, atol=1e-9)


def test_pilots_of_one_modulus_are_divided_out(rng):
    y, pilots = add_noise(rng, on_grid(rng, 4), 10), 3 * np.exp(2j * np.pi * rng.random((4, 12)))
    got = pbce.estimate(pilots[..., None, None] * y, GRID, operator={0: Diagonal(pilots)})
    want = pbce.estimate(y, GRID)
    assert distance(got.channel, want.channel) < 1e-8
    assert got.noise_var == pytest.approx(9 * want.noise_var)
    assert got.error_var.mean() == pytest.approx(want.error_var.mean())


def test_a_zero_of_a_diagonal_is_a_mask(rng):
    y, mask = add_noise(rng, on_grid(rng), 20), rng.random((12, 8)) < 0.7
    y[~mask] = np.nan
    got = pbce.estimate(y, GRID, operator={(0, 1): Diagonal(mask)})
    assert distance(got.channel, pbce.estimate(y, GRID, mask=mask).channel) < 1e-12


@may_flag
def test_a_noisy_antenna_is_trusted_less(rng):
    channel, levels = on_array(rng, 100), np.where(np.arange(32) == 7, 1000.0, 1)
    y = channel + np.sqrt(0.01 * levels)[:, None] * complex_normal(rng, *channel.shape)
    told = pbce.estimate(y, noise_cov={0: Diagonal(levels)})
    assert_identical(told, pbce.estimate(y, noise_cov={0: np.diag(levels)}))
    assert nmse(told.channel, channel) < 1.1 * nmse(pbce.estimate(y, mask=levels == 1).channel, channel)
    assert told.noise_var.mean() == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_units_of_the_operator_and_the_covariance_do_not_matter(rng, scale):
    w = beams(rng, 16, 32)
    y = w @ add_noise(rng, on_array(rng), 20)
    want = combined(w, y)
    assert distance(combined(scale * w, scale * y).channel, want.channel) < 1e-6
    got = pbce.estimate(y, operator={0: w}, noise_cov={0: scale * w @ w.conj().T})
    assert distance(got.channel, want.channel) < 1e-6
    assert scale * got.noise_var == pytest.approx(want.noise_var, rel=1e-5)


@may_flag
def test_the_error_counts_the_directions_that_no_beam_saw(rng):
    """Eight DFT beams cover a quarter of the angles, and paths come from all."""
    w = np.fft.fft(np.eye(32), norm="ortho")[:8]
    channel = np.array([on_array(rng, omega=rng.uniform(-np.pi, np.pi, 8), snapshots=1) for _ in range(200)])
    with pytest.warns(UserWarning, match=r"about [67]\d% of the searched range is hardly seen"):
        result = pbce.estimate(add_noise(rng, w @ channel, 0), operator={0: w}, noise_var=1)
    # Below the channel's power, though a path beside a null of the beams may be of any strength.
    assert nmse(result.channel, channel) < 8
    assert 10 * np.log10(result.error_var.mean() / nmse(result.channel, channel)) == pytest.approx(0, abs=3)


@may_flag
@pytest.mark.parametrize("form", [pbce.Diagonal, np.diag])
def test_an_antenna_with_next_to_no_noise_gets_a_warning_whose_advice_works(rng, form):
    channel = np.array([on_array(rng, snapshots=1) for _ in range(20)])
    levels = np.where(np.arange(32) == 5, 1e-10, 1)
    y = channel + 0.03 * np.sqrt(levels)[:, None] * complex_normal(rng, *channel.shape)
    with pytest.warns(UserWarning, match="a few entries of axis 0 have over 50 dB more SNR"):
        pbce.estimate(y, noise_cov={0: form(levels)}, noise_var=0.03**2)
    result = pbce.estimate(y, noise_cov={0: form(np.maximum(levels, 1e-4))}, noise_var=0.03**2)
    assert np.mean(abs(result.channel - channel) ** 2) < 0.03**2 / 3


@may_flag
def test_a_sector_that_the_beams_cover_has_no_blind_spots(rng):
    w, channel = np.fft.fft(np.eye(32), norm="ortho")[:8], on_array(rng, 100, omega=(-1.1, -0.3))
    result = pbce.estimate(
        add_noise(rng, w @ channel, 20), Antennas(32, sector_deg=(-26, 0)), operator={0: w}
    )
    assert result.error_var.mean() == pytest.approx(nmse(result.channel, channel), rel=0.5)
    assert np.mean(result.flags > 0) < 0.05


@may_flag
def test_paths_that_few_beams_confuse_are_found_or_doubted(rng):
    """Three paths of one delay behind six beams, where a greedy search often starts on a false one."""
    w, vectors = beams(rng, 6, 16), both(line(np.arange(16)), line(np.arange(16)))
    omega = np.stack([rng.uniform(0, 0.2, (150, 3)), rng.uniform(-np.pi, np.pi, (150, 3))], -1)
    channel = (np.array([*map(vectors, omega)]) @ complex_normal(rng, 150, 3, 1)).reshape(150, 16, 16, 1)
    axes = [Subcarriers(16, 1e6), Antennas(16)]
    result = pbce.estimate(add_noise(rng, w @ channel, 15), axes, operator={1: w})
    errors = np.mean(abs(result.channel - channel) ** 2, (1, 2, 3))
    lost, doubted = errors > 0.3, result.flags & Flag.AMBIGUOUS > 0
    assert np.mean(lost) < 0.1
    assert np.mean(lost & ~doubted) < 0.02


@may_flag
def test_more_paths_than_the_beams_can_decide_are_flagged(rng):
    """A hundred paths in a few delays, which some thirty others imitate down to the noise."""
    w, vectors = beams(rng, 12, 32), both(line(np.arange(16)), line(np.arange(32)))
    omega = np.stack([rng.uniform(0, 1, (6, 100)), rng.uniform(-np.pi, np.pi, (6, 100))], -1)
    channel = (np.array([*map(vectors, omega)]) @ complex_normal(rng, 6, 100, 1)).reshape(6, 16, 32, 1) / 10
    result = pbce.estimate(add_noise(rng, w @ channel, 25), [Subcarriers(16, 1e6), ARRAY], operator={1: w})
    assert np.all(result.flags & Flag.AMBIGUOUS)
    assert 10 * np.log10(result.error_var.mean() / nmse(result.channel, channel)) == pytest.approx(0, abs=4)


@may_flag
@pytest.mark.parametrize(("count", "words"), [(1, "one value"), (2, "two values")])
def test_one_or_two_beams_give_a_warning(rng, count, words):
    w = beams(rng, count, 8)
    with pytest.warns(UserWarning, match=f"{words} of axis 1"):
        pbce.estimate(w @ on_grid(rng), GRID, operator={1: w})


def test_an_item_whose_operator_is_zero_has_no_data(rng):
    w = np.array([beams(rng, 16, 32), np.zeros((16, 32))])
    with pytest.warns(pbce.EstimateWarning):
        result = pbce.estimate(add_noise(rng, w @ on_array(rng, 2), 20), operator={0: w})
    assert result.flags.tolist() == [0, Flag.NO_DATA]
    assert np.isinf(result.error_var[1]).all()


def test_a_mixture_refuses_a_front_end_and_other_arrays(rng):
    mixture = pbce.methods.Gmm.fit(complex_normal(rng, 200, 8), 2, progress=False)
    for options in {"operator": {0: np.eye(8) + 0.1}}, {"axes": AntennaArray.circular(8, 0.6)}:
        with pytest.raises(ValueError, match="needs one Antennas axis"):
            pbce.estimate(complex_normal(rng, 8, 4), method=mixture, noise_var=1, **options)


def test_the_estimator_keeps_its_own_copy(rng):
    w = beams(rng, 16, 32)
    y, estimator = add_noise(rng, w @ on_array(rng), 20), pbce.Estimator(ARRAY, operator={0: w})
    want = estimator(y)
    w *= 2
    assert_identical(estimator(y), want)
    assert distance(2 * pbce.estimate(y, operator={0: w}).channel, want.channel) < 1e-6


W, FULL = np.exp(1j * np.arange(40.0).reshape(5, 8) ** 2), np.eye(8) + 0.1
SQUINT = [Subcarriers(12, 1e6, carrier_hz=1e9), Antennas(8)]
TABLE = AntennaArray.measured(
    np.exp(1j * np.outer(np.arange(8), np.linspace(-1, 1, 41))), np.linspace(-40, 40, 41)
)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"operator": W}, r"must map an axis's number"),
        ({"operator": {2: W}}, r"numbered from 0 to 1"),
        ({"operator": {"antennas": W}}, r"a key is an axis's number"),
        ({"operator": {(1, 0): W}}, r"ascending"),
        ({"operator": {1: W.T}}, r"\(8, 5\).*\(\.\.\., rows, 8\).*transpose"),
        ({"operator": {1: W}}, r"\(12, 8, 3\).*behind its operator.*12, 5"),
        ({"operator": {1: np.ones(8)}}, r"pbce\.Diagonal"),
        ({"operator": {1: Diagonal(np.ones(12))}}, r"\(12,\).*\(\.\.\., 8\)"),
        ({"operator": {1: FULL * np.nan}}, r"finite"),
        ({"operator": {1: 0 * FULL}}, r"operator is zero"),
        ({"operator": {1: FULL, (0, 1): np.eye(96)}}, r"share an axis"),
        ({"operator": {1: np.array([FULL] * 2)}}, r"operator\[1\].*batch"),
        ({"noise_cov": {1: np.eye(5)}}, r"\(5, 5\).*8, 8"),
        ({"noise_cov": {1: np.triu(FULL)}}, r"not Hermitian"),
        ({"noise_cov": {1: 2 - np.eye(8)}}, r"not positive definite"),
        ({"noise_cov": {1: np.ones((8, 8))}}, r"not positive definite"),
        ({"noise_cov": {1: Diagonal(np.arange(8))}}, r"positive"),
        ({"noise_cov": {1: FULL}, "mask": np.eye(12, 8) == 0}, r"mask.*noise_cov.*not offered"),
        (
            {"noise_cov": {1: FULL}, "operator": {(0, 1): Diagonal(np.ones((12, 8)))}},
            r"Diagonal.*not offered",
        ),
        ({"axes": SQUINT, "noise_cov": {0: np.eye(12) + 0.1}}, r"carrier_hz with a matrix.*not offered"),
        ({"axes": [SQUINT[0], TABLE]}, r"carrier_hz with a measured response is not offered"),
    ],
)
def test_bad_input_is_refused_by_name(rng, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pbce.estimate(on_grid(rng), **{"axes": GRID, **options})


@pytest.mark.parametrize("method", ["cme", "asymptotic-cme", "gridded", pbce.methods.Pbce(angles="esprit")])
@pytest.mark.parametrize(
    "options",
    [
        {"operator": {0: FULL}},
        {"noise_cov": {0: Diagonal(np.arange(1, 9))}},
        {"axes": AntennaArray.circular(8, 0.6)},
        {"axes": Antennas(8, distance_range=(10, 100))},
        {"axes": Antennas(np.arange(8) ** 1.1)},
    ],
)
def test_methods_for_a_uniform_array_refuse_the_rest(rng, method, options):
    prior = {"prior": pbce.priors.four_regions()} if method == "gridded" else {}
    with pytest.raises(ValueError, match=r"needs one (Antennas|evenly spaced) axis"):
        pbce.estimate(complex_normal(rng, 8, 4), method=method, paths=1, noise_var=1, **prior, **options)

"""`Result.predict`: the channel on other indices."""

import numpy as np
import pytest
import reference_grid as grid
from common import EXACT_METHODS, METHODS, add_noise, complex_normal, distance, each, gain_db, may_flag
from reference_grid import antennas, symbols, tones

import pbce

AXES = [tones(24), symbols(14), antennas(4)]


@each(METHODS)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex128, 1e-12), (np.complex64, 1e-6)])
def test_same_indices_give_the_channel(rng, method, dtype, tolerance):
    axes = [tones(24), symbols(14), antennas(4, calibration=[1, 2j, -0.5, 1])]
    y = add_noise(rng, grid.channel(AXES)[..., None] * complex_normal(rng, 2, 3, 1, 1, 1, 2), 0).astype(dtype)
    y[0, 0] = 0
    result = pbce.estimate(y, axes, method=method, mask=np.arange(14)[:, None] != 5)
    again = result.predict(axes)
    assert again.dtype == dtype
    assert distance(again, result.channel) < tolerance
    part = result.predict([tones([7, 2]), *axes[1:]])
    assert distance(part, result.channel[:, :, [7, 2]]) < tolerance


@each(EXACT_METHODS)
def test_paths_without_noise_extend_along_every_axis(method):
    wider = [tones(np.arange(-10, 40)), symbols(np.arange(14, 28)), antennas(8)]
    result = pbce.estimate(grid.channel(AXES), AXES, method=method)
    assert distance(result.predict(wider), grid.channel(wider)) < 1e-5


def test_later_symbols_beat_the_noise(rng):
    later = [tones(24), symbols(np.arange(14, 21)), antennas(4)]
    result = pbce.estimate(add_noise(rng, grid.channel(AXES), 10), AXES)
    # The noise is 0.32 of the channel, and holding the last symbol errs by 0.8.
    assert distance(result.predict(later), grid.channel(later)) < 0.1


@pytest.mark.parametrize(("low", "high", "causal"), [(-0.15, 0.15, False), (0.5, 0.8, True)])
def test_rich_channel_between_pilots_is_as_good_as_with_a_mask(rng, low, high, causal):
    period = 1 / (4 * grid.SPACING_HZ)
    options = {"delay_range_s": (0, 0.95 * period)} if causal else {}
    whole, pilots = tones(253, **options), tones(np.arange(0, 253, 4), **options)
    omega = grid.frequencies([whole], delay_s=period * rng.uniform(low, high, 200))
    channel = grid.waves([whole], omega) @ complex_normal(rng, 30, 200, 1) / np.sqrt(200)
    y = add_noise(rng, channel, 10)
    predicted = gain_db(pbce.estimate(y[:, ::4], pilots).predict(whole), y, channel)
    masked = gain_db(pbce.estimate(y, whole, mask=np.arange(253) % 4 == 0).channel, y, channel)
    assert masked > 2
    assert predicted == pytest.approx(masked, abs=0.3)


@may_flag
def test_rich_channel_fills_the_gap_in_an_index_list(rng):
    whole, present = tones(np.arange(-28, 29)), np.arange(-28, 29) != 0
    omega = grid.frequencies([whole], delay_s=rng.uniform(0, 1.5e-6, 200))
    channel = grid.waves([whole], omega) @ complex_normal(rng, 100, 200, 1) / np.sqrt(200)
    y = add_noise(rng, channel, 5)
    centre = pbce.estimate(y[:, present], tones(whole.indices[present])).predict(tones([0]))
    masked = pbce.estimate(y, whole, mask=present).channel[:, ~present]
    assert gain_db(centre, masked, channel[:, ~present]) > -1


@pytest.mark.parametrize("batch", [(), (0,)], ids=str)
def test_result_without_paths_predicts_zero(batch):
    predicted = pbce.estimate(np.zeros((*batch, 8, 3), complex)).predict(antennas(12))
    np.testing.assert_array_equal(predicted, np.zeros((*batch, 12, 3), complex), strict=True)


@pytest.mark.parametrize("axes", [AXES[::-1], AXES[:2], [pbce.Subcarriers(24, 15e3), *AXES[1:]], 24])
def test_other_axes_are_refused(axes):
    with pytest.raises((ValueError, TypeError), match="axes"):
        pbce.estimate(grid.channel(AXES), AXES).predict(axes)

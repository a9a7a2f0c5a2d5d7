"""`pbce.diagnose` finds each fault, and leaves sound captures alone. `bench/diagnosis.py` has more draws."""

import re

import numpy as np
import pytest
from common import add_noise, complex_normal, may_flag
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from receivers import FAULTY, SOUND, WIFI_TONES, fading, wideband

import pbce


def kinds(y, axes=None, mask=None):
    return [finding.kind for finding in pbce.diagnose(y, axes, mask=mask)]


def source(rng, antennas=8, snapshots=256):
    return fading(rng, [antennas], [snapshots], [1], [20])


@pytest.mark.parametrize(("kind", "draw"), FAULTY.values(), ids=FAULTY)
def test_each_fault_is_found_in_nine_draws_of_ten(rng, kind, draw):
    assert sum(kind in kinds(*draw(rng)) for _ in range(20)) >= 18


def test_sound_captures_have_a_finding_in_one_draw_of_twenty_at_most(rng):
    found = [(name, kinds(*draw(rng))) for name, draw in SOUND.items() for _ in range(12)]
    wrong = [one for one in found if one[1]]
    assert len(wrong) <= len(found) / 20, wrong


@pytest.mark.parametrize("draw", [draw for _, draw in FAULTY.values()], ids=FAULTY)
def test_findings_do_not_depend_on_the_scale_and_leave_the_data_alone(rng, draw):
    y, axes, _ = draw(rng)
    before = y.copy()
    assert (
        kinds(y, axes)
        == kinds(y * 2.0**-400, axes)
        == kinds(y * 2.0**400, axes)
        == kinds(y.astype("c8"), axes)
    )
    np.testing.assert_array_equal(y, before)


@given(
    arrays(
        complex,
        array_shapes(max_dims=3, max_side=30),
        elements=st.sampled_from([0, 1, 1j, -3.5, 1e-9, np.nan]),
    )
)
def test_any_values_give_findings_or_none_and_no_warning(y):
    known = {kind for kind, _ in FAULTY.values()}
    assert all(finding.kind in known and finding.message for finding in pbce.diagnose(y))


def test_the_advice_on_noise_can_be_pasted(rng):
    y = source(rng, snapshots=4000)
    y[5] += 0.1 * complex_normal(rng, 4000)
    (finding,) = pbce.diagnose(y)
    argument, setup = re.search(r"Give noise_cov=(.*), with (.*)\.$", finding.message).groups()
    exec(setup, names := {"np": np, "pbce": pbce})
    assert names["levels"] == pytest.approx([1, 1, 1, 1, 1, 2, 1, 1], abs=0.15)
    assert pbce.estimate(y, noise_cov=eval(argument, names)).paths == 1


@pytest.mark.parametrize("order", [np.sort, np.fft.ifftshift])
def test_a_step_is_placed_on_its_tone_in_any_order(rng, order):
    tones = order(WIFI_TONES[80])
    y = add_noise(rng, wideband(rng, tones, 3, 2) * np.where(tones >= -64, -1, 1)[:, None], 25)
    (finding,) = pbce.diagnose(y, pbce.Subcarriers(tones, 312.5e3))
    assert "-64..122 by -1 " in finding.message


def test_junk_and_idle_null_tones_are_named(rng):
    tones = np.arange(-32, 32)
    y = add_noise(rng, wideband(rng, tones, 2, 8) * np.isin(tones, WIFI_TONES[20])[:, None], 30)
    y[32] = 35
    (finding,) = pbce.diagnose(y, pbce.Subcarriers(tones, 312.5e3))
    assert re.search(r"junk on subcarrier 0 and only noise on subcarriers -32\.\.-29", finding.message)


def test_several_faults_are_told_apart(rng):
    y = source(rng, snapshots=2000) + complex_normal(rng, 8, 1)
    y[1] += 0.15 * complex_normal(rng, 2000)
    y[3], y[:, 1500:] = 0, 0
    assert sorted(kinds(y)) == ["dc-offset", "dead-entries", "empty-snapshots", "unequal-noise"]


def test_what_is_masked_is_no_finding(rng):
    y = source(rng)
    y[3] = np.nan
    assert kinds(y) == ["dead-entries"]
    assert kinds(y, mask=np.arange(8) != 3) == kinds(np.ma.masked_invalid(y)) == []


def test_a_grid_that_is_zero_between_its_pilots_needs_a_mask(rng):
    pilots = np.add.outer(np.arange(24), np.arange(6)) % 3 == 0
    y, axes = complex_normal(rng, 24, 6) * pilots, [pbce.Subcarriers(24, 15e3), pbce.Symbols(6, 1e-4)]
    assert (kinds(y, axes), kinds(y, axes, pilots)) == (["dead-entries"], [])


def test_a_fault_in_the_middle_of_a_long_capture_is_met(rng):
    y = np.tile(source(rng, 4, 1000).astype("c8"), 1000)
    y[:, 500_000:530_000] = 0
    assert "empty-snapshots" in kinds(y)


def test_transposed_input_that_estimate_refuses_is_a_finding(rng):
    assert kinds(source(rng).T, pbce.Antennas(8)) == kinds(source(rng, 4, 20_000).T) == ["transposed"]
    with pytest.raises(ValueError, match="expects"):
        pbce.diagnose(source(rng), pbce.Antennas(5))


def test_an_array_too_sparse_to_fit_still_has_its_values_checked(rng):
    y = source(rng) + complex_normal(rng, 8, 1)
    y[2] = 0
    assert kinds(y, pbce.Antennas([0, 1, 5, 9, 200, 1000, 1001, 16_000_000])) == ["dead-entries"]


def test_nothing_to_look_at(rng):
    assert kinds(np.zeros((0, 8, 4))) == kinds(np.ones((8, 4), complex)) == []
    assert kinds(np.zeros((8, 4))) == ["empty-snapshots"]


@may_flag
def test_estimate_does_not_diagnose(rng, monkeypatch):
    monkeypatch.setattr("pbce._diagnosis.diagnose._Examination", None)
    y = FAULTY["an antenna that is zero"][1](rng)[0]
    assert np.isfinite(pbce.estimate(y).channel).all()
    with pytest.raises(TypeError):
        pbce.diagnose(y)


def test_the_measured_broadcom_capture_has_its_known_step(data):
    y, mask = (np.load(data / f"wifi_nexmon80/bcm4358_{name}.npy") for name in ("80mhz", "mask"))
    (finding,) = pbce.diagnose(y[..., None], pbce.Subcarriers(np.arange(-128, 128), 312.5e3), mask=mask)
    assert "-64..122 by -1 " in finding.message

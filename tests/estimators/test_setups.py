"""The default method, told nothing, on random set-ups. `bench/setups.py` runs many more."""

import dataclasses

import numpy as np
import pytest
import random_setups

SEED, COUNT = 0, 20


@pytest.mark.parametrize("kind", random_setups.KINDS)
def test_no_set_up_that_the_data_decides_goes_wrong(kind):
    report = []
    for number in range(COUNT):
        case = random_setups.setup(kind, SEED, number)
        if faults := random_setups.faults(case, random_setups.estimate(case)):
            report += [f"setup({kind!r}, {SEED}, {number}): {case.description}", *map(str, faults)]
    assert not report, "\n".join(report)


@pytest.mark.parametrize("kind", random_setups.KINDS)
def test_a_set_up_depends_only_on_its_seed_and_number(kind):
    first, other, again = (random_setups.setup(kind, SEED, number).y for number in (1, 2, 1))
    np.testing.assert_array_equal(first, again, strict=True)
    assert not np.array_equal(first, other, equal_nan=True)


@pytest.mark.parametrize("number", [145, 244])
def test_paths_outside_a_range_do_not_stand_in_for_close_ones_inside(number):
    case = random_setups.setup("pilots", 1, number)  # eight paths, three pilot symbols and a Doppler range
    assert random_setups.faults(case, random_setups.estimate(case)) == []


def test_each_planted_fault_is_found_in_its_draw():
    case = random_setups.setup("planar", SEED, 0)
    result = random_setups.estimate(case)
    perfect = dataclasses.replace(result, channel=case.channel, power=case.power)
    assert random_setups.faults(case, perfect) == []

    channel, power = case.channel.copy(), case.power.copy()
    channel[3] += 10
    power[3] *= 1000
    faults = random_setups.faults(case, dataclasses.replace(result, channel=channel, power=power))
    assert {fault.name: fault.draws for fault in faults} == {name: [3] for name in random_setups.LIMITS}

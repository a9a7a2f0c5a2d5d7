"""Scores an estimate's paths against the true ones.

1. Paths are paired one to one, so that the sum of their squared distances, in beamwidths, is least.
2. A true path that is left over is charged the error of a blind guess. So every true path has an error, and
   leaving out a hard one is no better than guessing it.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axis import quantities
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials.draws import Draws

_Floats = NDArray[np.float64]
Listed = Mapping[str, _Floats]  # by the parameter's name: (trials, paths), with NaN for no path
COUNTS = ("right_count", "missed")


def in_units(scenario: Scenario, omega: _Floats) -> dict[str, _Floats]:
    columns = zip(
        scenario.parameters, quantities(tuple(scenario.axes())), np.moveaxis(omega, -1, 0), strict=True
    )
    return {
        parameter.name: quantity.values(np.ascontiguousarray(one)) for parameter, quantity, one in columns
    }


def scores(draws: Draws, listed: Listed, wanted: Sequence[str]) -> dict[str, _Floats]:
    """For each trial: the mean squared error of each wanted parameter over the true paths, and `COUNTS`.

    A true path is missed if it has no partner of its own within a beamwidth.
    """
    from scipy.optimize import linear_sum_assignment

    parameters = [parameter for parameter in draws.scenario.parameters if parameter.name in listed]
    true = in_units(draws.scenario, draws.omega)
    present = ~np.any([np.isnan(values) for values in listed.values()], 0)
    squared = np.sum([p.apart(true[p.name][:, :, None], listed[p.name][:, None]) ** 2 for p in parameters], 0)
    partner, missed = np.full(draws.power.shape, -1), np.ones(draws.power.shape, bool)
    for trial in np.flatnonzero(present.any(1)):
        candidates = np.flatnonzero(present[trial])
        cost = squared[trial][:, candidates]
        rows, columns = linear_sum_assignment(cost)
        partner[trial, rows], missed[trial, rows] = candidates[columns], cost[rows, columns] > 1
    found = {"right_count": 1.0 * (present.sum(1) == draws.scenario.paths), "missed": missed.mean(1)}
    for p in parameters:
        if p.name in wanted:
            padded = np.pad(listed[p.name], ((0, 0), (0, 1)))  # for the partner −1
            error = p.error(np.take_along_axis(padded, partner, 1), true[p.name])
            found[p.name] = np.where(partner < 0, p.blind_error(true[p.name]), error**2).mean(1)
    return found

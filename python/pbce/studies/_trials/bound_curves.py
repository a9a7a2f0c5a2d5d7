"""The bounds, as curves of a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce import bounds
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials import matching
from pbce.studies._trials.draws import Draws
from pbce.studies._trials.source import Scores, Source, WrongAnswerError, require_plain_array

# By the name in a study: that of the curve, and the function.
BOUNDS: dict[str, tuple[str, Callable[..., Any]]] = {
    "crb": ("crb", bounds.crb),
    "cme": ("cme-bound", bounds.cme),
    "pbce": ("pbce-bound", bounds.pbce),
    "gap": ("bound-gap", bounds.gap),
    "mismatch": ("mismatch-bound", bounds.pbce),
    "mismatch-paper": ("mismatch-paper-bound", bounds.pbce),
}


def _exact(bound: Callable[..., Any], draws: Draws) -> NDArray[np.float64]:
    """For the places of each trial's paths."""
    scenario = draws.scenario
    given = draws.power, scenario.axes(), scenario.snapshots, scenario.noise_var
    return np.asarray(bound(*given, omega=draws.omega, **scenario.front_end()))


def _parameter_bounds(draws: Draws, wanted: Sequence[str]) -> Scores:
    """The mean over the paths of each variance, in the square of the parameter's unit.

    The bound grows without limit at endfire, and for paths that merge. It is cut off at the error of a blind
    guess, which is what a missed path is charged.
    """
    variances = np.moveaxis(_exact(bounds.frequency_crb, draws), -1, 0)
    true, found = matching.in_units(draws.scenario, draws.omega), {}
    for parameter, variance in zip(draws.scenario.parameters, variances, strict=True):
        if parameter.name in wanted:
            values = true[parameter.name]
            in_unit = variance / parameter.slope(values) ** 2
            found[parameter.name] = np.minimum(in_unit, parameter.blind_error(values)).mean(1)
    return found


@dataclass(frozen=True)
class Bound(Source):
    name: str

    def check(self, scenario: Scenario) -> None:
        if scenario.rays is not None:
            raise ValueError('bounds need paths that lie apart, and rays may not. Use the method "genie".')
        if scenario.channels is not None:
            raise ValueError("a bound needs the true paths, which channels do not have. Remove it.")
        if self.name != "crb":
            require_plain_array(scenario)
        elif scenario.is_lattice and np.isinf(bounds.crb(1, scenario.axes(), 1, 1, mask=scenario.mask)):
            raise ValueError(f"it is infinite with the pilots {scenario.pilots}. Give two along each axis.")

    def path_measures(self, rmse: Sequence[str]) -> tuple[str, ...]:
        return tuple(rmse) if self.name == "crb" else ()

    def scores(self, draws: Draws, rmse: Sequence[str] = ()) -> Scores:
        return {"nmse": self._nmse(draws)} | (
            _parameter_bounds(draws, rmse) if self.path_measures(rmse) else {}
        )

    def _nmse(self, draws: Draws) -> NDArray[np.float64]:
        scenario = draws.scenario
        if not scenario.is_lattice:
            if np.isinf(exact := _exact(bounds.crb, draws)).any():
                raise WrongAnswerError("is infinite, as the pilots or the beams leave part of a path unseen,")
            return exact
        if not scenario.is_plain_array:
            axes, mask = scenario.axes(), scenario.mask
            return bounds.crb(draws.power, axes, scenario.snapshots, scenario.noise_var, mask=mask)
        given = draws.power, scenario.antennas, scenario.snapshots, scenario.noise_var
        value = BOUNDS[self.name][1](*given)
        if self.name.startswith("mismatch"):
            value = value + bounds.noise_mismatch(*given, scenario.noise_error, exact=self.name == "mismatch")
        return np.asarray(value)

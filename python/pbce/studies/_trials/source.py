"""What a study asks of each of its curves, and what it may tell a method."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce.studies._spec import schema
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials import matching
from pbce.studies._trials.draws import Complex, Draws

Scores = dict[str, NDArray[np.float64]]  # by the measure's name: a value for each trial
Facts = tuple[str, ...] | None  # None for all that the scenario has
_FACTS = ("paths", "noise_var", "prior", "ranges")


def pop_told(options: dict[str, Any]) -> Facts:
    if "told" not in options:
        return None
    return tuple(schema.choose("fact", fact, _FACTS) for fact in schema.as_list("told", options.pop("told")))


def facts(told: Facts, scenario: Scenario) -> tuple[str, ...]:
    unknown = ("paths", "prior") if scenario.origin else () if scenario.sources is None else ("prior",)
    if lacking := [fact for fact in told or () if fact in unknown]:
        raise ValueError(
            f"told holds {lacking[0]!r}, which a scenario with {scenario.origin or 'sources'} does not have. "
            "Remove it."
        )
    return tuple(fact for fact in _FACTS if fact not in unknown) if told is None else told


def require_plain_array(scenario: Scenario) -> None:
    if not scenario.is_plain_array:
        raise ValueError(
            "it needs antennas as the only axis, on a line and all of them observed, with plane waves and no "
            'beams. Elsewhere, use the methods "soft", "pbce" or "genie", and the bound "crb".'
        )


class WrongAnswerError(Exception):
    """Its message follows a curve's label."""


class Estimate(NamedTuple):
    channel: Complex
    listed: matching.Listed | None = None  # the paths, if they were asked for and the method has any


class Source:
    """What gives a curve its values. Subclasses are frozen and can be pickled."""

    def check(self, scenario: Scenario) -> None:
        """Raises what a run would, without the work."""

    def ready(self, scenario: Scenario, progress: bool) -> "Source":
        """The source with its training done."""
        return self

    def path_measures(self, rmse: Sequence[str]) -> tuple[str, ...]:
        """What `scores` gives beside "nmse", for a study that asks for the RMSE of these parameters."""
        return ()

    def scores(self, draws: Draws, rmse: Sequence[str] = ()) -> Scores:
        channel, listed = self.estimate(draws, rmse)
        error = np.ascontiguousarray(channel - draws.channel)
        parts = error.reshape(len(error), -1).view(np.float64)
        nmse = np.asarray(np.einsum("ij,ij->i", parts, parts) / error[0].size)
        return {"nmse": nmse} | ({} if listed is None else matching.scores(draws, listed, rmse))

    def estimate(self, draws: Draws, rmse: Sequence[str]) -> Estimate:
        raise NotImplementedError

"""A user's estimator as a curve: a function `f(y, told)`."""

import inspect
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._engine.flags import without_warning
from pbce._engine.result import Result
from pbce._geometry.axis import Axis
from pbce._util import checks
from pbce.studies._spec import schema
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials import matching, user_code
from pbce.studies._trials.draws import Draws
from pbce.studies._trials.source import Estimate, Facts, Scores, Source, WrongAnswerError, facts

GIVES_PATHS = "gives_paths"  # a measure: only a run can show whether a function does


@dataclass(frozen=True)
class Told:
    """What a study tells your function `f(y, told)`. The names are those of `pbce.estimate`'s arguments.

    Attributes:
        axes: A list, with an axis for each dimension of the grid.
        mask: True where y is observed, in the shape of one snapshot; or None, for everywhere.
        operator: `{0: w}` behind the beams w, and else None.
        noise_cov: `{0: w @ w.conj().T}` behind them, and else None.
        noise_var: Of one entry; or None, if the option `told` withholds it.
        paths: Their number; or None, if it is withheld or not known.
    """

    axes: list[Axis]
    mask: NDArray[np.bool_] | None
    operator: dict[int, NDArray[np.complex128]] | None
    noise_cov: dict[int, NDArray[np.complex128]] | None
    noise_var: float | None
    paths: int | None


def _array(what: str, value: Any, kinds: str) -> NDArray[Any]:
    try:
        plain = value.filled(np.nan) if np.ma.isMaskedArray(value) else value
        return checks.numeric_array(what, plain, kinds)
    except (TypeError, ValueError, RuntimeError) as error:
        raise WrongAnswerError(f"returned no array ({error})") from None


def _field(answer: Any, name: str) -> Any:
    return answer.get(name) if isinstance(answer, Mapping) else getattr(answer, name, None)


def _parameters(answer: Any, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    if isinstance(answer, Result):  # whose angle_deg holds those of both arrays
        lines = [name for name in names if name.endswith("angle_deg")]
        if (
            answer.angle_deg is not None
            and len(lines) == (angles := np.atleast_3d(answer.angle_deg)).shape[-1]
        ):
            others = {name: getattr(answer, name) for name in names if name not in lines}
            answer = others | dict(zip(lines, np.moveaxis(angles, -1, 0), strict=True))
    fields = {name: _field(answer, name) for name in names}
    return {name: _array(name, value, "iuf") for name, value in fields.items() if value is not None}


def _listed(answer: Any, draws: Draws, wanted: Sequence[str]) -> matching.Listed | None:
    given = _parameters(answer, [parameter.name for parameter in draws.scenario.parameters])
    if not given:
        return None
    if lacking := [name for name in wanted if name not in given]:
        raise WrongAnswerError(f"returned {next(iter(given))} but no {lacking[0]}, which rmse asks for,")
    shape = len(draws.y), *next(iter(given.values())).shape[1:2]
    for name, values in given.items():
        if values.ndim != 2 or values.shape != shape:
            raise WrongAnswerError(
                f"returned {name} of shape {values.shape}, where all parameters need one shape "
                f"({shape[0]}, paths), with NaN for no path,"
            )
        if np.isinf(values).any() or (name == "distance" and (values <= 0).any()):
            raise WrongAnswerError(f"returned a value of {name} that no path can have")
    return {name: values.astype(float) for name, values in given.items()}


def _unpacked(code: bytes, *options: Any) -> "Function":
    try:
        return Function(pickle.loads(code), *options)
    except Exception as error:
        raise ValueError(
            f"a worker cannot load your function ({type(error).__name__}: {error}). "
            "Install what it needs on every worker."
        ) from None


@dataclass(frozen=True)
class Function(Source):
    call: Callable[..., Any] = field(compare=False, metadata={"recorded": False})
    digest: str
    version: str | float | None
    told: Facts

    @classmethod
    def of(cls, call: Callable[..., Any], version: Any, told: Facts) -> "Function":
        if not isinstance(version, str | int | float | None):
            raise TypeError(f"version is {version!r:.60}, but must be a number or text.")
        if inspect.isclass(call):
            raise TypeError("it is a class. Give an instance that can be called as f(y, told).")
        try:
            inspect.signature(call, follow_wrapped=False).bind(None, None)
        except TypeError as error:
            raise TypeError(f"it must take two arguments, (y, told): {error}.") from None
        except ValueError:  # A compiled function may have no signature.
            pass
        if "prior" in (told or ()):
            raise ValueError("told holds 'prior', which a function is not given. Remove it.")
        return cls(call, user_code.digest(call), version, told)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            code = user_code.packed(self.call)
        except Exception as error:
            raise ValueError(
                f"{name_of(self.call)} cannot be sent to the workers ({error}). Make that object in a "
                "function under @functools.cache, which each worker then calls once; or use one worker."
            ) from None
        return _unpacked, (code, self.digest, self.version, self.told)

    def check(self, scenario: Scenario) -> None:
        facts(self.told, scenario)

    def path_measures(self, rmse: Sequence[str]) -> tuple[str, ...]:
        return (GIVES_PATHS, *rmse, *matching.COUNTS) if rmse else ()

    def scores(self, draws: Draws, rmse: Sequence[str] = ()) -> Scores:
        found, zero = super().scores(draws, rmse), np.zeros(len(draws.y))
        if not rmse:
            return found
        return (
            dict.fromkeys(self.path_measures(rmse), zero) | found | {GIVES_PATHS: zero + (rmse[0] in found)}
        )

    def estimate(self, draws: Draws, rmse: Sequence[str]) -> Estimate:
        scenario = draws.scenario
        known = facts(self.told, scenario)
        # Each call gets arrays of its own, so it can spoil nothing for another.
        told = Told(
            scenario.axes("ranges" in known),
            **scenario.front_end(),
            noise_var=scenario.assumed_noise_var if "noise_var" in known else None,
            paths=scenario.paths if "paths" in known else None,
        )
        with without_warning():
            answer = self.call(draws.y.copy(), told)
        if isinstance(answer, Mapping):
            try:
                schema.table("answer", answer, ["channel", *(p.name for p in scenario.parameters)])
            except ValueError as error:
                raise WrongAnswerError(f"returned a dict that does not fit ({error})") from None
        has_fields = isinstance(answer, Mapping) or hasattr(answer, "channel")
        channel = _array("the channel", _field(answer, "channel") if has_fields else answer, "iufc")
        if channel.shape != draws.channel.shape:
            raise WrongAnswerError(
                f"returned the shape {channel.shape}, where (trials, {', '.join(scenario.grid)}, snapshots) "
                f"is {draws.channel.shape},"
            )
        listed = _listed(answer, draws, rmse) if rmse and has_fields else None
        return Estimate(channel.astype(np.complex128, copy=False), listed)


def name_of(call: Any) -> str:
    inner = getattr(call, "func", call)  # of a functools.partial
    return str(getattr(inner, "__name__", type(inner).__name__))

"""A study's curves: our estimators and the baselines, and how a study names these or a function."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from pbce import methods
from pbce._engine.estimate import lmmse, model_for
from pbce._engine.estimator import Estimator
from pbce._engine.flags import without_warning
from pbce._native import core
from pbce._util import checks, interruptible
from pbce.studies._spec import schema
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials import matching, training
from pbce.studies._trials.bound_curves import BOUNDS, Bound
from pbce.studies._trials.draws import Complex, Draws
from pbce.studies._trials.function import Function, name_of
from pbce.studies._trials.source import Estimate, Facts, Source, facts, pop_told, require_plain_array
from pbce.studies._trials.training import TrainingSet


def _estimator(method: methods.Method, scenario: Scenario, told: tuple[str, ...]) -> Estimator:
    if method._takes_prior and "prior" not in facts(None, scenario):
        raise ValueError(
            f"it needs the prior, which a scenario with {scenario.origin or 'sources'} does not have."
        )
    return Estimator(
        scenario.axes("ranges" in told),
        method=method,
        paths=scenario.paths if "paths" in told else None,
        prior=scenario.prior if "prior" in told and method._takes_prior else None,
        **scenario.front_end(),
    )


class _LatestEstimators:
    """Those of the point that is being run. On a large grid a chunk is one trial, too few to plan for."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._point: tuple[Scenario | None, dict[object, Estimator]] = None, {}

    def get(self, method: methods.Method, scenario: Scenario, told: tuple[str, ...]) -> Estimator:
        # The pair is read and replaced whole, as the threads of a Dask worker may be at different points.
        latest, kept = self._point
        if latest is not scenario:
            _, kept = self._point = scenario, {}
        if (method, told) not in kept:
            kept[method, told] = _estimator(method, scenario, told)
        return kept[method, told]


latest_estimators = _LatestEstimators()


@dataclass(frozen=True)
class _Estimator(Source):
    method: methods.Method
    told: Facts

    def check(self, scenario: Scenario) -> None:
        _estimator(self.method, scenario, facts(self.told, scenario))

    def path_measures(self, rmse: Sequence[str]) -> tuple[str, ...]:
        return (*rmse, *matching.COUNTS) if rmse and not isinstance(self.method, methods.Gmm) else ()

    def estimate(self, draws: Draws, rmse: Sequence[str]) -> Estimate:
        scenario = draws.scenario
        told = facts(self.told, scenario)
        noise_var = scenario.assumed_noise_var if "noise_var" in told else None
        with without_warning():
            result = latest_estimators.get(self.method, scenario, told)(draws.y, noise_var, threads=1)
        listed = matching.in_units(scenario, result.omega) if self.path_measures(rmse) else None
        return Estimate(result.channel, listed)


@dataclass(frozen=True)
class _CrossFitted(Source):
    """Gives each of a user's channels to the source that was trained on the other half."""

    trained_on: tuple[Source, Source]  # the half False, and the half True

    def estimate(self, draws: Draws, rmse: Sequence[str]) -> Estimate:
        channel = np.empty(draws.channel.shape, np.complex128)
        for half, source in enumerate(self.trained_on):
            if (others := np.asarray(draws.half != half)).any():
                channel[others] = source.estimate(draws.only(others), ()).channel
        return Estimate(channel)


class _Trained(Source):
    def ready(self, scenario: Scenario, progress: bool) -> Source:
        if scenario.channels is None:
            return self._train(TrainingSet(scenario), progress)
        first, second = (self._train(TrainingSet(scenario, half), progress) for half in (False, True))
        return _CrossFitted((first, second))

    def _train(self, channels: TrainingSet, progress: bool) -> Source:
        raise NotImplementedError


@dataclass(frozen=True)
class Mixture(_Trained):
    components: int = 64
    structure: str = "full"
    samples: int = 20_000
    iterations: int = 20
    told: Facts = None

    def __post_init__(self) -> None:
        for key, least in (("components", 1), ("samples", self.components), ("iterations", 1)):
            object.__setattr__(self, key, checks.whole_number(key, getattr(self, key), least))
        schema.choose("structure", self.structure, ("full", "toeplitz"))

    def check(self, scenario: Scenario) -> None:
        require_plain_array(scenario)
        facts(self.told, scenario)
        training.check_halves(scenario, -(-self.components // scenario.snapshots))
        training.check_mixture(scenario, self.components, self.samples)

    def _train(self, channels: TrainingSet, progress: bool) -> Source:
        settings = self.components, self.structure, self.samples, self.iterations
        return _Estimator(training.mixture(channels, settings, progress), self.told)


@dataclass(frozen=True)
class _Learning(_Trained):
    """Learns at each point from noisy draws of its own."""

    samples: int = 2000
    told: Facts = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", checks.whole_number("samples", self.samples, core.LEAST_CAPTURES))

    def check(self, scenario: Scenario) -> None:
        _estimator(methods.Learned(), scenario, facts(self.told, scenario))
        training.check_halves(scenario, core.LEAST_CAPTURES)

    def path_measures(self, rmse: Sequence[str]) -> tuple[str, ...]:
        return _Estimator(methods.Learned(), self.told).path_measures(rmse)

    def _train(self, channels: TrainingSet, progress: bool) -> Source:
        scenario = channels.scenario
        told = facts(self.told, scenario)
        y = training.noisy_captures(channels, self.samples)
        options = scenario.front_end() | {"paths": scenario.paths if "paths" in told else None}
        noise_var = scenario.assumed_noise_var if "noise_var" in told else None
        axes = scenario.axes("ranges" in told)
        return _Estimator(
            model_for(methods.Learned(), y, axes, options, noise_var, None, progress), self.told
        )


def _method_source(method: methods.Method, told: Facts) -> Source:
    unfitted = isinstance(method, methods.Learned) and not method.axes
    return _Learning(told=told) if unfitted else _Estimator(method, told)


@dataclass(frozen=True)
class _Genie(Source):
    def check(self, scenario: Scenario) -> None:
        if scenario.channels is not None:
            raise ValueError("it needs the true paths, which channels do not have. Remove it.")

    def estimate(self, draws: Draws, rmse: Sequence[str]) -> Estimate:
        scenario = draws.scenario
        given = draws.y, draws.omega, draws.power, scenario.noise_var
        return Estimate(lmmse(*given, axes=scenario.axes(), threads=1, **scenario.front_end()))


@dataclass(frozen=True)
class _LeastSquares(Source):
    def estimate(self, draws: Draws, rmse: Sequence[str]) -> Estimate:
        scenario = draws.scenario
        places = {key: np.arange(size) for key, size in scenario.observed_grid.items()}
        places |= {"subcarriers": scenario.tones} if "subcarriers" in places else {}
        y = scenario.pilots.interpolate(draws.y, places)
        if (combiner := scenario.combiner) is not None:
            y = (np.linalg.pinv(combiner) @ y.reshape(*y.shape[:2], -1)).reshape(draws.channel.shape)
        return Estimate(y)


@dataclass(frozen=True, eq=False)
class _Filter(Source):
    matrix: Complex

    def estimate(self, draws: Draws, rmse: Sequence[str]) -> Estimate:
        return Estimate(interruptible.product(self.matrix, draws.y))


@dataclass(frozen=True)
class _SampleLmmse(_Trained):
    samples: int = 20_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", checks.whole_number("samples", self.samples, 1))

    def check(self, scenario: Scenario) -> None:
        require_plain_array(scenario)
        training.check_halves(scenario, 1)
        training.check_sample_filter(scenario)

    def _train(self, channels: TrainingSet, progress: bool) -> Source:
        return _Filter(training.sample_filter(channels, self.samples))


_Bound = Bound  # the name in the pickles of release 0.1.0
_BASELINES: dict[str, type[Any]] = {
    "gmm": Mixture,
    "learned": _Learning,
    "genie": _Genie,
    "least-squares": _LeastSquares,
    "sample-lmmse": _SampleLmmse,
}
_MODELS: dict[str, type[methods.Gmm | methods.Learned]] = {"gmm": methods.Gmm, "learned": methods.Learned}


@dataclass(frozen=True)
class Curve:
    """`name` says what it is, and picks its style. `label` is the user's, and is unique in a study."""

    name: str
    label: str
    source: Source


def bound_curve(entry: Any) -> Curve:
    name = BOUNDS[schema.choose("bound", entry, BOUNDS)][0]
    return Curve(name, name, Bound(entry))


def _source(name: str, options: dict[str, Any], folder: Path) -> Source:
    kind: type[Any] = _BASELINES.get(name) or type(methods._NAMED[name])
    known = [field.name for field in dataclasses.fields(kind) if field.name != "told"]
    known += ["told", "file"] if name in _MODELS else [] if name in _BASELINES else ["told"]
    for key in options:
        schema.choose("option", key, [*known, "label"])
    told = pop_told(options)
    if "file" in options:
        file = options.pop("file")
        if options or not isinstance(file, str | Path):
            raise ValueError("file must be the path of a saved model, with no option of fitting beside it.")
        if not (folder / file).is_file():
            raise ValueError(f"file is {str(file)!r}, but there is no file {folder / file}.")
        return _Estimator(_MODELS[name].load(folder / file), told)
    if name in _MODELS:
        options["told"] = told
    source: Source = kind(**options) if name in _BASELINES else _Estimator(kind(**options), told)
    return source


def _named_function(call: str, modules: Mapping[str, ModuleType]) -> Callable[..., Any]:
    module, _, name = call.partition(":")
    if not name.isidentifier():
        raise ValueError(f'call is {call!r:.60}, but must be "module:function", as in "mine:estimate".')
    module = module.removesuffix(".py")
    if module not in modules:
        raise ValueError(
            f"call is {call!r}, but a study file alone runs no code. If you trust {module}, add "
            f"--import {module} to the command, or imports=[{module!r}] from Python."
        )
    found: Callable[..., Any] | None = getattr(modules[module], name, None)
    if not callable(found):
        known = [key for key, value in vars(modules[module]).items() if callable(value) and key[0] != "_"]
        with schema.within(str(getattr(modules[module], "__file__", module))):
            schema.choose("function", name, known)
    assert found is not None
    return found


def _function_curve(options: dict[str, Any], modules: Mapping[str, ModuleType]) -> Curve:
    call = schema.table("method", options, ("call", "label", "version", "told"))["call"]
    if not isinstance(call, str) and not callable(call):
        raise TypeError(f'call is {call!r:.60}, but must be "module:function", or from Python a function.')
    function = _named_function(call, modules) if isinstance(call, str) else call
    label = _label(options.get("label", call.partition(":")[2] if isinstance(call, str) else name_of(call)))
    with schema.within(label):
        return Curve("function", label, Function.of(function, options.get("version"), pop_told(options)))


def _label(label: Any) -> str:
    if not isinstance(label, str) or not label.strip():
        raise ValueError(f"label is {label!r:.60}, but must be text in quotes, and not empty.")
    return label


def method_curve(entry: Any, folder: Path, modules: Mapping[str, ModuleType]) -> Curve:
    """From a name, a method object or a function; or from a table with its `name` or its `call`."""
    is_bare = isinstance(entry, str | methods.Method) or callable(entry)
    options = {"name": entry} if is_bare else schema.table("a method", entry)
    if "call" not in options and (
        callable(name := options.get("name")) or (isinstance(name, str) and ":" in name)
    ):
        options["call"] = options.pop("name")
    if "call" in options:
        return _function_curve(options, modules)
    if "name" not in options:
        raise ValueError(
            f'the method {entry!r:.60} has no name. Write {{ name = "pbce", ... }}, or for your own '
            '{ call = "module:function" }.'
        )
    name, label = options.pop("name"), options.pop("label", None)
    if isinstance(name, methods.Method):
        source = _method_source(name, pop_told(schema.table("method", options, ["told"])))
        name, options = name._name, {}
    else:
        if str(name) in BOUNDS.keys() - methods._NAMED.keys():
            raise ValueError(f'{name!r} is a bound, not a method. Write bounds = ["{name}"].')
        name = schema.choose("method", name, dict.fromkeys([*methods._NAMED, *_BASELINES]))
        with schema.within(name):
            source = _source(name, dict(options), folder)
    if label is None:
        label = " ".join([name, *(f"{key}={value}" for key, value in options.items())])
    return Curve(name, _label(label), source)

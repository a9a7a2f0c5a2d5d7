"""How a scenario's trials are drawn."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce.studies._spec.channels import Picked
from pbce.studies._spec.parameters import Parameter
from pbce.studies._spec.scenario import Scenario
from pbce.studies._trials.waves import channel_of

Complex = NDArray[np.complex128]
_Floats = NDArray[np.float64]
_Paths = tuple[_Floats, Complex, list[_Floats]]  # powers, gains, and what each column of ω is proportional to
ARRAYS = ("y", "channel", "omega", "power")


@dataclass(frozen=True)
class Draws:
    """Trials, along the first dimension of each array."""

    scenario: Scenario
    omega: _Floats  # (trials, paths, parameters); a user's channels have no paths
    power: _Floats
    channel: Complex  # (trials, *grid, snapshots)
    y: Complex  # NaN off the pilots
    half: NDArray[np.bool_] | None = None  # of a user's channels, that each trial's is in

    def only(self, trials: Any) -> "Draws":
        """For a slice or a mask."""
        arrays = {name: getattr(self, name) for name in (*ARRAYS, "half")}
        return dataclasses.replace(self, **{name: a[trials] for name, a in arrays.items() if a is not None})


def _normal(rng: np.random.Generator, *shape: int) -> Complex:
    return rng.standard_normal((*shape[:-1], 2 * shape[-1])).view(np.complex128)


def _modelled(scenario: Scenario, rng: np.random.Generator, size: int) -> _Paths:
    shape, fixed = (size, scenario.paths), scenario.sources
    arrival_deg, power = scenario.prior.draw(rng, *shape, scenario.entries)
    if fixed is not None:
        power[:] = fixed.power(scenario.entries)
    gains = _normal(rng, *shape, scenario.snapshots) * np.sqrt(power / 2)[..., None]

    def values(parameter: Parameter) -> _Floats:
        if fixed is not None and parameter.name in fixed.places:
            return np.broadcast_to(fixed.places[parameter.name], shape)
        if parameter.name == "angle_deg":
            return arrival_deg
        if parameter.name == "tx_angle_deg":
            return scenario.prior.draw(rng, *shape, 1)[0]
        if parameter.name == "doppler_hz":
            return scenario.max_doppler_hz * np.cos(rng.uniform(0, np.pi, shape))
        return rng.uniform(parameter.low, parameter.high, shape)

    return power, gains, [parameter.linear(values(parameter)) for parameter in scenario.parameters]


def _traced(scenario: Scenario, rng: np.random.Generator, size: int) -> _Paths:
    rays = scenario.rays
    assert rays is not None
    links = rng.integers(len(rays.columns["power_db"]), size=size)
    power = rays.power(links, scenario.entries)
    if "phase_deg" in rays.columns:
        cycles = np.nan_to_num(rays.columns["phase_deg"][links, :, None]) / 360
        fading = np.exp(2j * np.pi * (cycles + rng.random((size, 1, scenario.snapshots))))
    else:
        fading = _normal(rng, *power.shape, scenario.snapshots) / math.sqrt(2)
    return power, fading * np.sqrt(power)[..., None], [rays.along(key, links) for key in scenario.grid]


def _observed(scenario: Scenario, rng: np.random.Generator, channel: Complex) -> Complex:
    y = _normal(rng, *channel.shape)
    y *= math.sqrt(scenario.noise_var / 2)
    y += channel
    if (combiner := scenario.combiner) is not None:
        y = (combiner @ y.reshape(*y.shape[:2], -1)).reshape(len(y), -1, *y.shape[2:])
    if (mask := scenario.mask) is not None:
        y[:, ~mask] = np.nan
    return y


def draw(scenario: Scenario, rng: np.random.Generator, size: int, count: int) -> Draws:
    """The first `count` of `size` trials, which do not depend on `count`."""
    power, gains, along = (_modelled if scenario.rays is None else _traced)(scenario, rng, size)
    omega = np.stack(along, -1)[:count] * [parameter.scale for parameter in scenario.parameters]
    channel = channel_of(scenario, omega, gains[:count])
    # The noise is the generator's last draw, so that of the unused trials can be left out.
    return Draws(scenario, omega, power[:count], channel, _observed(scenario, rng, channel))


def with_noise(scenario: Scenario, rng: np.random.Generator, picked: Picked) -> Draws:
    """A trial for each of a user's channels."""
    count = len(picked.values)
    channel = picked.scaled(*scenario.grid.values(), scenario.snapshots)
    no_paths = np.empty((count, 0, len(scenario.parameters))), np.empty((count, 0))
    return Draws(scenario, *no_paths, channel, _observed(scenario, rng, channel), picked.half)

"""The channel that some paths give on a scenario's grid.

Off the uniform line it works from the lengths of the ways, and not through the core's responses, which a
study is there to test.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pbce._doa.uniform_array import steering
from pbce._geometry.synthesis import synthesise
from pbce.studies._spec.scenario import Scenario

_Complex = NDArray[np.complex128]
_Floats = NDArray[np.float64]
_Columns = dict[str, _Floats]  # of ω, by the parameter's name: (trials, paths)
_FREQUENCY = {
    "antennas": "angle_deg",
    "tx_antennas": "tx_angle_deg",
    "subcarriers": "delay_s",
    "symbols": "doppler_hz",
}


def _lags(scenario: Scenario, key: str, omega: _Columns) -> _Floats:
    """`(trials, size, paths)`: each entry's phase lag at the carrier, in radians."""
    if key == "antennas" and scenario.array is not None:
        azimuth = omega["azimuth_deg"]
        elevation = omega.get("elevation_deg", 0 * azimuth)
        level = np.cos(elevation)
        towards = np.stack([np.cos(azimuth) * level, np.sin(azimuth) * level, np.sin(elevation)], 1)
        return np.asarray(-2 * np.pi * scenario.array.positions(scenario.antennas) @ towards)
    frequency = np.nan_to_num(omega[_FREQUENCY[key]])[:, None]  # NaN pads traced paths, and has no power
    indices = (scenario.tones if key == "subcarriers" else np.arange(scenario.grid[key]))[:, None]
    if key != "antennas" or scenario.distance_range is None:
        return np.asarray(indices * frequency)
    # By the law of cosines, the way to an antenna is longer than that to the centre, r, by √(r² + b) − r.
    place, distance = (indices - indices.mean()) / 2, 1 / omega["distance"][:, None]
    bend = place**2 + 2 * distance * place * frequency / np.pi
    return np.asarray(2 * np.pi * bend / (np.sqrt(distance**2 + bend) + distance))


def _vectors(lags: _Floats) -> _Complex:
    return np.asarray(np.exp(-1j * lags) / math.sqrt(lags.shape[-2]))


def _factor(scenario: Scenario, key: str, omega: _Columns) -> _Complex:
    bent = key == "antennas" and (scenario.array or scenario.distance_range)
    if bent or (key == "subcarriers" and scenario.null_dc):
        return _vectors(_lags(scenario, key, omega))
    return steering(omega[_FREQUENCY[key]], scenario.grid[key], threads=1)


def _squinting(scenario: Scenario, omega: _Columns, gains: _Complex, carrier_hz: float) -> _Complex:
    """An array's lags grow with the frequency, so each subcarrier is an item of its own."""
    (trials, paths, snapshots), tones = gains.shape, scenario.subcarriers
    growth = 1 + scenario.tones * (scenario.subcarrier_spacing_hz / carrier_hz)
    factors = []
    for key, size in scenario.grid.items():
        if key != "subcarriers":
            each = growth if key.endswith("antennas") else np.ones(tones)
            lags = _lags(scenario, key, omega)[:, None] * each[:, None, None]
            factors.append(_vectors(lags).reshape(trials * tones, size, paths))
    delayed = _vectors(_lags(scenario, "subcarriers", omega))[..., None] * gains[:, None]
    channel = synthesise(factors, delayed.reshape(trials * tones, paths, snapshots), last=0)
    place = 1 + list(scenario.grid).index("subcarriers")
    return np.ascontiguousarray(np.moveaxis(channel.reshape(trials, tones, *channel.shape[1:]), 1, place))


def channel_of(scenario: Scenario, omega: _Floats, gains: _Complex) -> _Complex:
    """`(trials, *grid, T)`. `omega` is `(trials, paths, parameters)`, and `gains` `(trials, paths, T)`."""
    columns = {parameter.name: omega[..., d] for d, parameter in enumerate(scenario.parameters)}
    if scenario.carrier_hz is not None and scenario.subcarriers > 1:
        return _squinting(scenario, columns, gains, scenario.carrier_hz)
    factors = [_factor(scenario, key, columns) for key in scenario.grid]
    return synthesise(factors, gains, last=0)  # Another axis would change the draws' last bits.

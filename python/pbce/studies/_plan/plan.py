"""A study resolved to plain data: what the store records, and all that its table and plot need."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbce._version import __version__
from pbce.studies._plan.labels import heading, legend
from pbce.studies._plan.study import Study
from pbce.studies._spec.scenario import KEYS, Scenario
from pbce.studies._trials import chunks


@dataclass(frozen=True)
class Plan:
    pbce_version: str
    numpy_version: str
    numbers_version: int
    title: str
    seed: int
    trials: int | None
    precision_db: float | None
    swept: list[str]
    curves: list[dict[str, Any]]  # name, label, legend, options
    points: list[dict[str, Any]]  # scenario, rays_digest, chunk_size, series (each curve's key)


def _resolved(value: Any) -> Any:
    """Every option, defaults included. An array is represented by its shape and hash.

    An option that came after its method was released is marked `recorded_if_set`, and is left out while it is
    None. So the keys of stored curves stay as they were.
    """
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: _resolved(option)
            for field in dataclasses.fields(value)
            if (option := getattr(value, field.name)) is not None or not field.metadata.get("recorded_if_set")
        }
        return {"kind": type(value).__name__.strip("_"), **fields}
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "sha256": hashlib.sha256(value.tobytes()).hexdigest()}
    if isinstance(value, tuple | list):
        return [_resolved(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _series(seed: int, point: Scenario, options: Any) -> str:
    """The store's key for one curve at one point: a hash of everything that its sums depend on."""
    # The noise error and the pilots change the sums but not the draws, so the fingerprint lacks them.
    scenario = point.fingerprint, point.noise_error, str(point.pilots), point.chunk_size
    text = json.dumps([chunks.NUMBERS, seed, scenario, options], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def resolve(study: Study) -> Plan:
    curves = [
        {"name": c.name, "label": c.label, "legend": legend(c), "options": _resolved(c.source)}
        for c in study.curves
    ]
    points = [
        {
            "scenario": {key: point.shown(key) for key in KEYS},
            "rays_digest": point.rays and point.rays.digest,
            "chunk_size": point.chunk_size,
            "series": [_series(study.seed, point, curve["options"]) for curve in curves],
        }
        for point in study.points
    ]
    versions = __version__, np.__version__, chunks.NUMBERS
    return Plan(
        *versions,
        heading(study),
        study.seed,
        study.trials,
        study.precision_db,
        [*study.swept],
        curves,
        points,
    )

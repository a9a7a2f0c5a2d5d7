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
from pbce.studies._spec.scenario import KEYS, LATER_KEYS, Scenario
from pbce.studies._trials import chunks
from pbce.studies._trials.curves import Curve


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
    curves: list[dict[str, Any]]  # name, label, legend, options; with rmse, path_measures
    points: list[dict[str, Any]]  # scenario, rays_digest, chunk_size, series (each curve's key)
    reference: str | None = None
    rmse: list[str] = dataclasses.field(default_factory=list)

    def series(self, point: int, curve: int) -> dict[str, str]:
        """The store's key for each measure of a row. The NMSE's is the same whatever else is measured."""
        keys, labels = self.points[point]["series"], [one["label"] for one in self.curves]
        found = {name: _key([keys[curve], name]) for name in self.curves[curve].get("path_measures", ())}
        if self.reference is not None:
            other = keys[labels.index(self.reference)]
            found |= {name: _key([keys[curve], other, name]) for name in chunks.PAIRED}
        return {"nmse": keys[curve], **found}


def _key(parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def _resolved(value: Any) -> Any:
    """Every option, defaults included. An array is represented by its shape and hash.

    An option that came after its method was released is marked `recorded_if_set`, and is left out while it is
    None. So the keys of stored curves stay as they were.
    """
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: _resolved(option)
            for field in dataclasses.fields(value)
            if field.metadata.get("recorded", True)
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
    # The fingerprint lacks what changes the sums but not the draws.
    scenario = [point.fingerprint, point.noise_error, str(point.pilots), point.chunk_size]
    scenario += [] if point.beams is None else [point.beams.digest or point.beams.count]
    return _key([chunks.NUMBERS, seed, scenario, options])


def _curve(curve: Curve, rmse: tuple[str, ...]) -> dict[str, Any]:
    found = {
        "name": curve.name,
        "label": curve.label,
        "legend": legend(curve),
        "options": _resolved(curve.source),
    }
    return found | ({"path_measures": list(curve.source.path_measures(rmse))} if rmse else {})


def _point(study: Study, point: Scenario, curves: list[dict[str, Any]]) -> dict[str, Any]:
    used = {*point.changed(), *study.swept}
    found = {
        "scenario": {key: point.shown(key) for key in KEYS if key in used or key not in LATER_KEYS},
        "rays_digest": point.rays and point.rays.digest,
        "chunk_size": point.chunk_size,
        "series": [_series(study.seed, point, curve["options"]) for curve in curves],
    }
    return found | ({} if point.channels is None else {"channels_digest": point.channels.digest})


def resolve(study: Study) -> Plan:
    curves = [_curve(curve, study.rmse) for curve in study.curves]
    points = [_point(study, point, curves) for point in study.points]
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
        study.reference,
        [*study.rmse],
    )

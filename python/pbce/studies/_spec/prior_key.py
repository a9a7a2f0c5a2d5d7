"""The key `prior`: reads it, and names it for a table."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from pbce import priors
from pbce.studies._spec import schema

_PRIORS: dict[str, Callable[..., priors.Prior]] = {
    "four-regions": priors.four_regions,
    "uniform-sector": priors.uniform_sector,
    "gaussian-mixture": priors.gaussian_mixture,
}


def parse(value: Any) -> priors.Prior:
    if isinstance(value, priors.Prior):
        if value.scale != 1:
            raise ValueError(f"prior has the scale {value.scale}, but a study needs 1. Set snr_db instead.")
        return value
    options = {"name": value} if isinstance(value, str) else schema.table("prior", value)
    make = _PRIORS[schema.choose("prior name", options.pop("name", None), _PRIORS)]
    known = {key: p.default for key, p in inspect.signature(make).parameters.items() if key != "scale"}
    schema.table("prior", options, known)
    if missing := [key for key in known if known[key] is inspect.Parameter.empty and key not in options]:
        raise ValueError(
            f"prior lacks {', '.join(missing)}. Write prior = {{ name = ..., {missing[0]} = ... }}."
        )
    return make(**options)


def describe(prior: priors.Prior) -> str:
    if prior == priors.four_regions():
        return "four-regions"
    options = {key: value for key, value in vars(prior).items() if key != "scale"}
    name = "gaussian-mixture" if "weights" in options else "uniform-sector"
    return " ".join([name, *(f"{key}={np.asarray(value, float).tolist()}" for key, value in options.items())])

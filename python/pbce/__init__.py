"""Parametric Bayesian estimation of wireless channels. Start with `pbce.estimate`."""

from typing import TYPE_CHECKING

from pbce import _moved, methods, priors
from pbce._doa.calibration import calibrate
from pbce._doa.uniform_array import bartlett, capon, esprit, music, root_music, sample_covariance, steering
from pbce._engine.estimate import estimate, lmmse
from pbce._engine.estimator import Estimator
from pbce._engine.flags import EstimateWarning, Flag
from pbce._engine.result import Result
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers, Symbols, azimuth_elevation
from pbce._geometry.chirp import Chirp
from pbce._geometry.front_end import Diagonal
from pbce._version import __version__

if TYPE_CHECKING:
    from pbce import bounds
    from pbce._diagnosis.diagnose import diagnose
    from pbce.io import load, load_capture, load_result, save_result

__all__ = [
    "AntennaArray",
    "Antennas",
    "Chirp",
    "Diagonal",
    "EstimateWarning",
    "Estimator",
    "Flag",
    "Result",
    "Subcarriers",
    "Symbols",
    "__version__",
    "azimuth_elevation",
    "bartlett",
    "bounds",
    "calibrate",
    "capon",
    "diagnose",
    "esprit",
    "estimate",
    "lmmse",
    "load",
    "load_capture",
    "load_result",
    "methods",
    "music",
    "priors",
    "root_music",
    "sample_covariance",
    "save_result",
    "steering",
]

_moved.keep_old_names(__name__)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The bounds, the pictures, the diagnosis and the file formats are imported on first use."""
        from importlib import import_module

        if name in ("bounds", "plots"):
            return import_module(f"pbce.{name}")
        if name in ("load", "load_capture", "load_result", "save_result"):
            return getattr(import_module("pbce.io"), name)
        if name == "diagnose":
            return import_module("pbce._diagnosis.diagnose").diagnose
        raise AttributeError(f"module 'pbce' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

"""Parametric Bayesian estimation of wireless channels. Start with `pbce.estimate`."""

from typing import TYPE_CHECKING

from pbce import bounds, methods, priors
from pbce._axes import Antennas, Subcarriers, Symbols, azimuth_elevation
from pbce._calibration import calibrate
from pbce._estimate import estimate, lmmse
from pbce._kernels import bartlett, capon, esprit, music, root_music, sample_covariance, steering
from pbce._result import Result
from pbce._version import __version__

if TYPE_CHECKING:
    from pbce.io import load, load_result, save_result

__all__ = [
    "Antennas",
    "Result",
    "Subcarriers",
    "Symbols",
    "__version__",
    "azimuth_elevation",
    "bartlett",
    "bounds",
    "calibrate",
    "capon",
    "esprit",
    "estimate",
    "lmmse",
    "load",
    "load_result",
    "methods",
    "music",
    "priors",
    "root_music",
    "sample_covariance",
    "save_result",
    "steering",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The file formats are imported on first use."""
        if name not in ("load", "load_result", "save_result"):
            raise AttributeError(f"module 'pbce' has no attribute {name!r}")
        from pbce import io

        return getattr(io, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

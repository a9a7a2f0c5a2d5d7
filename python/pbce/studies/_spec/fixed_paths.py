"""Paths that lie in the same place in every trial, as a study of direction finding has them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._util import checks
from pbce.studies._spec import schema

PARAMETERS = (
    "angle_deg",
    "distance",
    "azimuth_deg",
    "elevation_deg",
    "tx_angle_deg",
    "delay_s",
    "doppler_hz",
)
_WIDEST_POWERS_DB = 200  # as for the SNR


@dataclass(frozen=True)
class FixedPaths:
    """The key `sources`: for some parameters, and perhaps `power_db`, the value of each path."""

    columns: tuple[tuple[str, tuple[float, ...]], ...]

    @classmethod
    def parse(cls, value: Any) -> "FixedPaths":
        if isinstance(value, FixedPaths):
            return value
        columns = {}
        for key, given in schema.table("sources", value, (*PARAMETERS, "power_db")).items():
            values = checks.real_array(f"sources.{key}", schema.as_list(f"sources.{key}", given))
            if values.ndim != 1 or not values.size or not np.isfinite(values).all():
                raise ValueError(
                    f"sources.{key} is {given!r:.60}, but must hold a finite number for each path."
                )
            columns[key] = tuple((values + 0.0).tolist())
        if len(set(map(len, columns.values()))) != 1:
            raise ValueError(
                "sources must hold lists of one length, such as { angle_deg = [0, 25], power_db = [0, -3] }."
            )
        if np.ptp(columns.get("power_db", 0)) > _WIDEST_POWERS_DB:
            raise ValueError(f"sources.power_db spans more than {_WIDEST_POWERS_DB} dB. Give it in dB.")
        return cls(tuple(sorted(columns.items())))

    def __str__(self) -> str:
        return " ".join(f"{key}={schema.as_text(values)}" for key, values in self.columns)

    def __len__(self) -> int:
        return len(self.columns[0][1])

    @property
    def places(self) -> dict[str, NDArray[np.float64]]:
        return {key: np.array(values) for key, values in self.columns if key != "power_db"}

    def power(self, total: int) -> NDArray[np.float64]:
        level = np.array(dict(self.columns).get("power_db", [0] * len(self)))
        power = 10 ** ((level - level.max()) / 10)
        return np.asarray(power * (total / power.sum()))

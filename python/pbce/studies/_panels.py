"""Arranges a study's rows for plotting."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pbce.plots._study import Panel, Series
from pbce.studies._curves import Curve, Mixture
from pbce.studies._results import Row
from pbce.studies._scenario import SIZES
from pbce.studies._study import Study

if TYPE_CHECKING:
    from pbce.studies._plan import Plan

AXES = {
    "snr_db": "SNR (dB)",
    "antennas": "antennas N",
    "snapshots": "snapshots T",
    "paths": "paths L",
    "noise_error": "error ε of the assumed noise variance",
    "tx_antennas": "transmit antennas",
    "subcarrier_spacing_hz": "subcarrier spacing (Hz)",
    "symbol_duration_s": "symbol duration (s)",
    "max_delay_s": "longest delay (s)",
    "max_doppler_hz": "largest Doppler shift (Hz)",
}
_SHORT = {"snr_db": "SNR {:g} dB", "antennas": "N = {}", "snapshots": "T = {}", "paths": "L = {}"}
_GRID = {
    "tx_antennas": "{} transmit antennas",
    "subcarriers": "{} subcarriers",
    "symbols": "{} symbols",
    "pilots": "pilots: {}",
    "rays": "{}",
}


def setting(key: str, value: object, on_grid: bool = False) -> str:
    """On a grid, N counts all of its entries, and not the antennas."""
    if key == "antennas" and on_grid:
        return f"{value} antenna{'s' * (value != 1)}"
    return (_SHORT | _GRID).get(key, key + " = {}").format(value)


def legend(curve: Curve) -> str | None:
    if isinstance(mixture := curve.source, Mixture) and curve.label == curve.name:
        return f"GMM, {mixture.components} {mixture.structure.replace('toe', 'Toe')} components"
    return None if curve.label == curve.name else curve.label


def panels(plan: "Plan", rows: Sequence[Row]) -> list[Panel]:
    """NMSE over the first swept key, in one panel for each combination of the others."""
    first, *others = plan.swept or ("snr_db",)
    on_grid = any(point["scenario"][key] > 1 for point in plan.points for key in SIZES[1:])
    groups: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        title = ", ".join(setting(key, row.point[key], on_grid) for key in others)
        groups.setdefault(title, {}).setdefault(row.method, []).append(row)

    def series(curve: dict[str, Any], found: list[Row]) -> Series:
        if plan.swept and not isinstance(found[0].point[first], str):
            found = sorted(found, key=lambda row: row.point[first])
        x = [row.point.get(first, plan.points[0]["scenario"]["snr_db"]) for row in found]
        y, margin = [row.nmse_db for row in found], [row.high_db - row.nmse_db for row in found]
        return Series(curve["name"], curve["legend"], x, y, margin)

    return [
        Panel(
            title,
            first if first == "antennas" and on_grid else AXES.get(first, first),
            "NMSE (dB)",
            [series(curve, group[curve["label"]]) for curve in plan.curves if curve["label"] in group],
            log_x=first in (*SIZES, "snapshots"),
        )
        for title, group in groups.items()
    ]


def heading(study: Study) -> str:
    """The study's title, or what stays fixed in it."""
    point = study.points[0]
    keys = [key for key in _SHORT if key != "paths" or point.rays is None]
    keys += [key for key in _GRID if point.shown(key) not in (1, "all", None)]
    on_grid = any(list(other.grid) != ["antennas"] for other in study.points)
    fixed = [setting(key, point.shown(key), on_grid) for key in keys if key not in study.swept]
    length = f"to ±{study.precision_db:g} dB" if study.precision_db else f"{study.trials:,} trials a point"
    return study.title or f"{', '.join(fixed)} ({length})".strip()

"""Arranges a study's rows for plotting."""

import itertools
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pbce._geometry.units import NAMES, Unit
from pbce.studies._plan.labels import setting
from pbce.studies._plan.plan import Plan
from pbce.studies._reporting.figure import Panel, Series
from pbce.studies._spec.scenario import SIZES
from pbce.studies._store.rows import DetailedRow, Row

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
    "carrier_hz": "carrier (Hz)",
    "distance_range": "distances (wavelengths)",
    "null_dc": "null at DC",
}
_UNITS = {name: Unit(*words) for name, words in NAMES.items()} | {
    "tx_angle_deg": Unit("transmit angle", "°"),
    "delay_s": Unit("delay", "ns", 1e9),
}


class _Measure(NamedTuple):
    label: str
    ends: Callable[[Any], tuple[float | None, float | None]]  # a row's value, and the top of its interval
    log_y: bool = False
    y_range: tuple[float, float] | None = None


def _rmse(name: str) -> _Measure:
    word, unit, factor = _UNITS[name]

    def ends(row: DetailedRow) -> tuple[float | None, float | None]:
        if row.rmse is None or row.rmse_high is None:
            return None, None
        return factor * row.rmse[name], factor * row.rmse_high[name]

    return _Measure(f"RMSE of the {word} ({unit})", ends, log_y=True)


def _measures(plan: Plan) -> list[_Measure]:
    found = [_Measure("NMSE (dB)", lambda row: (row.nmse_db, row.high_db))]
    if plan.reference is not None:
        label = textwrap.fill(f"NMSE above that of {plan.reference} (dB)", 45)
        found.append(_Measure(label, lambda row: (row.difference_db, row.difference_high_db)))
    if plan.rmse:
        found += map(_rmse, plan.rmse)
        label = "share of trials with the right count"
        found.append(_Measure(label, lambda row: 2 * (row.right_count,), y_range=(-0.04, 1.04)))
    return found


def panels(plan: Plan, rows: Sequence[Row]) -> list[Panel]:
    """Each measure over the first swept key, in one panel for each combination of the others."""
    first, *others = plan.swept or ("snr_db",)
    on_grid = any(point["scenario"][key] > 1 for point in plan.points for key in SIZES[1:])
    named = any(isinstance(row.point.get(first), str) for row in rows)
    groups: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        title = ", ".join(setting(key, row.point[key], on_grid) for key in others)
        groups.setdefault(title, {}).setdefault(row.method, []).append(row)

    def series(measure: _Measure, curve: dict[str, Any], found: list[Row]) -> Series:
        if plan.swept and not named:
            found = sorted(found, key=lambda row: row.point[first])
        x, y, margin = [], [], []
        for row in found:
            value, top = measure.ends(row)
            if value is not None and top is not None:
                place = row.point.get(first, plan.points[0]["scenario"]["snr_db"])
                x.append(str(place) if named else place)
                y.append(value)
                margin.append(top - value)
        return Series(curve["name"], curve["legend"], x, y, margin)

    drawn = []
    for measure, (title, group) in itertools.product(_measures(plan), groups.items()):
        curves = [series(measure, curve, group.get(curve["label"], [])) for curve in plan.curves]
        x_label = first if first == "antennas" and on_grid else AXES.get(first, first)
        if curves := [curve for curve in curves if curve.x]:
            log_x = first in (*SIZES, "snapshots")
            drawn.append(Panel(title, x_label, measure.label, curves, log_x, measure.y_range, measure.log_y))
    return drawn

"""The words for a study's settings and curves, which its plan records for the plot."""

from pbce._geometry.units import amount
from pbce.studies._plan.study import Study
from pbce.studies._trials.curves import Curve, Mixture

_SHORT = {"snr_db": "SNR {:g} dB", "antennas": "N = {}", "snapshots": "T = {}", "paths": "L = {}"}
_GRID = {
    "tx_antennas": "{} transmit antennas",
    "subcarriers": "{} subcarriers",
    "symbols": "{} symbols",
    "pilots": "pilots: {}",
    "rays": "{}",
    "channels": "{}",
    "array": "{}",
    "distance_range": "distances {}",
    "carrier_hz": "squint at {}",
    "null_dc": "null at DC: {}",
    "beams": "beams: {}",
    "sources": "{}",
}


def setting(key: str, value: object, on_grid: bool = False) -> str:
    """On a grid, N counts all of its entries, and not the antennas."""
    if key == "antennas" and on_grid:
        return f"{value} antenna{'s' * (value != 1)}"
    if key == "carrier_hz" and isinstance(value, float):
        value = amount(value, "Hz")
    return (_SHORT | _GRID).get(key, key + " = {}").format(value)


def legend(curve: Curve) -> str | None:
    if isinstance(mixture := curve.source, Mixture) and curve.label == curve.name:
        return f"GMM, {mixture.components} {mixture.structure.replace('toe', 'Toe')} components"
    return None if curve.label == curve.name else curve.label


def heading(study: Study) -> str:
    """The study's title, or what stays fixed in it."""
    point = study.points[0]
    keys = [key for key in _SHORT if key != "paths" or point.origin is None]
    keys += [key for key in _GRID if point.shown(key) not in (None, 1, "all", "false")]
    on_grid = any(list(other.grid) != ["antennas"] for other in study.points)
    fixed = [setting(key, point.shown(key), on_grid) for key in keys if key not in study.swept]
    length = f"to ±{study.precision_db:g} dB" if study.precision_db else f"{study.trials:,} trials a point"
    return study.title or f"{', '.join(fixed)} ({length})".strip()

"""The flags that describe the axes. They override what the file knows of them."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.loading import array_at
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis
from pbce._geometry.chirp import LIGHT_M_S, Chirp
from pbce._geometry.units import amount
from pbce._util import checks
from pbce._util.ranges import from_ranges
from pbce.cli import _arrays
from pbce.cli._capture import AXES, Capture, loaded

_LINE_FLAGS = ("spacing", "spacing_m", "antenna_indices", "sector", "distance_range")
_FLAGS = {
    "antennas": (*_LINE_FLAGS, *_arrays.FLAGS, "calibration"),
    "subcarriers": ("subcarrier_spacing", "subcarrier_indices", "delay_range"),
    "symbols": ("symbol_time", "symbol_indices", "doppler_range"),
    "chirp": ("chirp_slope", "chirp_indices", "range"),
}
_ANY_STEPS = {"subcarrier_spacing": 1e5, "symbol_time": 1e-4, "chirp_slope": 1e13, "sample_rate": 1e7}
_INDICES = {name: next(flag for flag in flags if flag.endswith("indices")) for name, flags in _FLAGS.items()}


def add_axis_arguments(parser: argparse.ArgumentParser, *, geometry_only: bool = False) -> None:
    group = parser.add_argument_group(
        "the axes",
        "A LIST is a file, or indices such as -28..-1,1..28. With two dimensions of\none kind, give a flag "
        "once for both or once for each.",
    )

    def add(flag: str, metavar: Any, text: str, kind: Any = float) -> None:
        count = 2 if isinstance(metavar, tuple) else None
        group.add_argument(flag, action="append", type=kind, nargs=count, metavar=metavar, help=text)

    add("--spacing", "D", "antenna spacing in wavelengths (default: 0.5)")
    add("--spacing-m", "M", "antenna spacing in metres, with --carrier")
    group.add_argument(
        "--carrier",
        type=float,
        metavar="HZ",
        help="carrier frequency; a chirp's in its middle (default: SigMF's)",
    )
    add("--antenna-indices", "LIST", "the positions of a sparse array, in spacings", str)
    _arrays.add_arguments(add)
    if geometry_only:
        return
    add("--sector", ("LOW", "HIGH"), "all angles lie between these, in degrees")
    add(
        "--distance-range",
        ("NEAR", "FAR"),
        "spherical waves from between these, in wavelengths; FAR may be inf",
    )
    add("--calibration", "FILE", "each antenna's complex gain, as from `pbce calibrate`", str)
    add("--subcarrier-spacing", "HZ", "from one index to the next; 312.5e3 for Wi-Fi 4 and 5")
    add("--subcarrier-indices", "LIST", "in the order of the data (default: 0, 1, ...)", str)
    group.add_argument(
        "--squint", action="store_true", help="beams squint; subcarrier index 0 is at --carrier"
    )
    add("--delay-range", ("LOW", "HIGH"), "all delays lie between these, in seconds")
    add("--symbol-time", "S", "seconds from one symbol or pulse to the next (default: a log's time stamps)")
    add("--symbol-indices", "LIST", "in the order of the data (default: 0, 1, ...)", str)
    add("--doppler-range", ("LOW", "HIGH"), "all Doppler shifts lie between these, in hertz")
    add("--chirp-slope", "HZ_PER_S", "of an FMCW radar: 60e12 for 60 MHz/us. With --carrier, gives speeds")
    add("--chirp-indices", "LIST", "of its samples, in the order of the data (default: 0, 1, ...)", str)
    add("--range", ("NEAR", "FAR"), "all of a radar's targets lie between these, in metres")
    text = "of a chirp's samples; else of the snapshots, for the times of windows (default: SigMF's)"
    group.add_argument("--sample-rate", type=float, metavar="HZ", help=text)
    text = "a file that is true where observed; or the observed indices of the subcarriers, or the only axis"
    group.add_argument("--mask", metavar="LIST", help=text)
    add(
        "--mask-out",
        "[AXIS=]LIST",
        "indices that were not observed, such as antennas=3; once for each axis",
        str,
    )


def side_files(args: argparse.Namespace) -> list[Path]:
    """Whatever these flags may name as input."""
    texts = [text for name in (*_INDICES.values(), "calibration") for text in getattr(args, name, None) or ()]
    return [Path(text) for text in texts + _arrays.side_files(vars(args)) if from_ranges(text) is None]


def _vector(flag: str, text: str, size: int, name: str) -> NDArray[Any]:
    values = from_ranges(text)
    values = np.atleast_1d(loaded(flag, text)) if values is None else values
    if values.shape != (size,):
        raise ValueError(f"{flag} has shape {values.shape}, but the capture has {size} {name}. See --dims.")
    return values


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _spacing(given: dict[str, Any], carrier: float | None) -> float:
    if "spacing_m" not in given:
        return float(given.get("spacing", 0.5))
    if "spacing" in given or carrier is None:
        raise ValueError("give either --spacing in wavelengths, or both --spacing-m and --carrier.")
    metres = checks.positive_number("--spacing-m", given["spacing_m"])
    return metres * checks.positive_number("--carrier", carrier) / LIGHT_M_S


def _antennas(size: int, n: Any, given: dict[str, Any], carrier: float | None) -> Axis:
    """`given` also holds the file's `positions_m`, if it has them."""
    if size > checks.MAX_ANTENNAS:
        raise ValueError(f"{size:,} antennas are too many. If rows are snapshots: --dims snapshots,antennas.")
    gains = (
        _vector("--calibration", given["calibration"], size, "antennas") if "calibration" in given else None
    )
    shape = next((flag for flag in _arrays.SHAPES if flag in given), None)
    if shape is None and "positions_m" in given and not given.keys() & set(_LINE_FLAGS):
        own = array_at(given["positions_m"], carrier)
        ranges = {"azimuth_range": own.azimuth_range_deg, "elevation_range": own.elevation_range_deg}
        return _arrays.array_of(size, ranges | given, gains, own.positions)
    if shape is None and "positions_m" in given and not given.keys() & {"spacing", "spacing_m"}:
        raise ValueError(
            "the file gives its antennas' places. Narrow them with --azimuth-range, or give --spacing too, "
            "to take them as a line."
        )
    foreign = _arrays.FLAGS if shape is None else (*_LINE_FLAGS, *_arrays.SHAPES)
    if extra := next((flag for flag in foreign if flag in given and flag != shape), None):
        cause = (
            "needs --positions, --circle or --response"
            if shape is None
            else f"does not go with {_flag(shape)}"
        )
        raise ValueError(f"{_flag(extra)} {cause}.")
    if shape is not None:
        return _arrays.array_of(size, given, gains)
    return Antennas(
        n,
        _spacing(given, carrier),
        sector_deg=given.get("sector"),
        calibration=gains,
        distance_range=given.get("distance_range"),
    )


def _axis(name: str, size: int, given: dict[str, Any], known: Axis | None, carrier: float | None) -> Axis:
    """`known` is the file's own axis, if it has one of that kind."""
    key = _INDICES[name]
    n = _vector(_flag(key), given[key], size, name) if key in given else size if known is None else known.n
    if name == "antennas":
        return _antennas(size, n, given, carrier)
    if isinstance(known, Subcarriers) and "subcarrier_spacing" not in given:
        given = {"subcarrier_spacing": known.spacing_hz, "delay_range": known.delay_range_s} | given
    if isinstance(known, Symbols):
        given = {"symbol_time": known.duration_s} | given
    needed = [_FLAGS[name][0], *["sample_rate"] * (name == "chirp")]
    if missing := [_flag(flag) for flag in needed if given.get(flag) is None]:
        raise ValueError(f"--dims names {name}, so give {' and '.join(missing)}.")
    step = given[needed[0]]
    if name == "subcarriers":
        squinting = carrier if given["squint"] else None
        return Subcarriers(n, step, delay_range_s=given.get("delay_range"), carrier_hz=squinting)
    if name == "chirp":
        return Chirp(n, step, given["sample_rate"], range_m=given.get("range"), carrier_hz=carrier)
    return Symbols(n, step, doppler_range_hz=given.get("doppler_range"))


def _by_dimension(capture: Capture, args: argparse.Namespace) -> dict[int, dict[str, Any]]:
    given: dict[int, dict[str, Any]] = {d: {} for d in capture.where(*AXES)}
    for name, flags in _FLAGS.items():
        places = capture.where(name)
        for flag in flags:
            if values := getattr(args, flag, None):
                if not places or len(values) not in (1, len(places)):
                    raise ValueError(
                        f"{_flag(flag)} is given {len(values)} time(s), but the file is read as {capture}. "
                        "Name its dimensions with --dims."
                    )
                for k, d in enumerate(places):
                    given[d][flag] = values[k % len(values)]
    return given


def axes_of(
    capture: Capture,
    args: argparse.Namespace,
    entries: dict[int, int] | None = None,
    needs_units: bool = True,
) -> list[Axis]:
    """In the order of the file's dimensions. A flag that would have no effect is an error.

    `entries` holds the sizes that differ from the file's, behind an operator. Without `needs_units`, an
    axis whose step is not given gets a typical one.
    """
    stored, squint = capture.stored, getattr(args, "squint", False)
    layout, sizes = stored.layout, dict(enumerate(stored.shape)) | (entries or {})
    has_places = layout.positions_m is not None and capture.where("antennas") == [0] and not entries
    if args.carrier is not None and not (args.spacing_m or squint or has_places or capture.where("chirp")):
        raise ValueError(
            "--carrier only converts --spacing-m to wavelengths, sets --squint or gives a chirp's speeds. "
            "Give one of them too."
        )
    carrier = stored.facts.get("carrier_hz") if args.carrier is None else args.carrier
    if squint and (carrier is None or not (capture.where("subcarriers") and capture.where("antennas"))):
        raise ValueError("--squint needs --carrier, and both subcarriers and antennas in --dims.")
    rate = getattr(args, "sample_rate", None)
    shared = {"squint": squint, "sample_rate": stored.facts.get("sample_rate_hz") if rate is None else rate}
    if has_places:
        shared["positions_m"] = layout.positions_m
    axes = []
    for d, flags in _by_dimension(capture, args).items():
        name = capture.names[d]
        known = layout.axes.get(d) if layout.dims[d : d + 1] == (name,) and d not in (entries or {}) else None
        if (d, name) == (0, "symbols") and layout.packets and not flags.keys() & set(_FLAGS[name][:2]):
            known = layout.packets.symbols(capture.label)
        if not needs_units and known is None and name != "antennas":
            flags = _ANY_STEPS | {"sample_rate": shared["sample_rate"] or _ANY_STEPS["sample_rate"]} | flags
        axes.append(_axis(name, sizes[d], shared | flags, known, carrier))
    return axes


def describe(axis: Axis) -> str:
    if isinstance(axis, AntennaArray):
        return _arrays.describe(axis)
    span = "" if isinstance(axis.n, int) else f", at indices from {min(axis.n):.10g} to {max(axis.n):.10g}"
    if isinstance(axis, Antennas):
        span += ", calibrated" * bool(axis.calibration) + ", in the near field" * bool(axis.distance_range)
        return f"antennas {axis.spacing:g} wavelengths apart{span}"
    if isinstance(axis, Subcarriers):
        squint = f", with beam squint round {amount(axis.carrier_hz, 'Hz')}" if axis.carrier_hz else ""
        return f"subcarriers {amount(axis.spacing_hz, 'Hz')} apart{span}{squint}"
    if isinstance(axis, Chirp):
        carrier = f" round {amount(axis.carrier_hz, 'Hz')}" if axis.carrier_hz else ""
        rate = f"sampled at {amount(axis.sample_rate_hz, 'Hz')}"
        return f"a chirp of {axis.slope_hz_per_s / 1e12:g} MHz/µs{carrier}, {rate}{span}"
    assert isinstance(axis, Symbols)
    return f"symbols {amount(axis.duration_s, 's')} apart{span}"

"""The flags that describe the axes and the mask."""

import argparse
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis
from pbce._util import checks
from pbce.cli import _arrays
from pbce.cli._capture import AXES, Capture, loaded

_LIGHT_M_S = 299_792_458
_RANGE = r"(-?\d+)(?:\.\.(-?\d+))?"
_LINE_FLAGS = ("spacing", "spacing_m", "antenna_indices", "sector", "distance_range")
_FLAGS = {
    "antennas": (*_LINE_FLAGS, *_arrays.FLAGS, "calibration"),
    "subcarriers": ("subcarrier_spacing", "subcarrier_indices", "delay_range"),
    "symbols": ("symbol_time", "symbol_indices", "doppler_range"),
}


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
    group.add_argument("--carrier", type=float, metavar="HZ", help="carrier frequency (default: SigMF's)")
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
    add("--symbol-time", "S", "seconds from one symbol or pulse to the next")
    add("--symbol-indices", "LIST", "in the order of the data (default: 0, 1, ...)", str)
    add("--doppler-range", ("LOW", "HIGH"), "all Doppler shifts lie between these, in hertz")
    text = "a file that is true where observed; or the observed indices of the subcarriers, or the only axis"
    group.add_argument("--mask", metavar="LIST", help=text)


def side_files(args: argparse.Namespace) -> list[Path]:
    """Whatever these flags may name as input."""
    names = ("antenna_indices", "subcarrier_indices", "symbol_indices", "calibration")
    texts = [text for name in names for text in getattr(args, name, None) or ()]
    texts += _arrays.side_files(vars(args))
    return [Path(text) for text in [*texts, getattr(args, "mask", None)] if text and _listed(text) is None]


def _listed(text: str) -> NDArray[np.int64] | None:
    if not re.fullmatch(rf"{_RANGE}(\s*,\s*{_RANGE})*", text):
        return None
    ends = [(int(low), int(high or low)) for low, high in re.findall(_RANGE, text)]
    if any(not -(2**31) < low <= high < min(low + checks.MAX_ENTRIES, 2**31) for low, high in ends):
        raise ValueError(f"{text!r} holds a range that is too long or runs backwards. Write LOW..HIGH.")
    return np.concatenate([np.arange(low, high + 1) for low, high in ends])


def _vector(flag: str, text: str, size: int, name: str) -> NDArray[Any]:
    values = _listed(text)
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
    return metres * checks.positive_number("--carrier", carrier) / _LIGHT_M_S


def _axis(name: str, size: int, given: dict[str, Any], carrier: float | None, squint: bool) -> Axis:
    key = f"{name[:-1]}_indices"
    n = _vector(_flag(key), given[key], size, name) if key in given else size
    if name == "antennas":
        if size > checks.MAX_ANTENNAS:
            raise ValueError(
                f"{size:,} antennas are too many. If rows are snapshots: --dims snapshots,antennas."
            )
        gains = _vector("--calibration", given["calibration"], size, name) if "calibration" in given else None
        shape = next((flag for flag in _arrays.SHAPES if flag in given), None)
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
    step = _FLAGS[name][0]
    if step not in given:
        raise ValueError(f"--dims names {name}, so give {_flag(step)}.")
    if name == "subcarriers":
        return Subcarriers(
            n, given[step], delay_range_s=given.get("delay_range"), carrier_hz=carrier if squint else None
        )
    return Symbols(n, given[step], doppler_range_hz=given.get("doppler_range"))


def axes_of(capture: Capture, args: argparse.Namespace, entries: dict[int, int] | None = None) -> list[Axis]:
    """In the order of the file's dimensions. A flag that would have no effect is an error.

    `entries` holds the sizes that differ from the file's, behind an operator.
    """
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
    squint = getattr(args, "squint", False)
    if args.carrier is not None and not args.spacing_m and not squint:
        raise ValueError(
            "--carrier only converts --spacing-m to wavelengths, or sets --squint. Give one of them too."
        )
    carrier = capture.stored.facts.get("carrier_hz") if args.carrier is None else args.carrier
    if squint and (carrier is None or not (capture.where("subcarriers") and capture.where("antennas"))):
        raise ValueError("--squint needs --carrier, and both subcarriers and antennas in --dims.")
    sizes = dict(enumerate(capture.stored.shape)) | (entries or {})
    return [_axis(capture.names[d], sizes[d], flags, carrier, squint) for d, flags in given.items()]


def describe(axis: Axis) -> str:
    if isinstance(axis, AntennaArray):
        return _arrays.describe(axis)
    span = "" if isinstance(axis.n, int) else f", at indices from {min(axis.n):.10g} to {max(axis.n):.10g}"
    if isinstance(axis, Antennas):
        span += ", calibrated" * bool(axis.calibration) + ", in the near field" * bool(axis.distance_range)
        return f"antennas {axis.spacing:g} wavelengths apart{span}"
    if isinstance(axis, Subcarriers):
        squint = f", with beam squint round {axis.carrier_hz:g} Hz" if axis.carrier_hz else ""
        return f"subcarriers {axis.spacing_hz:g} Hz apart{span}{squint}"
    assert isinstance(axis, Symbols)
    return f"symbols {axis.duration_s:g} s apart{span}"


def mask_of(capture: Capture, axes: list[Axis], text: str | None) -> NDArray[np.bool_] | None:
    """The mask as `(*batch, *grid)`, with size one where it is shared."""
    if text is None:
        return None
    places, shape = capture.where(*AXES), capture.stored.shape
    if (indices := _listed(text)) is not None:
        options = [capture.where("subcarriers") or places]
        if len(options[0]) != 1:
            raise ValueError("--mask as indices needs one subcarriers dimension, or one axis. Give a file.")
        if len(np.unique(indices)) < len(indices):
            raise ValueError(
                "--mask holds an index twice. List the observed indices, or give a file of 0 and 1."
            )
        axis, size = axes[places.index(options[0][0])], shape[options[0][0]]
        present = axis.indices if axis.size == size else np.arange(size)  # an operator's rows
        if (absent := np.setdiff1d(indices, present)).size:
            raise ValueError(f"--mask holds the index {absent[0]}, which the axis does not have.")
        mask = np.isin(present, indices)
    else:
        mask = loaded("--mask", text)
        if not np.isin(mask, (0, 1)).all():
            raise ValueError(f"{text} must hold true or false in each entry, true where observed.")
        options = [[d] for d in places] + [places, capture.where("batch", *AXES)]
    if mask.size and not mask.any():
        raise ValueError(f"--mask {text} leaves no entry observed. It must be true where observed.")
    spans = {tuple(d for d in option if shape[d] != 1) for option in options}
    fits = [span for span in spans if tuple(shape[d] for d in span) == mask.shape]
    if len(fits) != 1:
        raise ValueError(
            f"the mask has shape {mask.shape}, which fits {'several' if fits else 'none'} of the axes. Give "
            f"it the shape of the grid, {capture.sizes(*AXES)}, or of the capture without its snapshots."
        )
    spread = mask.astype(bool).reshape([size if d in fits[0] else 1 for d, size in enumerate(shape)])
    arranged = capture.arranged(spread)[..., 0]
    batch = arranged.shape[: -len(places)]
    return np.broadcast_to(arranged, batch + capture.sizes(*AXES)) if math.prod(shape) else None

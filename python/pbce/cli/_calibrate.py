"""`pbce calibrate FILE`: the antennas' gains, from a capture of one source at a known angle."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

import pbce
from pbce._files.results import check_output
from pbce._util import atomic
from pbce.cli import _axes, _repairs
from pbce.cli._batch import Batch
from pbce.cli._capture import AXES, add_file_arguments, open_capture
from pbce.cli._findings import findings
from pbce.cli._front_end import FrontEnd
from pbce.cli._text import decibels, findings_text, table

SUMMARY = "Measure the antennas' gains from a capture of one source at a known angle."

_MOST_ENTRIES = 2**21  # read of a long capture: 32 MB, and plenty to average the noise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Pass the saved gains to `pbce estimate --calibration`."
    add = parser.add_argument
    add(
        "--angle",
        type=float,
        required=True,
        metavar="DEG",
        help="the source's angle from broadside, or azimuth",
    )
    add(
        "--elevation",
        type=float,
        metavar="DEG",
        help="its elevation, for an array that is no line (default: 0)",
    )
    add("-o", "--output", type=Path, metavar="GAINS.npy", help="save one complex gain an antenna")
    add_file_arguments(parser)
    _axes.add_axis_arguments(parser, geometry_only=True)
    _repairs.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    capture = open_capture(args)
    if args.output is not None:
        check_output(args.output, [*args.files, *_axes.side_files(args)], [".npy"])
    # A radar's samples and chirps are further snapshots, of the conjugate of the channel.
    if is_radar := "chirp" in capture.names:
        names = ("batch" if name in ("chirp", "symbols") else name for name in capture.names)
        capture = replace(capture, names=tuple(names))
    if [capture.names[d] for d in capture.where(*AXES)] != ["antennas"]:
        raise ValueError("calibrate takes one antennas dimension. In --dims, name the other axes batch.")
    (antennas,) = _axes.axes_of(capture, args)
    assert isinstance(antennas, pbce.Antennas | pbce.AntennaArray)
    if args.elevation is not None and isinstance(antennas, pbce.Antennas):
        raise ValueError("--elevation needs --positions, --circle or --response.")
    if args.skip_empty:
        capture, mask = _repairs.without_empty(capture, None)
        if mask is not None and not mask.reshape(-1, antennas.size).any(0).all():
            raise ValueError(f"an antenna of {capture.label} holds no value, so its gain cannot be measured.")
    if args.remove_mean:
        capture = _repairs.with_mean_removed(capture, None)
    found = findings(Batch(capture, None, [antennas], None, FrontEnd({}, {})), args, args.flags)
    stored, used = capture.stored, ""
    if stored.size > _MOST_ENTRIES:
        axis = max(capture.where("snapshots", "batch"), key=stored.shape.__getitem__)
        stop = math.ceil(stored.shape[axis] * _MOST_ENTRIES / stored.size)
        y, used = stored.part(axis, 0, stop), f" The first {stop / stored.shape[axis]:.1%} of it is used."
    else:
        y = stored.whole()
    y = capture.repaired(capture.arranged(y), None)
    angle = args.angle if args.elevation is None else (args.angle, args.elevation)
    if is_radar:
        gains = pbce.calibrate(y.conj(), angle, antennas._conjugated()).conj()
    else:
        gains = pbce.calibrate(y, angle, antennas)
    if args.output is not None:
        with atomic.replacing(args.output) as stream:
            np.save(stream, gains)
    lines = [f"Read {capture.label} as {capture},", f"with {_axes.describe(antennas)}.{used}"]
    print("\n".join(lines + _repairs.describe(capture)) + "\n")
    columns = {
        "antenna": list(map(str, antennas.indices)),
        "gain (dB)": [decibels(abs(gain) ** 2) for gain in gains],
        "phase (deg)": [f"{phase:z.1f}" for phase in np.angle(gains, deg=True)],
    }
    print(table(columns) + findings_text(found))
    if args.output is not None:
        print(f"\nWrote {args.output}.")

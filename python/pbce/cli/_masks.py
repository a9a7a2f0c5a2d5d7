"""The flags --mask and --mask-out, joined with what the file knows of its null tones."""

import argparse
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axis import Axis
from pbce._util.ranges import from_ranges
from pbce.cli._capture import AXES, Capture, axis_and_rest, loaded

_Mask = NDArray[np.bool_]


def side_files(args: argparse.Namespace) -> list[Path]:
    return [Path(args.mask)] if args.mask and from_ranges(args.mask) is None else []


def places_of(flag: str, indices: NDArray[np.int64], axis: Axis, size: int, ends_only: bool = False) -> _Mask:
    """True at those indices of an axis. An operator's rows, and indices that are not whole, count from 0."""
    present = axis._labels if axis.size == size else np.arange(size)
    if (absent := np.setdiff1d(indices[[0, -1]] if ends_only else indices, present)).size:
        raise ValueError(f"{flag} holds the index {absent[0]}, which the axis does not have.")
    return np.isin(present, indices)


def _listed(flag: str, text: str, capture: Capture, axes: list[Axis]) -> _Mask:
    """True at the listed indices. It has the file's dimensions, with size one where it is shared."""
    (name, rest), places = axis_and_rest(text), capture.where(*AXES)
    named = capture.axes_named(name) if name else capture.axes_named("subcarriers") or range(len(places))
    if len(named) != 1 or (indices := from_ranges(rest)) is None:
        raise ValueError(
            f"{flag} {text} needs indices of one axis, but the file is read as {capture}. Write them as "
            "--mask-out antennas=0,3..5, or give --mask a file."
        )
    if len(np.unique(indices)) < len(indices):
        raise ValueError(f"{flag} holds an index twice. List indices, or give --mask a file of 0 and 1.")
    mask = places_of(flag, indices, axes[named[0]], capture.stored.shape[places[named[0]]])
    return mask.reshape([-1 if d == places[named[0]] else 1 for d in range(len(capture.names))])


def _from_file(text: str, capture: Capture) -> _Mask:
    places, shape, mask = capture.where(*AXES), capture.stored.shape, loaded("--mask", text)
    if not np.isin(mask, (0, 1)).all():
        raise ValueError(f"{text} must hold true or false in each entry, true where observed.")
    if mask.size and not mask.any():
        raise ValueError(f"--mask {text} leaves no entry observed. It must be true where observed.")
    options = [[d] for d in places] + [places, capture.where("batch", *AXES)]
    spans = {tuple(d for d in option if shape[d] != 1) for option in options}
    fits = [span for span in spans if tuple(shape[d] for d in span) == mask.shape]
    if len(fits) != 1:
        raise ValueError(
            f"the mask has shape {mask.shape}, which fits {'several' if fits else 'none'} of the axes. Give "
            f"it the shape of the grid, {capture.sizes(*AXES)}, or of the capture without its snapshots."
        )
    return mask.astype(bool).reshape([size if d in fits[0] else 1 for d, size in enumerate(shape)])


def mask_of(capture: Capture, axes: list[Axis], args: argparse.Namespace) -> _Mask | None:
    """What all the masks keep, as `(*batch, *grid)`, with size one where it is shared."""
    masks = [~_listed("--mask-out", text, capture, axes) for text in args.mask_out or ()]
    if args.mask is not None:
        masks.append(
            _from_file(args.mask, capture)
            if side_files(args)
            else _listed("--mask", args.mask, capture, axes)
        )
    layout = capture.stored.layout
    if layout.mask is not None and capture.names[tones := layout.dims.index("subcarriers")] in AXES:
        masks.append(layout.mask.reshape([-1 if d == tones else 1 for d in range(len(capture.names))]))
    if not masks or not math.prod(capture.stored.shape):
        return None
    arranged = capture.arranged(np.all(np.broadcast_arrays(*masks), 0))[..., 0]
    grid = capture.sizes(*AXES)
    return np.broadcast_to(arranged, arranged.shape[: -len(grid)] + grid)

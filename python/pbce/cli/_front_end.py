"""The flags for what lies between the channel and the capture: an operator, and the noise's covariance."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axis import Axis
from pbce._geometry.front_end import Diagonal
from pbce._util.ranges import from_ranges
from pbce.cli._capture import AXES, Capture, axis_and_rest, loaded
from pbce.cli._masks import places_of

_ONE = r"-?\d+(\.\.-?\d+)?:[^,:/\\]+"
_INLINE = re.compile(rf"{_ONE}(,{_ONE})*")
_Given = dict[int, NDArray[Any] | Diagonal]


class FrontEnd(NamedTuple):
    """By the number of the axis, as `pbce.estimate` takes them."""

    operator: _Given
    noise_cov: _Given

    def entries(self, capture: Capture) -> dict[int, int]:
        """The channel's size in each of the file's dimensions that a matrix has changed."""
        places = capture.where(*AXES)
        return {places[k]: one.shape[-1] for k, one in self.operator.items() if not isinstance(one, Diagonal)}

    def describe(self, capture: Capture) -> list[str]:
        places, lines = capture.where(*AXES), []
        for k, one in self.operator.items():
            name = capture.names[places[k]]
            if isinstance(one, Diagonal):
                lines.append(f"The {name} are multiplied by known values.")
            else:
                lines.append(f"Those {len(one)} values are an operator's, of {one.shape[-1]} {name}.")
        return lines + [
            f"The noise of the {capture.names[places[k]]} has a given covariance." for k in self.noise_cov
        ]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the front end",
        "Each takes a matrix, or a vector for a diagonal one. It is for the antennas, or\n"
        "the only axis, unless AXIS names another: antennas, subcarriers, symbols, or a\n"
        "number that counts the axes from 0. Give a flag once for each axis. In place of a\n"
        "file, 3:2,8..15:-1j gives the values at those indices, and one elsewhere.",
    ).add_argument
    add("--operator", action="append", metavar="[AXIS=]FILE", help="W in y = W h + noise: beams x antennas")
    add("--noise-cov", action="append", metavar="[AXIS=]FILE", help="the noise's covariance, up to a factor")


def side_files(args: argparse.Namespace) -> list[Path]:
    texts = (axis_and_rest(text)[1] for text in (args.operator or []) + (args.noise_cov or []))
    return [Path(text) for text in texts if not _INLINE.fullmatch(text)]


def _inline(flag: str, text: str, size: int, axis: Axis) -> NDArray[Any]:
    values = np.ones(size, complex)
    for ranges, value in (part.split(":") for part in text.split(",")):
        indices = from_ranges(ranges)
        assert indices is not None
        try:
            number = complex(value)
        except ValueError:
            raise ValueError(f"{flag} holds {value!r}, which is no number such as 2, -1 or 1j.") from None
        # A run may reach across indices that the axis lacks, such as null tones.
        values[places_of(flag, indices, axis, size, ends_only=True)] = number
    return values


def _numbered(flag: str, texts: list[str] | None, capture: Capture) -> dict[int, str]:
    """By the number of their axis."""
    places, found = capture.where(*AXES), dict[int, str]()
    for axis, text in map(axis_and_rest, texts or ()):
        fits = capture.axes_named(axis or (capture.names[places[0]] if len(places) == 1 else "antennas"))
        if len(fits) != 1 or fits[0] in found:
            raise ValueError(
                f"{flag} {text} needs an axis of its own, but the file is read as {capture}. Write {flag} "
                f"AXIS={text}."
            )
        found[fits[0]] = text
    return found


def _from_file(flag: str, file: str, size: int) -> NDArray[Any] | Diagonal:
    values = loaded(flag, file)
    if size == 1:
        values = values.reshape(1, -1)
    if values.ndim not in (1, 2) or len(values) != size:
        advice = "Its rows must be the beams." if values.shape[-1:] == (size,) else "See --dims."
        raise ValueError(
            f"{flag} has shape {values.shape}, but the capture has {size} values on that axis. {advice}"
        )
    return Diagonal(values) if values.ndim == 1 else values


def front_end_and_axes(
    capture: Capture, args: argparse.Namespace, axes_for: Callable[[dict[int, int]], list[Axis]]
) -> tuple[FrontEnd, list[Axis]]:
    """A matrix sets the size of its axis, and the axis sets the indices that listed values refer to."""
    sizes, front = capture.sizes(*AXES), FrontEnd({}, {})
    given = [
        (flag, found, k, text)
        for flag, texts, found in zip(
            ("--operator", "--noise-cov"), (args.operator, args.noise_cov), front, strict=True
        )
        for k, text in _numbered(flag, texts, capture).items()
    ]
    for flag, found, k, text in given:
        if not _INLINE.fullmatch(text):
            found[k] = _from_file(flag, text, sizes[k])
    axes = axes_for(front.entries(capture))
    for flag, found, k, text in given:
        if _INLINE.fullmatch(text):
            found[k] = Diagonal(_inline(flag, text, sizes[k], axes[k]))
    return front, axes

"""The flags for what lies between the channel and the capture: an operator, and the noise's covariance."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pbce._geometry.front_end import Diagonal
from pbce.cli._capture import AXES, Capture, loaded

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
        "number that counts the axes from 0. Give a flag once for each axis.",
    ).add_argument
    add("--operator", action="append", metavar="[AXIS=]FILE", help="W in y = W h + noise: beams x antennas")
    add("--noise-cov", action="append", metavar="[AXIS=]FILE", help="the noise's covariance, up to a factor")


def _split(text: str) -> tuple[str, str]:
    axis, _, file = text.partition("=")
    return (axis, file) if file and (axis in AXES or axis.isdecimal()) else ("", text)


def side_files(args: argparse.Namespace) -> list[Path]:
    return [Path(_split(text)[1]) for text in (args.operator or []) + (args.noise_cov or [])]


def _given(flag: str, texts: list[str] | None, capture: Capture) -> _Given:
    places, found = capture.where(*AXES), _Given()
    for axis, file in map(_split, texts or ()):
        name = axis or (capture.names[places[0]] if len(places) == 1 else "antennas")
        fits = [k for k, d in enumerate(places) if name in (capture.names[d], str(k))]
        if len(fits) != 1 or fits[0] in found:
            raise ValueError(
                f"{flag} {file} needs an axis of its own, but the file is read as {capture}. Write {flag} "
                f"AXIS={file}."
            )
        size, values = capture.stored.shape[places[fits[0]]], loaded(flag, file)
        if size == 1:
            values = values.reshape(1, -1)
        if values.ndim not in (1, 2) or len(values) != size:
            advice = "Its rows must be the beams." if values.shape[-1:] == (size,) else "See --dims."
            raise ValueError(
                f"{flag} has shape {values.shape}, but the capture has {size} values on that axis. {advice}"
            )
        found[fits[0]] = Diagonal(values) if values.ndim == 1 else values
    return found


def front_end_of(capture: Capture, args: argparse.Namespace) -> FrontEnd:
    return FrontEnd(
        _given("--operator", args.operator, capture), _given("--noise-cov", args.noise_cov, capture)
    )

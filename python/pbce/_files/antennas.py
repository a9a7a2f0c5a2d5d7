"""Joins the recordings of one or a few antennas each into one of an array."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files.stored import Layout, Stored
from pbce._util import checks


def check_order(names: list[str]) -> None:
    """A shell expands rx*.cf32 to rx1, rx10, rx2, which would shuffle the antennas."""
    by_number = sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    by_text = sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name.lower()))
    if names in by_text and names != by_number:
        early, late = next(pair for pair in zip(names, by_number, strict=True) if pair[0] != pair[1])
        checks.warn(f"{early} comes before {late}, and the antennas are taken in that order.")


def are_numbered(channels: Sequence[Stored]) -> bool:
    """Whether the files themselves give their antennas' order."""
    return len({one.origin.channel for one in channels} - {None}) == len(channels)


def _common_facts(names: Sequence[str], channels: Sequence[Stored]) -> dict[str, float]:
    first: dict[str, tuple[str, float]] = {}
    for name, channel in zip(names, channels, strict=True):
        for fact, value in channel.facts.items():
            other, known = first.setdefault(fact, (name, value))
            if value != known:
                what = fact.removesuffix("_hz").replace("_", " ")
                raise ValueError(
                    f"{name} has a {what} of {value:.12g} Hz, but {other} has {known:.12g} Hz, so their "
                    "phases cannot be compared. Give the recordings of one coherent receiver."
                )
    return {fact: value for fact, (_, value) in first.items()}


def _simultaneous(names: Sequence[str], channels: Sequence[Stored]) -> Sequence[Stored]:
    """Cut to the samples that all of them hold, if they start at different ones."""
    firsts = [one.origin.sample for one in channels]
    gaps = [[(at + one.origin.sample, size) for at, size in one.origin.gaps] for one in channels]
    if any(own != gaps[0] for own in gaps) or (gaps[0] and len(set(firsts)) > 1):
        raise ValueError(
            f"{', '.join(names)} lost samples at different times (core:global_index), so they are not in "
            "step. Cut them to a stretch with no gap."
        )
    if len(set(firsts)) == 1:
        return channels
    start, stop = max(firsts), min(first + one.shape[-1] for first, one in zip(firsts, channels, strict=True))
    if start >= stop:
        raise ValueError(
            f"{', '.join(names)} start at the samples {firsts} (core:offset), and share none. They are parts "
            "of one recording, not antennas. Estimate each alone."
        )
    checks.warn(
        f"{', '.join(names)} start at different samples (core:offset), and are cut to the {stop - start:,} "
        "that they share."
    )
    pairs = zip(firsts, channels, strict=True)
    return [one.cut(len(one.shape) - 1, [(start - first, stop - first)]) for first, one in pairs]


def stack(names: Sequence[str], channels: Sequence[Stored]) -> Stored:
    for name, channel in zip(names, channels, strict=True):
        if (len(channel.shape) != 1 and not channel.recording) or channel.layout.dims:
            what = "is a sweep" if channel.layout.dims else f"has shape {channel.shape}"
            raise ValueError(
                f"{name} {what}, but each of several files is one channel's samples, or a recording."
            )
    if are_numbered(channels):
        ordered = sorted(zip(names, channels, strict=True), key=lambda pair: pair[1].origin.channel or 0)
        names, channels = zip(*ordered, strict=True)
    facts, channels = _common_facts(names, channels), _simultaneous(names, channels)
    for name, channel in zip(names, channels, strict=True):
        if channel.shape[-1] != channels[0].shape[-1]:
            raise ValueError(
                f"{name} has {channel.shape[-1]:,} samples, but {names[0]} has {channels[0].shape[-1]:,}. "
                "Cut the files to one length, from a common start."
            )

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        if axis == 0:
            return np.vstack([channel.whole() for channel in channels])[start:stop]
        return np.vstack([channel.part(len(channel.shape) - 1, start, stop) for channel in channels])

    places = [one.layout.positions_m for one in channels if one.layout.positions_m is not None]
    layout = Layout(positions_m=np.concatenate(places) if len(places) == len(channels) else None)
    dtype = np.result_type(*(channel.dtype for channel in channels))
    shape = (sum(math.prod(channel.shape[:-1]) for channel in channels), channels[0].shape[-1])
    return Stored(shape, dtype, part, True, facts, layout, ambiguity=channels[0].ambiguity)

"""What SigMF's metadata says of the samples. What would change an angle is honoured, or refused."""

import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbce._files import antennas
from pbce._files.formats import raw, sigmf_files
from pbce._files.formats.sigmf_files import Recording
from pbce._files.stored import Origin, RefusedError, Stored, complex_type, parsing
from pbce._util import checks

_KIND = "a whole SigMF recording"
# `spatial` is honoured. The others of the standard only describe the samples.
_EXTENSIONS = ("spatial", "adsb", "antenna", "capture_details", "signal", "traceability", "wifi")


def files(path: Path) -> list[Path]:
    """The files that make up a recording."""
    with parsing(path, _KIND):
        return sigmf_files.locate(path).files


def _check_extensions(top: Any, name: str) -> None:
    listed = top.get("core:extensions") or []
    if isinstance(listed, dict):  # as before version 1
        listed = [{"name": key, "optional": value == "optional"} for key, value in listed.items()]
    for extension in listed:
        if not extension.get("optional", True) and extension["name"] not in _EXTENSIONS:
            raise RefusedError(
                f"{name} needs the SigMF extension {extension['name']!r}, which pbce does not know. "
                "If its samples are plain, mark the extension as optional in the metadata."
            )


def _aligned_in_phase(stored: Stored, starts: NDArray[np.int64], captures: list[Any]) -> Stored:
    """Undoes each capture's `spatial:phase_offset`: one for all channels, or one for each."""
    channels = stored.shape[:-1]
    degrees = [np.broadcast_to(one.get("spatial:phase_offset", 0), channels or 1) for one in captures]
    if not np.any(degrees):
        return stored
    if not np.isfinite(degrees).all():
        raise ValueError("spatial:phase_offset is not finite")
    turns = np.exp(-1j * np.radians(degrees)).T.reshape(*channels, -1).astype(complex_type(stored.dtype))

    def part(axis: int, start: int, stop: int) -> NDArray[Any]:
        in_time = axis == len(channels)
        samples = np.arange(start, stop) if in_time else np.arange(stored.shape[-1])
        own = (turns if in_time else turns[start:stop])[..., np.searchsorted(starts, samples, "right") - 1]
        return np.asarray(stored.part(axis, start, stop) * own)

    return replace(stored, dtype=turns.dtype, part=part)


def _positions(geometry: Any, top: Any, channels: int, first: int) -> NDArray[np.float64] | None:
    """In metres. The list is of the whole array, or of this recording's channels alone."""
    if not geometry or not all("point" in element for element in geometry):
        return None
    points = np.array([element["point"] for element in geometry], float)
    start = 0 if len(points) == channels else int(top.get("spatial:channel_index", first))
    if points[start : start + channels].shape != (channels, 3):
        raise ValueError(f"spatial:element_geometry has no x, y and z for each of its {channels} channel(s)")
    return points[start : start + channels]


def _settings(captures: list[Any]) -> list[tuple[Any, Any, bool]]:
    """Each capture's carrier and geometry, which hold until others are given, and if it is a calibration."""
    carrier, geometry, settings = None, None, []
    for capture in captures:
        carrier = capture.get("core:frequency", carrier)
        geometry = capture.get("spatial:element_geometry", geometry)
        settings.append((carrier, geometry, "spatial:calibration" in capture))
    return settings


def _channels(recording: Recording) -> int:
    count = recording.metadata["global"].get("core:num_channels", 1)
    return checks.whole_number("core:num_channels", count, 1)


def _samples(recording: Recording, captures: list[Any]) -> Stored:
    name, metadata, source = recording
    top = metadata["global"]
    header, *later = (int(capture.get("core:header_bytes", 0)) for capture in captures)
    if any(later):
        raise RefusedError(f"{name} has headers between its captures. Save the samples without them.")
    size = source.size - header - int(top.get("core:trailing_bytes", 0))
    source = source._replace(offset=source.offset + header, size=size)
    return raw.read(source, top["core:datatype"], _channels(recording))


def _variables(recording: Recording, collection: Any, first: int) -> dict[str, Stored]:
    """One, with no name; or, where the settings change, one for each stretch, and "all"."""
    name, metadata, source = recording
    top, captures = metadata["global"], metadata.get("captures") or [{}]
    _check_extensions(top, name)
    whole, offset = _samples(recording, captures), int(top.get("core:offset", 0))
    length, channels = whole.shape[-1], math.prod(whole.shape[:-1])
    # The standard counts sample_start from core:offset's origin, but some writers count from the file's.
    given = np.array([int(capture.get("core:sample_start", 0)) for capture in captures])
    shift = offset if given[0] >= offset else 0
    starts = np.clip(np.r_[0, given[1:] - shift], 0, length)
    notes = metadata.get("annotations", [])
    ends = (int(note["core:sample_start"] + note.get("core:sample_count", 0)) for note in notes)
    if max(ends, default=0) - offset > length:
        checks.warn(f"{source.path} ends before its last annotation, so it may be truncated.")
    whole = _aligned_in_phase(whole, starts, captures)
    # For each capture, the receiver's own count of the file's first sample. A gap makes it jump.
    clocks = [
        int(one["core:global_index"]) - int(start - shift) if "core:global_index" in one else offset
        for one, start in zip(captures, given, strict=True)
    ]
    jumps = enumerate(itertools.pairwise(clocks), 1)
    gaps = tuple((int(starts[k]), after - before) for k, (before, after) in jumps if before != after)

    def stretch(start: int, stop: int, clock: int, carrier: Any, geometry: Any) -> Stored:
        known = {"sample_rate_hz": top.get("core:sample_rate"), "carrier_hz": carrier}
        facts = {key: float(value) for key, value in known.items() if 0 < float(value or 0) < math.inf}
        geometry = geometry or (collection or {}).get("spatial:element_geometry")
        layout = whole.layout._replace(positions_m=_positions(geometry, top, channels, first))
        origin = Origin(clock + start, gaps, top.get("spatial:channel_index"))
        return replace(
            whole.cut(len(whole.shape) - 1, [(start, stop)]), facts=facts, layout=layout, origin=origin
        )

    settings, stops, found = _settings(captures), np.r_[starts[1:], length], []
    for (carrier, geometry, _), run in itertools.groupby(range(len(captures)), settings.__getitem__):
        members = list(run)
        start, stop = int(starts[members[0]]), int(stops[members[-1]])
        if start < stop:
            found.append(stretch(start, stop, clocks[members[0]], carrier, geometry))
    if len(found) == 1:
        return {"": found[0]}
    cause = "it is retuned, or its array or calibration changes, between captures"
    named = {str(k): one for k, one in enumerate(found)} | {"all": stretch(0, length, clocks[0], None, None)}
    return {key: replace(one, ambiguity=cause) for key, one in named.items()}


def read(path: Path) -> dict[str, Stored]:
    with parsing(path, _KIND):
        recordings, collection, _ = sigmf_files.locate(path)
        _check_extensions(collection or {}, str(path))
        firsts = itertools.accumulate(map(_channels, recordings), initial=0)
        each = [_variables(one, collection, first) for one, first in zip(recordings, firsts, strict=False)]
    names = [one.name for one in recordings]
    if len(each) == 1:
        return each[0]
    if collection is None:
        return {
            f"{name}/{key}".rstrip("/"): stored
            for name, found in zip(names, each, strict=True)
            for key, stored in found.items()
        }
    if any(found.keys() != each[0].keys() for found in each):
        raise ValueError(f"{path}: its recordings are not retuned alike, so they are not one array's.")
    return {key: antennas.stack(names, [found[key] for found in each]) for key in each[0]}

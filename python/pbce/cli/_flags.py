"""A result's flags, and the library's messages, in the command's words."""

import re
from collections.abc import Collection, Mapping

from pbce._engine.flags import Flag

_ADVICE = {
    Flag.NOISE_UNCERTAIN: "What passed for noise may be channel. Give --noise-var.",
    Flag.PATH_LIMIT: (
        "The search stopped at its limit, so raise --max-paths or observe more entries; "
        "or it found fewer paths than --paths asks for."
    ),
    Flag.OUTSIDE_RANGE: (
        "A path lies outside a range or has no real direction, and is not listed. "
        "Widen --sector, --azimuth-range, --elevation-range, --distance-range, --delay-range, "
        "--doppler-range or --range, or check --spacing and --calibration."
    ),
    Flag.AMBIGUOUS: (
        "A path fits about as well elsewhere. Give --sector, --azimuth-range, --delay-range, "
        "--doppler-range or --range. Behind an --operator, use more beams."
    ),
    Flag.NO_DATA: "Nothing was observed, so the channel is zero. Check --mask.",
}
# Python's name for each flag that has another.
_ARGUMENTS = {
    "sector_deg": "--sector",
    "azimuth_range_deg": "--azimuth-range",
    "elevation_range_deg": "--elevation-range",
    "distance_range": "--distance-range",
    "delay_range_s": "--delay-range",
    "doppler_range_hz": "--doppler-range",
    "range_m": "--range",
    "spacing_hz": "--subcarrier-spacing",
    "duration_s": "--symbol-time",
    "slope_hz_per_s": "--chirp-slope",
    "sample_rate_hz": "--sample-rate",
    "carrier_hz": "--carrier",
    "azimuth_deg": "--response-azimuths",
    "elevation_deg": "--response-elevations",
    "angle_deg": "--angle",
    "noise_var": "--noise-var",
    "noise_cov": "--noise-cov",
    "pbce.Antennas": "--spacing",
}
_PHRASES = {
    r"^y(?= is |'s | has | holds )": "The capture",
    r"Pass I \+ jQ if you have both": "If the file holds both parts, say so by iq in --dims, or --datatype",
    r"Pass the snapshots themselves, as \(antennas, snapshots\)": "Give a file of the snapshots themselves",
    r"pass y\.T": "give --dims snapshots,antennas",
    r"Pass positions\.T": "Give each antenna a row",
}


def in_flags(message: str, flags: Collection[str]) -> str:
    """For a command that has those flags. Names within a file's name, or in quotes, are left alone."""
    for name, flag in _ARGUMENTS.items():
        if flag in flags:
            message = re.sub(rf"(?<![\w/\\.'-]){re.escape(name)}(?![\w/\\']|\.\w)", flag, message)
    for pattern, phrase in _PHRASES.items() if "--dims" in flags else ():
        message = re.sub(pattern, phrase, message)
    return message


def notes(counts: Mapping[Flag, int], items: int) -> list[str]:
    """For each flag that occurs, how many of all the items have it, and what to do."""
    lines = []
    for flag, count in sorted(counts.items()):
        share = f" in {count:,} of {items:,} items" if items > 1 else ""
        lines.append(f"{flag.name}{share}: {_ADVICE[flag]}")
    return lines

"""A result's flags in the command's words."""

from collections.abc import Mapping

from pbce._engine.flags import Flag

_ADVICE = {
    Flag.NOISE_UNCERTAIN: "What passed for noise may be channel. Give --noise-var.",
    Flag.PATH_LIMIT: (
        "The search stopped at its limit, so raise --max-paths or observe more entries; "
        "or it found fewer paths than --paths asks for."
    ),
    Flag.OUTSIDE_RANGE: (
        "A path lies outside a range or has no real direction, and is not listed. "
        "Widen --sector, --azimuth-range, --elevation-range, --distance-range, --delay-range or "
        "--doppler-range, or check --spacing and --calibration."
    ),
    Flag.AMBIGUOUS: (
        "A path fits about as well elsewhere. Give --sector, --azimuth-range, --delay-range or "
        "--doppler-range. Behind an --operator, use more beams."
    ),
    Flag.NO_DATA: "Nothing was observed, so the channel is zero. Check --mask.",
}


def notes(counts: Mapping[Flag, int], items: int) -> list[str]:
    """For each flag that occurs, how many of all the items have it, and what to do."""
    lines = []
    for flag, count in sorted(counts.items()):
        share = f" in {count:,} of {items:,} items" if items > 1 else ""
        lines.append(f"{flag.name}{share}: {_ADVICE[flag]}")
    return lines

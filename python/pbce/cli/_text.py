"""Plain-text formatting for all commands."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

_WIDTH = 79


def table(columns: Mapping[str, Sequence[str]] | Sequence[tuple[str, Sequence[str]]]) -> str:
    """Right-aligned columns under their headings, which may repeat in a list."""
    lines = [
        [heading, *cells] for heading, cells in (columns.items() if isinstance(columns, Mapping) else columns)
    ]
    widths, rows = [max(map(len, line)) for line in lines], zip(*lines, strict=True)
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def paragraphs(texts: Iterable[str]) -> str:
    """Each after a blank line. A flag is never broken, so that it can be copied."""
    wrapper = textwrap.TextWrapper(_WIDTH, "", "  ", break_on_hyphens=False, break_long_words=False)
    joined = (re.sub(r"(--[a-z-]+) (?=\S*[=,])", "\\1\0", text) for text in texts)
    return "".join(f"\n\n{wrapper.fill(text)}" for text in joined).replace("\0", " ")


def findings_text(findings: Iterable[str]) -> str:
    return paragraphs(f"Finding, {text}" for text in findings)


def decibels(power: float) -> str:
    """A power in dB, to one decimal."""
    return f"{10 * math.log10(power):z.1f}" if power > 0 else "-inf"


IMAGES = (".png", ".pdf", ".svg")


def counted(count: int, noun: str) -> str:
    """`1 path`, `2 paths`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

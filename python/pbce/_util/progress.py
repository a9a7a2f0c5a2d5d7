"""Progress on standard error: a bar on a terminal, and a plain line now and then in a file."""

import sys
from typing import Any

_SECONDS_ON_TERMINAL = 0.2  # between updates
_SECONDS_IN_LOG = 10  # a log keeps every update


class _Lines:
    """Takes what tqdm would draw over its last line."""

    def write(self, text: str) -> None:
        if text := text.strip():
            print(text, file=sys.stderr, flush=True)

    def flush(self) -> None:
        """Each line is flushed as it is written."""


def progress_bar(*, shown: bool, log_at_once: bool = False, **options: Any) -> Any:
    """A tqdm bar with those options. In a log, a short job leaves no line, unless `log_at_once`."""
    from tqdm import tqdm

    if not shown or sys.stderr is None or sys.stderr.isatty():
        return tqdm(disable=not shown or sys.stderr is None, mininterval=_SECONDS_ON_TERMINAL, **options)
    # A bar inside another would move the cursor, unless each is told that it is the first.
    plain: dict[str, Any] = {
        "file": _Lines(),
        "position": 0,
        "ncols": 0,
        "delay": 0 if log_at_once else _SECONDS_IN_LOG,
        "ascii": True,
    }
    if "bar_format" in options:
        plain |= {"bar_format": options["bar_format"].replace("|{bar}|", ""), "ncols": None}
    return tqdm(mininterval=_SECONDS_IN_LOG, **options | plain)

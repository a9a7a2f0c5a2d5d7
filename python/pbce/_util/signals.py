"""Lets a program that is told to end clean up first."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn

# A scheduler sends the first, and a terminal that closes the second, which Windows lacks.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Ending(SystemExit):
    """From a signal, and not from a call of `sys.exit` in a user's code."""


def _exit(number: int, _: object) -> NoReturn:
    raise Ending(128 + number)  # as a shell reports a death by that signal


@contextlib.contextmanager
def ending_by_exception() -> Iterator[None]:
    """Within it, these signals raise SystemExit, unless the program handles or ignores them itself."""
    is_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in _ENDINGS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, _exit)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)

"""The `pbce` command. A subcommand is a module with `SUMMARY`, `add_arguments(parser)` and `run(args)`."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from pbce._engine.flags import EstimateWarning
from pbce._util.signals import ending_by_exception
from pbce._version import __version__
from pbce.cli import _calibrate, _demo, _estimate, _flags, _info, _learn, _report, _reproduce, _simulate

__all__ = ["main"]

_COMMANDS = {
    "demo": _demo,
    "estimate": _estimate,
    "learn": _learn,
    "info": _info,
    "calibrate": _calibrate,
    "reproduce": _reproduce,
    "simulate": _simulate,
    "report": _report,
}
_BAD_INPUT = 2
# A shell reports a death by signal as 128 plus the signal's number.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See `{self.prog} --help`.")


def _parser() -> _Parser:
    parser = _Parser(prog="pbce", description="Find the paths of a wireless channel, and denoise it.")
    parser.add_argument("--version", action="version", version=f"pbce {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        # An abbreviated flag would stop working as soon as a new flag shared its prefix.
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        # Before Python 3.13, argparse takes values such as -1e-6 and -28..28 for flags.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        module.add_arguments(command)
        command.set_defaults(run=module.run, flags=tuple(command._option_string_actions))
    parser.set_defaults(run=lambda _: parser.print_help(), flags=())
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Bad input gives one line on standard error and 2."""
    args = argparse.Namespace(flags=())

    def tell(kind: str, message: object) -> None:
        print(f"pbce: {kind}:", *_flags.in_flags(str(message), args.flags).split(), file=sys.stderr)

    # A file's name may hold letters that the terminal lacks.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with ending_by_exception(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            warnings.simplefilter("ignore", EstimateWarning)  # a command shows the flags in its own words
            args = _parser().parse_args(argv)
            args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The interpreter flushes standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except MemoryError:
        tell("error", "out of memory. Split the input into smaller batches.")
        return _BAD_INPUT
    except (ValueError, TypeError, OSError) as error:
        tell("error", error)
        return _BAD_INPUT
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        tell("warning", message)
    return 0

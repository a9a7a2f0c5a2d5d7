"""`pbce info`: what a file holds and what is wrong with it, or the facts that a bug report needs."""

import argparse
import platform
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pbce import _native
from pbce._files import captures
from pbce._files.stored import Stored
from pbce._version import __version__
from pbce.cli._batch import add_batch_arguments, batch_of
from pbce.cli._capture import add_file_arguments, capture_of, options_of
from pbce.cli._findings import findings
from pbce.cli._text import findings_text, table

SUMMARY = "Show what a file holds, and what is wrong with it; with no file, the version and threads."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [FILE ...] [options]"
    parser.epilog = "The environment variable PBCE_ISA forces one of the available instruction sets."
    add_file_arguments(parser, "*")
    add_batch_arguments(parser)
    parser.set_defaults(window=None)


def _listing(path: Path, found: Mapping[str, Stored]) -> str:
    columns = {"variable": list(found)} if any(found) else {}
    columns["shape"] = [str(stored.shape) for stored in found.values()]
    columns["type"] = [stored.dtype.name for stored in found.values()]
    for name in dict.fromkeys(name for stored in found.values() for name in stored.facts):
        columns[name] = [f"{one.facts[name]:.10g}" if name in one.facts else "" for one in found.values()]
    return f"{path}, {path.stat().st_size:,} bytes\n{table(columns)}\n"


def _show_files(args: argparse.Namespace) -> None:
    options = options_of(args)
    found = [captures.variables(path, options) for path in args.files]
    print("\n".join(map(_listing, args.files, found)))
    try:
        capture = capture_of(captures.chosen(args.files, found, options), args)
        read = f"{capture.stored.name} as" if capture.stored.name else "it as"
        print(f"`pbce estimate` reads {read} {capture}. --dims names other dimensions.")
        # The diagnosis needs no units.
        texts = findings(batch_of(capture, args, needs_units=False), args)
    except ValueError as error:
        print(f"`pbce estimate` needs more: {error}")
        return
    print(findings_text(texts).removeprefix("\n") or "A sample of it shows no fault.")


def run(args: argparse.Namespace) -> None:
    if args.files:
        _show_files(args)
        return
    facts = {
        "version": __version__,
        "instruction set": _native.instruction_set,
        "available": ", ".join(_native.supported_instruction_sets()),
        "threads": _native.default_threads(),
        "Python": platform.python_version(),
        "NumPy": np.__version__,
    }
    for name, value in facts.items():
        print(f"{name:<17}{value}")

"""`pbce estimate FILE`: read a capture, estimate, then print, save and draw."""

import argparse
import collections
import math
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

import pbce
from pbce._files import results
from pbce._files.blocks import ResultBlock, join, without_large_fields
from pbce._files.formats import json_result
from pbce._geometry.axis import Axis
from pbce._native import core
from pbce._util import checks
from pbce.cli import _front_end, _learn, _repairs, _stream
from pbce.cli._batch import add_batch_arguments, batch_of, sources
from pbce.cli._capture import AXES, Capture, add_file_arguments, open_capture
from pbce.cli._findings import findings
from pbce.cli._summary import Summary
from pbce.cli._text import IMAGES, findings_text
from pbce.methods import _NAMED, Learned, Method, Soft

SUMMARY = "Find the paths in a capture, and denoise its channel."

_METHODS = [name for name in _NAMED if name != "gridded"]  # which needs a prior
_MOST_DRAWN = 2**21  # entries; of a larger batch, only the paths are drawn
_LARGEST_MAT_BYTES = 2**31  # of one variable, in the version of the format that SciPy writes
_EXAMPLES = """\
examples:
  pbce estimate array.mat --plot angles.png
  pbce estimate radio.cf32 --channels 4 --window 1024 -o paths.csv
  pbce estimate line.s2p --plot delays.png
  pbce estimate log.dat --format intel5300 --plot wifi.png
  pbce estimate csi.npy --dims batch,subcarriers,antennas,snapshots \\
      --subcarrier-spacing 312.5e3 --subcarrier-indices -28..-1,1..28
  pbce estimate frame.npy --dims symbols,antennas,chirp --chirp-slope 60e12 \\
      --sample-rate 2.5e6 --symbol-time 184e-6 --carrier 79e9 --plot radar.png
  pbce estimate captures.npy --method learned -o clean.npy
  pbce estimate kraken.npy --circle 0.35 --plot polar.png
  pbce estimate beams.npy --operator w.npy --noise-cov wwh.npy

A matrix is read as antennas x snapshots, and a vector as one snapshot. Angles
are from broadside: a path at angle A has the phase -2 pi n spacing sin(A) on
antenna n. On any other array, azimuth runs from x towards y."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    add = add_file_arguments(parser).add_argument
    add("--window", type=int, metavar="T", help="estimate every T snapshots apart (default: if very long)")
    add_batch_arguments(parser)
    add = parser.add_argument_group("the estimate").add_argument
    add("--method", metavar="M", help=f"one of {', '.join(_METHODS)} (default: soft)")
    add("--model", type=Path, metavar="SITE.npz", help="a model from `pbce learn`, in place of --method")
    add("--paths", type=int, metavar="L", help="the number of paths (default: estimated)")
    add(
        "--max-paths", type=int, metavar="L", help=f"the most that soft may find (default: {core.MOST_PATHS})"
    )
    add("--noise-var", type=float, metavar="V", help="noise variance of a complex entry (default: estimated)")
    add("--threads", type=int, metavar="K", help="threads to share a batch (default: as `pbce info` shows)")
    add = parser.add_argument_group("the output").add_argument
    saved = (
        "save the channel (.npy), every field (.npz, .mat), the paths (.csv) or what --json prints (.json)"
    )
    add("-o", "--output", type=Path, metavar="OUT", help=saved)
    add("--plot", type=Path, metavar="IMAGE", help=f"draw the result: {', '.join(IMAGES)}")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--top", type=int, default=6, metavar="L", help="the most paths that a table lists (default: 6)")
    add("--quiet", action="store_true", help="show no progress")


def _check_outputs(args: argparse.Namespace, capture: Capture) -> None:
    inputs = [*sources(args), *filter(None, [args.model])]
    if args.output is not None:
        results.check_output(args.output, inputs)
        size = capture.stored.size * max(capture.stored.dtype.itemsize, 8)
        if args.output.suffix.lower() == ".mat" and size >= _LARGEST_MAT_BYTES:
            raise ValueError(f"cannot write {args.output}: the channel is too large for .mat. Choose .npz.")
    if args.plot is not None:
        results.check_output(args.plot, inputs, IMAGES)
        if not capture.stored.size:
            raise ValueError(f"cannot write {args.plot}: the batch is empty, so there is nothing to draw.")
    checks.whole_number("--top", args.top, 0)
    if args.sample_rate is not None:
        checks.positive_number("--sample-rate", args.sample_rate)


def _method(args: argparse.Namespace) -> Method:
    if args.method is not None and args.method not in _METHODS:
        raise ValueError(
            f"--method is {args.method!r}; choose from {', '.join(_METHODS)}. "
            "A method that needs a prior or clean channels runs from Python, or in a study."
        )
    if args.model is not None and args.method not in (None, "learned"):
        raise ValueError(f"--model is for --method learned, not {args.method}. Leave one of them out.")
    method = _NAMED[args.method or "soft"] if args.model is None else Learned.load(args.model)
    if args.max_paths is None:
        return method
    if not isinstance(method, Soft):
        raise ValueError(f"--max-paths is only for --method soft. With {method._name}, give --paths.")
    return Soft(max_paths=checks.whole_number("--max-paths", args.max_paths, 1, checks.MAX_ENTRIES))


def _estimating(
    args: argparse.Namespace,
    method: Method,
    axes: list[Axis],
    mask: NDArray[Any] | None,
    front: _front_end.FrontEnd,
    values: int,
) -> _stream.Estimate:
    given = axes[0] if len(axes) == 1 else axes
    options = {"method": method, "paths": args.paths, **front._asdict()}
    per_call = {"noise_var": args.noise_var, "threads": args.threads}
    if mask is None or mask.size == values:
        estimator = pbce.Estimator(given, mask=mask, **options)
        return lambda y, _: estimator(y, **per_call)
    # Each item has a mask of its own, and the plans for all of them might not fit in the memory.
    return lambda y, seen: pbce.estimate(y, given, mask=seen, **options, **per_call)


def run(args: argparse.Namespace) -> None:
    method = _method(args)
    capture = open_capture(args)
    _check_outputs(args, capture)
    batch = batch_of(capture, args)
    capture, window, axes, mask, front, _ = batch
    has_chirp = "chirp" in capture.names
    if args.sample_rate is not None and not (has_chirp or window):
        raise ValueError("--sample-rate is a chirp's, or gives the times of windows. Give --window too.")
    rate_hz = None if has_chirp else args.sample_rate or capture.stored.facts.get("sample_rate_hz")
    found = findings(batch, args)
    if isinstance(method, Learned):
        method = _learn.model_for(method, batch, args)
    estimate = _estimating(args, method, axes, mask, front, math.prod(capture.sizes(*AXES)))

    def listed(y: NDArray[Any], seen: NDArray[Any] | None) -> pbce.Result:
        return _repairs.without_static_paths(estimate(y, seen), capture, seen)

    summary = Summary(
        capture.snapshots if window else math.prod(capture.sizes("batch")[:1]), window, args.top
    )
    overview = (
        args.plot and not window and ("batch" not in capture.names or capture.stored.size <= _MOST_DRAWN)
    )
    to_draw: list[pbce.Result] = []
    to_print: list[pbce.Result] = []

    def note(block: ResultBlock) -> ResultBlock:
        if overview:
            to_draw.append(block.result)
        if args.json:
            to_print.append(without_large_fields(block.result))
        return summary.add(block)

    stream = _stream.result_blocks(capture, window, mask, listed, rate_hz=rate_hz, progress=not args.quiet)
    blocks = map(note, stream)
    if args.output is None:
        collections.deque(blocks, maxlen=0)
    else:
        results.write(args.output, blocks)
    if to_draw:
        from pbce import plots

        # What has passed through an operator is not the channel plus noise, and is not drawn beside it.
        y = None if front.operator else capture.repaired(capture.arranged(capture.stored.whole()), mask)
        seen = None if front.operator else mask
        plots.save_overview(join(to_draw), y, args.plot, mask=seen)
    elif args.plot:
        summary.save_tracks(args.plot)

    if args.json:
        print(json_result.dumps(join(to_print)))
        for text in found + summary.flag_notes():
            checks.warn(text)
        return
    lines = batch.describe()
    if isinstance(method, Learned):
        lines += _learn.describe(method, args.model)
    print("\n".join(lines) + str(summary) + findings_text(found))
    if written := [str(path) for path in (args.output, args.plot) if path]:
        print(f"\nWrote {' and '.join(written)}.")

"""`pbce learn FILE`: learn a site from its noisy captures, and keep the model."""

import argparse
import math
from pathlib import Path

from pbce._engine.estimate import model_for as model_for_items
from pbce._engine.learning import sample_of
from pbce._files.results import check_output
from pbce._native import core
from pbce.cli import _axes, _stream
from pbce.cli._batch import Batch, add_batch_arguments, batch_of, sources
from pbce.cli._capture import AXES, add_file_arguments, open_capture
from pbce.cli._findings import findings
from pbce.cli._text import IMAGES, counted, decibels, findings_text
from pbce.methods import Learned

SUMMARY = "Learn a site or link from its noisy captures alone, and save the model."

_EXAMPLES = """\
examples:
  pbce learn captures.npy -o site.npz --plot site.png
  pbce learn radio.cf32 --channels 4 --window 64 -o site.npz
  pbce estimate new.npy --model site.npz -o clean.npy

The captures are the items of a batch, or the windows of a long recording."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] -o SITE.npz [options]"
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    add = add_file_arguments(parser).add_argument
    add("--window", type=int, metavar="T", help="take every T snapshots as a capture (default: if very long)")
    add_batch_arguments(parser)
    add = parser.add_argument_group("the model").add_argument
    add("--noise-var", type=float, metavar="V", help="noise variance of a complex entry (default: learnt)")
    add("--threads", type=int, metavar="K", help="threads to share the work (default: as `pbce info` shows)")
    add("-o", "--output", type=Path, metavar="SITE.npz", help="save the model, for `pbce estimate --model`")
    add("--plot", type=Path, metavar="IMAGE", help=f"draw what was learnt: {', '.join(IMAGES)}")
    add("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(paths=None)


def model_for(method: Learned, batch: Batch, args: argparse.Namespace) -> Learned:
    """Learns the site, or adapts a model to it, from a bounded sample of the file."""
    capture, window, axes, mask, front, _ = batch
    if method.axes and tuple(axes) != method.axes:
        theirs, ours = ("; ".join(map(_axes.describe, these)) for these in (method.axes, axes))
        raise ValueError(
            f"{args.model} was learnt with {theirs}, but {capture.label} is read with {ours}. "
            "Give the flags that `pbce learn` had, with any ranges and calibration."
        )
    items = _stream.item_count(capture, window)
    if not method.axes and items < core.LEAST_CAPTURES:
        cut = f", in {counted(items, 'window')}" if window else ""
        raise ValueError(
            f"learning needs {core.LEAST_CAPTURES} captures or more, but {capture.label} is read as {capture}"
            f"{cut}. Name a batch in --dims, or cut it with a "
            f"{'shorter ' * bool(window)}--window."
        )
    entries = max(math.prod(capture.sizes(*AXES)), math.prod(axis.size for axis in axes))
    places = sample_of(method, items, entries * (window or capture.snapshots))
    if len(places) < core.LEAST_CAPTURES:
        return method
    y, seen = _stream.items_at(capture, window, mask, places)
    options = {"mask": seen, "paths": args.paths, **front._asdict()}
    return model_for_items(
        method, y, axes, options, args.noise_var, args.threads, False if args.quiet else None, is_sample=True
    )


def describe(model: Learned, file: Path | None) -> list[str]:
    site = model._fitted()
    size = f"{counted(len(site.support), 'component')} from {counted(int(site.path_counts.sum()), 'capture')}"
    lines = [f"Learnt {size}." if file is None else f"The model {file} has {size}."]
    if model._adaptation is None:
        return [*lines, "There are too few captures to test it on, so it is used with caution."]
    noise, _, (paths, mixture, _) = model._adaptation
    if noise is not None:
        lines.append(f"The captures share a noise variance of {noise[0]:.4g} ({decibels(noise[0])} dB).")
    if not (paths or mixture):
        return [*lines, "In tests on the captures it did not beat the default method, which is used instead."]
    verdict = "were trusted" if paths else "were not trusted"
    return [
        *lines,
        f"In tests on the captures, the mixture earned a weight of {mixture:.2f}; the paths {verdict}.",
    ]


def run(args: argparse.Namespace) -> None:
    if args.output is None and args.plot is None:
        raise ValueError("give -o SITE.npz to keep the model, or --plot to draw it.")
    capture = open_capture(args)
    for path, suffixes in ((args.output, [".npz"]), (args.plot, IMAGES)):
        if path is not None:
            check_output(path, sources(args), suffixes)
    batch = batch_of(capture, args)
    model = model_for(Learned(), batch, args)
    if args.output is not None:
        model.save(args.output)
    if args.plot is not None:
        from matplotlib.figure import Figure

        from pbce import plots

        plots.save_figure(model.plot(Figure()), args.plot)
    print("\n".join(batch.describe() + describe(model, None)) + findings_text(findings(batch, args)))
    print(f"\nWrote {' and '.join(str(path) for path in (args.output, args.plot) if path)}.")

"""Diagnoses a bounded sample of a file, and words the findings with the flags that mend them."""

import argparse
import re
from collections.abc import Collection

import numpy as np

from pbce.cli._batch import Batch

# Each of them fixes the number of antennas, so a file that fits is not transposed.
_SIZED_FLAGS = ("dims", "antenna_indices", "positions", "response", "calibration", "operator", "noise_cov")


def findings(batch: Batch, args: argparse.Namespace, flags: Collection[str] | None = None) -> list[str]:
    """`flags` are those of the command, if it lacks some that `pbce estimate` has."""
    from pbce._diagnosis.diagnose import faults_of
    from pbce._diagnosis.sample import MOST_VALUES, stretches

    capture, _, axes, mask, front, _ = batch
    stored = capture.stored
    if not stored.size:
        return []
    # Whole items if they fit, and else stretches of the snapshots.
    items, snapshots = capture.where("batch")[:1], capture.where("snapshots")
    by_item = items and (not snapshots or stored.size // stored.shape[items[0]] <= MOST_VALUES)
    if cut := items if by_item else snapshots:
        length = stored.shape[cut[0]]
        runs = stretches(length, MOST_VALUES // (stored.size // length))
        stored = stored.cut(cut[0], runs)
        y = stored.part(cut[0], 0, stored.shape[cut[0]])
        if by_item and mask is not None and len(mask) > 1:
            mask = np.concatenate([mask[start:stop] for start, stop in runs])
    else:
        y = stored.whole()
    is_named = (
        stored.recording or stored.layout.dims or any(getattr(args, name, None) for name in _SIZED_FLAGS)
    )
    faults = faults_of(
        capture.arranged(y),
        tuple(axes),
        mask,
        are_given=bool(is_named),
        is_channel=not front.operator,
        shape=capture.stored.shape,
    )
    mended = {"dc-offset": capture.mean_over is not None, "unequal-noise": bool(front.noise_cov)}
    texts = []
    for kind, what, _, advice in faults:
        if flags is not None and not set(re.findall(r"--[a-z-]+", advice)) <= set(flags):
            advice = f"For `pbce estimate`: {advice}"
        if not mended.get(kind):
            texts.append(f"{kind}: {what} {advice}")
    return texts

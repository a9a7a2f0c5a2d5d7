"""WAV, as SDR programs and microphone arrays write it. SciPy is slow to import, so that waits for a file."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from pbce._files.stored import Stored, in_memory, parsing
from pbce._util import checks


def read(path: Path) -> dict[str, Stored]:
    from scipy.io import wavfile

    with parsing(path, "a WAV file"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate, samples = wavfile.read(path)
    # SciPy also warns of each chunk that it skips, such as an SDR program's own.
    if any("EOF" in str(warning.message) for warning in caught):
        checks.warn(f"{path} is shorter than its header says. Its {len(samples):,} whole samples are read.")
    if samples.dtype == np.uint8:  # the only size without a sign
        samples = samples - np.int16(128)
    facts = {"sample_rate_hz": float(rate)} if rate else {}
    return {"": replace(in_memory(samples.T), recording=True, facts=facts)}

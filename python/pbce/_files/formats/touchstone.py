"""A network analyser's Touchstone file, through scikit-rf. Each S-parameter is a variable.

scikit-rf misreads some files, so it is given the text that `_for_scikit_rf` has checked and restated.
"""

import io
import itertools
import re
from dataclasses import replace
from pathlib import Path

from pbce._files.extras import optional
from pbce._files.stored import Precedence, RefusedError, Stored, in_memory, parsing
from pbce._files.sweeps import sweep
from pbce._files.text import decode

# What the option line may hold, with the default first.
_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_TIMES = ("s", "ms", "us", "ns", "ps")
_NOISE_COLUMNS = 5


def _option_line(line: str, is_version_1: bool) -> str:
    """The options may come in any order and be left out, but scikit-rf reads them by their places."""
    words, chosen = line.split(), []
    for known in _OPTIONS:
        chosen.append(next((word for word in words if word in known), known[0]))
        if chosen[-1] in words:
            words.remove(chosen[-1])
    if odd := [word for word in words if not re.fullmatch(r"r|\+?[\d.]+(e[-+]?\d+)?", word)]:
        cause = "a unit of time: save the sweep over frequency" if odd[0] in _TIMES else "an unknown option"
        raise ValueError(f"its option line holds {odd[0]!r}, which is {cause}")
    # Version 1 holds all but S as normalised to R. scikit-rf multiplies by R, which is right only for Z.
    return " ".join(["#", *chosen, *(["r", "1"] if is_version_1 and chosen[1] != "s" else words)])


def _check_rows(text: str, ports: int) -> None:
    """Of version 1, where each frequency starts a line. scikit-rf would run the lines together."""
    sizes = [0]
    for count in (len(line.split()) for line in text.splitlines() if "#" not in line):
        if count % 2:
            sizes.append(0)
        sizes[-1] += count
    wanted = 1 + 2 * ports**2
    for k, size in enumerate(filter(None, sizes)):
        if size != wanted and not (k and ports == 2 and size == _NOISE_COLUMNS):
            raise ValueError(f"frequency {k + 1:,} has {size} numbers, where {ports} port(s) need {wanted}")


def _for_scikit_rf(path: Path) -> io.StringIO:
    text = "\n".join(decode(path.read_bytes()).lower().splitlines())
    text = re.sub(r"!.*", "", text).replace("\x1a", "")
    is_version_1 = "[" not in text
    if is_version_1 and "." not in text:
        text = text.replace(",", ".")  # from an analyser that is set to decimal commas
    text = re.sub(r"(?m)^[ \t]*#(.*)", lambda line: _option_line(line[1], is_version_1), text)
    if is_version_1 and (ports := re.fullmatch(r"(?i)\.s(\d+)p", path.suffix)):
        _check_rows(text, int(ports[1]))
    if "[mixed-mode order]" in text:
        raise RefusedError(f"{path} has a [Mixed-Mode Order]. Save its single-ended parameters.")
    if re.search(r"\[matrix format\]\s+(lower|upper)", text):
        # The matrix is symmetric, and in the order 21_12 scikit-rf mirrors the half that it has not filled.
        text = text.replace("[network data]", "[two-port data order] 12_21\n[network data]")
    stream = io.StringIO(text)
    stream.name = path.name  # whose extension gives the number of ports
    return stream


def read(path: Path) -> dict[str, Stored]:
    # Not `skrf.Network`, which first tries to unpickle a file.
    parser = optional("skrf.io.touchstone", "scikit-rf", "touchstone", path).Touchstone
    with parsing(path, "a Touchstone file"):
        network = parser(_for_scikit_rf(path))
        frequencies, matrices = network.get_sparameter_arrays()
        if len(frequencies) != (network.frequency_nb or len(frequencies)) or not len(frequencies):
            raise ValueError(f"it holds {len(frequencies):,} frequencies")
    if network.noise is not None and network.noise.shape[1] != _NOISE_COLUMNS:
        raise ValueError(
            f"{path}: the frequency falls after {frequencies[-1]:.10g} Hz, which in a file of two ports ends "
            "the sweep. Sort its rows."
        )
    whole = sweep(matrices.reshape(len(matrices), -1), frequencies, path)
    layout, values, ports = whole.layout._replace(dims=("subcarriers",)), whole.whole(), network.rank
    found = {}
    for k, (out, into) in enumerate(itertools.product(range(1, ports + 1), repeat=2)):
        precedence = Precedence.PREFERRED if (out, into) == (min(ports, 2), 1) else Precedence.PLAIN
        name = f"S{out}{'_' * (ports > 9)}{into}"
        found[name] = replace(in_memory(values[:, k]), layout=layout, precedence=precedence)
    return found

"""A network analyser's Touchstone file, through scikit-rf. Each S-parameter is a variable."""

import io
import itertools
import re
from dataclasses import replace
from pathlib import Path

from pbce._files.extras import optional
from pbce._files.stored import Precedence, Stored, in_memory, parsing
from pbce._files.sweeps import sweep
from pbce._files.text import decode

# What the option line may hold, with the default first.
_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_NOISE_COLUMNS = 5


def _in_order(line: re.Match[str]) -> str:
    """The options may come in any order and be left out, but scikit-rf reads them by their places."""
    words = line[1].lower().split()
    chosen = [next((word for word in words if word in known), known[0]) for known in _OPTIONS]
    rest = [word for word in words if word not in chosen]
    if rest and rest[0] != "r":
        raise ValueError(f"its option line holds {rest[0]!r}")
    return " ".join(["#", *chosen, *rest])


def _plain_text(path: Path) -> io.StringIO:
    text = re.sub(r"!.*", "", "\n".join(decode(path.read_bytes()).splitlines())).replace("\x1a", "")
    if "." not in text and "[" not in text:
        text = text.replace(",", ".")  # from an analyser that is set to decimal commas
    stream = io.StringIO(re.sub(r"(?m)^[ \t]*#(.*)", _in_order, text))
    stream.name = path.name  # whose extension gives the number of ports
    return stream


def read(path: Path) -> dict[str, Stored]:
    # Not `skrf.Network`, which first tries to unpickle a file.
    parser = optional("skrf.io.touchstone", "scikit-rf", "touchstone", path).Touchstone
    with parsing(path, "a Touchstone file"):
        network = parser(_plain_text(path))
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

"""Finds the capture in a file. A format's reader is `read(path) -> {name: Stored}`."""

import functools
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pbce._files.names import check_file
from pbce._files.stored import Source, Stored
from pbce._util import checks

_Reader = Callable[[Path], dict[str, Stored]]
_TEXT = (".csv", ".tsv", ".txt")
_LANES_DATATYPE = "ci16_le"  # as the DCA1000 writes


@functools.cache
def _readers() -> Mapping[str, _Reader]:
    """By extension. Here and below the formats are imported on first use, which keeps `pbce --help` quick."""
    from pbce._files.formats import csv_matrix, hdf5, mat, npy, npz, sigmf, sigmf_files, touchstone, wav, wifi

    of_sigmf = sigmf_files.META, sigmf_files.DATA, sigmf_files.COLLECTION, *sigmf_files.ARCHIVES
    return {
        ".npy": npy.read,
        ".mat": mat.read,
        ".npz": npz.read,
        **dict.fromkeys((".h5", ".hdf5"), hdf5.read),
        **dict.fromkeys(of_sigmf, sigmf.read),
        **dict.fromkeys(_TEXT, csv_matrix.read),
        **dict.fromkeys((".s2p", ".ts"), touchstone.read),
        ".wav": wav.read,
        ".pcap": lambda path: wifi.read(path, "nexmon"),
    }


class Options(NamedTuple):
    """How to read a file: the arguments of `pbce.load`, and the command's flags."""

    variable: str | None = None
    datatype: str | None = None
    channels: int | None = None
    format: str | None = None
    shape: Sequence[int] | None = None
    lanes: int | None = None
    swap_iq: bool = False
    columns: Sequence[int | str] | None = None
    bits: int | None = None
    iq: bool = False

    def given(self, *names: str) -> str:
        """The flags of those that are set."""
        return " and ".join(f"--{name}" for name in names if getattr(self, name) is not None)


def _sequence(name: str, value: Any, kinds: Any, example: str) -> tuple[Any, ...]:
    items = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not items or not all(isinstance(item, kinds) and not isinstance(item, bool) for item in items):
        raise TypeError(f"{name} is {value!r:.60}, but must be a list such as {example}.")
    return tuple(item if isinstance(item, str) else int(item) for item in items)


def checked(options: Options) -> Options:
    from pbce._files.formats import wifi

    for name, example in (("variable", "y"), ("datatype", "cf32_le"), ("format", "intel5300")):
        if not isinstance(text := getattr(options, name), str | None):
            raise TypeError(f"{name} is {text!r:.60}, but must be text, such as {example!r}.")
    if options.format is not None and options.format not in wifi.FORMATS:
        raise ValueError(
            f"format is {options.format!r}; choose from {', '.join(wifi.FORMATS)}. Other files are known by "
            "their extensions, and a DCA1000's by --lanes and --shape."
        )
    counts: dict[str, Any] = {
        name: checks.whole_number(name, value, 1)
        for name in ("channels", "lanes")
        if (value := getattr(options, name)) is not None
    }
    if options.bits is not None:
        counts["bits"] = checks.whole_number("bits", options.bits, 2, checks.MAX_BITS)
    if options.columns is not None:
        counts["columns"] = _sequence("columns", options.columns, numbers.Integral | str, "[1, 2]")
    if options.shape is not None:
        shape = counts["shape"] = _sequence("shape", options.shape, numbers.Integral, "(-1, 4, 256)")
        if shape.count(-1) > 1 or min(shape) < -1 or 0 in shape:
            raise ValueError(f"shape is {shape}, but its sizes must be positive, or -1 for one of them.")
        if options.channels is not None:
            raise ValueError("--shape holds the number of channels too. Leave out --channels.")
    return options._replace(**counts)


def _suffix(path: Path) -> str:
    """As `_readers` has it. A Touchstone file's names its number of ports."""
    double = "".join(path.suffixes[-2:]).lower()
    return double if double in _readers() else re.sub(r"^\.s\d+p$", ".s2p", path.suffix.lower())


def files_of(path: Path) -> list[Path]:
    """All that is read under this name."""
    from pbce._files.formats import sigmf

    return [path, *sigmf.files(path)] if _readers().get(_suffix(path)) is sigmf.read else [path]


def variables(path: Path, options: Options) -> dict[str, Stored]:
    """A file's numeric arrays. The name is empty where the format has no names."""
    from pbce._files.choice import with_pairs
    from pbce._files.formats import csv_matrix, raw, wifi

    check_file(path)
    suffix, for_raw = _suffix(path), options.given("datatype", "channels", "shape", "lanes")
    if for_raw and (suffix in _readers() or options.format):
        raise ValueError(f"{path} describes itself. Leave out {for_raw}, which is for raw IQ.")
    if options.columns is not None:
        if suffix not in _TEXT or options.format:
            raise ValueError(f"--columns is for a table in {', '.join(_TEXT)}, which {path} is not.")
        return csv_matrix.read(path, options.columns)
    if options.format:
        return wifi.read(path, options.format)
    if datatype := options.datatype or raw.DATATYPES.get(suffix) or (options.lanes and _LANES_DATATYPE):
        shape = None if options.shape is None else tuple(options.shape)
        return {"": raw.read(Source.of(path), datatype, options.channels or 1, shape, options.lanes or 1)}
    if suffix not in _readers():
        raise ValueError(
            f"cannot read {path}: its extension must be one of {', '.join(_readers())}. For raw IQ, give "
            f"--datatype, such as cf32_le; for a Wi-Fi log, --format {' or '.join(wifi.FORMATS[:4])}."
        )
    found = _readers()[suffix](path)
    return with_pairs({name: stored for name, stored in found.items() if stored.dtype.kind in "biufc"})


def chosen(paths: Sequence[Path], found: Sequence[Mapping[str, Stored]], options: Options) -> Stored:
    """The capture among the variables of one file, or of one file an antenna."""
    from pbce._files import antennas, samples
    from pbce._files.choice import choose

    if not paths:
        raise ValueError("path is an empty list. Name a file, or one file an antenna.")
    each = [choose(own, options.variable, path) for path, own in zip(paths, found, strict=True)]
    if options.bits is not None:
        each = [samples.with_signs(one, options.bits, path) for one, path in zip(each, paths, strict=True)]
    if options.iq:
        each = list(map(samples.from_channel_pairs, each, paths))
    if len(each) == 1:
        return each[0]
    if not antennas.are_numbered(each):
        antennas.check_order(list(map(str, paths)))
    return antennas.stack(list(map(str, paths)), each)


def find(paths: Sequence[Path], options: Options) -> Stored:
    """The capture, not yet read."""
    return chosen(paths, [variables(path, options) for path in paths], options)

"""Finds the recordings of SigMF: a pair of files, a collection of pairs, or an archive of either."""

import contextlib
import functools
import json
import posixpath
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from pbce._files.stored import RefusedError, Source

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")


class Recording(NamedTuple):
    name: str
    metadata: Any
    samples: Source


class Recordings(NamedTuple):
    each: list[Recording]
    collection: Any  # its metadata, if they are the antennas of one array; else None
    files: list[Path]  # all that is read


class _Folder:
    """Files on the disk. An archive has the same methods."""

    def __init__(self) -> None:
        self.files: list[Path] = []

    def source(self, name: str) -> Source:
        self.files.append(path := Path(name))
        return Source.of(path)

    def json(self, name: str) -> Any:
        self.files.append(path := Path(name))
        return json.loads(path.read_bytes())

    def found(self, name: str) -> str:
        return name


class _Archive:
    def __init__(self, path: Path) -> None:
        import tarfile
        import zipfile

        self.files, self._path, self._is_zip = [path], path, path.suffix.lower() == ".zip"
        self._offsets: dict[str, int] = {}  # of the members that lie in the file as they are
        self._texts: dict[str, bytes] = {}
        if self._is_zip:
            with zipfile.ZipFile(path) as zipped:
                self._sizes = {entry.filename: entry.file_size for entry in zipped.infolist()}
                self._texts = {name: zipped.read(name) for name in self._sizes if self._is_text(name)}
            return
        with path.open("rb") as stream, tarfile.open(fileobj=stream) as archive:
            self._sizes = {}
            for entry in filter(tarfile.TarInfo.isfile, archive):
                self._sizes[entry.name] = entry.size
                if self._is_text(entry.name) and (member := archive.extractfile(entry)):
                    self._texts[entry.name] = member.read()
                elif archive.fileobj is stream and not entry.issparse():
                    self._offsets[entry.name] = entry.offset_data

    @staticmethod
    def _is_text(name: str) -> bool:
        """macOS adds a file of attributes, named ._x, for each file x."""
        return name.endswith((META, COLLECTION)) and not posixpath.basename(name).startswith("._")

    def names(self, suffix: str) -> list[str]:
        return [name for name in self._texts if name.endswith(suffix)]

    def json(self, name: str) -> Any:
        return json.loads(self._texts[name])

    def found(self, name: str) -> str:
        """A collection may lie above its recordings' folders."""
        namesakes = [other for other in self._texts if posixpath.basename(other) == posixpath.basename(name)]
        return namesakes[0] if len(namesakes) == 1 else name

    def source(self, name: str) -> Source:
        size = self._sizes[name]
        if name in self._offsets:
            return Source.of(self._path)._replace(offset=self._offsets[name], size=size)
        unpacked = functools.cache(functools.partial(self._unpacked, name))
        return Source(self._path, lambda: contextlib.nullcontext(unpacked().file), 0, size)

    def _unpacked(self, name: str) -> "_Scratch":
        """Compressed data cannot be read from the middle, so it goes into a scratch file once."""
        scratch = _Scratch()
        with self._member(name) as member:
            shutil.copyfileobj(member, scratch.file)
        return scratch

    @contextlib.contextmanager
    def _member(self, name: str) -> Iterator[IO[bytes]]:
        import tarfile
        import zipfile

        if self._is_zip:
            with zipfile.ZipFile(self._path) as zipped, zipped.open(name) as member:
                yield member
        else:
            with tarfile.open(self._path) as archive:
                stream = archive.extractfile(name)
                assert stream is not None
                yield stream


class _Scratch:
    """A file with no name, which lasts as long as the array that reads it."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115

    def __del__(self) -> None:
        self.file.close()


def _recording(place: _Folder | _Archive, meta: str, beside: Callable[[str], str]) -> Recording:
    metadata = place.json(meta)
    base, top = Path(meta).name[: -len(META)], metadata["global"]
    if top.get("core:metadata_only") and not top.get("core:dataset"):
        raise RefusedError(f"{meta} is marked core:metadata_only, so it comes with no samples.")
    # A dataset lies beside its metadata, whatever folder the name may hold.
    named = posixpath.basename(str(top.get("core:dataset") or "").replace("\\", "/"))
    return Recording(base, metadata, place.source(beside(named or base + _like(meta, DATA))))


def _like(name: str, suffix: str) -> str:
    return suffix.upper() if Path(name).suffix.isupper() else suffix


def locate(path: Path) -> Recordings:
    place: _Folder | _Archive
    if path.name.lower().endswith(ARCHIVES):
        place = _Archive(path)
        collections, metas = place.names(COLLECTION), place.names(META)
    else:
        place = _Folder()
        collections = [str(path)] * (path.suffix.lower() == COLLECTION)
        metas = [str(path.with_suffix(_like(path.name, META)))]

    def beside(file: str) -> Callable[[str], str]:
        folder = file[: -len(Path(file).name)]
        return lambda name: folder + name

    collection = place.json(collections[0])["collection"] if len(collections) == 1 else None
    if collection is not None:
        # Early versions wrote each as a pair of name and hash.
        names = (one["name"] if isinstance(one, dict) else one[0] for one in collection["core:streams"])
        metas = [place.found(beside(collections[0])(name.removesuffix(META) + META)) for name in names]
    if not metas:
        raise ValueError("it holds no recording")
    each = [_recording(place, meta, beside(meta)) for meta in metas]
    if len({one.name for one in each}) < len(each):  # Only their folders tell them apart.
        top = posixpath.commonpath(list(map(posixpath.dirname, metas)))
        names = (posixpath.relpath(meta, top or ".")[: -len(META)] for meta in metas)
        each = [one._replace(name=name) for one, name in zip(each, names, strict=True)]
    return Recordings(each, collection, place.files)

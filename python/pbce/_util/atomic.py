"""Replace a file whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Report a failure under the name that the user gave, not the temporary file's."""
    try:
        yield
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}.") from error


def _target(path: Path) -> Path:
    """The file behind any symbolic links, which a rename would otherwise replace."""
    return Path(os.path.realpath(path))


def check_replaceable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise an error unless `replacing(path)` can be expected to succeed, and leaves the inputs alone."""
    if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
        raise ValueError(f"cannot write {path}: it is an input. Choose another name.")
    with _naming(path):
        target = _target(path)
        if not target.parent.is_dir():
            raise OSError(f"there is no folder {target.parent}")
        if target.exists() and not target.is_file():
            raise OSError("it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError("it is read-only")
        tempfile.TemporaryFile(dir=target.parent).close()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content becomes `path` once the block ends without an error."""
    target = _target(path)
    # Not from `tempfile`, whose files ignore the umask and are private to their owner.
    draft = target.with_name(f".pbce-{os.urandom(8).hex()}.tmp")
    with _naming(path):
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

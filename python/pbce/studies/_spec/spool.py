"""Keeps a user's channels in a scratch file, from which any of them can be read at once.

A compressed or transposed file is slow to read at random, and any file may be edited during a run.
"""

import contextlib
import hashlib
import math
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Spool:
    """Channels of one shape and type, numbered in the order of their coming."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self._shape, self._dtype = shape, dtype
        with self._explained():
            # It has no name, so that not even kill -9 leaves it behind.
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self.close = weakref.finalize(self, _discard, self._file)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                f"cannot keep a copy of the channels in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with room for it."
            ) from None

    def add(self, channels: NDArray[Any]) -> NDArray[np.uint64]:
        """Returns a hash of each."""
        rows = np.ascontiguousarray(channels, self._dtype).reshape(-1, math.prod(self._shape))
        with self._explained():
            self._file.write(rows.data)
            self._file.flush()
        return np.frombuffer(b"".join(hashlib.sha256(row.data).digest()[:8] for row in rows), "<u8")

    def read(self, numbers: NDArray[np.intp]) -> NDArray[Any]:
        channels = np.empty((len(numbers), *self._shape), self._dtype)
        for channel, number in zip(channels, numbers.tolist(), strict=True):
            self._file.seek(number * channel.nbytes)
            self._file.readinto(channel.reshape(-1).view(np.uint8).data)
        return channels


def _discard(file: Any) -> None:
    with contextlib.suppress(OSError):  # Closing tries again what a full disk refused.
        file.close()

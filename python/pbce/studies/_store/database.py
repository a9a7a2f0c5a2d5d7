"""The sums of every finished chunk, in one SQLite file. Rows are only ever added.

A series is one measure of one curve at one point. A chunk's record names itself and carries a checksum.
So damage is noticed, and the intact records can be picked out of a file that SQLite no longer reads.
"""

import itertools
import json
import mmap
import re
import shutil
import sqlite3
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pbce._util import checks
from pbce._util.atomic import check_replaceable, replacing
from pbce.studies._trials.chunks import Sums

FILE = "store.sqlite"
_VERSION = 1
_MARK = b"pbc1"
_RECORD = struct.Struct("<4s12sqHdd12s")  # mark, series, index, trials, total, squares, instruction set
_SCHEMA = f"""
BEGIN;
CREATE TABLE studies (id INTEGER PRIMARY KEY, name TEXT, plan BLOB, checksum INTEGER);
CREATE TABLE chunks (series BLOB, position INTEGER, trials INTEGER, record BLOB,
                     PRIMARY KEY (series, position, trials)) WITHOUT ROWID;
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_INSERT = "INSERT OR IGNORE INTO chunks VALUES (?, ?, ?, ?)"
PAGE = 1024  # chunks read at once, so that a reader never keeps the writer waiting
_LOCK_WAIT_SECONDS = 60  # in all: far longer than another process's read or commit takes
_CREATION_WAIT_MS = 10_000  # the schema is not retried, so it waits out a reader at one go
_LOCK_POLL_SECONDS = 0.2  # of one wait inside SQLite, during which Ctrl-C has no effect


class _DamagedError(Exception):
    pass


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")


def _intact(record: Any) -> bool:
    return isinstance(record, bytes) and record[_RECORD.size :] == _checksum(record[: _RECORD.size])


def _fields(row: tuple[Any, ...]) -> tuple[Any, ...]:
    if not _intact(row[3]) or (fields := _RECORD.unpack_from(row[3]))[1:4] != row[:3]:
        raise _DamagedError
    return fields


def _code(error: Exception) -> int:
    """SQLite's primary code. The errors that Python raises itself, as for broken text, count as general."""
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF


def _is_damage(error: Exception) -> bool:
    return _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def _query(self, sql: str, *values: Any) -> list[Any]:
        # SQLite's own wait for a lock ignores signals, so it is kept short and repeated.
        deadline = time.monotonic() + _LOCK_WAIT_SECONDS
        while True:
            try:
                return self._db.execute(sql, values).fetchall()
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise

    def is_new(self, path: Path) -> bool:
        ((version,),) = self._query("PRAGMA user_version")
        if version > _VERSION:
            raise ValueError(
                f"{path} has version {version}, but this release of pbce reads {_VERSION}. "
                "Upgrade pbce, or choose another folder."
            )
        return version == 0 and not self._query("SELECT 1 FROM sqlite_master")

    def verify(self) -> None:
        if self._query("PRAGMA integrity_check(1)") != [("ok",)]:
            raise _DamagedError
        self.plans()
        for row in self._db.execute("SELECT series, position, trials, record FROM chunks"):
            _fields(row)

    def add(self, series: str, index: int, sums: Sums, instruction_set: str) -> None:
        key = bytes.fromhex(series), index, sums.trials
        body = _RECORD.pack(_MARK, *key, sums.total, sums.squares, instruction_set.encode())
        self._query(_INSERT, *key, body + _checksum(body))

    def read(self, series: str, start: int, count: int) -> dict[tuple[int, int], tuple[Sums, str]]:
        """The sums and instruction sets of `count` chunks from `start`, by their index and trials."""
        sql = "SELECT * FROM chunks WHERE series = ? AND position >= ? AND position < ?"
        rows = self._query(sql, bytes.fromhex(series), start, start + count)
        return {f[2:4]: (Sums(*f[3:6]), f[6].rstrip(b"\0").decode()) for f in map(_fields, rows)}

    def record(self, name: str, plan: dict[str, Any]) -> None:
        if self.plans().get(name) != plan:
            text = json.dumps(plan).encode()
            self._query("INSERT INTO studies VALUES (NULL, ?, ?, ?)", name, text, zlib.crc32(text))
            self.commit()

    def plans(self) -> dict[str, dict[str, Any]]:
        """The latest study of each name."""
        latest = "SELECT max(id) FROM studies GROUP BY name"
        rows = self._query(f"SELECT name, plan, checksum FROM studies WHERE id IN ({latest}) ORDER BY id")
        if any(not isinstance(text, bytes) or zlib.crc32(text) != checksum for _, text, checksum in rows):
            raise _DamagedError
        return {name: json.loads(text) for name, text, _ in rows}

    def commit(self) -> None:
        if self._db.in_transaction:
            self._query("COMMIT")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, _DamagedError) as error:
        if _is_damage(error):
            raise ValueError(
                f"{path} is damaged. Run the study again: that keeps every intact chunk, and redoes the rest."
            ) from None
        raise OSError(
            f"cannot use {path}: {error}. What was stored is safe. "
            "If the disk or the quota is full, make room. Then run the same command again."
        ) from None


def _connect(path: Path | None) -> closing[sqlite3.Connection]:
    """To a temporary file, for None.

    SQLite refuses a URI with a host, as that of a Windows share has. So it gets a plain path, and an absolute
    one, which it cannot take for a URI.
    """
    return closing(sqlite3.connect("" if path is None else path.absolute(), timeout=_LOCK_POLL_SECONDS))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The operating system holds this lock, so it ends with the process, however that ends."""
    with _connect(folder / "store.lock") as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            if _code(error) != sqlite3.SQLITE_BUSY:
                raise OSError(f"cannot lock {folder / 'store.lock'}: {error}.") from None
            raise OSError(
                f"another run is using {folder}. Wait for it, or choose another folder. "
                f"`pbce report {folder}` shows how far it is."
            ) from None
        yield


def _salvage(path: Path) -> None:
    """Copies the file aside, and replaces it by a store of its intact records."""
    names = (path.with_name(f"store-damaged-{n}.sqlite") for n in itertools.count(1))
    kept, draft = next(name for name in names if not name.exists()), path.with_name("store.draft")
    with path.open("rb") as old, replacing(kept) as copy:
        shutil.copyfileobj(old, copy)
    draft.unlink(missing_ok=True)
    with _connect(draft) as db, kept.open("rb") as old:
        db.executescript(_SCHEMA)
        with mmap.mmap(old.fileno(), 0, access=mmap.ACCESS_READ) as content:
            for start in (match.start() for match in re.finditer(_MARK, content)):
                if _intact(record := content[start : start + _RECORD.size + 4]):
                    db.execute(_INSERT, (*_RECORD.unpack_from(record)[1:4], record))
        db.commit()
        count = db.total_changes
    draft.replace(path)
    checks.warn(
        f"{path} was damaged, and is kept as {kept.name}. "
        f"Its {count:,} intact chunks are used, and any others are computed again."
    )


def _prepare(path: Path) -> None:
    check_replaceable(path)
    try:
        with _connect(path) as db:
            if (store := Store(db)).is_new(path):
                db.executescript(f"PRAGMA busy_timeout = {_CREATION_WAIT_MS};{_SCHEMA}")
            store.verify()
    except (sqlite3.DatabaseError, _DamagedError, UnicodeDecodeError) as error:
        if not _is_damage(error):
            raise
        _salvage(path)


@contextmanager
def writing(folder: Path | None) -> Iterator[Store]:
    """The folder's store, for this process alone; or without a folder, a temporary one."""
    if folder is None:
        with _explained(Path("a temporary file")), _connect(None) as db:
            db.executescript(_SCHEMA)
            yield Store(db)
        return
    with _explained(path := folder / FILE), _locked(folder):
        _prepare(path)
        with _connect(path) as db:
            try:
                yield Store(db)
            finally:
                db.commit()


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    path = folder / FILE
    missing = f"{folder} holds no study. Give the output folder of `pbce simulate` or `pbce reproduce`."
    if not path.is_file():
        raise FileNotFoundError(missing)
    # Not read-only, as SQLite must roll back the write that a kill cut short.
    with _explained(path), _connect(path) as db:
        if (store := Store(db)).is_new(path) or not store.plans():
            raise FileNotFoundError(missing)
        yield store

"""The store's tables, and opening it. `docs/reference/service.md` describes each column."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mot.errors import InputError, MotError

STORE_VERSION = 1
STORE_SUFFIXES = (".db", ".sqlite", ".sqlite3")

Row = dict[str, Any]

KEYS = {
    "cameras": ("camera",),
    "events": ("uid",),
    "tracks": ("camera", "id"),
    "pictures": ("camera", "id"),
    "counts": ("start_unix", "camera", "name", "direction", "series"),
    "outages": ("camera", "start_unix"),
    "progress": ("camera",),
    "learned": ("camera",),
    "deliveries": ("receiver",),
}
"""The columns that tell a table's rows apart."""

_APPLICATION_ID = int.from_bytes(b"mot ")
_SQLITE_HEADER = b"SQLite format 3\0"
_PAGE_BYTES = 1024  # Each commit writes whole pages, and most commits hold a few short rows.
_MOST_LOG_BYTES = 1 << 21
_BUSY_SECONDS = 2.0
_TABLES = """
CREATE TABLE cameras (
    camera TEXT PRIMARY KEY, first_unix REAL NOT NULL, timezone TEXT, width INTEGER, height INTEGER, scene TEXT NOT NULL
);
CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL, camera TEXT NOT NULL,
    frame INTEGER NOT NULL, time REAL NOT NULL, event TEXT NOT NULL, name TEXT, id INTEGER, class_id INTEGER,
    direction TEXT, dwell REAL, version INTEGER NOT NULL, speed REAL, at TEXT NOT NULL, class_name TEXT,
    travel_time REAL, same_as INTEGER, reason TEXT, unix REAL NOT NULL
);
CREATE INDEX events_by_time ON events (unix);
CREATE TABLE tracks (
    camera TEXT NOT NULL, id INTEGER NOT NULL, class_id INTEGER, class_name TEXT,
    first_frame INTEGER, last_frame INTEGER, first_time REAL, last_time REAL, first_at TEXT, last_at TEXT,
    duration REAL, places TEXT, flows TEXT, mean_speed REAL, max_speed REAL, former_ids TEXT,
    path TEXT, has_ended INTEGER NOT NULL, same_as INTEGER, first_unix REAL NOT NULL, last_unix REAL NOT NULL,
    PRIMARY KEY (camera, id)
);
CREATE INDEX tracks_by_time ON tracks (last_unix, first_unix);
CREATE TABLE pictures (camera TEXT NOT NULL, id INTEGER NOT NULL, jpeg BLOB NOT NULL, PRIMARY KEY (camera, id));
CREATE TABLE counts (
    camera TEXT NOT NULL, start REAL, "end" REAL, name TEXT NOT NULL, direction TEXT,
    crossings INTEGER, entries INTEGER, exits INTEGER, lost INTEGER, mean_occupancy REAL, max_occupancy INTEGER,
    mean_dwell REAL, max_dwell REAL, by_class TEXT, seen REAL, start_at TEXT, end_at TEXT, by_class_name TEXT,
    trips INTEGER, mean_travel_time REAL, series REAL NOT NULL, start_unix REAL NOT NULL, end_unix REAL NOT NULL
);
CREATE UNIQUE INDEX counts_by_time ON counts (start_unix, camera, name, ifnull(direction, ''), series);
CREATE TABLE outages (
    camera TEXT NOT NULL, start_at TEXT NOT NULL, end_at TEXT, reason TEXT NOT NULL,
    start_unix REAL NOT NULL, end_unix REAL, PRIMARY KEY (camera, start_unix)
);
CREATE INDEX outages_by_time ON outages (end_unix);
CREATE TABLE progress (camera TEXT PRIMARY KEY, highest_id INTEGER NOT NULL, unix REAL NOT NULL, state BLOB NOT NULL);
CREATE TABLE learned (camera TEXT PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE deliveries (receiver TEXT PRIMARY KEY, seq INTEGER NOT NULL);
"""


def is_store(path: str | Path) -> bool:
    """Whether this is an SQLite file at all."""
    try:
        if not Path(path).is_file():
            return False
        with open(path, "rb") as file:
            return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    except OSError:
        return False


def companions(path: Path) -> list[Path]:
    """The store, with the files that lie beside it while it is in use."""
    return [Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm", ".lock")]


def open_for_writing(path: Path) -> sqlite3.Connection:
    """The store, which is made if there is none. Any other file is refused before it is changed."""
    with explaining(path):
        connection = _connect(path, "mode=rwc")
        if scalar(connection, "SELECT count(*) FROM sqlite_master") == 0:
            connection.executescript(
                f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL; BEGIN; {_TABLES}"
                f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {STORE_VERSION}; COMMIT;"
            )
        _check_version(connection, path)
        # FULL, since an ID or an event that others have heard of must outlive a power cut.
        connection.executescript(
            f"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = {_MOST_LOG_BYTES};"
        )
        return connection


def open_for_reading(path: Path) -> sqlite3.Connection:
    """It may be in use, or lie in a folder that this user cannot write."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; give the store of mot watch")
    with explaining(path):
        try:
            return _check_version(_connect(path, "mode=ro"), path)
        except sqlite3.OperationalError:
            if Path(f"{path}-wal").exists():
                raise
            return _check_version(_connect(path, "immutable=1"), path)


def scalar(connection: sqlite3.Connection, query: str, *values: Any) -> Any:
    """The first column of the first row; None if there is none."""
    row = connection.execute(query, values).fetchone()
    return None if row is None else row[0]


def rows(connection: sqlite3.Connection, query: str, *values: Any) -> Iterator[Row]:
    return map(dict, connection.execute(query, values))


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into ours."""
    try:
        yield
    except sqlite3.OperationalError as error:
        raise MotError(f"{path}: cannot use the store: {error}") from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: is damaged, or is not a store of mot watch ({error})") from error


def _connect(path: Path, options: str) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?{options}"
    connection = sqlite3.connect(address, _BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True)
    connection.row_factory = sqlite3.Row
    return connection


def _check_version(connection: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    if scalar(connection, "PRAGMA application_id") != _APPLICATION_ID:
        raise InputError(f"{path}: is another program's database, not a store of mot watch")
    if (version := scalar(connection, "PRAGMA user_version")) > STORE_VERSION:
        raise InputError(f"{path}: is store version {version}; upgrade mot, which reads {STORE_VERSION}")
    return connection

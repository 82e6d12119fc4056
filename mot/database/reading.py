"""The questions that are asked of the store. Times are seconds since 1970."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mot.database.schema import Row, open_for_reading, rows, scalar

LONGEST_UNSAVED = 600.0
"""Seconds. The row of a track that has not ended is brought up to date at least this often."""


class Span(NamedTuple):
    """One camera's rows from `start` up to, but not including, `end`."""

    camera: str
    start: float
    end: float


class Reader:
    """For one thread at a time."""

    def __init__(self, path: Path) -> None:
        self._connection: sqlite3.Connection = open_for_reading(path)

    def close(self) -> None:
        self._connection.close()

    def hold_still(self) -> None:
        """From now on every answer is of one moment, whatever the service writes."""
        self._connection.execute("BEGIN")

    def row_of(self, table: str, camera: str) -> Row | None:
        """Of a table that has one for each camera."""
        return next(rows(self._connection, f"SELECT * FROM {table} WHERE camera = ?", camera), None)

    def cameras(self) -> list[Row]:
        """Each also has `last_unix`, up to which the store knows what it saw."""
        query = "SELECT cameras.*, unix AS last_unix FROM cameras JOIN progress USING (camera) ORDER BY camera"
        return list(rows(self._connection, query))

    def oldest_time(self) -> float | None:
        tables = ("min(unix) AS time FROM events", "min(start_unix) FROM counts", "min(last_unix) FROM tracks")
        return scalar(self._connection, f"SELECT min(time) FROM (SELECT {' UNION SELECT '.join(tables)})")

    def deliveries(self) -> dict[str, int]:
        return {row["receiver"]: row["seq"] for row in rows(self._connection, "SELECT * FROM deliveries")}

    def events_after(self, seq: int, most: int) -> list[Row]:
        return list(rows(self._connection, "SELECT * FROM events WHERE seq > ? ORDER BY seq LIMIT ?", seq, most))

    def track(self, camera: str, identity: int) -> Row | None:
        return next(rows(self._connection, "SELECT * FROM tracks WHERE camera = ? AND id = ?", camera, identity), None)

    def picture(self, camera: str, identity: int) -> bytes | None:
        return scalar(self._connection, "SELECT jpeg FROM pictures WHERE camera = ? AND id = ?", camera, identity)

    def events(self, span: Span) -> Iterator[Row]:
        query = "SELECT * FROM events WHERE camera = ? AND unix >= ? AND unix < ? ORDER BY unix"
        return rows(self._connection, query, *span)

    def event_totals(self, span: Span, width: float) -> Iterator[Row]:
        """The events of the scene by kind, class and `bin`, which counts lengths of `width` from the start."""
        query = """
            SELECT event, name, direction, class_id, class_name, CAST((unix - ?2) / ?4 AS INTEGER) AS bin,
                count(*) AS count, total(ifnull(dwell, travel_time)) AS seconds, max(dwell) AS longest
            FROM events WHERE camera = ?1 AND unix >= ?2 AND unix < ?3 AND name NOT NULL GROUP BY 1, 2, 3, 4, 5, 6"""
        return rows(self._connection, query, *span, width)

    def moves(self, span: Span) -> list[float]:
        query = "SELECT unix FROM events WHERE camera = ? AND unix >= ? AND unix < ? AND event = 'moved' ORDER BY 1"
        return [row["unix"] for row in rows(self._connection, query, *span)]

    def tracks(self, span: Span, most: int = -1) -> list[Row]:
        """The latest of those that were in view, in the order in which they came."""
        query = f"SELECT * {_TRACKS_IN_SPAN} ORDER BY first_unix DESC, id DESC LIMIT ?4"
        return list(rows(self._connection, query, *span, most))[::-1]

    def tracks_by_class(self, span: Span) -> dict[str, int]:
        query = f"SELECT class_name, count(*) AS count {_TRACKS_IN_SPAN} GROUP BY 1 ORDER BY 2 DESC, 1"
        return {row["class_name"]: row["count"] for row in rows(self._connection, query, *span)}

    def counts(self, span: Span) -> Iterator[Row]:
        """Those of the intervals that begin in the span."""
        query = (
            "SELECT * FROM counts WHERE camera = ? AND start_unix >= ? AND start_unix < ? ORDER BY start_unix, rowid"
        )
        return rows(self._connection, query, *span)

    def outages(self, span: Span) -> list[Row]:
        query = (
            "SELECT * FROM outages WHERE camera = ? AND ifnull(end_unix > ?, 1) AND start_unix < ? ORDER BY start_unix"
        )
        return list(rows(self._connection, query, *span))


_TRACKS_IN_SPAN = f"""
    FROM tracks INDEXED BY tracks_by_time
    WHERE camera = ?1 AND last_unix >= ?2 - {LONGEST_UNSAVED} AND first_unix < ?3 AND same_as IS NULL
        AND (last_unix >= ?2 OR NOT has_ended)"""

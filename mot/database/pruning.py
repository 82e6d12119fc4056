"""Removing the oldest rows, by age and by size, a few at a time so that new ones never wait long."""

import logging
import math
import sqlite3
from dataclasses import dataclass

from mot.database.schema import scalar

_DAY = 86400
_MEGABYTE = 1_000_000
_ROWS_AT_ONCE = 200  # Of each table.
_MOST_SHARE_AT_ONCE = 0.02  # ... and of the size limit, if each were a track with its picture.
_TRACK_BYTES = 10_000
_TIMES = {"events": "unix", "tracks": "last_unix", "counts": "start_unix", "outages": "end_unix"}
_LONGEST_PAUSE, _PAUSE_SHARE = 3600.0, 0.05  # Between two searches for old rows: seconds, and of the time to keep.
_LEAST_AGE = 30.0  # Seconds. However small the size limit is, an event gets time to be delivered.
_UNDELIVERED = "seq > (SELECT ifnull(min(seq), 1 << 62) FROM deliveries)"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Limits:
    keep_days: float = 30.0
    max_megabytes: float = 2000.0


class Pruner:
    """An event that has yet to be delivered is kept past its age, but not past the size limit."""

    def __init__(self, connection: sqlite3.Connection, limits: Limits) -> None:
        self._connection, self._keep, self._room = connection, limits.keep_days * _DAY, limits.max_megabytes * _MEGABYTE
        self._batch = max(1, min(_ROWS_AT_ONCE, round(_MOST_SHARE_AT_ONCE * self._room / _TRACK_BYTES)))
        self._searched_at = self._warned_at = -math.inf

    def prune(self, now: float) -> bool:
        """Returns whether there may be more to remove."""
        if abs(now - self._searched_at) >= min(_LONGEST_PAUSE, _PAUSE_SHARE * self._keep):
            if self._remove(min(self._horizon(spare_undelivered=True), now - self._keep), spare_undelivered=True):
                return True
            self._searched_at = now
        if self._bytes("page_count") <= self._room:
            return False
        if self._bytes("freelist_count"):
            self._connection.executescript(f"PRAGMA incremental_vacuum({_ROWS_AT_ONCE});")
            return True
        horizon = min(self._horizon(spare_undelivered=False), now - _LEAST_AGE)
        self._warn_of_undelivered(horizon, now)
        return self._remove(horizon, spare_undelivered=False)

    def _bytes(self, pages: str) -> int:
        return scalar(self._connection, f"PRAGMA {pages}") * scalar(self._connection, "PRAGMA page_size")

    def _horizon(self, *, spare_undelivered: bool) -> float:
        """The time up to which no table has more than a batch of rows."""
        times = []
        for table, column in _TIMES.items():
            rows = f"FROM {table} WHERE {column} NOT NULL{_sparing(table, spare_undelivered)}"
            times.append(
                scalar(self._connection, f"SELECT {column} {rows} ORDER BY 1 LIMIT 1 OFFSET ?", self._batch - 1)
            )
        return min((time for time in times if time is not None), default=math.inf)

    def _remove(self, horizon: float, *, spare_undelivered: bool) -> bool:
        before = self._connection.total_changes
        with self._connection as connection:
            connection.execute("BEGIN IMMEDIATE")
            connection.execute(
                "DELETE FROM pictures WHERE (camera, id) IN (SELECT camera, id FROM tracks WHERE last_unix <= ?)",
                (horizon,),
            )
            for table, column in _TIMES.items():
                spared = _sparing(table, spare_undelivered)
                connection.execute(f"DELETE FROM {table} WHERE {column} <= ?{spared}", (horizon,))
        return self._connection.total_changes > before

    def _warn_of_undelivered(self, horizon: float, now: float) -> None:
        is_due = now - self._warned_at >= _LONGEST_PAUSE
        if is_due and scalar(self._connection, f"SELECT 1 FROM events WHERE unix <= ? AND +{_UNDELIVERED}", horizon):
            self._warned_at = now
            _log.warning("the store has reached max_megabytes, so its oldest events go before they are delivered")


def _sparing(table: str, spare_undelivered: bool) -> str:
    """The plus keeps SQLite to the index of times."""
    return f" AND NOT +{_UNDELIVERED}" if spare_undelivered and table == "events" else ""

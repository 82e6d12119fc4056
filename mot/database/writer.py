"""The one thread that writes the store, so that no camera ever waits for the disk."""

import logging
import shutil
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from mot.atomic import cannot_write, lock
from mot.database.pruning import Limits, Pruner
from mot.database.schema import KEYS, Row, open_for_writing, scalar
from mot.errors import InputError, MotError

MOST_WAITING_ROWS = 20_000
"""While the store cannot be written, so many rows wait in memory. Beyond that the oldest are lost."""

LONGEST_DEFERRAL = 150.0
"""Seconds for which changes that can wait may do so."""

_PAUSE = 1.0  # Seconds between two tries, and between two looks at the disk.
_LEAST_FREE_BYTES = 1 << 20
_EXPENDABLE = ("pictures", "counts", "tracks", "outages", "events")  # In the order in which they are given up.
_log = logging.getLogger(__name__)


class Change(NamedTuple):
    """A whole row, which replaces the one with the same key. A removal needs only the key."""

    table: str
    row: Row
    is_removal: bool = False

    @property
    def statement(self) -> str:
        columns, places = ", ".join(f'"{column}"' for column in self.row), ", ".join("?" * len(self.row))
        if self.is_removal:
            return f"DELETE FROM {self.table} WHERE ({columns}) = ({places})"
        return f"INSERT OR REPLACE INTO {self.table} ({columns}) VALUES ({places})"


class Writer:
    """The changes of one `submit` are stored together or not at all. After a failure they are tried again.

    `trouble` says why the store cannot be written, if it cannot. `newest_event` is the highest `seq` that is stored,
    and `news` is notified when that rises. `now` gives the time by which rows grow old.
    """

    def __init__(self, path: Path, limits: Limits, now: Callable[[], float] = time.time) -> None:
        self.path, self._now = path, now
        with ExitStack() as stack:
            _claim(path, stack)
            self._connection = stack.enter_context(closing(open_for_writing(path)))
            self.newest_event: int = self._highest_seq()
            self._opened = stack.pop_all()
        self._pruner = Pruner(self._connection, limits)
        self.trouble: str | None = None
        self.lost_rows = 0
        self.news, self._work = threading.Condition(), threading.Condition()
        self._waiting: dict[tuple[Any, ...], Change] = {}
        self._deferred: list[Change] = []
        self._deferred_at, self._is_closing = 0.0, False
        self._thread = threading.Thread(target=self._run, name="mot-store", daemon=True)
        self._thread.start()

    @property
    def waiting_rows(self) -> int:
        return len(self._waiting)

    def submit(self, changes: Iterable[Change], *, can_wait: bool = False) -> None:
        """Changes that `can_wait` go with the next that cannot, since even the smallest commit costs many blocks."""
        with self._work:
            self._deferred_at = self._deferred_at if self._deferred else time.monotonic()
            self._deferred += changes
            if not can_wait:
                self._hurry()

    def close(self) -> None:
        """Write what waits. Raises if that fails."""
        with self._work:
            self._is_closing = True
            self._hurry()
        self._thread.join()
        self._opened.close()
        if self._waiting:
            raise MotError(f"{self.path}: {self.trouble}; {len(self._waiting)} row(s) could not be stored")

    def _hurry(self) -> None:
        for change in self._deferred:
            self._waiting[change.table, *(change.row.get(column) for column in KEYS[change.table])] = change
        self._deferred = []
        self._work.notify()

    def _run(self) -> None:
        is_last, has_more = False, True
        while not is_last:
            with self._work:
                if self.trouble and self._waiting:
                    self._work.wait_for(lambda: self._is_closing, _PAUSE)
                elif not has_more:
                    self._work.wait_for(lambda: self._is_closing or self._waiting, _PAUSE)
                if self._deferred and time.monotonic() - self._deferred_at >= LONGEST_DEFERRAL:
                    self._hurry()
                is_last, changes = self._is_closing, dict(self._waiting)
            try:
                self._write(changes)
                has_more = not is_last and self._pruner.prune(self._now())
                is_full = shutil.disk_usage(self.path).free < _LEAST_FREE_BYTES
                self._report("the disk is full" if is_full else None)
            except Exception as error:  # If this thread ended, the service would look well and store nothing.
                has_more = False
                self._report(f"cannot write: {error}")
                self._shed()

    def _write(self, changes: dict[tuple[Any, ...], Change]) -> None:
        if not changes:
            return
        with self._connection as connection:
            connection.execute("BEGIN IMMEDIATE")
            for change in changes.values():
                connection.execute(change.statement, [*change.row.values()])
            newest = self._highest_seq()
        with self._work:
            self._waiting = {key: change for key, change in self._waiting.items() if changes.get(key) is not change}
        if newest > self.newest_event:
            with self.news:
                self.newest_event = newest
                self.news.notify_all()

    def _highest_seq(self) -> int:
        return scalar(self._connection, "SELECT seq FROM sqlite_sequence WHERE name = 'events'") or 0

    def _report(self, trouble: str | None) -> None:
        if trouble and not self.trouble:
            _log.warning(f"{self.path}: {trouble}; tracking goes on, and what cannot be stored waits in memory")
        elif self.trouble and not trouble:
            lost = f"; {self.lost_rows} row(s) have been lost" if self.lost_rows else ""
            _log.info(f"{self.path}: can be written again{lost}")
        self.trouble = trouble

    def _shed(self) -> None:
        with self._work:
            expendable = (key for table in _EXPENDABLE for key in self._waiting if key[0] == table)
            for key in list(islice(expendable, max(len(self._waiting) - MOST_WAITING_ROWS, 0))):
                del self._waiting[key]
                self.lost_rows += 1


def _claim(path: Path, stack: ExitStack) -> None:
    """By a file of its own, since SQLite loses its locks when another descriptor of the store is closed."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give store a file name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = stack.enter_context(Path(f"{path.resolve()}.lock").open("ab"))  # noqa: SIM115 (the stack closes it)
    except OSError as error:
        raise cannot_write(path, error) from error
    if not lock(file.fileno()):
        raise InputError(f"{path}: another mot watch is writing this store; stop it or give store another name")

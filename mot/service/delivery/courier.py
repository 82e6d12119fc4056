"""Stored events to one receiver: in order, and again and again until it has taken them."""

import json
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Protocol

from mot.database.reading import Reader
from mot.database.schema import Row
from mot.database.writer import Change, Writer
from mot.errors import MotError

_BATCH = 20  # Events. After a failure or a crash, no more than these come twice.
_FIRST_RETRY, _LONGEST_RETRY = 0.25, 5.0  # Seconds.
_IDLE_SECONDS = 1.0
_NOT_SENT = ("seq", "unix")
_log = logging.getLogger(__name__)


class DeliveryError(MotError):
    """Its message holds no secret."""


class Receiver(Protocol):
    """`name` is safe to show. `key` is the same for the same receiver after a restart, and is safe to store."""

    name: str
    key: str

    def send(self, events: Sequence[Row]) -> Iterator[Row]:
        """Yields each event once it has been taken. With none, it only keeps its connection."""

    def close(self) -> None: ...


def payload_of(event: Row) -> bytes:
    stated = {name: value for name, value in event.items() if value is not None and name not in _NOT_SENT}
    return json.dumps(stated, ensure_ascii=False).encode()


class Courier:
    """A thread for one receiver, which has had every event up to the `seq` in `delivered`."""

    def __init__(self, receiver: Receiver, writer: Writer, delivered: int) -> None:
        self.name, self.delivered, self._receiver, self._writer = receiver.name, delivered, receiver, writer
        self.trouble: str | None = None
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mot-deliver", daemon=True)

    @property
    def waiting(self) -> int:
        return max(self._writer.newest_event - self.delivered, 0)

    def progress(self) -> Change:
        return Change("deliveries", {"receiver": self._receiver.key, "seq": self.delivered})

    def start(self) -> None:
        self._thread.start()

    def leave(self) -> None:
        """It goes on while there are events and its receiver takes them."""
        self._leaving.set()
        with self._writer.news:
            self._writer.news.notify_all()

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _run(self) -> None:
        pause = _FIRST_RETRY
        with closing(self._receiver):
            while not (self._leaving.is_set() and (self.trouble or not self.waiting)):
                try:
                    self._deliver()
                    pause = _FIRST_RETRY
                except Exception as error:  # Only our own messages are known to hold no secret.
                    self._report(str(error) if isinstance(error, MotError) else type(error).__name__)
                    self._leaving.wait(pause)
                    pause = min(2 * pause, _LONGEST_RETRY)
                else:
                    with self._writer.news:
                        self._writer.news.wait_for(lambda: self.waiting or self._leaving.is_set(), _IDLE_SECONDS)

    def _deliver(self) -> None:
        newest, events = self._writer.newest_event, []
        if self.waiting:
            with closing(Reader(self._writer.path)) as reader:
                events = reader.events_after(self.delivered, _BATCH)
        for event in self._receiver.send(events):
            self._note(event["seq"])
        if not events and newest > self.delivered:  # They have been pruned.
            self._note(newest)
        self._report(None)

    def _note(self, seq: int) -> None:
        self.delivered = seq
        self._writer.submit([self.progress()])

    def _report(self, trouble: str | None) -> None:
        if trouble and trouble != self.trouble:
            _log.warning(f"{self.name}: {trouble}; its events are kept, and it is tried again")
        elif self.trouble and not trouble:
            _log.info(f"{self.name}: takes events again")
        self.trouble = trouble


def couriers_for(receivers: Sequence[Receiver], writer: Writer, reader: Reader) -> list[Courier]:
    """A new webhook takes the place of one that has left the file, as when its address was mended.

    Any other new receiver begins with the next event.
    """
    known, keys = reader.deliveries(), [receiver.key for receiver in receivers]
    gone, couriers = sorted((key for key in known if key not in keys), key=known.__getitem__), []
    for receiver in receivers:
        kind = receiver.key.split()[0]
        earlier = receiver.key if receiver.key in known else next((key for key in gone if key.startswith(kind)), "")
        gone = [key for key in gone if key != earlier]
        couriers.append(Courier(receiver, writer, known.get(earlier, writer.newest_event)))
    writer.submit(
        [
            *(Change("deliveries", {"receiver": key}, is_removal=True) for key in known if key not in keys),
            *(courier.progress() for courier in couriers),
        ]
    )
    return couriers

"""What a camera keeps across restarts: how far it has got, and what its tracker has learned."""

import logging
import time
from dataclasses import dataclass, field
from typing import Any, Self

from mot.analytics.counting import Counter
from mot.database.reading import Reader
from mot.database.schema import Row
from mot.database.writer import Change
from mot.errors import InputError
from mot.io.clock import Clock
from mot.io.sources.base import Position
from mot.runs.loop.checkpoint import archive_of, state_in
from mot.storage.archive import packed, read_archive

_KIND, _VERSION = "camera state", 1
_log = logging.getLogger(__name__)


@dataclass
class Memory:
    """A camera's times count from its `clock`, and `position` is that of its latest frame.

    The `counter` was made at the time `series`, for the scene and classes that `counted` describes. Frames are scaled
    to `size` for as long as the camera's settings are those of `sized`. `known_until` is the time of the latest step,
    and `outage` the row of one that has not ended. `learned` is the packed state of its tracker.
    """

    name: str
    clock: Clock
    position: Position = field(default_factory=Position)
    highest_id: int = 0
    counter: Counter | None = None
    counted: str = ""
    series: float = 0.0
    size: tuple[int, int] | None = None
    sized: str = ""
    known_until: float = 0.0
    outage: Row | None = None
    learned: bytes | None = None

    @classmethod
    def recall(cls, name: str, zone: str | None, reader: Reader) -> Self:
        """Whatever else is lost, no ID is given twice."""
        memory = cls(name, Clock(float(int(time.time())), zone, "this machine's clock"))
        if progress := reader.row_of("progress", name):
            memory.highest_id = progress["highest_id"]
            if (state := unpacked(progress["state"], name)) is not None:
                vars(memory).update(state | {"position": Position(*state["position"])})
        if learned := reader.row_of("learned", name):
            memory.learned = learned["state"]
        return memory

    def now(self) -> float:
        return time.time() - self.clock.start

    def unix(self, seconds: float) -> float:
        return round(self.clock.start + seconds, 3)

    def progress(self) -> Change:
        """It goes into the store together with the rows that led to it."""
        if self.counter is not None:
            del self.counter.intervals.gaps[:-1]  # The store has them as outages.
        state = {name: getattr(self, name) for name in _STORED}
        state["position"] = (self.position.number, self.position.timestamp)
        row = {"camera": self.name, "highest_id": self.highest_id, "unix": self.unix(self.known_until)}
        return Change("progress", row | {"state": pack(state)})


_STORED = ("clock", "counter", "counted", "series", "size", "sized", "known_until", "outage")


def pack(state: dict[str, Any]) -> bytes:
    return packed(archive_of(state, _KIND, _VERSION))


def unpacked(content: bytes, camera: str) -> dict[str, Any] | None:
    """None, with a warning, if it cannot be read. A camera that starts afresh is better than one that stays off."""
    try:
        return state_in(read_archive("its stored state", _KIND, _VERSION, content))
    except (InputError, KeyError, ValueError) as error:
        _log.warning(f"{camera}: {error}; it starts afresh")
        return None

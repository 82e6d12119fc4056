"""What counting reports: events, their totals over a stretch of time, and each track's visit."""

from dataclasses import dataclass, field

from mot.storage.state import Stateful

DECIMALS = 3


@dataclass(frozen=True)
class Event(Stateful, tag="counter.event"):
    """A target did something: `cross` a line; `enter`, `exit`, `loiter` or get `lost` in a zone; or end a `flow`.

    A crossing has its `speed`, in metres a second, where that is known. `at` is the clock time, in ISO 8601.
    """

    frame: int
    time: float
    event: str
    name: str
    id: int
    class_id: int
    direction: str | None = None
    dwell: float | None = None
    speed: float | None = None
    at: str | None = None
    class_name: str | None = None
    travel_time: float | None = None


@dataclass(frozen=True)
class Total:
    """One direction of a line, one zone or one flow, from `start` to `end` seconds. What does not apply is None.

    `by_class` splits the crossings, entries or trips by class number. `seen` is the share of the whole interval for
    which there were frames.
    """

    start: float
    end: float
    name: str
    direction: str | None = None
    crossings: int | None = None
    entries: int | None = None
    exits: int | None = None
    lost: int | None = None
    mean_occupancy: float | None = None
    max_occupancy: int | None = None
    mean_dwell: float | None = None
    max_dwell: float | None = None
    by_class: dict[int, int] | None = None
    seen: float | None = None
    start_at: str | None = None
    end_at: str | None = None
    by_class_name: dict[str, int] | None = None
    trips: int | None = None
    mean_travel_time: float | None = None

    @property
    def count(self) -> int:
        """Its crossings, entries or trips."""
        return self.crossings or self.entries or self.trips or 0


@dataclass(frozen=True)
class Pass(Stateful, tag="counter.pass"):
    """A track at a place, from `time` on: over a line in a `direction`, or in a zone for `dwell` seconds."""

    name: str
    time: float
    direction: str | None = None
    dwell: float | None = None


@dataclass(frozen=True)
class Visit(Stateful, tag="counter.whole_visit"):
    """One track, from its first sighting to its last. Speeds are in metres a second.

    `former_ids` are those that it had before the tracker recognised it. `picture` is a file among the snapshots.
    """

    id: int
    class_id: int
    class_name: str
    first_frame: int
    last_frame: int
    first_time: float
    last_time: float
    first_at: str | None
    last_at: str | None
    duration: float
    places: list[Pass] = field(default_factory=list)
    flows: list[str] = field(default_factory=list)
    mean_speed: float | None = None
    max_speed: float | None = None
    former_ids: list[int] = field(default_factory=list)
    picture: str | None = None


Record = Event | Total | Visit

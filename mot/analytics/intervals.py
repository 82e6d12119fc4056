"""Running sums over a whole run and over each of its intervals, with the share of each that was seen."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from math import floor, inf

from mot.analytics.passages import Moment
from mot.analytics.totals import DECIMALS, Event, Total
from mot.io.clock import Clock
from mot.io.scene.places import Scene
from mot.storage.state import Stateful

MOST_UNSEEN_INTERVALS = 20_000
"""The intervals of a gap that is longer get no rows."""

_HOUR = 3600
_LEAST_GAP = 1.0  # Seconds.
_LEAST_GAP_IN_FRAMES = 2.5
_MOST_GAPS = 1000
_BOUND_DECIMALS = 3 * DECIMALS  # 0.3 / 0.1 is just under 3.


def least_gap(period: float) -> float:
    """The seconds between two frames beyond which footage is missing, where they usually come every `period`."""
    return max(_LEAST_GAP, _LEAST_GAP_IN_FRAMES * period)


@dataclass
class _ZoneTally(Stateful, tag="counter.zone_tally"):
    events: dict[str, int] = field(default_factory=lambda: {"enter": 0, "exit": 0, "lost": 0})
    occupancy_sum: int = 0
    max_occupancy: int = 0
    dwell_sum: float = 0.0
    max_dwell: float = 0.0

    def total(self, start: float, end: float, name: str, frames: int) -> Total:
        visits = self.events["exit"] + self.events["lost"]
        return Total(
            start,
            end,
            name,
            entries=self.events["enter"],
            exits=self.events["exit"],
            lost=self.events["lost"],
            mean_occupancy=round(self.occupancy_sum / max(frames, 1), DECIMALS),
            max_occupancy=self.max_occupancy,
            mean_dwell=round(self.dwell_sum / visits, DECIMALS) if visits else None,
            max_dwell=self.max_dwell if visits else None,
        )


class Tally(Stateful, tag="counter.tally"):
    """Running sums for every place and flow of a scene, from `start` to `end` seconds, of which `unseen` are missing.

    An event that comes too late for its own interval gets the `first_frame` and `first_time` of a later one.
    """

    def __init__(self, scene: Scene, first: Moment, start: float, end: float) -> None:
        (self.first_frame, self.first_time), self.start, self.end = first, start, end
        self.frames, self.unseen = 0, 0.0
        self._crossings = {(line.name, direction): 0 for line in scene.lines for direction in line.directions}
        self._zones = {zone.name: _ZoneTally() for zone in scene.zones}
        self._trips = {flow.name: (0, 0.0) for flow in scene.flows}
        self._by_class: dict[tuple[str, str | None], dict[int, int]] | None = {}

    def add_occupancies(self, occupancies: list[int]) -> None:
        """Note the number of targets in each zone in one frame."""
        for zone, occupancy in zip(self._zones.values(), occupancies, strict=True):
            zone.occupancy_sum += occupancy
            if occupancy > zone.max_occupancy:
                zone.max_occupancy = occupancy

    def add_event(self, event: Event) -> None:
        if self._by_class is not None and event.event in ("cross", "enter", "flow"):
            counts = self._by_class.setdefault((event.name, event.direction), {})
            counts[event.class_id] = counts.get(event.class_id, 0) + 1
        if event.direction is not None:
            self._crossings[event.name, event.direction] += 1
        elif event.travel_time is not None:
            trips, seconds = self._trips[event.name]
            self._trips[event.name] = (trips + 1, seconds + event.travel_time)
        elif event.event != "loiter":
            zone = self._zones[event.name]
            zone.events[event.event] += 1
            zone.dwell_sum += event.dwell or 0.0
            zone.max_dwell = max(zone.max_dwell, event.dwell or 0.0)

    def miss(self, start: float, end: float) -> None:
        """Note that there were no frames between two times."""
        self.unseen += max(min(end, self.end) - max(start, self.start), 0.0)

    def totals(self, end: float, length: float) -> list[Total]:
        """Rows that state `end`, and the share that was seen of `length` seconds."""
        start, end = round(self.start, DECIMALS), round(end, DECIMALS)
        totals = [Total(start, end, name, direction, count) for (name, direction), count in self._crossings.items()]
        totals += [zone.total(start, end, name, self.frames) for name, zone in self._zones.items()]
        for name, (trips, seconds) in self._trips.items():
            mean = round(seconds / trips, DECIMALS) if trips else None
            totals.append(Total(start, end, name, trips=trips, mean_travel_time=mean))
        seen = round(max(1 - self.unseen / length, 0.0), DECIMALS) if length > 0 else 0.0
        return [replace(total, seen=seen, by_class=self._classes_of(total)) for total in totals]

    def _classes_of(self, total: Total) -> dict[int, int] | None:
        counts = self._by_class
        return None if counts is None else dict(sorted(counts.get((total.name, total.direction), {}).items()))


class Intervals(Stateful, tag="counter.intervals"):
    """The intervals whose totals are not yet reported, in order. `time` is that of the latest frame.

    `period` is the usual seconds between frames. `gaps` has the start and end of each stretch without any.
    """

    def __init__(self, scene: Scene, clock: Clock | None, period: float) -> None:
        self._scene, self._clock = scene, clock if scene.align == "clock" else None
        self.period, self.time = period, 0.0
        self.gaps: list[tuple[float, float]] = []
        self._open: list[Tally] = []
        self._whole_run: Tally | None = None
        self._known_until = -inf  # Up to here, each second is marked as seen or as unseen.
        self._frame = 0

    def time_of(self, timestamp: float) -> float:
        """For the next frame. Times never fall, and begin at 0 unless they begin well before, as a site's may."""
        if self._whole_run is None and timestamp < -_LEAST_GAP:
            return round(timestamp, DECIMALS)
        return max(self.time, round(timestamp, DECIMALS))

    def add_frame(self, now: Moment, occupancies: list[int] | None) -> None:
        """`occupancies` may be None if all zones are empty."""
        time = now[1]
        if self._whole_run is None:
            self._whole_run = Tally(self._scene, now, time, inf)
            self._open.append(Tally(self._scene, now, *self._bounds(time)))
            self._open[0].miss(-inf, time)
        elif time - self.time > _LEAST_GAP and time - self.time > least_gap(self.period):
            self.miss_until(time)
        self._frame, self.time, self._known_until = now[0], time, max(time + self.period, self._known_until)
        if time >= self._open[-1].end:
            self._open_until(now)
        for tally in (self._open[-1], self._whole_run):
            tally.frames += 1
            if occupancies:
                tally.add_occupancies(occupancies)

    def miss_until(self, time: float) -> None:
        """There has been no frame since the latest."""
        start = self._known_until
        if self._whole_run is None or time <= start:
            return
        self._open_until((self._frame, time))
        for tally in (*self._open, self._whole_run):
            tally.miss(start, time)
        if self.gaps and self.gaps[-1][1] == start:
            self.gaps[-1] = (self.gaps[-1][0], time)
        elif len(self.gaps) < _MOST_GAPS:
            self.gaps.append((start, time))
        self._known_until = time

    def add_event(self, event: Event, horizon: float) -> Event:
        """Returns the event as it was counted: never in an interval that ended by `horizon`, or is reported."""
        time = max(event.time, horizon)
        tally = next((tally for tally in self._open if time < tally.end), self._open[-1])
        if event.time < tally.start:
            # The target lingered until its interval was reported. Redating keeps events and totals in agreement.
            event = replace(event, frame=tally.first_frame, time=tally.first_time)
        tally.add_event(event)
        if self._whole_run:
            self._whole_run.add_event(event)
        return event

    @property
    def next_end(self) -> float:
        """When the oldest interval ended; infinity while it is the latest."""
        return self._open[0].end if len(self._open) > 1 else inf

    def close(self, horizon: float) -> list[Total]:
        """The totals of the intervals that ended by `horizon`."""
        totals = []
        while self.next_end <= horizon and len(self._open) > 1:
            tally = self._open.pop(0)
            totals += tally.totals(tally.end, tally.end - tally.start)
        return totals

    def finish(self) -> list[Total]:
        totals = self.close(inf)
        for tally in self._open:
            tally.miss(self._known_until, inf)
            end = tally.end if self._clock else max(self._latest, tally.start)
            totals += tally.totals(end, tally.end - tally.start)
        self._open = []
        return totals

    def summary(self) -> list[Total]:
        tally = self._whole_run or Tally(self._scene, (1, 0.0), 0.0, inf)
        return tally.totals(self._latest, self._known_until - tally.start)

    @property
    def _latest(self) -> float:
        """The latest frame's time, or the end of an outage since then."""
        return max(self.time, self.gaps[-1][1]) if self.gaps else self.time

    def _open_until(self, now: Moment) -> None:
        if now[1] - self._open[-1].end > MOST_UNSEEN_INTERVALS * self._scene.interval:
            self._open.append(Tally(self._scene, now, *self._bounds(now[1])))
        while now[1] >= (start := self._open[-1].end):
            end = self._bounds(start)[1]
            self._open.append(Tally(self._scene, now if now[1] < end else (self._frame, start), start, end))

    def _bounds(self, time: float) -> tuple[float, float]:
        """The start and end of the interval that holds a time."""
        length, phase = self._scene.interval, 0.0
        if self._clock is not None:
            local = self._clock.at(time if length > _HOUR else 0).replace(tzinfo=None)
            midnight = local.replace(hour=0, minute=0, second=0, microsecond=0)
            phase = (local - midnight).total_seconds()
            if length > _HOUR:  # Such an interval is an hour longer or shorter when the clocks change.
                first = midnight + timedelta(seconds=phase // length * length)
                start, end = map(self._clock.seconds_of, (first, first + timedelta(seconds=length)))
                return round(start, DECIMALS), round(end, DECIMALS)
        index = floor(round((time + phase) / length, _BOUND_DECIMALS - 1))
        return round(index * length - phase, _BOUND_DECIMALS), round((index + 1) * length - phase, _BOUND_DECIMALS)

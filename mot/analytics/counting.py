"""Events, totals and visits from a stream of tracks, in memory that does not grow with its length."""

from bisect import insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from math import inf
from operator import itemgetter

import numpy as np

from mot.analytics.classes import name_of
from mot.analytics.intervals import Intervals
from mot.analytics.passages import Moment, Stay
from mot.analytics.sightings import Sighting, sightings_of, table_sightings
from mot.analytics.targets import Target
from mot.analytics.totals import Event, Record, Total, Visit
from mot.analytics.track_events import track_events
from mot.io.clock import Clock
from mot.io.scene.places import Flow, Line, Scene, Zone
from mot.io.tables.table import DEFAULT_FPS, BoxTable
from mot.records import GroundTracks, TrackEvent, Tracks
from mot.site.speedometer import Speedometer
from mot.storage.state import Stateful

_RECOGNITION_SECONDS = 3.0  # The least that a live count gives the tracker to recognise a newcomer.

_Certainty = tuple[float, int, int]
"""When a record became certain: the time, then 1 and the ID if that was by the end of a track, or else 0 and 0."""


class _StoredLine(Line, Stateful, tag="counter.line"):
    """A line that can go into a checkpoint."""


class _StoredZone(Zone, Stateful, tag="counter.zone"):
    """A zone that can go into a checkpoint."""


class _StoredFlow(Flow, Stateful, tag="counter.flow"):
    """A flow that can go into a checkpoint."""


class _StoredScene(Scene, Stateful, tag="counter.scene"):
    """A scene that can go into a checkpoint."""


class Counter(Stateful, tag="counter"):
    """Counts in a scene whose classes are numbers. Call `update` for every frame in order, then `finish`.

    An event is reported once it is certain, and dated when it happened. So that late events still fall in their own
    interval, an interval's totals follow `scene.patience` seconds after its end.

    Unless it `is_live`, all that happens while a target is hidden waits until that target comes back or ends. The
    records are then those of the finished tracks, in the same order, however late the tracker tells of an end. Events
    also wait for `scene.patience`, and take the class that their track has by then.
    """

    def __init__(
        self,
        scene: Scene,
        *,
        fps: float = DEFAULT_FPS,
        clock: Clock | None = None,
        class_names: Mapping[int, str] | None = None,
        is_live: bool = False,
    ) -> None:
        self.scene = replace(
            _StoredScene(**vars(scene)),
            lines=[_StoredLine(**vars(line)) for line in scene.lines],
            zones=[_StoredZone(**vars(zone)) for zone in scene.zones],
            flows=[_StoredFlow(**vars(flow)) for flow in scene.flows],
        )
        self.clock, self.class_names, self.is_live = clock, dict(class_names or {}), is_live
        self.intervals = Intervals(self.scene, clock, 1 / fps)
        self._delay = scene.patience + max((zone.min_dwell for zone in scene.zones), default=0.0)
        self._targets: dict[int, Target] = {}
        self._waiting: list[tuple[_Certainty, Event | Visit]] = []

    def update(
        self,
        frame_number: int,
        timestamp: float,
        tracks: Tracks | GroundTracks,
        events: Sequence[TrackEvent] | None = None,
    ) -> list[Record]:
        """Take one frame's tracks and the tracker's `events`. Returns the records that have become certain.

        Where there are no `events` to be had, a track ends once it has been unseen for `scene.patience`.
        """
        return self.advance(int(frame_number), float(timestamp), sightings_of(self.scene, tracks), events)

    def advance(
        self, number: int, timestamp: float, sightings: list[Sighting], events: Sequence[TrackEvent] | None
    ) -> list[Record]:
        """`update`, for tracks that have been placed in the scene already."""
        time = self.intervals.time_of(timestamp)
        ended = self._listen(events) if events else ()
        if len(self._targets) > len(sightings) or events is None:
            self._end(
                [t for t in self._targets.values() if not t.is_told and t.last_seen[1] < time - self.scene.patience]
            )
        self.intervals.add_frame((number, time), self._observe(sightings, (number, time), events is not None))
        if ended:
            self._end([self._targets[identity] for identity in sorted(ended) if identity in self._targets])
        settled = inf if self.is_live or events is None else time - self.scene.patience
        if self.intervals.next_end > time and not (self._waiting and self._waiting[0][0][0] <= settled):
            return []
        hidden = () if self.is_live else (target.last_seen[1] for target in self._targets.values() if target.is_told)
        return self._report(min([settled, *hidden]), time)

    def wait_until(self, time: float) -> list[Record]:
        """A live source has given no frame since the last update. Returns the totals that are due all the same."""
        self.intervals.miss_until(time)
        if self.intervals.next_end > time - self._delay:
            return []
        self._end(list(self._targets.values()))  # The tracker ends them too, but can say so only with its next frame.
        return self._report(inf, time)

    def end_tracks(self) -> list[Record]:
        """End every track, as when a live source is left."""
        self._end(list(self._targets.values()))
        return self._report(inf, self.intervals.time)

    def finish(self) -> list[Record]:
        """End every track, and close the remaining intervals."""
        return [*self.end_tracks(), *map(self._named_total, self.intervals.finish())]

    def totals_so_far(self) -> list[Record]:
        """Those that `finish` would give once no track is left. Counting can go on."""
        return [*map(self._named_total, deepcopy(self.intervals).finish())]

    @property
    def targets(self) -> Mapping[int, Target]:
        """The tracks that have not ended, by their IDs."""
        return self._targets

    def named_visit(self, visit: Visit) -> Visit:
        """With its class's name, and its times by the clock."""
        name = name_of(visit.class_id, self.class_names)
        return replace(visit, class_name=name, first_at=self._at(visit.first_time), last_at=self._at(visit.last_time))

    def summary(self) -> list[Total]:
        """The totals of the whole run so far."""
        return [self._named_total(total) for total in self.intervals.summary()]

    def _observe(self, sightings: list[Sighting], now: Moment, is_told: bool) -> list[int] | None:
        """Returns the number of targets in each zone, if there are any."""
        if not sightings:
            return None
        occupancies = [0] * len(self.scene.zones)
        for sighting in sightings:
            target = self._targets.get(sighting[0]) or self._start(sighting, now)
            target.is_told = is_told
            if self.is_live and target.stays:
                self._stop_waiting(target)
            if target.class_id != sighting[1]:
                self._reclassify(target.id, sighting[1], since=now[1] - self.scene.patience)
            if events := target.move(self.scene, sighting, now, occupancies):
                self._hold((now[1], 0, 0), events)
        return occupancies if any(occupancies) else None

    def _reclassify(self, identity: int, class_id: int, since: float) -> None:
        for row, (key, event) in enumerate(self._waiting):
            if isinstance(event, Event) and event.id == identity and key[0] >= since:
                self._waiting[row] = (key, replace(event, class_id=class_id))

    def _start(self, sighting: Sighting, now: Moment) -> Target:
        """A live entry cannot be taken back, so it waits if the newcomer may be a target that is hidden in the zone."""
        target = Target(sighting[0], sighting[1], now, now)
        hidden = [
            other for other in self._targets.values() if other.is_told and other.last_seen[1] < self.intervals.time
        ]
        for zone, distance in zip(self.scene.zones, sighting[4][2 * len(self.scene.lines) :], strict=True):
            is_counted = distance == 0 and (not zone.classes or target.class_id in zone.classes)
            if self.is_live and is_counted and any(zone.name in other.stays for other in hidden):
                wait = min(self.scene.patience, zone.loiter or inf)  # Any longer, and its interval may be over.
                target.stays[zone.name] = Stay(now, now, max(zone.min_dwell, wait, _RECOGNITION_SECONDS))
        self._targets[target.id] = target
        return target

    def _stop_waiting(self, newcomer: Target) -> None:
        """Its entry is certain once all who were hidden in the zone as it came have come back or ended."""
        for zone in self.scene.zones:
            if (stay := newcomer.stays.get(zone.name)) and stay.wait > zone.min_dwell:
                hidden = (other for other in self._targets.values() if other.last_seen < newcomer.first_seen)
                if not any(zone.name in other.stays for other in hidden):
                    stay.wait = zone.min_dwell

    def _listen(self, events: Sequence[TrackEvent]) -> set[int]:
        """Follow the changes of IDs. Returns those that have ended."""
        ended = {event.id for event in events if event.kind == "end"}
        changes = [
            (event.id, event.former_id) for event in events if event.kind == "change" and event.former_id is not None
        ]
        while changes:
            pair = changes.pop(0)
            if pair[::-1] in changes:
                changes.remove((pair[1], pair[0]))
            self._change(*pair, ended)
        return ended

    def _change(self, one: int, other: int, ended: set[int]) -> None:
        """Two IDs have changed places. They are one target if either is gone, or if they were never seen together."""
        known = [self._targets[identity] for identity in (one, other) if identity in self._targets]
        known.sort(key=lambda target: (target.id in ended, target.first_seen))
        if len(known) == 1:
            self._change_alone(known[0], other if known[0].id == one else one, ended)
        elif known and (known[1].id in ended or known[0].last_seen < known[1].first_seen):
            flows, repeated = known[0].absorb(self.scene, self._targets.pop(known[1].id))
            self._rename(known[1].id, known[0].id, repeated)
            self._hold((known[0].last_seen[1], 0, 0), flows)
        elif known:
            known[0].exchange(known[1])

    def _change_alone(self, target: Target, identity: int, ended: set[int]) -> None:
        """The other ID has never been counted. A hidden target that it turns out to be simply keeps its own."""
        former = target.id
        if former in ended or (identity not in ended and target.last_seen[1] == self.intervals.time):
            target.id, target.former_ids = identity, target.former_ids + [former] * (former in ended)
            self._targets[identity] = self._targets.pop(former)
            self._rename(former, identity, set())

    def _rename(self, former: int, identity: int, repeated: set[tuple[str, str]]) -> None:
        """Give an ID's waiting events to another, but for the latest of each that is `repeated`."""
        for row, (key, event) in reversed(list(enumerate(self._waiting))):
            if isinstance(event, Event) and event.id == former:
                is_repeated = (event.event, event.name) in repeated
                repeated.discard((event.event, event.name))
                self._waiting[row : row + 1] = [] if is_repeated else [(key, replace(event, id=identity))]

    def _end(self, targets: list[Target]) -> None:
        for target in targets:
            del self._targets[target.id]
            self._hold((target.last_seen[1], 1, target.id), [*target.end(self.scene), target.visit()])

    def _hold(self, key: _Certainty, records: Sequence[Event | Visit]) -> None:
        for record in records:
            insort(self._waiting, (key, record), key=itemgetter(0))

    def _report(self, settled: float, time: float) -> list[Record]:
        """What was certain by the time `settled`, and the intervals that are over."""
        records: list[Record] = []
        done = 0
        for key, record in self._waiting:
            if key >= (settled, 1):
                break
            records += map(self._named_total, self.intervals.close(key[0] - self._delay))
            records.append(self._counted(record, key[0] - self._delay))
            done += 1
        del self._waiting[:done]
        return [*records, *map(self._named_total, self.intervals.close(min(settled, time) - self._delay))]

    def _counted(self, record: Event | Visit, horizon: float) -> Event | Visit:
        if isinstance(record, Visit):
            return self.named_visit(record)
        event = self.intervals.add_event(record, horizon)
        return replace(event, class_name=name_of(event.class_id, self.class_names), at=self._at(event.time))

    def _named_total(self, total: Total) -> Total:
        by_name: dict[str, int] = {}
        for number, count in (total.by_class or {}).items():
            name = name_of(number, self.class_names)
            by_name[name] = by_name.get(name, 0) + count
        names = None if total.by_class is None else by_name
        return replace(total, by_class_name=names, start_at=self._at(total.start), end_at=self._at(total.end))

    def _at(self, time: float) -> str | None:
        return self.clock.text(time) if self.clock else None


def recorded_frames(
    table: BoxTable, times: Iterable[tuple[int, float]], speedometer: Speedometer | None = None
) -> Iterator[tuple[int, float, Tracks]]:
    """Each frame's number, time and tracks. `times` has the number and time of every frame, empty ones too."""
    nobody = Tracks.empty()
    occupied = set(np.unique(table.frame).tolist())
    for number, timestamp in times:
        tracks = table.tracks(number) if number in occupied else nobody
        yield number, timestamp, speedometer.locate(tracks, timestamp) if speedometer else tracks


def replay(
    counter: Counter, table: BoxTable, times: Iterable[tuple[int, float]], speedometer: Speedometer | None = None
) -> Iterator[Record]:
    """Count recorded tracks to their end."""
    told = track_events(table)[::-1]
    for number, time, sightings in _recorded_sightings(counter.scene, table, times, speedometer):
        events: list[TrackEvent] = []
        while told and told[-1][0] <= number:
            events += told.pop()[1]
        if records := counter.advance(number, time, sightings, events):
            yield from records
    yield from counter.finish()


def _recorded_sightings(
    scene: Scene, table: BoxTable, times: Iterable[tuple[int, float]], speedometer: Speedometer | None
) -> Iterator[tuple[int, float, list[Sighting]]]:
    if speedometer is not None:
        for number, time, tracks in recorded_frames(table, times, speedometer):
            yield number, time, sightings_of(scene, tracks)
        return
    occupied, nobody = table_sightings(scene, table), list[Sighting]()
    upcoming: float = 0
    for number, time in times:
        while upcoming < number:
            upcoming, sightings = next(occupied, (inf, nobody))
        yield number, time, sightings if upcoming == number else nobody

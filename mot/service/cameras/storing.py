"""A camera's steps as rows of the store."""

import json
import logging
import uuid
from collections.abc import Iterator
from typing import Any

from mot.analytics.answers.tables import FORMAT_VERSION
from mot.analytics.history.rows import total_row
from mot.analytics.totals import DECIMALS, Event, Total, Visit
from mot.database.reading import Reader
from mot.database.writer import Change, Writer
from mot.runs.loop.step import Step
from mot.service.cameras.memory import Memory
from mot.service.cameras.producer import Outage
from mot.service.cameras.session import Watched
from mot.service.cameras.trails import Trails
from mot.service.settings import CameraSettings

NOT_RUNNING = "the service was not running"

_HEARTBEAT = 70.0  # Seconds after which a camera says that it is still there. Counts by the minute say so sooner.
_COUNTED = ("crossings", "entries", "exits", "lost", "trips")
_log = logging.getLogger(__name__)


class StoreSink:
    """Each step's rows are stored together with the camera's progress, so a crash loses both or neither."""

    def __init__(self, camera: CameraSettings, memory: Memory, writer: Writer, reader: Reader) -> None:
        self._camera, self._memory, self._writer = camera, memory, writer
        self._trails, self._learned = Trails(memory, reader), memory.learned
        earlier = reader.row_of("cameras", camera.name)
        self._first_unix = earlier["first_unix"] if earlier else memory.clock.start
        self._is_up: bool | None = None
        self._reason: str | None = None
        self._saved_at = memory.known_until
        self._opening = list(self._begin_outage(NOT_RUNNING)) if earlier and memory.outage is None else []

    def open(self) -> None:
        changes, self._opening = self._opening, []
        self._writer.submit([*changes, self._camera_row(), self._memory.progress()])

    def write(self, step: Step[Watched]) -> None:
        memory, changes = self._memory, list[Change]()
        if step.result is not None:
            changes += self._of_frame(step, step.result)
        changes += self._of_records(step)
        if isinstance(step, Outage):
            changes += self._of_outage(step)
        if memory.learned is not self._learned and memory.learned is not None:
            self._learned = memory.learned
            changes.append(Change("learned", {"camera": memory.name, "state": memory.learned}))
        memory.known_until = max(memory.known_until, step.timestamp)
        if changes or step.timestamp - self._saved_at >= _HEARTBEAT:
            self._saved_at = step.timestamp
            self._writer.submit([*changes, memory.progress()], can_wait=all(map(_tells_of_nobody, changes)))

    def close(self) -> None:
        changes, self._is_up = list(self._begin_outage(NOT_RUNNING)) if self._is_up else [], None
        self._writer.submit([*changes, self._memory.progress()])

    def _of_frame(self, step: Step[Watched], watched: Watched) -> Iterator[Change]:
        counter, now = self._memory.counter, (step.number, step.timestamp)
        assert counter is not None
        if not self._is_up:
            _log.info(f"{self._memory.name}: is up")
            self._is_up, self._reason = True, None
            yield from (*self._end_outage(step.timestamp), self._camera_row(), self._event("up", *now))
        if watched.has_moved:
            yield self._event("moved", *now)
        for visit in self._trails.start(counter):
            yield self._event("start", visit.first_frame, visit.first_time, **_who(visit))
        self._trails.follow(watched, counter)
        yield from self._trails.due(counter, step.timestamp)

    def _of_records(self, step: Step[Watched]) -> Iterator[Change]:
        memory, visits = self._memory, [record for record in step.records if isinstance(record, Visit)]
        for visit, heir, rows in self._trails.recognised(memory.counter, visits):
            yield from (*rows, self._event("end", step.number, step.timestamp, **_who(visit), same_as=heir))
        for record in step.records:
            if isinstance(record, Event):
                yield self._event(**vars(record))
            elif isinstance(record, Total):
                times = {"start_unix": memory.unix(record.start), "end_unix": memory.unix(record.end)}
                yield Change("counts", {"camera": memory.name, "series": memory.series, **total_row(record), **times})
            else:
                yield from self._trails.end(record)
                yield self._event("end", record.last_frame, record.last_time, **_who(record), dwell=record.duration)

    def _of_outage(self, step: Outage) -> Iterator[Change]:
        if step.reason != self._reason:
            _log.warning(f"{self._memory.name}: is down: {step.reason}; it is tried again until it works")
            self._reason = step.reason
        if self._is_up is False:
            return
        if self._is_up is None and self._memory.outage is not None:  # What went before was the service's own absence.
            self._memory.known_until = step.timestamp
        self._is_up, began = False, self._memory.known_until
        yield from (*self._end_outage(began), *self._begin_outage(step.reason))
        yield self._event("down", step.number, began, reason=step.reason)

    def _begin_outage(self, reason: str) -> Iterator[Change]:
        memory = self._memory
        start = {"start_at": memory.clock.text(memory.known_until), "start_unix": memory.unix(memory.known_until)}
        memory.outage = {"camera": memory.name, "reason": reason, **start}
        yield Change("outages", memory.outage)

    def _end_outage(self, time: float) -> Iterator[Change]:
        memory = self._memory
        if memory.outage is not None:
            yield Change("outages", memory.outage | {"end_at": memory.clock.text(time), "end_unix": memory.unix(time)})
        memory.outage = None

    def _event(self, event: str, frame: int, time: float, **details: Any) -> Change:
        memory, time = self._memory, round(time, DECIMALS)
        row = {"uid": uuid.uuid4().hex, "camera": memory.name, "frame": frame, "time": time, "event": event, **details}
        return Change(
            "events", row | {"version": FORMAT_VERSION, "at": memory.clock.text(time), "unix": memory.unix(time)}
        )

    def _camera_row(self) -> Change:
        (width, height), scene = self._memory.size or (None, None), json.dumps(self._camera.scene.as_dict())
        row = {"camera": self._memory.name, "first_unix": self._first_unix, "timezone": self._camera.tracking.timezone}
        return Change("cameras", row | {"width": width, "height": height, "scene": scene})


def _tells_of_nobody(change: Change) -> bool:
    row = change.row
    return change.table == "counts" and row["seen"] == 1 and not any(row[name] for name in _COUNTED)


def _who(visit: Visit) -> dict[str, Any]:
    return {"id": visit.id, "class_id": visit.class_id, "class_name": visit.class_name}

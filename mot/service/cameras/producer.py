"""One camera as the producer of a run that never ends: whatever fails is tried again."""

import json
import time
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import dataclass, replace

from mot.analytics.counting import Counter
from mot.analytics.totals import Record
from mot.errors import MotError, cause_of
from mot.io.scene.places import Scene
from mot.io.scene.reader import fits_the_clock
from mot.io.sources.base import Position
from mot.io.sources.live.source import Live
from mot.io.sources.live.threads import start_thread
from mot.runs.loop.step import Step, Steps, Write
from mot.runs.stopping import Stop
from mot.service.cameras.detectors import Models
from mot.service.cameras.load import Load
from mot.service.cameras.memory import Memory
from mot.service.cameras.session import Session, Watched
from mot.service.cameras.source import open_camera
from mot.service.secrets import Secrets
from mot.service.settings import CameraSettings

_POLL_SECONDS = 0.1
_FIRST_RETRY, _LONGEST_RETRY = 0.5, 8.0  # Seconds.
_FIRST_SAVE, _RAREST_SAVE = 10.0, 3600.0  # Seconds between two saves of what is learned.
_LONGEST_PAUSE = 86400.0  # Seconds. After a longer one, the intervals that were missed get no rows.
_CLOCK_SET_BACK = 5.0  # Seconds.


@dataclass(frozen=True)
class Outage(Step[Watched]):
    """The camera gives no frames, for this `reason`."""

    reason: str = ""


@dataclass(frozen=True)
class Shared:
    """What all the cameras of a service use."""

    models: Models
    load: Load
    secrets: Secrets


class CameraProducer:
    """`scene` has numbers for its classes, and `class_names` their names."""

    def __init__(
        self, camera: CameraSettings, scene: Scene, class_names: Mapping[int, str], memory: Memory, shared: Shared
    ) -> None:
        self._camera, self._names, self._memory, self._shared = camera, class_names, memory, shared
        self._scene = replace(scene, align="clock") if fits_the_clock(scene.interval) else scene
        self._counted = json.dumps([self._scene.as_dict(), list(class_names.items()), camera.tracking.timezone])
        self._session: Session | None = None
        self._reason: str | None = None
        self._save_after, self._saved_at, self._saved_id = _FIRST_SAVE, time.monotonic(), memory.highest_id

    def interrupt(self) -> None:
        if (session := self._session) is not None:
            session.source.interrupt()

    def steps(self, stop: Stop, write: Write[Watched]) -> Steps[Watched]:
        pause = _FIRST_RETRY
        yield self._without_frame(self._end_tracks())
        while not stop.is_requested:
            began = time.monotonic()
            try:
                yield from self._attempt(stop, write)
                self._reason = "its stream has ended"
            except Exception as error:  # Whatever goes wrong with one camera must not stop the others.
                self._reason = self._shared.secrets.hidden_in(cause_of(error)).encode(errors="replace").decode()
                if not isinstance(error, MotError | OSError):
                    self._memory.learned = None
            has_worked = time.monotonic() - began > _LONGEST_RETRY
            pause = _FIRST_RETRY if has_worked else min(2 * pause, _LONGEST_RETRY)
            retry_at = time.monotonic() + pause
            while not stop.is_requested and time.monotonic() < retry_at:
                yield self._outage(self._reason)
                time.sleep(_POLL_SECONDS)
        yield self._without_frame(self._end_tracks())

    def finish(self) -> Step[Watched]:
        """The totals of the intervals that have begun. The camera's own counter goes on with them after a restart."""
        return self._without_frame(self._memory.counter.totals_so_far() if self._memory.counter else [])

    def _attempt(self, stop: Stop, write: Write[Watched]) -> Steps[Watched]:
        opening = _opened_elsewhere(self._camera)
        while not wait([opening], _POLL_SECONDS).done:
            if stop.is_requested:
                return
            if self._reason is not None:
                yield self._outage(self._reason)
        live, memory, shared = opening.result(), self._memory, self._shared
        yield from self._fit_counter(live.fps)
        session = self._session = Session(self._camera, self._scene, live, memory, shared.models, shared.load)
        has_frames = False
        with closing(session.frames(lambda _: write(self._outage("its connection was lost")))) as frames:
            for watched in frames:
                has_frames, step = True, self._step(watched)
                self._save_learned(session)
                yield step
                if stop.is_requested:
                    break
        if has_frames and stop.is_requested:
            memory.learned = session.learned()

    def _fit_counter(self, fps: float) -> Steps[Watched]:
        """The counter goes on, unless the scene has changed, the clock was set back, or days have passed."""
        memory = self._memory
        pause = memory.now() - memory.known_until
        is_fit = memory.counted == self._counted and -_CLOCK_SET_BACK <= pause <= _LONGEST_PAUSE
        if memory.counter is not None and not is_fit:
            records, memory.counter = memory.counter.finish(), None
            yield self._without_frame(records)
        if memory.counter is None:
            start = memory.clock.start + (int(pause) - 1 if pause < -_CLOCK_SET_BACK else 0)
            memory.clock = replace(memory.clock, start=start, zone=self._camera.tracking.timezone)
            memory.counter = Counter(self._scene, fps=fps, clock=memory.clock, class_names=self._names, is_live=True)
            memory.counted, memory.series = self._counted, round(time.time(), 3)
        memory.counter.intervals.period = 1 / fps

    def _step(self, watched: Watched) -> Step[Watched]:
        frame, memory = watched.frame, self._memory
        assert memory.counter is not None
        records = memory.counter.update(frame.number, frame.timestamp, watched.counted, frame.events)
        memory.position = Position(frame.number, frame.timestamp)
        memory.highest_id = max(memory.highest_id, frame.highest_id)
        return Step(frame.number, frame.timestamp, records, watched, frame.highest_id)

    def _save_learned(self, session: Session) -> None:
        """Often at first and then seldom, and only hourly while nobody comes, since the state is large."""
        memory, elapsed = self._memory, time.monotonic() - self._saved_at
        if elapsed >= (self._save_after if memory.highest_id > self._saved_id else _RAREST_SAVE):
            memory.learned, self._save_after = session.learned(), min(2 * self._save_after, _RAREST_SAVE)
            self._saved_at, self._saved_id = time.monotonic(), memory.highest_id

    def _outage(self, reason: str) -> Outage:
        memory, records = self._memory, self._end_tracks()
        now = max(memory.now(), memory.known_until)
        if memory.counter is not None and now - memory.known_until <= _LONGEST_PAUSE:
            records += memory.counter.wait_until(now)
        elif memory.counter is not None:
            records, memory.counter = [*records, *memory.counter.finish()], None
        return Outage(memory.position.number, now, records, reason=reason)

    def _end_tracks(self) -> list[Record]:
        return self._memory.counter.end_tracks() if self._memory.counter else []

    def _without_frame(self, records: list[Record]) -> Step[Watched]:
        return Step(self._memory.position.number, self._memory.known_until, records)


def _opened_elsewhere(camera: CameraSettings) -> Future[Live]:
    """Connecting can take many seconds, and cannot be broken off."""
    future: Future[Live] = Future()

    def connect() -> None:
        try:
            future.set_result(open_camera(camera))
        except Exception as error:
            future.set_exception(error)

    start_thread(connect, "mot-connect")
    return future

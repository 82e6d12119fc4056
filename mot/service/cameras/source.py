"""A camera's frames on this machine's clock, each taken when a core is free."""

import math
import time
from collections.abc import Callable
from contextlib import closing

from mot.errors import MotError
from mot.io.sources.base import Frames, LazyFrames, LazySourceFrame, Position, Source, converted
from mot.io.sources.live.receiver import LiveSettings
from mot.io.sources.live.replay import Replay
from mot.io.sources.live.source import Live
from mot.io.sources.opening import open_source
from mot.runs.loop.resuming import after_pause
from mot.service.cameras.load import Load
from mot.service.settings import CameraSettings

# Frames may wait longer than in `mot track`, which leaves time to scan less often before one is dropped.
_PATIENT = LiveSettings(stale_frame_age=0.7, stale_packet_age=1.5, max_waiting_frames=3)
_SPEEDING_UP, _SLOWING_DOWN = 0.002, 0.05  # Seconds a second, by which a camera's clock is brought to ours.
_TOLERANCE, _SEGMENT_TOLERANCE = 1.0, 30.0  # Seconds.
_MOST_SLOWING = 0.9
_CLOCK_SET = 5.0  # Seconds by which this machine's clock may jump unnoticed.
_LONGEST_BACKLOG = 100  # Frames.


def open_camera(camera: CameraSettings) -> Live:
    """Not yet turned. A recording plays as if it were a camera."""
    source = open_source(camera.source, camera.tracking.fps, verify_tls=camera.tracking.verify_tls)
    live = source if isinstance(source, Live) else Replay(source)
    live.name, live.settings = camera.name, _PATIENT
    return live


class WatchedSource(Source):
    """Times count from `origin`, in seconds since 1970. They step as the camera's do, but never drift from ours.

    `on_lap` is called before the first frame of a recording that has begun again. `waited` is the seconds from the
    latest frame's arrival to its turn.
    """

    is_live = ends_tracks_at_gaps = True

    def __init__(self, live: Live, origin: float, load: Load) -> None:
        self.name, self.fps, self.size, self.pixels = live.name, live.fps, live.size, live.pixels
        self._live, self._load = live, load
        self._boot = time.time() - time.monotonic()
        self._origin = origin - self._boot
        self.on_lap: Callable[[], None] = lambda: None
        self.waited, self._is_anchored = 0.0, False

    def interrupt(self) -> None:
        self._live.interrupt()

    def call_in_outages(self, listener: Callable[[float], None]) -> None:
        """Silence alone is no outage, since a playlist is silent between its segments."""

        def listen(_: float) -> None:
            if not self._live.is_connected:
                self._is_anchored = False
                listener(time.monotonic() - self._origin)

        self._live.call_in_outages(listen)

    def frames_after(self, position: Position) -> Frames:
        return converted(self.lazy_frames_after(position))

    def lazy_frames_after(self, position: Position) -> LazyFrames:
        laps = self._live.laps
        with closing(self._on_our_clock(position)) as frames:
            for frame in frames:
                if abs(time.time() - time.monotonic() - self._boot) > _CLOCK_SET:
                    raise MotError("this machine's clock was set, or the machine slept")
                if self._live.laps != laps:
                    laps = self._live.laps
                    self.on_lap()
                with self._load.turn():
                    self.waited = time.monotonic() - self._live.due_at
                    self._load.note(self.name, self.waited)
                    yield frame

    def _on_our_clock(self, latest: Position) -> LazyFrames:
        """The quickest frames set the clock, since the others were held up. What piled up in connecting is left out."""
        before: LazySourceFrame | None = None
        came_before, skipped = -math.inf, 0
        with closing(self._live.lazy_frames_after(Position())) as frames:
            for frame in frames:
                came, step = self._live.due_at - self._origin, frame.timestamp - before.timestamp if before else 0.0
                if before is not None and self._is_anchored:
                    step += self._correction(came - latest.timestamp - step, step)
                    latest = Position(latest.number + frame.number - before.number, latest.timestamp + step)
                elif (skipped and came - came_before > step / 2) or skipped > _LONGEST_BACKLOG:
                    latest = after_pause(latest, max(came - latest.timestamp, 1 / self.fps), self.fps)
                    self._is_anchored, skipped = True, 0
                else:
                    skipped += 1
                before, came_before = frame, came
                if self._is_anchored:
                    yield frame._replace(number=latest.number, timestamp=latest.timestamp)

    def _correction(self, error: float, step: float) -> float:
        """Gentle, unless the camera's clock is so far from ours that it must run at another rate."""
        tolerance = _SEGMENT_TOLERANCE if self._live.is_segmented else _TOLERANCE
        excess = error - min(max(error, -tolerance), tolerance)
        return max(min(max(error, -_SLOWING_DOWN * step), _SPEEDING_UP * step) + excess, -_MOST_SLOWING * step)

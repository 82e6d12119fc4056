"""A camera or stream as a source: it never falls far behind, and reconnects."""

import logging
import time
import weakref
from collections.abc import Callable

from mot.io.sources.base import LONGEST_BRIDGED_GAP, Frames, LazyFrames, LazySourceFrame, Position, Source, converted
from mot.io.sources.live.connections import Connection
from mot.io.sources.live.feed import Feed
from mot.io.sources.live.receiver import LiveSettings, Receiver
from mot.io.tables.table import DEFAULT_FPS

_log = logging.getLogger(__name__)


class Live(Source):
    """Frames as they fall due. Stale ones are dropped and counted in `dropped`; they keep their numbers.

    `due_at` is when the latest frame was there to be taken, by `time.monotonic`.
    `laps` counts the times that a recording has begun again.
    """

    is_live = ends_tracks_at_gaps = True
    is_segmented = False
    settings = LiveSettings()
    dropped, laps, due_at = 0, 0, 0.0
    _report_at = 0.0

    @property
    def is_connected(self) -> bool:
        return True

    def frames_after(self, position: Position) -> Frames:
        return converted(self.lazy_frames_after(position))

    def _drop(self, count: int) -> None:
        self.dropped += count
        if count and time.monotonic() >= self._report_at:
            _log.warning(f"{self.name}: tracking is behind; {self.dropped} stale frames dropped so far")
            self._report_at = time.monotonic() + self.settings.report_every


class LiveSource(Live):
    """Numbers and times run on through an outage. `feed` has the first connection, which the caller made."""

    def __init__(
        self,
        name: str,
        feed: Feed,
        connect: Callable[[], Connection],
        fps: float | None = None,
        settings: LiveSettings | None = None,
    ) -> None:
        self.name, self.fps = name, fps or feed.connection.fps or DEFAULT_FPS
        self.size, self.pixels = feed.connection.size, feed.connection.pixels
        self.is_segmented = feed.connection.is_segmented
        self.connect, self.settings = connect, settings or LiveSettings()
        self._receiver: Receiver | None = None
        self._unused: Feed | None = feed
        weakref.finalize(self, feed.close)
        self._is_interrupted = False
        self._outage_listener: Callable[[float], None] = lambda time: None
        self._began_at: float | None = None

    @property
    def is_connected(self) -> bool:
        return self._receiver is None or self._receiver.is_connected

    def began_at(self) -> float | None:
        return self._began_at

    def call_in_outages(self, listener: Callable[[float], None]) -> None:
        self._outage_listener = listener

    def interrupt(self) -> None:
        self._is_interrupted = True

    def lazy_frames_after(self, position: Position) -> LazyFrames:
        feed, self._unused, self._is_interrupted = self._unused, None, False
        receiver = self._receiver = Receiver(self.name, feed, self.connect, position, self.fps, self.settings)
        last_number, delivered, self.dropped, self._report_at = None, 0, 0, 0.0
        latest_time, latest_came = position.timestamp, time.monotonic()
        try:
            while not self._is_interrupted and not receiver.is_finished:
                arrival = receiver.take()
                if arrival is None:
                    if (silence := time.monotonic() - latest_came) > LONGEST_BRIDGED_GAP:
                        self._outage_listener(latest_time + silence)
                    continue
                latest_time, latest_came = arrival.timestamp, min(arrival.fresh_at, time.monotonic())
                self.due_at = latest_came
                self._began_at = self._began_at or time.time() - (time.monotonic() - latest_came) - latest_time
                self._drop(0 if last_number is None else arrival.received - last_number - 1)
                last_number, delivered = arrival.received, delivered + 1
                yield LazySourceFrame(
                    arrival.number, arrival.timestamp, arrival.picture.convert, arrival.picture.planes
                )
        finally:
            receiver.stop()
            _log.info(f"{self.name}: dropped {self.dropped} stale frames of {self.dropped + delivered}")

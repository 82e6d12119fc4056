"""The thread that decodes a live stream, notices when its video is lost, and reconnects."""

import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass

from mot.errors import InputError
from mot.io.sources.base import Position
from mot.io.sources.live.clock import Arrival, LiveClock, Schedule
from mot.io.sources.live.connections import Connection, Packet, Picture
from mot.io.sources.live.feed import Feed
from mot.io.sources.live.threads import start_thread

_POLL_SECONDS = 0.05
_STOPPING_SECONDS = 1.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LiveSettings:
    """Times are in seconds. A stream in segments is late already, so its frames may wait `segment_slack` more."""

    stale_frame_age: float = 0.2
    stale_packet_age: float = 0.5
    segment_slack: float = 4.0
    max_waiting_frames: int = 16
    max_clock_jump: float = 2.0
    longest_silence: float = 5.0
    longest_wait_for_keyframe: float = 30.0
    first_retry: float = 0.25
    longest_retry: float = 8.0
    report_every: float = 60.0


class Receiver:
    """Starts at once, with `feed` if there is one. `is_finished` once a stream that ends has given its last frame."""

    def __init__(
        self,
        name: str,
        feed: Feed | None,
        connect: Callable[[], Connection],
        position: Position,
        fps: float,
        settings: LiveSettings,
    ) -> None:
        self._name, self._connect, self._settings = name, connect, settings
        self._clock, self._schedule = (
            LiveClock(position, fps, settings.max_clock_jump),
            Schedule(settings.max_clock_jump),
        )
        self._started, self._pause, self._is_lost = time.monotonic(), settings.first_retry, feed is None
        self._waiting: deque[Arrival] = deque(maxlen=settings.max_waiting_frames)
        self._news = threading.Condition()
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self.is_connected = feed is not None
        self._thread = start_thread(lambda: self._run(feed), "mot-receive")

    @property
    def is_finished(self) -> bool:
        return not self._thread.is_alive() and not self._waiting and self._failure is None

    def take(self) -> Arrival | None:
        """The oldest frame that is not stale, or else the newest. None if none comes soon."""
        with self._news:
            if not self._news.wait_for(lambda: self._waiting, _POLL_SECONDS):
                if self._failure is not None:
                    raise self._failure
                return None
            while len(self._waiting) > 1 and self._is_oldest_stale():
                self._waiting.popleft()
            self._news.notify()
            return self._waiting.popleft()

    def stop(self) -> None:
        self._stopping.set()
        if not sys.is_finalizing():
            self._thread.join(_STOPPING_SECONDS)  # An attempt to connect cannot be broken off, and is left behind.

    def _run(self, feed: Feed | None) -> None:
        try:
            feed = feed or self._reconnect()
            while feed is not None:
                received = self._clock.received
                with closing(feed):
                    self._decode(feed)
                if feed.connection.is_finished or self._stopping.is_set():
                    return
                if self._clock.received > received:
                    self._pause, self._is_lost = self._settings.first_retry, False
                feed = self._rest_of_playlist(feed) or self._reconnect()
        except Exception as error:
            self._failure = error

    def _rest_of_playlist(self, ended: Feed) -> Feed | None:
        """A playlist that is complete ends just as one that broke. Only asking again tells them apart."""
        if ended.has_ended and ended.connection.is_playlist and not ended.connection.is_last:
            with suppress(InputError):
                feed = Feed(self._connect())
                if feed.connection.is_last:
                    return feed
                feed.close()
        return None

    def _reconnect(self) -> Feed | None:
        """None if the run stops first."""
        if not self._is_lost:
            _log.warning(f"{self._name}: connection lost; reconnecting")
        self._is_lost, self.is_connected = True, False
        while not self._stopping.wait(self._pause):
            self._pause = min(2 * self._pause, self._settings.longest_retry)
            try:
                return Feed(self._connect())
            except InputError as error:
                if self._pause < self._settings.longest_retry:  # After that, a long outage would only fill the log.
                    _log.info(f"{error}; trying again in {self._pause:g} s")
        return None

    def _packets(self, feed: Feed) -> Iterator[Packet]:
        """Until the connection ends, or video is overdue whatever else arrives."""
        connected, is_first = time.monotonic(), True
        while not self._stopping.is_set():
            if received := feed.take(_POLL_SECONDS):
                if is_first and self._is_lost:
                    _log.info(f"{self._name}: reconnected")
                if is_first and not feed.connection.is_continuation:
                    self._clock.note_outage()
                is_first = False
                self._schedule.advance(received, feed.connection.is_segmented)
                yield received.packet
            elif (
                feed.has_ended or time.monotonic() > max(connected, self._schedule.due) + self._settings.longest_silence
            ):
                return

    def _decode(self, feed: Feed) -> None:
        """Until the packets end, or give no more pictures."""
        connection, settings = feed.connection, self._settings
        slack = settings.segment_slack if connection.is_segmented else 0.0
        is_skipping, fresh_at, giving_up = False, 0.0, time.monotonic() + settings.longest_wait_for_keyframe
        for packet in self._packets(feed):
            due = self._schedule.due
            fresh_at = max(due, self._started) + slack
            is_stale = time.monotonic() - fresh_at > settings.stale_packet_age
            is_skipping = is_stale or (is_skipping and not packet.is_keyframe)
            if is_skipping:
                self._clock.skip()
                giving_up = due + settings.longest_wait_for_keyframe
            elif pictures := connection.decode(packet.content):
                self.is_connected = True
                self._offer(pictures, fresh_at)
                giving_up = due + settings.longest_silence + settings.max_clock_jump
            elif due > giving_up:
                return
        if feed.has_ended and not is_skipping:
            self._offer(connection.flush(), fresh_at)

    def _offer(self, pictures: list[Picture], fresh_at: float) -> None:
        """A full queue loses its oldest frame, but only once that is stale."""
        for picture in pictures:
            with self._news:
                while len(self._waiting) == self._waiting.maxlen and not self._is_oldest_stale():
                    if self._stopping.is_set():
                        return
                    self._news.wait(_POLL_SECONDS)
                self._waiting.append(self._clock.stamp(picture, self._schedule.due, fresh_at))
                self._news.notify()

    def _is_oldest_stale(self) -> bool:
        return time.monotonic() - self._waiting[0].fresh_at > self._settings.stale_frame_age

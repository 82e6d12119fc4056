"""Sharing the cores among the cameras, and scanning less often when they do not suffice."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LoadSettings:
    """Times are in seconds.

    A camera is behind if every one of its frames in a `window` has waited for `standing_wait`. One long scan is no
    such queue. A frame that has waited for `urgent_wait` goes without its scan at once.
    """

    window: float = 0.5
    standing_wait: float = 0.06
    urgent_wait: float = 0.3
    longest_wait: float = 1.0
    shortest_interval: float = 0.1
    longest_interval: float = 0.8
    rise: float = 1.4
    fall: float = 1.15
    calm_before_fall: float = 2.0
    calm_before_all_clear: float = 60.0


class _Cores:
    """A semaphore that serves in order. Python's own lets a camera with frames waiting take its core straight back."""

    def __init__(self, count: int) -> None:
        self._free, self._lock = count, threading.Lock()
        self._queue: deque[threading.Lock] = deque()

    def acquire(self, seconds: float) -> bool:
        with self._lock:
            if self._free:
                self._free -= 1
                return True
            self._queue.append(ticket := threading.Lock())
            ticket.acquire()
        if ticket.acquire(timeout=seconds):
            return True
        with self._lock:
            if is_waiting := ticket in self._queue:
                self._queue.remove(ticket)
            return not is_waiting

    def release(self) -> None:
        with self._lock:
            if self._queue:
                self._queue.popleft().release()
            else:
                self._free += 1


class Load:
    """A frame is tracked in a `turn` on one of the `cores`.

    `scan_interval` is the least time between a camera's scans, or 0.
    """

    def __init__(
        self, cores: int, settings: LoadSettings | None = None, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._cores, self.settings, self._now = _Cores(cores), settings or LoadSettings(), now
        self.scan_interval, self.is_overloaded = 0.0, False
        self._lock, self._least_waits = threading.Lock(), dict[str, float]()
        self._judged_at = self._changed_at = now()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """A camera that hangs in its turn cannot keep the others from theirs."""
        has_core = self._cores.acquire(self.settings.longest_wait)
        try:
            yield
        finally:
            if has_core:
                self._cores.release()

    def note(self, camera: str, waited: float) -> None:
        """A frame gets its turn, so many seconds after it came."""
        with self._lock:
            self._least_waits[camera] = min(waited, self._least_waits.get(camera, math.inf))
            if (now := self._now()) - self._judged_at >= self.settings.window:
                self._judge(max(self._least_waits.values()) > self.settings.standing_wait, now)
                self._judged_at, self._least_waits = now, {}

    def _judge(self, is_behind: bool, now: float) -> None:
        settings, calm = self.settings, now - self._changed_at
        if is_behind:
            longer = max(self.scan_interval * settings.rise, settings.shortest_interval)
            self.scan_interval, self._changed_at = min(longer, settings.longest_interval), now
            if not self.is_overloaded:
                _log.warning("overloaded: every camera now scans less often, so that none need drop frames")
            self.is_overloaded = True
        elif self.scan_interval and calm >= settings.calm_before_fall:
            shorter = self.scan_interval / settings.fall
            self.scan_interval, self._changed_at = shorter if shorter >= settings.shortest_interval else 0.0, now
        elif self.is_overloaded and not self.scan_interval and calm >= settings.calm_before_all_clear:
            self.is_overloaded = False
            _log.info("no longer overloaded: the cameras scan as often as usual")

"""The site's moments: when they are, and which views belong to each.

Among recordings they are the first camera's frames, and every camera is waited for, so a run always gives the same
bytes. Before and after that camera's footage they come at its rate, but not where nobody has any.
Once a camera is live they follow the wall clock at the first camera's rate, and nobody is waited for for long.
"""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mot.errors import InputError
from mot.io.sources.base import Position
from mot.io.tables.table import DEFAULT_FPS
from mot.runs.loop.resuming import after_pause
from mot.runs.site.feeds import STALE_SECONDS, Feed
from mot.runs.stopping import Stop
from mot.site.records import View

_POLL_SECONDS = 0.003
_PATIENCE = 0.4  # Seconds that a live moment waits for a camera.
_START_PATIENCE = 5.0  # ... and that the first moment waits, once one live camera has sent a frame.
_MOST_BEHIND = 2.0  # Seconds. A live site that falls further behind skips moments.
_LEAST_GAP = 10.0  # Seconds without any footage that are skipped.
_SILENCE = 3.0  # Seconds without a frame after which a live camera is reported.
_log = logging.getLogger(__name__)


class Tick(NamedTuple):
    """Frame `number`, at `time`. `views` has each camera's nearest one, if it has any; `between` has the rest."""

    number: int
    time: float
    views: list[View]
    between: list[View]


class Clock:
    """It goes on after `position`. `epoch` is the monotonic time of the site's time 0.

    `is_empty` says whether the site has no target, so that a moment without views would change nothing.
    """

    def __init__(
        self, feeds: Sequence[Feed], stop: Stop, epoch: float, position: Position, is_empty: Callable[[], bool]
    ) -> None:
        self._feeds, self._stop, self._epoch, self._is_empty = feeds, stop, epoch, is_empty
        self._number, self._time = position.number, position.timestamp
        self._needed = self._time if self._number else min(feed.job.camera.offset for feed in feeds)
        self._heard: dict[str, float] = {}
        self._silent: set[str] = set()

    @property
    def is_live(self) -> bool:
        return any(feed.is_live for feed in self._feeds)

    @property
    def fps(self) -> float:
        return next((feed.fps for feed in self._feeds if feed.fps), DEFAULT_FPS)

    def start(self, pause: float) -> None:
        """Wait for the cameras to open. Raises if none does. `pause` is the seconds that a live site has missed."""
        feeds = self._feeds
        self._wait(
            lambda: all(feed.has_answered for feed in feeds) or any(feed.is_live and feed.views for feed in feeds)
        )
        deadline = time.monotonic() + _START_PATIENCE
        self._wait(lambda: all(feed.has_answered for feed in feeds) or time.monotonic() > deadline)
        if self._number == 0 and all(feed.error and not feed.views for feed in feeds):
            raise InputError(f"no camera works; {feeds[0].name}: {feeds[0].error}")
        resumed = after_pause(Position(self._number, self._time), pause, self.fps)
        self._number, self._time = resumed.number, resumed.timestamp
        ahead = feeds[0].job.camera.offset - min(feed.job.camera.offset for feed in feeds)
        if self._number == 0 and not self.is_live and ahead > STALE_SECONDS:
            feeds[0].lead = round(ahead * self.fps)

    def ticks(self) -> Iterator[Tick]:
        """Until every camera has ended, or a stop is requested."""
        period = 1 / self.fps
        while True:
            number, moment = self._next_live(period) if self.is_live else self._next_recorded(period)
            self._await_views(moment, moment + period / 2)
            if self._stop.is_requested or all(feed.has_ended and not feed.views for feed in self._feeds):
                return
            self._number, self._time = number, moment
            yield self._tick(period)

    def _next_recorded(self, period: float) -> tuple[int, float]:
        """The first camera's next frame. Where it has lost frames, or has ended, its rate stands in."""
        first = self._feeds[0]
        self._wait(lambda: bool(first.views) or first.has_ended)
        expected = self._time + period if self._number else first.job.camera.offset - first.lead * period
        skipped = self._moments_without_footage(expected, period)
        number, expected = self._number + 1 + skipped, expected + skipped * period
        if first.views and (first.lead + first.views[0].number <= number or first.views[0].time <= expected):
            return max(first.lead + first.views[0].number, number), first.views[0].time
        return number, expected

    def _moments_without_footage(self, start: float, period: float) -> int:
        """How many may be left out from the time `start` on."""
        if not self._is_empty():
            return 0
        self._wait(lambda: all(feed.views or feed.has_ended for feed in self._feeds))
        gap = min((feed.views[0].time for feed in self._feeds if feed.views), default=start) - start
        return round(gap / period) if gap > _LEAST_GAP else 0

    def _next_live(self, period: float) -> tuple[int, float]:
        behind = self._now() - self._time
        if self._number == 0:
            return 1, self._now()
        steps = math.floor(behind / period) if behind > _MOST_BEHIND + period else 1
        return self._number + steps, self._time + steps * period

    def _await_views(self, moment: float, until: float) -> None:
        self._needed = until
        if not self.is_live:
            self._wait(lambda: all(feed.has_reached(until) for feed in self._feeds))
            return
        awaited = [feed for feed in self._feeds if feed.name not in self._silent]
        self._wait(lambda: self._now() >= moment)
        self._wait(lambda: all(feed.has_reached(moment) for feed in awaited) or self._now() > moment + _PATIENCE)

    def _tick(self, period: float) -> Tick:
        tick = Tick(self._number, self._time, [], [])
        for feed in self._feeds:
            is_pacer = feed is self._feeds[0] and not self.is_live
            views = feed.take(math.nextafter(tick.time, math.inf) if is_pacer else tick.time + period / 2)
            nearest = min(views, key=lambda view: abs(view.time - tick.time), default=None)
            if nearest is not None and abs(nearest.time - tick.time) <= max(STALE_SECONDS, period):
                tick.views.append(nearest)
                views.remove(nearest)
            tick.between.extend(views)
            if feed.is_live and not feed.has_ended:
                self._watch(feed.name, nearest is not None)
        return tick

    def _watch(self, name: str, is_heard: bool) -> None:
        if is_heard and name in self._silent:
            _log.info(f"{name}: is back")
            self._silent.remove(name)
        self._heard[name] = self._time if is_heard else self._heard.get(name, self._time)
        if self._time - self._heard[name] > _SILENCE and name not in self._silent:
            _log.warning(f"{name}: has sent nothing for {_SILENCE:g} s; going on without it for now")
            self._silent.add(name)

    def _now(self) -> float:
        """The latest time of which every live camera could have sent a frame. One with a negative offset is late."""
        offsets = [feed.job.camera.offset for feed in self._feeds if feed.is_live]
        return time.monotonic() - self._epoch + min([0.0, *offsets])

    def _wait(self, condition: Callable[[], bool]) -> None:
        while True:
            for feed in self._feeds:
                feed.poll(self._needed)
            if condition() or self._stop.is_requested:
                return
            time.sleep(_POLL_SECONDS)

"""One camera's views on their way to the fusion, on the site's clock."""

import logging
import math
import time
from collections import deque
from dataclasses import replace
from typing import Any

from mot.io.tables.formats import ClassNames
from mot.runs.site.stretches import STRETCH_FRAMES, Job, Stretch
from mot.runs.site.workers import WorkerDiedError, Workers
from mot.site.records import View

STALE_SECONDS = 1.0
"""A view that is further than this from a moment says too little of it."""

_READ_AHEAD = 3 * STRETCH_FRAMES
_MOST_DEATHS = 3  # In a row. A recording that kills each worker that takes it has failed.
_RETRY_SECONDS = 2.0
_CLOCK_DRIFT = 0.01  # Seconds a second by which a live camera's delay may grow.
_SAVED = ("views", "fps", "length", "lead", "error", "has_ended", "_state")
_log = logging.getLogger(__name__)


class Feed:
    """`views` wait in order of time. Those before `start` on the site's clock are dropped.

    A live camera's clock is set by when its frames come: `epoch` is the monotonic time of the site's time 0.
    `lead` counts the site's moments before the first camera's first frame.
    """

    def __init__(self, job: Job, workers: Workers, start: float, epoch: float) -> None:
        self.job, self.name, self._workers, self._start, self._epoch = job, job.camera.name, workers, start, epoch
        self.views: deque[View] = deque()
        self.fps: float | None = job.camera.fps
        self.length: int | None = None
        self.class_names: ClassNames = ()
        self.error: str | None = None
        self.has_answered = self.has_ended = self.has_restarted = self.is_live = False
        self._state: dict[str, Any] | None = None
        self._futures: deque[Any] = deque()
        self._deaths, self._retry_at = 0, 0.0
        self._delay, self._heard = math.inf, 0.0
        self._number = self._skipped = self.lead = 0

    def poll(self, needed: float) -> None:
        """Take in what is done, and ask for more: enough to pass the time `needed`, and a little beyond."""
        while self._futures and self._futures[0].done():
            self._collect(self._futures.popleft())
        wants_more = self.is_live or len(self.views) < _READ_AHEAD or not self.has_reached(needed)
        # A live camera has its next request waiting, so that it never stands idle.
        room = 2 if self.is_live and self.error is None else 1
        if wants_more and len(self._futures) < room and not self.has_ended and time.monotonic() >= self._retry_at:
            self._futures.append(self._workers.submit(self.job, self._state))

    def has_reached(self, moment: float) -> bool:
        return self.has_ended or (bool(self.views) and self.views[-1].time >= moment)

    def take(self, until: float) -> list[View]:
        taken = []
        while self.views and self.views[0].time < until:
            taken.append(self.views.popleft())
        return taken

    def saved(self) -> dict[str, Any] | None:
        """All that a recording needs to carry on."""
        names, kept = self.class_names, {name: getattr(self, name) for name in _SAVED}
        return None if self.is_live else kept | {"class_names": dict(names) if hasattr(names, "keys") else list(names)}

    def restore(self, saved: dict[str, Any] | None, size: tuple[int, int] | None) -> None:
        vars(self).update(saved or {})
        self.job, self.has_answered = replace(self.job, size=size), self.has_ended or self._state is not None

    def pass_over(self, until: float) -> None:
        """Drop the views before a time, also those that are yet to come."""
        self._start = until
        self.take(until)

    def _collect(self, future: Any) -> None:
        try:
            stretch, self._deaths = self._workers.result(future), 0
        except WorkerDiedError as error:
            self._deaths += 1
            if not self.is_live and self._deaths < _MOST_DEATHS:
                _log.warning(f"{self.name}: {error}; carrying on with a new one")
                return
            stretch = Stretch(is_last=True, error=str(error))
        for level, message in stretch.messages:
            _log.log(level, message)
        self._note(stretch)
        if self.is_live and stretch.views and self.job.size is None:
            self.job = replace(self.job, size=stretch.views[0].size)
        views = [self._live_view(stretch)] if self.is_live and stretch.views else stretch.views
        views = [replace(view, time=view.time + self.job.camera.offset) for view in views]
        self.views.extend(view for view in views if view.time >= self._start)

    def _note(self, stretch: Stretch) -> None:
        # An address that has never answered is taken for a camera that is down, and so is tried again.
        is_unknown = stretch.fps is None and self._state is None and isinstance(self.job.camera.source, str)
        self.is_live, self.has_answered = stretch.is_live or is_unknown, True
        if stretch.fps is not None:
            self.fps, self.length, self.class_names = stretch.fps, stretch.length, stretch.class_names
        if stretch.error and self.error is None:
            _log.warning(f"{self.name}: {stretch.error}; going on without it{' for now' if self.is_live else ''}")
        if stretch.error and self.is_live:
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        self.error, self._state = stretch.error, stretch.state
        self.has_ended = stretch.is_last and not (stretch.error and self.is_live)
        if self.has_ended:
            self._futures.clear()
        if stretch.is_fresh and self.is_live:
            self.has_restarted, self._delay = True, math.inf

    def _live_view(self, stretch: Stretch) -> View:
        """On the site's clock, by the quickest frame so far: the others were held up. Numbers go on after a restart."""
        view = stretch.views[-1]
        slack, self._heard = _CLOCK_DRIFT * (stretch.finished - self._heard), stretch.finished
        self._delay = min(self._delay + slack, stretch.finished - self._epoch - view.time)
        if stretch.is_fresh:
            self._skipped = max(self._number, round(self._delay * (self.fps or 0)))
        self._number = self._skipped + view.number
        return replace(view, number=self._number, time=view.time + self._delay)

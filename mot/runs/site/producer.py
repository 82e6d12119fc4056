"""A site's cameras as the producer of a run: their views, fused and counted moment by moment."""

import logging
import time
from typing import Any, NamedTuple

from mot.analytics.classes import known_names, with_class_numbers
from mot.analytics.counting import Counter
from mot.boxes import Array
from mot.detectors.classes import ANYTHING, plain_name
from mot.io.sources.base import Position
from mot.io.tables.formats import ClassNames, names_by_number
from mot.io.tables.table import DEFAULT_FPS
from mot.records import GroundTracks
from mot.runs.loop.checkpoint import Checkpoint
from mot.runs.loop.resuming import pause_since
from mot.runs.loop.step import Step, Steps, Write
from mot.runs.site.clock import Clock, Tick
from mot.runs.site.feeds import STALE_SECONDS, Feed
from mot.runs.site.jobs import Plan
from mot.runs.site.workers import Workers
from mot.runs.stopping import Stop
from mot.site.fusion import Fusion
from mot.site.records import View

_NOTABLE_LAG = 0.1  # Seconds.


class FusedMoment(NamedTuple):
    """`views` are the cameras' frames since the last moment, each with its boxes' IDs and its classes' names."""

    tracks: GroundTracks
    views: list[tuple[View, Array, ClassNames]]
    class_names: ClassNames = ()


class SiteProducer:
    """Call `connect` before `steps`. A moment has its `views` only `with_views`."""

    def __init__(self, plan: Plan, *, with_views: bool) -> None:
        self._plan, self._with_views = plan, with_views
        self._fusion, self._position = Fusion(plan.rig, plan.site.area), Position(0, plan.site.cameras[0].offset)
        self.counter: Counter | None = None
        self.feeds: list[Feed] = []
        self._class_names: dict[int, str] = {}
        self._named: set[int] = set()

    @property
    def is_live(self) -> bool:
        return self._clock.is_live

    @property
    def fps(self) -> float:
        return self._clock.fps

    @property
    def length(self) -> int | None:
        """The number of the first camera's last frame."""
        first = self.feeds[0]
        return first.length and first.length + first.lead

    def connect(self, workers: Workers, stop: Stop, earlier: Checkpoint | None) -> None:
        """Wait for the cameras to answer. Raises if none works."""
        epoch, start = time.monotonic(), self._first_needed()
        if earlier is not None:
            self._fusion, self.counter, self._position = (
                earlier.parts["fusion"],
                earlier.parts["counter"],
                earlier.position,
            )
            self._fusion.targets.next_id = max(self._fusion.targets.next_id, earlier.highest_id + 1)
            epoch -= earlier.position.timestamp + pause_since(earlier)
        self.feeds = [Feed(job, workers, start, epoch) for job in self._plan.jobs]
        for feed, source in zip(self.feeds, self._plan.sources, strict=True):
            feed.fps = source.fps if source else feed.fps  # Frames keep their numbers even if its detections fail.
        if earlier is not None:
            self._restore_feeds(earlier)
        self._clock = Clock(self.feeds, stop, epoch, self._position, lambda: not len(self._fusion.targets))
        self._clock.start(pause_since(earlier) if earlier and earlier.is_live else 0.0)

    def steps(self, stop: Stop, write: Write[FusedMoment]) -> Steps[FusedMoment]:
        self._start_counting()
        for tick in self._clock.ticks():
            yield self._step(tick)

    def finish(self) -> Step[FusedMoment]:
        return Step(self._position.number, self._position.timestamp, self.counter.finish() if self.counter else [])

    def description(self) -> dict[str, Any]:
        return self._plan.description()

    def position(self) -> Position:
        return self._position

    def parts(self) -> dict[str, Any]:
        return {"fusion": self._fusion, "feeds": [feed.saved() for feed in self.feeds], **self.ledger_parts()}

    def ledger_parts(self) -> dict[str, Any]:
        return {"counter": self.counter, "sizes": [feed.job.size for feed in self.feeds]}

    def report_lags(self) -> None:
        lags = self._fusion.cameras.errors.lags
        for camera, lag in zip(self._plan.site.cameras, (lags - lags[0]).tolist(), strict=True):
            if abs(lag) > _NOTABLE_LAG:
                message = f"{camera.name}: its clock was corrected, as if it had offset = {camera.offset + lag:.2f}"
                logging.getLogger(__name__).info(message)

    def _first_needed(self) -> float:
        """The time before which views are of no use. A live site begins now, whatever its recordings hold."""
        offsets = [camera.offset for camera in self._plan.site.cameras]
        has_address = any(isinstance(job.camera.source, str) for job in self._plan.jobs)
        return min(offsets[0], 0) - STALE_SECONDS if has_address else min(offsets) - STALE_SECONDS

    def _restore_feeds(self, earlier: Checkpoint) -> None:
        sizes = earlier.parts.get("sizes") or [None] * len(self.feeds)
        for feed, saved, size in zip(self.feeds, earlier.parts["feeds"], sizes, strict=True):
            feed.restore(saved, size)
            if earlier.is_live:  # The ledger is ahead of what a recording had saved.
                feed.pass_over(earlier.position.timestamp)

    def _start_counting(self) -> None:
        """Only once the cameras have answered are the names of their classes known."""
        places, first = self._plan.site.places, self.feeds[0]
        self._learn_names()
        names = known_names(self._class_names)
        if self.counter is not None:
            self.counter.class_names = names
        elif places.lines or places.zones:
            scene = with_class_numbers(places, names, self._plan.path)
            self.counter = Counter(scene, fps=first.fps or DEFAULT_FPS, class_names=names)

    def _learn_names(self) -> None:
        """Take in those of each camera that has newly answered. A number keeps the first name that it is given."""
        for feed in self.feeds:
            if feed.job.index in self._named or not feed.class_names:
                continue
            self._named.add(feed.job.index)
            own, known = names_by_number(feed.class_names), self._class_names
            telling = {number: name for number, name in known.items() if name != ANYTHING}
            for number in sorted(own.keys() & telling.keys()):
                if own[number] != ANYTHING and plain_name(own[number]) != plain_name(known[number]):
                    cause = f"its class {number} is {own[number]!r}, but another camera's is {known[number]!r}"
                    advice = "the site uses the latter, so give all cameras detectors with the same classes"
                    logging.getLogger(__name__).warning(f"{feed.name}: {cause}; {advice}")
                    break
            self._class_names = known | dict(own) | telling
            if self.counter is not None:
                self.counter.class_names = known_names(self._class_names)

    def _step(self, tick: Tick) -> Step[FusedMoment]:
        self._learn_names()
        for feed in self.feeds:
            if feed.has_restarted:
                self._fusion.forget_tracks(feed.job.index)
                feed.has_restarted = False
        tracks, ids = self._fusion.update(tick.views, tick.time)
        records = self.counter.update(tick.number, tick.time, tracks) if self.counter else []
        self._position = Position(tick.number, tick.time)
        moment = FusedMoment(tracks, self._named_views(tick, ids) if self._with_views else [], self._class_names)
        return Step(tick.number, tick.time, records, moment, self._fusion.targets.next_id - 1)

    def _named_views(self, tick: Tick, ids: list[Array]) -> list[tuple[View, Array, ClassNames]]:
        named = [*zip(tick.views, ids, strict=True), *((view, self._fusion.ids_in(view)) for view in tick.between)]
        named.sort(key=lambda pair: pair[0].number)
        return [(view, of_boxes, self.feeds[view.camera].class_names) for view, of_boxes in named]

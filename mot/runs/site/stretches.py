"""Tracking one camera, a stretch of frames at a time, wherever there is a core for it.

Each stretch of a recording ends with the camera's whole state, so any worker can take the next one. A worker keeps the
camera open in between, and only opens it again if the state that it is handed is not its own.
"""

import logging
import threading
import time
from dataclasses import dataclass, field, replace
from logging.handlers import BufferingHandler
from typing import Any

from mot.boxes import Array
from mot.errors import cause_of
from mot.io.scene.site import Camera
from mot.io.sources.base import Position, image_checksum
from mot.io.tables.formats import ClassNames
from mot.runs.settings import TrackSettings
from mot.runs.track.frames import TrackedFrame, TrackedSource
from mot.site.records import View, view_of
from mot.storage.state import flatten, rebuild
from mot.vision.stripes import stripe_colours

STRETCH_FRAMES = 64

_STRETCH_SECONDS = 1.0  # Of work.
_IDLE_SECONDS = 120.0  # A camera that is not asked for this long has moved to another worker, or its run has died.
_MOST_MESSAGES = 100


@dataclass(frozen=True)
class Job:
    """The camera at `index` in its site. `token` is unique to this camera in this run.

    `size` is that of a live camera's first frames, to which later ones are scaled.
    """

    token: str
    index: int
    camera: Camera
    settings: TrackSettings
    size: tuple[int, int] | None = None


@dataclass(frozen=True)
class Stretch:
    """`views` are on the camera's own clock, and the last was done at `finished` on the machine's monotonic one.

    `state` carries on after them. A camera that `is_fresh` has a new tracker. After an `error` it is closed.
    """

    views: list[View] = field(default_factory=list)
    state: dict[str, Any] | None = None
    fps: float | None = None
    length: int | None = None
    class_names: ClassNames = ()
    is_live: bool = False
    is_fresh: bool = False
    is_last: bool = False
    error: str | None = None
    finished: float = 0.0
    messages: list[tuple[int, str]] = field(default_factory=list)


class _OpenCamera:
    def __init__(self, job: Job, state: dict[str, Any] | None) -> None:
        self._index, self._tracked = (
            job.index,
            TrackedSource(job.camera.source, job.settings, threads=1, on_ground=False),
        )
        self._tracked.source.size, position = job.size or self._tracked.source.size, Position()
        if state is not None:
            arrays = {key: array.copy() for key, array in state["arrays"].items()}
            self._tracked.tracker, detector = rebuild(state["tree"], arrays)
            self._tracked.detection_source.restore(detector)
            position = Position(*state["position"])
        self._results = self._tracked.results(position)
        self.number, self.is_live, self.used = position.number, self._tracked.source.is_live, time.monotonic()

    def advance(self) -> Stretch:
        """The frames before an error come with it."""
        source, started, is_fresh = self._tracked.source, time.monotonic(), self.number == 0
        views: list[View] = []
        state, error, is_last = None, None, True
        try:
            for result in self._results:
                views.append(self._view(result))
                if self.is_live or len(views) == STRETCH_FRAMES or time.monotonic() - started > _STRETCH_SECONDS:
                    state, is_last = None if self.is_live else self._state(result), False
                    break
        except Exception as failure:
            error = cause_of(failure)
        self.number, self.used = views[-1].number if views else self.number, time.monotonic()
        names = self._tracked.detection_source.class_names
        return Stretch(
            views, state, source.fps, source.length, names, self.is_live, is_fresh, is_last, error, self.used
        )

    def close(self) -> None:
        self._results.close()

    def _view(self, result: TrackedFrame) -> View:
        size = self._tracked.source.size or (self._tracked.scene.size if self._tracked.scene else None)
        view = view_of(self._index, result.number, result.timestamp, size, *self._tracked.with_standing(result))
        return view if result.frame is None else replace(view, colours=stripe_colours(result.frame, view.xyxy))

    def _state(self, result: TrackedFrame) -> dict[str, Any]:
        tree, arrays = flatten([self._tracked.tracker, result.detector_state])
        checksum = None if result.frame is None else image_checksum(result.frame.image)
        copies: dict[str, Array] = {key: array.copy() for key, array in arrays.items()}
        return {"position": [result.number, result.timestamp, checksum], "tree": tree, "arrays": copies}


_OPEN: dict[str, _OpenCamera] = {}
"""This process's cameras between two stretches. It only saves work: without it, the results are the same."""


def advance(job: Job, state: dict[str, Any] | None) -> Stretch:
    """The stretch after `state`, which is None at the start and for a live camera."""
    camera = _OPEN.pop(job.token, None)
    for token in [token for token, other in list(_OPEN.items()) if time.monotonic() - other.used > _IDLE_SECONDS]:
        release(token)
    if camera is not None and not camera.is_live and camera.number != (state["position"][0] if state else 0):
        camera.close()
        camera = None
    try:
        camera = camera or _OpenCamera(job, state)
    except Exception as error:
        return Stretch(is_last=True, error=cause_of(error))
    stretch = camera.advance()
    if not stretch.is_last:
        _OPEN[job.token] = camera
    return stretch


def advance_elsewhere(job: Job, state: dict[str, Any] | None) -> Stretch:
    """`advance` in another process, whose messages come back with the stretch."""
    logger, collector, thread = logging.getLogger("mot"), BufferingHandler(_MOST_MESSAGES), threading.get_ident()
    collector.addFilter(lambda record: record.thread == thread)
    logger.addHandler(collector)
    try:
        stretch = advance(job, state)
    finally:
        logger.removeHandler(collector)
    return replace(stretch, messages=[(record.levelno, record.getMessage()) for record in collector.buffer])


def release(token: str) -> None:
    if (camera := _OPEN.pop(token, None)) is not None:
        camera.close()

"""The frame step: Yan et al., Fig. 3."""

import numpy as np

from mot.boxes import Array
from mot.detectors.scanning import SearchHints
from mot.kernels import kernel
from mot.records import Detections, Tracks
from mot.storage.state import Stateful
from mot.tracking.association import associate
from mot.tracking.camera.search import search_hints
from mot.tracking.camera.view import CameraView
from mot.tracking.columns import Rows
from mot.tracking.own_trackers import OwnTrackers
from mot.tracking.preset import Preset, StepObserver
from mot.tracking.stationary import STATIONARY_AFTER, check_pictures
from mot.tracking.step import Step
from mot.tracking.stream import MIN_INTERVAL, Stream
from mot.tracking.targets import Evidence, Identity, Targets
from mot.vision.flow import Flow
from mot.vision.frame import Frame

_MAX_UNSEEN = 10.0  # Seconds without a look after which all targets are dropped,
_MAX_SKIPPED_LOOKS = 3  # ... or this many of the usual intervals, if that is more.
_MAX_FLOW_INTERVAL = 0.6  # Frames further apart than this many seconds have too little in common.
_MIN_SIDE = 1e-3  # Pixels.


class Pipeline(Stateful, tag="pipeline"):
    """Everything that carries over from one frame to the next. Its inputs have already been checked."""

    transient = ("latest", "_has_seen")
    _has_seen = False
    """Whether the camera's view has taken in the coming frame already."""
    latest: tuple[Step, Array] | None = None
    """The last step, and the box that each target had, or would have had, in its tracks."""

    def __init__(self, preset: Preset, own_trackers: OwnTrackers, fps: float, size: tuple[float, float] | None) -> None:
        self.preset, self.own_trackers = preset, own_trackers
        self.targets = Targets()
        self.stream = Stream(1 / fps, size)
        self.time: float | None = None
        self.camera: CameraView | None = None
        self._previous_grey: Array | None = None

    def search_hints(self, frame: Frame, time: float) -> SearchHints:
        """What a detector should know of the frame that the next `update` will be given."""
        camera, self._has_seen = self._see(frame, time, at_once=True), True
        return search_hints(camera, self.targets, time, 0.0 if self.time is None else time - self.time)

    def update(self, detections: Detections | None, frame: Frame | None, time: float, observer: StepObserver) -> Tracks:
        step = self._begin(detections, frame, time)
        if step.camera and len(self.targets) == len(step.detections) == 0:
            self.latest = (step, np.zeros((0, 4)))
            return Tracks.empty()
        self.preset.predict(step, self.own_trackers, observer)
        scored = self.preset.score(step)
        matches = associate(
            scored.offers, self.targets.evidence.active, self.targets.identity.id == 0, scored.threshold
        )
        observer.associated(step, scored, matches)
        shown = self.preset.advance(step, scored, matches, self.own_trackers, observer)
        self._previous_grey = frame.reduced_grey if frame and len(self.targets) else None
        self.latest = (step, shown)
        return Tracks(*_reported(self.targets.identity.rows, self.targets.evidence.rows, shown, step.given_rows))

    def forget_targets(self) -> None:
        self.targets.keep(np.zeros(len(self.targets), bool))
        self.own_trackers.clear()
        self._previous_grey = self.latest = None

    def forget_places(self) -> None:
        self.preset.forget_places()
        self.targets.rest.array[:] = 0
        if self.camera:
            self.camera.forget_places()

    def _begin(self, detections: Detections | None, frame: Frame | None, time: float) -> Step:
        has_seen, self._has_seen = self._has_seen, False
        if not has_seen and frame and self.preset.watches and (detections is not None or len(self.targets)):
            has_seen = bool(self._see(frame, time, at_once=detections is not None))
        elif not has_seen and self.camera:
            check_pictures(self.targets, None)
        interval = self.stream.scan_interval if self.time is None else max(time - self.time, MIN_INTERVAL)
        self.time = time
        last_scan = time if self.stream.last_scan is None else self.stream.last_scan
        if time - last_scan > max(_MAX_UNSEEN, _MAX_SKIPPED_LOOKS * self.stream.scan_interval):
            self.targets.keep(np.zeros(len(self.targets), bool))
        flow = self._take_frame(frame, interval)
        given = Detections.empty() if detections is None else self.preset.prepare(detections)
        rows = _usable(given.xyxy, *self.stream.size, self.stream.size_is_known)
        usable = given if len(rows) == len(given) else given[rows]
        if detections is not None:
            self.stream.note_scan(time, usable.xyxy)
        step = Step(time, interval, frame, flow, detections is not None, usable, rows, self.targets, self.stream)
        if has_seen and self.camera and frame:
            step.camera = self.camera
            step.foreground = self.camera.foreground(frame) if len(usable) or len(self.targets) else None
        return step

    def _see(self, frame: Frame, time: float, *, at_once: bool) -> CameraView:
        camera = self.camera = self.camera or CameraView()
        targets = self.targets
        is_awaited = (targets.identity.id > 0) & (targets.rest.duration >= STATIONARY_AFTER)
        event = camera.see(frame, time, targets.motion.box[targets.identity.reported | is_awaited], at_once=at_once)
        if event == "cut":
            self.forget_targets()
            self.preset.forget_places()
        elif event == "light":
            self.preset.forget_colours(self.targets, frame)
        check_pictures(self.targets, frame)
        return camera

    def _take_frame(self, frame: Frame | None, interval: float) -> Flow | None:
        previous, self._previous_grey = self._previous_grey, None
        if frame is None:
            return None
        size = (float(frame.width), float(frame.height))
        if size != self.stream.size and (previous is not None or not len(self.targets)):
            self.targets.motion.rescale(np.divide(size, self.stream.size))
            self.forget_places()
            self.own_trackers.clear()
            previous = None
        self.stream.size, self.stream.size_is_known = size, True
        if len(self.targets) == 0 or interval > _MAX_FLOW_INTERVAL:
            return None
        return Flow.between(previous, frame)


@kernel
def _usable(xyxy: Array, width: float, height: float, size_is_known: bool) -> Array:
    """The rows of the boxes that have an area and are not wholly outside the image."""
    rows, count = np.empty(len(xyxy), np.int64), 0
    for row, (left, top, right, bottom) in enumerate(xyxy):
        is_inside = not size_is_known or (min(right, bottom) > 0 and left < width and top < height)
        if is_inside and min(right - left, bottom - top) > _MIN_SIDE:
            rows[count], count = row, count + 1
    return rows[:count]


@kernel
def _reported(
    identities: Rows[Identity], evidences: Rows[Evidence], shown: Array, given_rows: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """The columns of `Tracks`, in order of ID."""
    rows, count = np.empty(len(identities), np.int64), 0
    for row in range(len(identities)):
        if identities[row].reported:
            place, count = count, count + 1
            while place and identities[rows[place - 1]].id > identities[row].id:
                rows[place], place = rows[place - 1], place - 1
            rows[place] = row
    xyxy, confidence, numbers = np.empty((count, 4)), np.empty(count), np.empty((3, count), np.int64)
    for place in range(count):
        identity, detection = identities[rows[place]], evidences[rows[place]].detection
        for side in range(4):
            xyxy[place, side] = shown[rows[place], side]
        confidence[place], numbers[0, place], numbers[1, place] = identity.confidence, identity.id, identity.class_id
        numbers[2, place] = given_rows[detection] if detection >= 0 else -1
    return xyxy, numbers[0], confidence, numbers[1], numbers[2]

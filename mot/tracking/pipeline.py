"""The frame step: Yan et al., Fig. 3."""

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.detectors.passes import Outlook
from mot.records import Detections, Tracks
from mot.storage.state import Stateful
from mot.tracking.association import associate
from mot.tracking.own_trackers import OwnTrackers
from mot.tracking.preset import Preset, StepObserver
from mot.tracking.step import Step
from mot.tracking.stream import MIN_INTERVAL, Stream
from mot.tracking.targets import Targets
from mot.tracking.watch.doubts import outlook
from mot.tracking.watch.resting import Rest
from mot.tracking.watch.view import Watch
from mot.vision.flow import Flow
from mot.vision.frame import Frame

_MAX_UNSEEN = 10.0  # Seconds without a look after which all targets are dropped,
_MAX_SKIPPED_LOOKS = 3  # ... or this many of the usual intervals, if that is more.
_MAX_FLOW_INTERVAL = 0.6  # Frames further apart than this many seconds have too little in common.
_MIN_SIDE = 1e-3  # Pixels.


class Pipeline(Stateful, tag="pipeline"):
    """Everything that carries over from one frame to the next. Its inputs have already been checked."""

    transient = ("latest", "_rest")
    _rest: Rest | None = None
    """Set once the coming frame has been watched."""
    latest: tuple[Step, Array] | None = None
    """The last step, and the box that each target had, or would have had, in its tracks."""

    def __init__(self, preset: Preset, own_trackers: OwnTrackers, fps: float, size: tuple[float, float] | None) -> None:
        self.preset, self.own_trackers = preset, own_trackers
        self.targets = Targets()
        self.stream = Stream(1 / fps, size)
        self.time: float | None = None
        self.watch: Watch | None = None
        self._previous_grey: Array | None = None

    def look_out(self, frame: Frame, time: float) -> Outlook:
        """What a detector should know of the frame that the next `update` will be given."""
        watch = self._watch_frame(frame, time, at_once=True)
        self._rest = Rest(self.targets, frame)
        interval = 0.0 if self.time is None else time - self.time
        return outlook(watch, self.targets, self._rest.is_resting, time, interval)

    def update(self, detections: Detections | None, frame: Frame | None, time: float, observer: StepObserver) -> Tracks:
        step, given_rows, rest = self._begin(detections, frame, time)
        if self.watch and frame and len(self.targets) == len(step.detections) == 0:
            self.latest = (step, np.zeros((0, 4)))
            return Tracks.empty()
        self.preset.predict(step, self.own_trackers)
        scored = self.preset.score(step)
        matches = associate(
            scored.offers, self.targets.evidence.active, self.targets.identity.id == 0, scored.threshold
        )
        observer.associated(step, scored, matches)
        shown = self.preset.advance(step, scored, matches, self.own_trackers, observer)
        if rest is not None and step.looked:
            rest.learn(step.detections[: step.fresh], step.stream.look_interval)
        self._previous_grey = frame.grey if frame and len(self.targets) else None
        self.latest = (step, shown)
        return self._visible(shown, given_rows)

    def forget_targets(self) -> None:
        self.targets.keep(np.zeros(len(self.targets), bool))
        self.own_trackers.clear()
        self._previous_grey = self.latest = None

    def _begin(
        self, detections: Detections | None, frame: Frame | None, time: float
    ) -> tuple[Step, Array, Rest | None]:
        """The step; for each of its detections the row that it had in the caller's, or -1; and who is at rest."""
        rest, self._rest = self._rest, None
        if rest is None and frame and self.preset.watches and (detections is not None or len(self.targets)):
            self._watch_frame(frame, time)
        interval = self.stream.look_interval if self.time is None else max(time - self.time, MIN_INTERVAL)
        self.time = time
        last_look = time if self.stream.last_look is None else self.stream.last_look
        if time - last_look > max(_MAX_UNSEEN, _MAX_SKIPPED_LOOKS * self.stream.look_interval):
            self.targets.keep(np.zeros(len(self.targets), bool))
        flow = self._take_frame(frame, interval)
        given = Detections.empty() if detections is None else self.preset.prepare(detections)
        rows = self._usable(given.xyxy)
        usable = given if len(rows) == len(given) else given[rows]
        fresh = len(usable)
        if self.watch and frame and detections is not None:
            rest = rest if rest and rest.is_current else Rest(self.targets, frame)
            if rest.is_resting.any():
                usable = Detections.joined([usable, rest.standing(usable)])
                rows = np.append(rows, np.full(len(usable) - fresh, -1))
        if detections is not None:
            self.stream.note_look(time, usable.xyxy)
        looked = detections is not None
        return (
            Step(time, interval, frame, flow, looked, usable, self.targets, self.stream, self.watch, fresh),
            rows,
            rest,
        )

    def _watch_frame(self, frame: Frame, time: float, *, at_once: bool = False) -> Watch:
        watch = self.watch = self.watch or Watch()
        event = watch.see(frame, time, self.targets.motion.box[self.targets.identity.reported], at_once=at_once)
        if event == "cut":
            self.forget_targets()
            self.preset.forget_places()
        elif event == "light":
            self.preset.forget_colours(self.targets, frame)
        return watch

    def _take_frame(self, frame: Frame | None, interval: float) -> Flow | None:
        previous, self._previous_grey = self._previous_grey, None
        if frame is None:
            return None
        size = (float(frame.width), float(frame.height))
        if size != self.stream.size and (previous is not None or not len(self.targets)):
            self.targets.motion.rescale(np.divide(size, self.stream.size))
            self.preset.forget_places()
            self.own_trackers.clear()
            previous = None
        self.stream.size, self.stream.size_is_known = size, True
        if len(self.targets) == 0 or interval > _MAX_FLOW_INTERVAL:
            return None
        is_calm = self.watch is not None and self.watch.is_calm(frame, self.targets.motion.box)
        return Flow.between(previous, frame, is_calm=is_calm)

    def _usable(self, xyxy: Array) -> Array:
        """The rows of the boxes that have an area and are not wholly outside the image."""
        usable = boxes.sizes(xyxy) > _MIN_SIDE
        if self.stream.size_is_known:
            usable &= (xyxy[:, 2:] > 0) & (xyxy[:, :2] < self.stream.size)
        return (usable[:, 0] & usable[:, 1]).nonzero()[0]

    def _visible(self, shown: Array, given_rows: Array) -> Tracks:
        targets = self.targets
        rows = targets.identity.reported.nonzero()[0]
        rows = rows[targets.identity.id[rows].argsort()]
        return Tracks(
            xyxy=shown[rows],
            id=targets.identity.id[rows],
            confidence=targets.identity.confidence[rows],
            class_id=targets.identity.class_id[rows],
            detection_index=np.append(given_rows, -1)[targets.evidence.detection[rows]],
        )

"""The own trackers of all targets, behind one call a frame."""

from collections.abc import Callable

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.errors import InputError
from mot.kernels import kernel
from mot.single.base import SingleTracker
from mot.single.registry import create_tracker
from mot.single.trackers.flow import carry
from mot.storage.state import Stateful
from mot.tracking.columns import Rows
from mot.tracking.drift import DriftCorrectors
from mot.tracking.step import Step
from mot.tracking.targets import Motion, Targets, unit_of
from mot.vision.camera import CameraMotion
from mot.vision.frame import Frame

PerTarget = str | Callable[[], SingleTracker]
CORRECTED_FLOW = "auto"

# How far from its expected step a target is sought: in its sizes, and in its sizes a second.
_LEAST_REACH, _MOST_REACH = 0.04, 1.0
_SPEED_CHANGE, _FIRST_SPEED = 1.5, 4.0


class OwnTrackers(Stateful, tag="own_trackers"):
    """One `SingleTracker` for each confirmed target. `flow` trackers keep no state, so they run as one array.

    `auto` is flow with `correctors`.
    """

    def __init__(self, per_target: PerTarget, seed: int) -> None:
        if not (isinstance(per_target, str) or callable(per_target)):
            raise InputError("per_target: expected a name, or a function that makes a new tracker for each target")
        self.correctors = DriftCorrectors() if per_target == CORRECTED_FLOW else None
        self._per_target = "flow" if self.correctors else per_target
        self._generator = np.random.default_rng(seed)
        self._trackers: dict[int, SingleTracker] = {}
        if self._per_target != "flow":
            self._create()  # A wrong name is reported now, not at the first birth.

    def propose(self, step: Step, camera: CameraMotion | None = None) -> tuple[Array, Array]:
        """Each target's box in the new frame and its tracker's confidence, which is 0 where there is no answer."""
        targets, frame = step.targets, step.frame
        if self._per_target == "flow" and step.flow is not None:
            expected, reach = _search_windows(targets.motion.rows, step.interval)
            if camera:
                expected += camera.move(targets.motion.state[:, :2]) - targets.motion.state[:, :2]
            in_front = targets.evidence.active & (targets.identity.id > 0)
            return carry(step.flow, targets.motion.box, in_front, expected, reach)
        proposals, confidence = targets.motion.box.copy(), np.zeros(len(targets))
        if frame is None:
            self._trackers.clear()
            return proposals, confidence
        for row, serial in enumerate(targets.identity.serial.tolist()):
            if tracker := self._trackers.get(serial):
                box = np.asarray(tracker.track(frame, learn=False), dtype=np.float64)
                if np.isfinite(box).all() and boxes.areas(box) > 0:
                    proposals[row], confidence[row] = box, tracker.confidence
        return proposals, confidence

    def feed_back(self, targets: Targets, frame: Frame | None, move: Array, learn: Array) -> None:
        """Start the trackers of new targets, drop those of dead ones, and put the ones in `move` on their targets."""
        if self._per_target == "flow" or frame is None:
            return
        previous, self._trackers = self._trackers, {}
        for row in targets.identity.id.nonzero()[0].tolist():
            serial, box = int(targets.identity.serial[row]), targets.motion.box[row].copy()
            if serial in previous:
                self._trackers[serial] = previous[serial]
                if move[row]:
                    previous[serial].feedback(frame, box, learn=bool(learn[row]))
            elif boxes.share_inside(box, frame.width, frame.height) > 0:
                self._trackers[serial] = self._create()
                self._trackers[serial].start(frame, box)

    def clear(self) -> None:
        self._trackers.clear()
        self.correctors = self.correctors and DriftCorrectors()

    def _create(self) -> SingleTracker:
        if callable(self._per_target):
            return self._per_target()
        return create_tracker(self._per_target, seed=int(self._generator.integers(1 << 31)))


@kernel
def _search_windows(motions: Rows[Motion], interval: float) -> tuple[Array, Array]:
    """Each target's expected step, and how far from that it may be."""
    expected, reach = np.empty((len(motions), 2)), np.empty(len(motions))
    for row in range(len(motions)):
        motion = motions[row]
        expected[row, 0], expected[row, 1] = motion.velocity[0] * interval, motion.velocity[1] * interval
        speed = _SPEED_CHANGE if motion.has_velocity else _FIRST_SPEED
        reach[row] = unit_of(motion.state) * min(_LEAST_REACH + speed * interval, _MOST_REACH)
    return expected, reach

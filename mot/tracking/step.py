"""One frame's inputs, with all that is derived from them once and shared by the cues."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mot.boxes import Array
from mot.records import Detections
from mot.tracking.camera.view import CameraView
from mot.tracking.stream import Stream
from mot.tracking.targets import Targets
from mot.vision.flow import Flow
from mot.vision.foreground import Foreground
from mot.vision.frame import Frame
from mot.vision.stripes import stripe_colours

_TO_STATES = np.array([[0.5, 0, -1, 0], [0, 0.5, 0, -1], [0.5, 0, 1, 0], [0, 0.5, 0, 1]])


@dataclass
class Step:
    """`interval` is the seconds since the last frame. Unless the detector has `scanned` it, `detections` is empty.

    `given_rows` are those that the detections had in the caller's. `foreground` is there
    if the camera is fixed and its background has seen this frame.
    """

    time: float
    interval: float
    frame: Frame | None
    flow: Flow | None
    scanned: bool
    detections: Detections
    given_rows: Array
    targets: Targets
    stream: Stream
    camera: CameraView | None = None
    foreground: Foreground | None = None

    def revise_detections(self, xyxy: Array, kept: Array) -> None:
        """Before anything is derived from them: give them other boxes, and drop those that are not `kept`."""
        self.detections, self.given_rows = replace(self.detections, xyxy=xyxy)[kept], self.given_rows[kept]

    @cached_property
    def detection_states(self) -> Array:
        """Centre x, centre y, width and height of each detection."""
        return states_of(self.detections.xyxy)

    @cached_property
    def detection_colours(self) -> Array:
        return stripe_colours(self.image(), self.detections.xyxy)

    @property
    def looked(self) -> Array:
        """For each target: whether a scan's silence would count against it."""
        return ~self.targets.rest.is_unchanged

    def sighted_states(self) -> Array:
        """For each target, the state of the detection that it has taken, or else its own."""
        detection, padded = self.targets.evidence.detection, np.vstack([self.detection_states, np.ones(4)])
        return np.where(detection[:, None] >= 0, padded[detection], self.targets.motion.state)

    def image(self) -> Frame:
        """The frame, for code that runs only when there is one."""
        if self.frame is None:
            raise RuntimeError("this step has no frame")
        return self.frame


def states_of(xyxy: Array) -> Array:
    return xyxy @ _TO_STATES

"""The default own tracker: a box carried by the median motion of its torso."""

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.single.base import BaseTracker
from mot.vision.flow import Flow
from mot.vision.frame import Frame

_HALF_CONFIDENT_SCATTER = 0.02  # In target heights.


def carry(flow: Flow, xyxy: Array, in_front: Array) -> tuple[Array, Array]:
    """The next position of N x 4 boxes, and a confidence that falls as the flow inside a box disagrees."""
    moved, scatter = flow.follow(xyxy, in_front)
    return moved, 1 / (1 + scatter / (_HALF_CONFIDENT_SCATTER * boxes.heights(xyxy)))


class FlowTracker(BaseTracker, tag="single.flow_tracker"):
    """It has no appearance model, so alone it drifts; between detections it is accurate, and all targets share it."""

    def _begin(self, frame: Frame) -> None:
        self._previous_grey = frame.grey

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        flow = Flow.between(self._previous_grey, frame)
        self._previous_grey = frame.grey
        if flow is None:
            return self.box, 0.0
        moved, confidence = carry(flow, self.box[np.newaxis], np.zeros(1, bool))
        return moved[0], float(confidence[0])

    def _move(self, frame: Frame, box: Array) -> None:
        """The box is the only position that it keeps."""

    def _learn(self, frame: Frame) -> None:
        """There is no appearance model to adapt."""

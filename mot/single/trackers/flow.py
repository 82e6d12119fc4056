"""The default own tracker: a box carried by the median motion of its torso."""

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.single.base import BaseTracker
from mot.vision.flow import Flow
from mot.vision.frame import Frame

_HALF_CONFIDENT_SCATTER = 0.02  # In target heights.
_REACH, _LEAST_REACH = 0.4, 16.0  # Of a lone target's longer side, and in pixels, from one frame to the next.


def carry(flow: Flow, xyxy: Array, in_front: Array, expected: Array, reach: Array) -> tuple[Array, Array]:
    """The next position of N x 4 boxes, and a confidence that falls as the flow inside a box disagrees."""
    moved, scatter = flow.follow(xyxy, in_front, expected, reach)
    return moved, 1 / (1 + scatter / (_HALF_CONFIDENT_SCATTER * boxes.heights(xyxy)))


class FlowTracker(BaseTracker, tag="single.flow_tracker"):
    """It has no appearance model, so alone it drifts; between detections it is accurate, and all targets share it."""

    def _begin(self, frame: Frame) -> None:
        self._previous_grey = frame.reduced_grey

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        flow = Flow.between(self._previous_grey, frame)
        self._previous_grey = frame.reduced_grey
        if flow is None:
            return self.box, 0.0
        xyxy = self.box[np.newaxis]
        reach = np.maximum(_REACH * boxes.sizes(xyxy).max(axis=1), _LEAST_REACH)
        moved, confidence = carry(flow, xyxy, np.zeros(1, bool), np.zeros((1, 2)), reach)
        return moved[0], float(confidence[0])

    def _move(self, frame: Frame, box: Array) -> None:
        """The box is the only position that it keeps."""

    def _learn(self, frame: Frame) -> None:
        """There is no appearance model to adapt."""

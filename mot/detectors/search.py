"""Where a detector should search in one scan."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.records import Detections
from mot.vision.background import Background
from mot.vision.frame import Frame


@dataclass(frozen=True, eq=False)
class SearchRegions:
    """background: the camera's, which has seen this frame. While it is not steady, all is `motion`.
    targets: N x 4, the predicted boxes of the targets that need a scan.
    slack: N, how far from there each may be, in pixels.
    motion: a mask over the frame's thumbnail, of the motion that no target explains; None if there is none.
    is_all_new: nothing is known yet, so that the whole frame must be searched at every size.
    turn: counts the scans, for work that is spread over several.
    sweep: counts the steps of the slow sweep over what has not changed; None if no step is due.
    usual: from `usual_heights`, if this scan need search the motion only at the sizes that occur at each place.
    """

    background: Background
    targets: Array
    slack: Array
    motion: Array | None
    is_all_new: bool = False
    turn: int = 0
    sweep: int | None = None
    usual: Array | None = None

    @property
    def is_idle(self) -> bool:
        return not len(self.targets) and self.motion is None and self.sweep is None and not self.is_all_new


class ScanningDetector(Protocol):
    """A detector that can search parts of a frame, and says so by `can_scan`. It keeps nothing between two scans.

    It gives its boxes their `meaning`, and may include far weaker ones than it would for a whole frame.
    """

    def scan(self, frame: Frame, search: SearchRegions) -> Detections | None: ...


@kernel
def merge_regions(xyxy: Array, overhead: float) -> tuple[Array, Array]:
    """Join N x 4 regions while one search costs less than two, each costing its area plus `overhead`.

    Returns the regions that are left, and for each of the N its row among them.
    """
    xyxy, owner, count = xyxy.copy(), np.arange(len(xyxy)), len(xyxy)
    while count > 1:
        best, first, second = 0.0, 0, 0
        for one in range(count):
            for other in range(one + 1, count):
                saving = _saving(xyxy[one], xyxy[other]) + overhead
                if saving > best:
                    best, first, second = saving, one, other
        if best == 0:
            break
        count -= 1
        for axis in range(2):
            xyxy[first, axis] = min(xyxy[first, axis], xyxy[second, axis])
            xyxy[first, axis + 2] = max(xyxy[first, axis + 2], xyxy[second, axis + 2])
            xyxy[second, axis], xyxy[second, axis + 2] = xyxy[count, axis], xyxy[count, axis + 2]
        for row in range(len(owner)):
            owner[row] = first if owner[row] == second else second if owner[row] == count else owner[row]
    return xyxy[:count], owner


@kernel
def _saving(one: Array, other: Array) -> float:
    """The areas of two boxes, less that of their hull."""
    hull = (max(one[2], other[2]) - min(one[0], other[0])) * (max(one[3], other[3]) - min(one[1], other[1]))
    return (one[2] - one[0]) * (one[3] - one[1]) + (other[2] - other[0]) * (other[3] - other[1]) - hull

"""From many overlapping windows to one box for each object."""

import numpy as np

from mot.boxes import Array
from mot.detectors.dpm.model import Reporting
from mot.kernels import kernel
from mot.records import MAX_BOXES_IN_A_FRAME

_MAX_WINDOWS = 200_000  # Only a model that fires everywhere comes near this.
_VOTE_SHARPNESS = 2.0  # A window's vote falls by e to this power for each unit of score below the best.


def suppress(
    boxes: Array, scores: Array, reporting: Reporting, most: int = MAX_BOXES_IN_A_FRAME
) -> tuple[Array, Array]:
    """Greedy non-maximum suppression of N x 4 boxes: the indexes that survive, best first, and their voted boxes."""
    order = np.argsort(-scores, kind="stable")[:_MAX_WINDOWS]
    limits = float(reporting.max_overlap), float(reporting.max_cover), float(reporting.vote_overlap)
    kept, voted = _suppress(boxes[order], scores[order], *limits, most)
    return order[kept], voted


@kernel
def _suppress(
    boxes: Array, scores: Array, max_overlap: float, max_cover: float, vote_overlap: float, most: int
) -> tuple[Array, Array]:
    remaining, count = np.arange(len(boxes)), len(boxes)
    kept, voted, found = np.empty(len(boxes), np.int64), np.empty((len(boxes), 4)), 0
    while count > 0 and found < most:
        best, votes, left = remaining[0], 1.0, 0
        x1, y1, x2, y2 = boxes[best, 0], boxes[best, 1], boxes[best, 2], boxes[best, 3]
        for side in range(4):
            voted[found, side] = boxes[best, side]
        for index in range(1, count):
            other = remaining[index]
            width = max(0.0, min(x2, boxes[other, 2]) - max(x1, boxes[other, 0]))
            shared = width * max(0.0, min(y2, boxes[other, 3]) - max(y1, boxes[other, 1]))
            area = (boxes[other, 2] - boxes[other, 0]) * (boxes[other, 3] - boxes[other, 1])
            union = area + (x2 - x1) * (y2 - y1) - shared
            if shared <= max_overlap * union and shared <= max_cover * area:
                remaining[left] = other
                left += 1
            elif vote_overlap < 1 and shared > vote_overlap * union:
                vote = np.exp(_VOTE_SHARPNESS * (scores[other] - scores[best]))
                votes += vote
                for side in range(4):
                    voted[found, side] += vote * boxes[other, side]
        for side in range(4):
            voted[found, side] /= votes
        kept[found], found, count = best, found + 1, left
    return kept[:found], voted[:found]

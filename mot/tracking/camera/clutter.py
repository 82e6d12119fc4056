"""Static clutter: the boxes that a detector keeps giving on bare background, such as a coat stand's."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful
from mot.tracking.overlaps import iou

_ROOM = 32
_LEAST_CHANCE, _BARE = 0.1, 0.05  # The second is the most of the box that may have changed.
_SAME_BOX = 0.6  # Intersection over union.
_KNOWN_AFTER, _MOST_SECONDS, _MEMORY = 0.5, 10.0, 300.0  # Seconds.
_MEAN_RATE = 0.2


class Clutter(Stateful, tag="clutter"):
    """Rows of a box, and the seconds for which it has been detected."""

    def __init__(self) -> None:
        self._rows = np.zeros((_ROOM, 5))

    def overlap(self, xyxy: Array) -> Array:
        """The greatest intersection over union of each of N x 4 boxes with known clutter."""
        return _overlap(self._rows, xyxy)

    def note_scan(self, xyxy: Array, chance: Array, changed: Array, interval: float) -> None:
        _note(self._rows, xyxy, chance, changed, interval)


@kernel
def _overlap(rows: Array, xyxy: Array) -> Array:
    overlap = np.zeros(len(xyxy))
    for row in rows:
        for index in range(len(xyxy) if row[4] > 0 else 0):
            overlap[index] = max(overlap[index], iou(row, xyxy[index]) * min(row[4] / _KNOWN_AFTER, 1.0))
    return overlap


@kernel
def _note(rows: Array, xyxy: Array, chance: Array, changed: Array, interval: float) -> None:
    for row in rows:
        row[4] *= np.exp(-interval / _MEMORY)
    for index, box in enumerate(xyxy):
        if chance[index] < _LEAST_CHANCE or changed[index] > _BARE:
            continue
        same = faintest = 0
        for place in range(len(rows)):
            same = place if iou(rows[place], box) > iou(rows[same], box) else same
            faintest = place if rows[place, 4] < rows[faintest, 4] else faintest
        is_known = iou(rows[same], box) >= _SAME_BOX
        row = rows[same if is_known else faintest]
        for side in range(4):
            row[side] += (_MEAN_RATE if is_known else 1.0) * (box[side] - row[side])
        row[4] = min(row[4] * is_known + interval, _MOST_SECONDS)

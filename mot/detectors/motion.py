"""A detector of whatever moves before a fixed camera. It needs no training."""

import copy
from typing import Any

import cv2
import numpy as np

from mot.boxes import Array, heights
from mot.detectors.classes import ANYTHING
from mot.detectors.search import SearchRegions
from mot.errors import InputError
from mot.records import Detections, meaning_of
from mot.vision.background import SOLID, Background
from mot.vision.cuts import Breaks
from mot.vision.frame import Frame

_SPECK = 3  # Pixels.
_GAP = np.ones((7, 3), np.uint8)
_MIN_PIXELS, _HALF_SURE_PIXELS = 14, 60
_NECK = 0.6  # A blob is two if it narrows to this share of its height on both sides,
_MIN_PART = 0.35  # ... and the smaller has this share of the larger one's pixels.
_BEST = 0.95


class MotionDetector:
    """Boxes around what differs from the background. It returns None, for "did not look", while the camera moves.

    A scan uses the tracker's background. For whole frames, of one video at `fps`, it keeps its own.
    """

    class_names = (ANYTHING,)
    can_scan = True

    def __init__(self, fps: float) -> None:
        self._interval, self._frames = 1 / fps, 0
        self._background, self._breaks = Background(), Breaks()

    def __call__(self, image: Array) -> Detections | None:
        frame, time = Frame(image), self._frames * self._interval
        self._frames += 1
        if self._breaks.see(frame.thumbnail, self._interval) == "none":
            self._background.see(frame.planes, time)
        else:
            self._background.restart(frame.planes, time)
        return _blobs_of(self._background, frame)

    def scan(self, frame: Frame, search: SearchRegions) -> Detections | None:
        return _blobs_of(search.background, frame)

    def state(self) -> dict[str, Any]:
        return {"background": self._background, "breaks": self._breaks, "counts": [self._frames]}

    def restore(self, state: dict[str, Any]) -> None:
        try:
            self._background, self._breaks = copy.deepcopy((state["background"], state["breaks"]))
            self._frames = state["counts"][0]
        except (KeyError, TypeError, IndexError) as error:
            raise InputError(f"the detector's saved state is damaged: {error!r}") from error


def _blobs_of(background: Background, frame: Frame) -> Detections | None:
    """In a frame that the background has just seen."""
    if not background.is_steady:
        return None
    mask = background.mask(SOLID)
    if cv2.countNonZero(mask) < _MIN_PIXELS:
        return Detections.empty()
    mask = cv2.morphologyEx(cv2.medianBlur(mask, _SPECK), cv2.MORPH_CLOSE, _GAP)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    parts = []
    for number in 1 + np.flatnonzero(stats[1:, cv2.CC_STAT_AREA] >= _MIN_PIXELS):
        left, top, width, height = stats[number, :4]
        corner = np.array([left, top, left, top, 0])
        parts += [part + corner for part in _parts(labels[top : top + height, left : left + width] == number)]
    rows = np.reshape(parts, (-1, 5)).astype(np.float64)
    chance, classes = _BEST / (1 + _HALF_SURE_PIXELS / rows[:, 4]), np.zeros(len(rows), np.int64)
    found = Detections(rows[:, :4] / frame.planes_scale, chance, classes, meaning=meaning_of(chance, is_blob=True))
    return found[np.lexsort((-heights(found.xyxy), -found.confidence))]


def _parts(blob: Array) -> list[Array]:
    """A blob's box and pixels, or those of the things side by side that it joins."""
    columns = blob.sum(axis=0)
    before = np.cumsum(columns)
    after = before[-1] - before
    shoulders = np.minimum(np.maximum.accumulate(columns), np.maximum.accumulate(columns[::-1])[::-1])
    is_balanced = np.minimum(before, after) >= np.maximum(_MIN_PART * np.maximum(before, after), _MIN_PIXELS)
    necks = np.where(is_balanced, columns / np.maximum(shoulders, 1), 1)
    if necks.min() < _NECK:
        cut = int(necks.argmin()) + 1
        return [*_parts(blob[:, :cut]), *(part + np.array([cut, 0, cut, 0, 0]) for part in _parts(blob[:, cut:]))]
    left, top, width, height = cv2.boundingRect(np.ascontiguousarray(blob).view(np.uint8))
    return [np.array([left, top, left + width, top + height, before[-1]])]

"""Telling that a camera has been moved."""

import math
from collections import deque

import cv2
import numpy as np

from mot.boxes import Array
from mot.vision.frame import Frame

_REFRESH = 5.0  # Seconds between two pictures of the usual view.
_SETTLING = 2.0  # Seconds from a suspicion to the verdict.
_PAUSE = 10.0  # Seconds between two reports.
_TILES = (6, 5)
_NEIGHBOURHOOD = (7, 7)
_FAINT = 1.0  # Grey levels of detail that are noise.
_ALIKE = 0.6  # The correlation of a tile that has not changed.
_LEAST_UNCHANGED = 0.25  # Of the tiles that show anything. Targets may cover most, and a clock on the screen keeps one.


class Moves:
    """The tracker also suspects a move when something large passes the lens, so the view is compared a moment later."""

    def __init__(self) -> None:
        self._views: deque[Array] = deque(maxlen=2)  # The newer may show the beginning of the move.
        self._suspected_at: float | None = None
        self._seen_at = self._reported_at = -math.inf

    def see(self, frame: Frame, is_suspected: bool) -> bool:
        """Whether to report a move now. A suspicion in the first frame is of a move since the last run."""
        time = frame.timestamp
        if is_suspected and self._suspected_at is None:
            self._suspected_at = time
        if self._suspected_at is None:
            if time - self._seen_at >= _REFRESH:
                self._remember(frame)
            return False
        if time < max(self._suspected_at + _SETTLING, self._reported_at + _PAUSE):
            return False
        has_moved = not (self._views and _is_same_view(self._views[0], frame.thumbnail))
        self._suspected_at = None
        if has_moved:
            self._views.clear()
            self._reported_at = time
        self._remember(frame)
        return has_moved

    def _remember(self, frame: Frame) -> None:
        self._views.append(frame.thumbnail)
        self._seen_at = frame.timestamp


def _is_same_view(earlier: Array, now: Array) -> bool:
    """Whether enough of the picture has its details where they were, in whatever light."""
    one, other = (image.astype(np.float32) - cv2.blur(image, _NEIGHBOURHOOD) for image in (earlier, now))
    shared, before, after = (
        cv2.resize(product, _TILES, interpolation=cv2.INTER_AREA) for product in (one * other, one**2, other**2)
    )
    shows_anything = np.maximum(before, after) > _FAINT**2
    is_unchanged = shows_anything & (shared > _ALIKE * np.sqrt(before * after))
    return bool(is_unchanged.sum() >= _LEAST_UNCHANGED * shows_anything.sum())

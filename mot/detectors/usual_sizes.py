"""Which sizes of target occur at each place in the picture."""

import cv2
import numpy as np

from mot.boxes import Array, centres, heights

_GRID = (12, 8)  # Places across and down.
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_MARGIN = 1.25  # A factor on each side of the heights that have been met.
_FORGETTING = 0.002  # Each sighting draws its place's range this far towards itself.


def nothing_met() -> Array:
    """Rows x columns x 2: the least and the most height, in pixels, of the targets whose centres were at each place."""
    return np.zeros((*_GRID[::-1], 2))


def having_met(met: Array, xyxy: Array, frame_size: tuple[int, int]) -> Array:
    """`met`, with N x 4 more targets."""
    met = met.copy()
    for (column, row), height in zip(places_of(xyxy, frame_size).tolist(), heights(xyxy).tolist(), strict=True):
        known = met[row, column]
        least, most = known + _FORGETTING * (height - known) if known.any() else (height, height)
        met[row, column] = min(least, height), max(most, height)
    return met


def usual_heights(met: Array) -> Array:
    """The range to expect at each place, from it and its neighbours. It is empty where nothing has been met."""
    least = cv2.erode(np.where(met[..., 1] > 0, met[..., 0], np.inf), _NEIGHBOURS)
    return np.dstack([least / _MARGIN, cv2.dilate(met[..., 1].copy(), _NEIGHBOURS) * _MARGIN])


def places_of(xyxy: Array, frame_size: tuple[int, int]) -> Array:
    """The column and the row of each box's centre."""
    return np.clip(centres(xyxy) / frame_size * _GRID, 0, np.subtract(_GRID, 1)).astype(np.int64)

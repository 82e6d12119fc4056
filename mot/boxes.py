"""Box geometry. A box is float `x1, y1, x2, y2`, 0-based; functions take any leading shape unless they say N x 4."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_TINY_AREA = 1e-12


def sizes(boxes: Array) -> Array:
    """Width and height, ... x 2."""
    return boxes[..., 2:] - boxes[..., :2]


def heights(boxes: Array) -> Array:
    return boxes[..., 3] - boxes[..., 1]


def centres(boxes: Array) -> Array:
    """Centre x and y, ... x 2."""
    return (boxes[..., :2] + boxes[..., 2:]) / 2


def areas(boxes: Array) -> Array:
    """Area; 0 for a box that is inside out."""
    extent = np.maximum(sizes(boxes), 0)
    return extent[..., 0] * extent[..., 1]


def from_centres(centre: Array, size: Array) -> Array:
    """Boxes from centres and sizes, each ... x 2."""
    return np.concatenate([centre - size / 2, centre + size / 2], axis=-1)


def clip(boxes: Array, width: float, height: float) -> Array:
    """The part of each box that lies inside an image."""
    return np.clip(boxes, 0, [width, height, width, height])


def intersection(first: Array, second: Array) -> Array:
    """Area shared by boxes that broadcast against each other."""
    width = np.minimum(first[..., 2], second[..., 2]) - np.maximum(first[..., 0], second[..., 0])
    height = np.minimum(first[..., 3], second[..., 3]) - np.maximum(first[..., 1], second[..., 1])
    return np.maximum(width, 0) * np.maximum(height, 0)


def iou(first: Array, second: Array) -> Array:
    """Intersection over union of boxes that broadcast against each other."""
    shared = intersection(first, second)
    return shared / np.maximum(areas(first) + areas(second) - shared, _TINY_AREA)


def iou_matrix(first: Array, second: Array) -> Array:
    """Intersection over union of N x 4 with M x 4 boxes, N x M."""
    return iou(first[:, None], second[None])


def share_inside(boxes: Array, width: float, height: float) -> Array:
    """The share of each box's area that lies inside an image."""
    return areas(clip(boxes, width, height)) / np.maximum(areas(boxes), _TINY_AREA)


def visible_shares(xyxy: Array) -> Array:
    """The share of each of N x 4 boxes that no single box in front of it hides. In front is whose feet are lower."""
    hidden = intersection(xyxy[:, None], xyxy) * (xyxy[:, 3] > xyxy[:, 3:])
    return 1 - hidden.max(axis=1, initial=0) / np.maximum(areas(xyxy), 1)

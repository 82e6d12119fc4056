"""A small description of a box and its surroundings: edges in four directions, and brightness, on a coarse grid."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel

_CELLS, _CELL = 6, 4  # Along each side; samples along each side of a cell.
_DIRECTIONS = 4
_EDGES = _DIRECTIONS * _CELLS**2
FEATURES = _EDGES + _CELLS**2

_CONTEXT = 0.2  # Of each side.
_DIAGONAL = 0.7
# Added to each part's length before it is divided by that, so that a flat patch stays near 0.
_FAINT_EDGES, _FAINT_BRIGHTNESS = 1.0, 30.0
_BRIGHTNESS_WEIGHT = 0.7


@kernel
def sketches(grey: Array, xyxy: Array) -> Array:
    """N x `FEATURES`, for N x 4 boxes. The picture's edge repeats."""
    side = _CELLS * _CELL
    features, patch = np.zeros((len(xyxy), FEATURES), np.float32), np.empty((side + 2, side + 2), np.float32)
    for index in range(len(xyxy)):
        _sample(grey, xyxy[index], patch)
        sums = features[index]
        for cell in range(_CELLS**2):
            top, left = cell // _CELLS * _CELL + 1, cell % _CELLS * _CELL + 1
            upright = level = falling = rising = brightness = np.float32(0)
            for y in range(top, top + _CELL):
                for x in range(left, left + _CELL):
                    across, down = patch[y, x + 1] - patch[y, x - 1], patch[y + 1, x] - patch[y - 1, x]
                    upright, level, brightness = upright + abs(across), level + abs(down), brightness + patch[y, x]
                    falling, rising = falling + abs(across + down), rising + abs(across - down)
            first = _DIRECTIONS * cell
            sums[first], sums[first + 1], sums[_EDGES + cell] = upright, level, brightness / _CELL**2
            sums[first + 2], sums[first + 3] = _DIAGONAL * falling, _DIAGONAL * rising
        for feature in range(_EDGES):
            sums[feature] = np.sqrt(sums[feature] / _CELL**2)
        _standardise(sums[:_EDGES], _FAINT_EDGES, 1.0)
        _standardise(sums[_EDGES:], _FAINT_BRIGHTNESS, _BRIGHTNESS_WEIGHT)
    return features


@kernel
def _sample(grey: Array, box: Array, patch: Array) -> None:
    """Each sample is the mean of two pixels."""
    (height, width), side = grey.shape, len(patch) - 2
    lefts, rights = np.empty(len(patch), np.uint32), np.empty(len(patch), np.uint32)
    for column in range(len(patch)):
        lefts[column] = _place(box, 0, (column - 0.75) / side, width)
        rights[column] = _place(box, 0, (column - 0.25) / side, width)
    for row in range(len(patch)):
        upper, lower = _place(box, 1, (row - 0.75) / side, height), _place(box, 1, (row - 0.25) / side, height)
        for column in range(len(patch)):
            patch[row, column] = (np.float32(grey[upper, lefts[column]]) + np.float32(grey[lower, rights[column]])) / 2


@kernel
def _place(box: Array, axis: int, share: float, limit: int) -> int:
    place = box[axis] + (box[axis + 2] - box[axis]) * (share * (1 + 2 * _CONTEXT) - _CONTEXT)
    return int(min(place, limit - 1.0)) if place > 0 else 0


@kernel
def _standardise(values: Array, faint: float, weight: float) -> None:
    total = squares = 0.0
    for value in values:
        total, squares = total + value, squares + value**2
    mean = total / len(values)
    gain = weight / (max(squares - total * mean, 0.0) ** 0.5 + faint)
    for index in range(len(values)):
        values[index] = (values[index] - mean) * gain

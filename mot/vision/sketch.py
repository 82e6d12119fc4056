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
        for y in range(1, side + 1):
            for x in range(1, side + 1):
                across, down = patch[y, x + 1] - patch[y, x - 1], patch[y + 1, x] - patch[y - 1, x]
                cell = (y - 1) // _CELL * _CELLS + (x - 1) // _CELL
                sums[_DIRECTIONS * cell] += abs(across)
                sums[_DIRECTIONS * cell + 1] += abs(down)
                sums[_DIRECTIONS * cell + 2] += _DIAGONAL * abs(across + down)
                sums[_DIRECTIONS * cell + 3] += _DIAGONAL * abs(across - down)
                sums[_EDGES + cell] += patch[y, x]
        for feature in range(FEATURES):
            mean = sums[feature] / _CELL**2
            sums[feature] = np.sqrt(mean) if feature < _EDGES else mean
        _standardise(sums[:_EDGES], _FAINT_EDGES, 1.0)
        _standardise(sums[_EDGES:], _FAINT_BRIGHTNESS, _BRIGHTNESS_WEIGHT)
    return features


@kernel
def _sample(grey: Array, box: Array, patch: Array) -> None:
    """Each sample is the mean of two pixels."""
    (height, width), side = grey.shape, len(patch) - 2
    for row in range(len(patch)):
        upper, lower = _place(box, 1, (row - 0.75) / side, height), _place(box, 1, (row - 0.25) / side, height)
        for column in range(len(patch)):
            left, right = _place(box, 0, (column - 0.75) / side, width), _place(box, 0, (column - 0.25) / side, width)
            patch[row, column] = (np.float32(grey[upper, left]) + np.float32(grey[lower, right])) / 2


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

"""How far each target's torso has moved between two grey pictures.

Dense flow is coarse, and blends a target's motion with that of the background and of whoever passes in front: it can
fall a fifth short. So it only gives a start, from which visible patches are aligned by Lucas and Kanade's method.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel

_TORSO = (0.17, 0.05, 0.83, 0.6)  # The part of a box that is most surely the target and moves most rigidly.
_GRID = (4, 5)
_LEAST_VISIBLE = 4  # Patches. With fewer, the hidden ones are used too.
_EMPTY_SIDES = 0.1  # Of the width of a box in front: its sides hide nothing.
_RADIUS = 2
_STEPS, _SETTLED = 4, 0.05  # Pixels.
_DAMPING = 8.0  # Squared grey levels a pixel: a patch with less of a slope stays near its start.


@kernel
def torso_steps(before: Array, after: Array, field: Array, xyxy: Array, in_front: Array) -> tuple[Array, Array]:
    """The median step in each of N x 4 boxes, and the scatter around it: inf for a box that is out of the picture.

    `field` is the dense flow, at a whole fraction of the pictures' size. Boxes marked `in_front` may hide others.
    """
    shifts, scatter, reduction = np.zeros((len(xyxy), 2)), np.full(len(xyxy), np.inf), len(before) // len(field)
    points, steps = np.empty((_GRID[0] * _GRID[1], 2), np.int64), np.empty((2, _GRID[0] * _GRID[1]))
    height, width = field.shape[0] * reduction, field.shape[1] * reduction
    for index in range(len(xyxy)):
        box = xyxy[index]
        hiders = xyxy[in_front & (xyxy[:, 3] > box[3]) & (xyxy[:, 0] < box[2]) & (xyxy[:, 2] > box[0])]
        count = _visible_points(box, hiders, width, height, points)
        if count < _LEAST_VISIBLE:
            count = _visible_points(box, hiders[:0], width, height, points)
        if count == 0:
            continue
        for point in range(count):
            for axis in range(2):
                coarse = field[points[point, 1] // reduction, points[point, 0] // reduction, axis]
                _insert(steps[axis], point, coarse * reduction)
        start, scatter[index] = (_median(steps[0], count), _median(steps[1], count)), 0.0
        for point in range(count):
            step_x, step_y = _aligned(before, after, points[point, 0], points[point, 1], start)
            _insert(steps[0], point, step_x)
            _insert(steps[1], point, step_y)
        for axis in range(2):
            shifts[index, axis] = _median(steps[axis], count)
            scatter[index] += (steps[axis, 3 * count // 4] - steps[axis, count // 4]) / 2
    return shifts, scatter


@kernel
def _visible_points(box: Array, hiders: Array, width: int, height: int, points: Array) -> int:
    """Fill `points` with those of the torso's grid that are in the picture and behind no hider. Return how many."""
    (columns, rows), count = _GRID, 0
    for point in range(columns * rows):
        x = box[0] + (box[2] - box[0]) * (_TORSO[0] + (_TORSO[2] - _TORSO[0]) * (point % columns + 0.5) / columns)
        y = box[1] + (box[3] - box[1]) * (_TORSO[1] + (_TORSO[3] - _TORSO[1]) * (point // columns + 0.5) / rows)
        is_visible = 0 <= x < width and 0 <= y < height
        for other in hiders:
            side = _EMPTY_SIDES * (other[2] - other[0])
            is_visible &= not (other[0] + side < x < other[2] - side and y > other[1])
        if is_visible:
            points[count, 0], points[count, 1] = int(x), int(y)
            count += 1
    return count


@kernel
def _aligned(before: Array, after: Array, x: int, y: int, start: tuple[float, float]) -> tuple[float, float]:
    """The step of the patch around `x`, `y`. It stops where either patch would leave the picture."""
    (step_x, step_y), (height, width), reach = start, before.shape, _RADIUS + 1
    for _ in range(_STEPS):
        across, down = int(np.floor(step_x)), int(np.floor(step_y))
        if x + min(across, 0) < reach or x + max(across, 0) >= width - reach:
            break
        if y + min(down, 0) < reach or y + max(down, 0) >= height - reach:
            break
        right, lower = step_x - across, step_y - down
        xx = yy = _DAMPING * (2 * _RADIUS + 1) ** 2
        xy = error_x = error_y = 0.0
        for row in range(y - _RADIUS, y + reach):
            for column in range(x - _RADIUS, x + reach):
                slope_x = (float(before[row, column + 1]) - before[row, column - 1]) / 2
                slope_y = (float(before[row + 1, column]) - before[row - 1, column]) / 2
                new_y, new_x = row + down, column + across
                top = (1 - right) * after[new_y, new_x] + right * after[new_y, new_x + 1]
                bottom = (1 - right) * after[new_y + 1, new_x] + right * after[new_y + 1, new_x + 1]
                error = top + lower * (bottom - top) - before[row, column]
                xx, xy, yy = xx + slope_x**2, xy + slope_x * slope_y, yy + slope_y**2
                error_x, error_y = error_x + error * slope_x, error_y + error * slope_y
        determinant = xx * yy - xy**2
        back_x, back_y = (yy * error_x - xy * error_y) / determinant, (xx * error_y - xy * error_x) / determinant
        step_x, step_y = step_x - back_x, step_y - back_y
        if abs(back_x) + abs(back_y) < _SETTLED:
            break
    return step_x, step_y


@kernel
def _insert(ordered: Array, count: int, value: float) -> None:
    while count > 0 and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value


@kernel
def _median(ordered: Array, count: int) -> float:
    return (ordered[count // 2] + ordered[(count - 1) // 2]) / 2

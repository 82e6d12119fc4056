"""How far each target's torso has moved between two grey pictures.

Block matching gives a start, from which the visible patches are aligned by Lucas and Kanade's method. Dense flow costs
ten times as much, and blends a target's motion with that of the background and of whoever passes in front.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.vision.block_matching import is_visible, match_block

_TORSO = (0.17, 0.05, 0.83, 0.6)  # The part of a box that is most surely the target and moves most rigidly.
_GRID = (4, 5)
_LEAST_VISIBLE = 4  # Patches. With fewer, the hidden ones are used too.
_RADIUS = 2
_STEPS, _SETTLED = 4, 0.05  # Pixels.
_DAMPING = 8.0  # Squared grey levels a pixel: a patch with less of a slope stays near its start.


@kernel
def torso_steps(
    before: Array, after: Array, xyxy: Array, in_front: Array, expected: Array, reach: Array
) -> tuple[Array, Array]:
    """The median step in each of N x 4 boxes, and the scatter around it: inf for a box that is out of the picture.

    Each is sought within its `reach` of its `expected` step. Boxes marked `in_front` may hide others.
    """
    shifts, scatter = np.zeros((len(xyxy), 2)), np.full(len(xyxy), np.inf)
    points, steps = np.empty((_GRID[0] * _GRID[1], 2), np.int64), np.empty((2, _GRID[0] * _GRID[1]))
    torso, hiders = np.empty(4), np.empty((len(xyxy), 4))
    for index in range(len(xyxy)):
        box, hiding = xyxy[index], 0
        for other in range(len(xyxy)):
            if in_front[other] and xyxy[other, 3] > box[3] and xyxy[other, 0] < box[2] and xyxy[other, 2] > box[0]:
                for side in range(4):
                    hiders[hiding, side] = xyxy[other, side]
                hiding += 1
        for side in range(4):
            torso[side] = box[side % 2] + (box[side % 2 + 2] - box[side % 2]) * _TORSO[side]
        count = _visible_points(before, torso, hiders[:hiding], points)
        if count < _LEAST_VISIBLE:
            count = _visible_points(before, torso, hiders[:0], points)
        if count == 0:
            continue
        start, scatter[index] = match_block(before, after, torso, hiders[:hiding], expected[index], reach[index]), 0.0
        for point in range(count):
            step_x, step_y = _aligned(before, after, points[point, 0], points[point, 1], start)
            _insert(steps[0], point, step_x)
            _insert(steps[1], point, step_y)
        for axis in range(2):
            shifts[index, axis] = _median(steps[axis], count)
            scatter[index] += (steps[axis, 3 * count // 4] - steps[axis, count // 4]) / 2
    return shifts, scatter


@kernel
def _visible_points(image: Array, torso: Array, hiders: Array, points: Array) -> int:
    """Fill `points` with those of the torso's grid that are in the picture and behind no hider. Return how many."""
    (columns, rows), count = _GRID, 0
    for point in range(columns * rows):
        x = torso[0] + (torso[2] - torso[0]) * (point % columns + 0.5) / columns
        y = torso[1] + (torso[3] - torso[1]) * (point // columns + 0.5) / rows
        if is_visible(x, y, hiders, image.shape[1], image.shape[0]):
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

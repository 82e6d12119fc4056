"""The coarse step of each target's torso, by block matching. Unlike dense flow, it costs nothing between targets."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel

_CELLS = 150  # In a block.
_MOST_GAP = np.float32(25)  # Grey levels. Beyond it a cell shows something else, however large the difference is.
_LEAST_VISIBLE = 0.2  # Of a block. With less, its hidden cells are used too.
_EMPTY_SIDES = 0.1  # Of the width of a box in front: its sides hide nothing.
_MOST_RADIUS = 12  # Cells.
_NEARNESS = 1.5  # Grey levels that a step at the search's edge must win by.


@kernel
def match_block(
    before: Array, after: Array, block: Array, hiders: Array, expected: Array, reach: float
) -> tuple[float, float]:
    """The step in x and y of the pixels in the box `block`, within `reach` of the `expected` one.

    What lies in the N x 4 `hiders`, or below their tops, is left out.
    """
    width, height = block[2] - block[0], block[3] - block[1]
    cell = max(round(max((width * height / _CELLS) ** 0.5, reach / _MOST_RADIUS)), 1)
    columns, rows = max(int(width / cell), 2), max(int(height / cell), 2)
    left, top = int(block[0] + (width - columns * cell) / 2), int(block[1] + (height - rows * cell) / 2)
    weights = _visibility(before, hiders, left, top, columns, rows, cell)
    radius, across, down = min(int(reach / cell) + 1, _MOST_RADIUS), round(expected[0]), round(expected[1])
    corner = left + across - radius * cell, top + down - radius * cell
    around = _cells(after, *corner, columns + 2 * radius, rows + 2 * radius, cell)
    x, y = _best_place(_cells(before, left, top, columns, rows, cell), weights, around, radius)
    across, down, step = across + x * cell, down + y * cell, cell
    while step > 1:
        step = (step + 1) // 2
        across, down = _best_neighbour(before, after, weights, (left, top, cell), across, down, step)
    return float(across), float(down)


@kernel
def is_visible(x: float, y: float, hiders: Array, width: int, height: int) -> bool:
    is_seen = 0 <= x < width and 0 <= y < height
    for other in hiders:
        side = _EMPTY_SIDES * (other[2] - other[0])
        is_seen &= not (other[0] + side < x < other[2] - side and y > other[1])
    return is_seen


@kernel
def _visibility(image: Array, hiders: Array, left: int, top: int, columns: int, rows: int, cell: int) -> Array:
    """Each cell's weight. They sum to 1, unless the block is outside the picture."""
    weights, total = np.empty((rows, columns), np.float32), 0.0
    for count in (len(hiders), 0):
        total = 0.0
        for row in range(rows):
            for column in range(columns):
                x, y = left + (column + 0.5) * cell, top + (row + 0.5) * cell
                weights[row, column] = is_visible(x, y, hiders[:count], image.shape[1], image.shape[0])
                total += weights[row, column]
        if total >= _LEAST_VISIBLE * weights.size:
            break
    for row in range(rows):
        for column in range(columns):
            weights[row, column] /= max(total, 1.0)
    return weights


@kernel
def _pixel(image: Array, x: int, y: int) -> np.float32:
    return np.float32(image[min(max(y, 0), image.shape[0] - 1), min(max(x, 0), image.shape[1] - 1)])


@kernel
def _cells(image: Array, left: int, top: int, columns: int, rows: int, cell: int) -> Array:
    """The mean of four pixels in each cell. The picture's edge repeats."""
    means, near, far = np.empty((rows, columns), np.float32), cell // 4, 3 * cell // 4
    for row in range(rows):
        for column in range(columns):
            x, y = left + column * cell, top + row * cell
            upper = _pixel(image, x + near, y + near) + _pixel(image, x + far, y + near)
            means[row, column] = (upper + _pixel(image, x + near, y + far) + _pixel(image, x + far, y + far)) / 4
    return means


@kernel
def _best_place(block: Array, weights: Array, around: Array, radius: int) -> tuple[int, int]:
    side = 2 * radius + 1
    costs, least, best = np.empty(side, np.float32), np.inf, (0, 0)
    for down in range(side):
        for across in range(side):
            costs[across] = _NEARNESS * ((across - radius) ** 2 + (down - radius) ** 2) / radius**2
        for row in range(block.shape[0]):
            for column in range(block.shape[1]):
                value, weight = block[row, column], weights[row, column]
                for across in range(side):
                    costs[across] += weight * min(abs(around[row + down, column + across] - value), _MOST_GAP)
        for across in range(side):
            if costs[across] < least:
                least, best = costs[across], (across - radius, down - radius)
    return best


@kernel
def _best_neighbour(
    before: Array, after: Array, weights: Array, grid: tuple[int, int, int], across: int, down: int, step: int
) -> tuple[int, int]:
    (left, top, cell), least, best = grid, np.inf, (across, down)
    for trial in range(9):
        shift_x, shift_y, cost = across + ((trial + 1) % 3 - 1) * step, down + ((trial // 3 + 1) % 3 - 1) * step, 0.0
        for row in range(weights.shape[0]):
            for column in range(weights.shape[1]):
                x, y = left + column * cell + cell // 2, top + row * cell + cell // 2
                gap = abs(_pixel(after, x + shift_x, y + shift_y) - _pixel(before, x, y))
                cost += weights[row, column] * min(gap, _MOST_GAP)
        if cost < least:
            least, best = cost, (shift_x, shift_y)
    return best

"""Local binary patterns (Ahonen, Hadid, Pietikainen 2006): 8 neighbours on a circle of radius 1."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel

_NEIGHBOURS = 8
# Bilinear weights of a diagonal neighbour's two side pixels and its corner pixel. The centre's weight cancels out.
_SIDE_WEIGHT = np.float32(0.5**0.5 - 0.5)
_CORNER_WEIGHT = np.float32(0.5)


def _uniform_bins() -> Array:
    """A bin of its own for each code with at most two changes round the circle, and the last bin for the rest."""
    codes = np.arange(1 << _NEIGHBOURS, dtype=np.uint8)
    uniform = np.bitwise_count(codes ^ (codes << 1 | codes >> (_NEIGHBOURS - 1))) <= 2
    return np.where(uniform, np.cumsum(uniform) - 1, uniform.sum()).astype(np.uint8)


_BIN_OF_CODE = _uniform_bins()
BINS = int(_BIN_OF_CODE.max()) + 1


def lbp_codes(grey: Array) -> Array:
    """The code of each pixel inside the border of a `uint8` image, (H - 2) x (W - 2).

    Bit k is set where the neighbour k eighths of a turn anticlockwise from the right is at least as bright.
    """
    codes = np.empty((max(grey.shape[0] - 2, 0), max(grey.shape[1] - 2, 0)), np.uint8)
    _fill_codes(np.ascontiguousarray(grey), codes)
    return codes


def lbp_histograms(grey: Array, cell: int) -> Array:
    """The square root of each uniform pattern's share in each cell: float32 (H // cell) x (W // cell) x `BINS`."""
    counts = np.zeros((grey.shape[0] // cell, grey.shape[1] // cell, BINS), np.float32)
    _fill_histograms(lbp_codes(grey), _BIN_OF_CODE, cell, counts)
    return counts


@kernel
def _fill_codes(grey: Array, codes: Array) -> None:
    for y in range(codes.shape[0]):
        above, level, below = grey[y], grey[y + 1], grey[y + 2]
        for x in range(codes.shape[1]):
            centre = np.float32(level[x + 1])
            right, left = np.float32(level[x + 2]) - centre, np.float32(level[x]) - centre
            up, down = np.float32(above[x + 1]) - centre, np.float32(below[x + 1]) - centre
            up_right = _SIDE_WEIGHT * (up + right) + _CORNER_WEIGHT * (np.float32(above[x + 2]) - centre)
            up_left = _SIDE_WEIGHT * (up + left) + _CORNER_WEIGHT * (np.float32(above[x]) - centre)
            down_left = _SIDE_WEIGHT * (down + left) + _CORNER_WEIGHT * (np.float32(below[x]) - centre)
            down_right = _SIDE_WEIGHT * (down + right) + _CORNER_WEIGHT * (np.float32(below[x + 2]) - centre)
            upper = (right >= 0) | (up_right >= 0) << 1 | (up >= 0) << 2 | (up_left >= 0) << 3
            lower = (left >= 0) | (down_left >= 0) << 1 | (down >= 0) << 2 | (down_right >= 0) << 3
            codes[y, x] = upper | lower << 4


@kernel
def _fill_histograms(codes: Array, bin_of_code: Array, cell: int, counts: Array) -> None:
    for row in range(counts.shape[0]):
        top, bottom = max(row * cell - 1, 0), min((row + 1) * cell - 1, codes.shape[0])
        for column in range(counts.shape[1]):
            left, right = max(column * cell - 1, 0), min((column + 1) * cell - 1, codes.shape[1])
            histogram = counts[row, column]
            for y in range(top, bottom):
                for code in codes[y, left:right]:
                    histogram[bin_of_code[code]] += 1
            share = np.float32(1 / max((bottom - top) * (right - left), 1))
            for index in range(len(histogram)):
                histogram[index] = np.sqrt(histogram[index] * share)

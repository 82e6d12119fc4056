"""Features and filters as bytes, four channels to a word, which processors multiply four times as fast as floats.

Feature planes are `WORDS` x rows x columns of int32. Rounding moves a score by about 0.01.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.vision.hog import CEILINGS, CHANNELS, describe_row, row_buffers
from mot.vision.lanes import LANES, MAX_BYTE, WORD_BYTES, load, multiply_add, splat, splat_word, store, with_byte

WORDS = (CHANNELS + 1) // WORD_BYTES

_STEPS = (np.append(CEILINGS, 1.0) / MAX_BYTE).astype(np.float32)  # What one unit of each channel's byte is worth.
_OUTSIDE_WORD = MAX_BYTE << 8 * (WORD_BYTES - 1)
_TINY_UNIT = 1e-30


def pack_filters(filters: Array) -> tuple[Array, Array]:
    """N x rows x columns x channel filters as N x `WORDS` x columns x rows taps, and the score of a unit of each."""
    weights = filters.astype(np.float64) * _STEPS
    units = np.maximum(abs(weights).max(axis=(1, 2, 3), initial=0) / MAX_BYTE, _TINY_UNIT)
    rounded = np.round(weights / units[:, None, None, None]).astype(np.int8, order="C")
    return rounded.view(np.int32).transpose(0, 3, 2, 1).copy(), units


def unpack_cells(planes: Array) -> Array:
    """A block of feature planes as float32 rows x columns x channel."""
    return planes.transpose(1, 2, 0).copy().view(np.uint8) * _STEPS


@kernel
def write_planes(gradients: Array, cell: int, planes: Array, top: int, left: int) -> None:
    """Put the HOG of `find_gradients`' result at `top`, `left` in `planes`, and mark every other cell as outside.

    The planes' width must be a multiple of `LANES`, with at least that many columns to the right of the image.
    """
    rows, columns = gradients.shape[0] // cell, gradients.shape[1] // cell
    for word in range(WORDS):
        outside = splat_word(_OUTSIDE_WORD if word == WORDS - 1 else 0)
        for y in range(planes.shape[1]):
            for x in range(0, planes.shape[2], LANES):
                store(planes, (word, y, x), outside)
    buffers = row_buffers(gradients, cell)
    for row in range(rows if columns else 0):
        cells = describe_row(gradients, cell, row, buffers)
        for word in range(WORDS):
            for x in range(0, columns, LANES):
                packed = splat_word(0)
                for place in range(WORD_BYTES):
                    channel = word * WORD_BYTES + place
                    if channel < CHANNELS:
                        rounded = multiply_add(load(cells, (channel, x)), splat(1 / _STEPS[channel]), splat(0.5))
                        packed = with_byte(packed, rounded, place)
                store(planes, (word, top + row, left + x), packed)
            store(planes, (word, top + row, left + columns), splat_word(_OUTSIDE_WORD if word == WORDS - 1 else 0))

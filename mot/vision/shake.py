"""How far a picture lies from the background, as a mast shakes; and whether the camera has moved altogether."""

import cv2
import numpy as np

from mot.boxes import Array
from mot.kernels import kernel

Offset = tuple[int, int]
"""A point of the background lies this many pixels further right and down in the picture."""

EDGE = 20  # The local contrast, in grey levels, that shows whether the camera has moved.

_CALM = 0.06  # The share of edges that may be disturbed without a search for a better offset.
_CROWDED = 0.4  # ... and the most that a crowd is taken to disturb.
_BETTER = 0.8  # Another offset must leave at most this share of the disturbed edges.
_SAMPLES = 12_000
_BLOCKS = 8  # Along each side.
_MIN_EDGE_SHARE, _DISTURBED_SHARE = 0.04, 0.11  # Of a block's pixels; of its edges.
_STILL_DISTURBED = 0.04  # ... for a camera that has lately moved.
_MOVED_SHARE, _MIN_MOVED_BLOCKS = 0.75, 12  # Of the blocks that have edges.


def find_offset(
    grey: Array, background: Array, contrast: Array, previous: Offset, usual: float
) -> tuple[Offset, float]:
    """Of a `uint8` picture from a float one of the `background`, whose local `contrast` is given.

    Also returns the share of edges that targets disturb, which is the next call's `usual`. No offset mends those.
    """
    disturbed = _disturbed_share(grey, background, contrast, *previous)
    if disturbed < max(_CALM, min(usual / _BETTER, _CROWDED)):
        return previous, min(disturbed, usual)
    halves = [cv2.pyrDown(picture).astype(np.float32) for picture in (background, grey)]
    if min(halves[0].shape) < _BLOCKS:
        return previous, usual
    shift, _ = cv2.phaseCorrelate(*halves, cv2.createHanningWindow(halves[0].shape[::-1], cv2.CV_32F))
    across, down = (round(2 * value) for value in np.nan_to_num(shift))
    trials = [(0, 0), *((across + x, down + y) for x in (0, -1, 1) for y in (0, -1, 1))]
    least, best = min((_disturbed_share(grey, background, contrast, *trial), trial) for trial in trials)
    return (best, least) if least < _BETTER * disturbed else (previous, disturbed)


def shifted(picture: Array, across: int, down: int) -> Array:
    """An H x W picture moved right and down. Its edge repeats."""
    if across == down == 0:
        return picture
    height, width = picture.shape
    kept = picture[max(-down, 0) : height - max(down, 0), max(-across, 0) : width - max(across, 0)]
    return cv2.copyMakeBorder(kept, max(down, 0), max(-down, 0), max(across, 0), max(-across, 0), cv2.BORDER_REPLICATE)


@kernel
def _disturbed_share(grey: Array, background: Array, contrast: Array, across: int, down: int) -> float:
    height, width = grey.shape
    step, edges, disturbed = int((grey.size / _SAMPLES) ** 0.5) + 1, 0, 0
    for y in range(max(-down, 0), height - max(down, 0), step):
        for x in range(max(-across, 0), width - max(across, 0), step):
            if contrast[y, x] >= EDGE:
                edges += 1
                disturbed += abs(grey[y + down, x + across] - background[y, x]) > 0.4 * contrast[y, x]
    # An offset that leaves little in view proves nothing.
    return disturbed / edges if edges > _BLOCKS**2 and abs(across) < width / 4 and abs(down) < height / 4 else 1.0


@kernel
def has_moved(changed: Array, contrast: Array, was_moving: bool) -> bool:
    """A crowd disturbs the background's edges in many blocks of the picture, and only a moving camera in nearly all."""
    height, width = changed.shape
    telling = disturbed = 0
    for block in range(_BLOCKS**2):
        top, left = block // _BLOCKS * (height // _BLOCKS), block % _BLOCKS * (width // _BLOCKS)
        count = edges = lost = 0
        for y in range(top, top + height // _BLOCKS, 3):
            for x in range(left, left + width // _BLOCKS):
                is_edge = contrast[y, x] >= EDGE
                count, edges, lost = count + 1, edges + is_edge, lost + (is_edge & (changed[y, x] > 0))
        if edges > _MIN_EDGE_SHARE * count:
            telling, disturbed = (
                telling + 1,
                disturbed + (lost > (_STILL_DISTURBED if was_moving else _DISTURBED_SHARE) * edges),
            )
    return disturbed >= max(_MOVED_SHARE * telling, _MIN_MOVED_BLOCKS)

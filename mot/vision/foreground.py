"""What the foreground says of a box: how much of it is there, and where its outline lies."""

import cv2
import numpy as np

from mot.boxes import Array
from mot.kernels import copy_into, kernel
from mot.vision.background import CHANGED, MOVING, SOLID, Background
from mot.vision.frame import Frame

MEASURES = (
    "foreground",  # The share of the box that is not background, with shadows counting little.
    "core",  # The same for its middle,
    "surround",  # ... and for a ring around it.
    "changed",  # The share that is not background, shadows and all.
    "stirring",  # The share that has just moved.
    "likeness",  # The correlation with the background, which stays high where only the light has changed.
    "edge_gain",  # The log of its contrast over the background's. Where something has gone, it is negative.
    "brightening",  # How much brighter it is than the background, as under headlights.
    "fit",  # Its intersection over union with the outline: the box nearby that best holds the foreground.
    "outline_fill",  # The share of the outline that is foreground.
)
SIDE_MEASURES = (
    "outwards",  # From a side to the outline's, in the box's own width or height.
    "beyond",  # The share of foreground just beyond the outline's side,
    "within",  # ... just within it,
    "between",  # ... and between the two.
)

_SOLID_WEIGHT = 4  # Against 1 for a shadow.
_WEIGHTS = np.array([_SOLID_WEIGHT if flags & SOLID else flags & CHANGED for flags in range(256)], np.uint8)
_RING, _CORE, _STRIP = 0.25, 0.25, 0.12  # Of a box's sides.
_GROWTH, _SHRINKAGE = 0.7, 0.4  # How far each side of the outline may lie from the box's.
_LEAST_FILL = 0.14  # A row or column with less foreground than this is left outside the outline.
_ROUNDS = 2
_GRID = 12
_FAINT = 2.0  # Grey levels.
_MOST_LIKENESS, _GAIN_STEP = 0.95, 0.1  # Finer than this, they would measure the camera's noise.


class Foreground:
    """Of a frame that the background has just seen. `busy` is the share of the whole picture that has changed."""

    def __init__(self, background: Background, frame: Frame) -> None:
        self._scale, self._flags = frame.planes_scale, background.flags
        self._grey, self._usual = frame.planes[0], background.grey
        self._sums = cv2.integral(cv2.LUT(self._flags, _WEIGHTS))
        self.busy = float(self._sums[-1, -1]) / (_SOLID_WEIGHT * self._flags.size)

    def measure(self, xyxy: Array) -> tuple[Array, Array]:
        """N x `MEASURES`, and N x 4 x `SIDE_MEASURES`, for N x 4 boxes in the frame's pixels."""
        return _measure(self._sums, self._flags, self._grey, self._usual, xyxy * self._scale)


@kernel
def _measure(sums: Array, flags: Array, grey: Array, usual: Array, xyxy: Array) -> tuple[Array, Array]:
    measures, sides = np.zeros((len(xyxy), len(MEASURES))), np.zeros((len(xyxy), 4, len(SIDE_MEASURES)))
    box, outline, other = np.empty(4, np.int64), np.empty(4, np.int64), np.empty(4, np.int64)
    for index in range(len(xyxy)):
        for side in range(4):
            box[side] = min(max(round(xyxy[index, side]), 0), flags.shape[1 - side % 2])
        if _area(box) == 0:
            continue
        found = measures[index]
        found[0] = _total(sums, box) / _area(box)
        _grow(box, -_CORE, flags.shape, other)
        found[1] = _total(sums, other) / max(_area(other), 1)
        _grow(box, _RING, flags.shape, other)
        found[2] = (_total(sums, other) - _total(sums, box)) / max(_area(other) - _area(box), 1)
        found[3], found[4], found[5], found[6], found[7] = _compare(flags, grey, usual, box)
        _find_outline(sums, box, outline)
        for side in range(4):
            other[side] = max(box[side], outline[side]) if side < 2 else min(box[side], outline[side])
        found[8] = _area(other) / (_area(box) + _area(outline) - _area(other))
        found[9] = _total(sums, outline) / max(_area(outline), 1)
        for side in range(4):
            way, length = 1 if side >= 2 else -1, xyxy[index, side % 2 + 2] - xyxy[index, side % 2]
            strip, edge = way * max(int(_STRIP * length), 1), outline[side]
            is_cut_off = edge == box[side] == (flags.shape[1 - side % 2] if side >= 2 else 0)
            sides[index, side, 0] = 0.0 if is_cut_off else way * (edge - xyxy[index, side]) / length
            for place, (start, stop) in enumerate(((edge, edge + strip), (edge, edge - strip), (edge, box[side]))):
                copy_into(other, outline)
                limit = flags.shape[1 - side % 2]
                other[side % 2], other[side % 2 + 2] = max(min(start, stop), 0), min(max(start, stop), limit)
                sides[index, side, 1 + place] = _total(sums, other) / max(_area(other), 1)
    return measures, sides


@kernel
def _area(box: Array) -> int:
    return max(box[2] - box[0], 0) * max(box[3] - box[1], 0)


@kernel
def _total(sums: Array, box: Array) -> float:
    return (sums[box[3], box[2]] - sums[box[1], box[2]] - sums[box[3], box[0]] + sums[box[1], box[0]]) / _SOLID_WEIGHT


@kernel
def _grow(box: Array, share: float, shape: tuple[int, int], grown: Array) -> None:
    for axis in range(2):
        step = round(share * (box[axis + 2] - box[axis]))
        grown[axis] = min(max(box[axis] - step, 0), shape[1 - axis])
        grown[axis + 2] = max(min(box[axis + 2] + step, shape[1 - axis]), grown[axis])


@kernel
def _find_outline(sums: Array, box: Array, outline: Array) -> None:
    """Each side in turn moves to where the box holds the most foreground, less a price for its area."""
    copy_into(outline, box)
    for turn in range(4 * _ROUNDS):
        side = turn % 4
        length, limit = box[side % 2 + 2] - box[side % 2], sums.shape[1 - side % 2] - 1
        before, after = (_GROWTH, _SHRINKAGE) if side < 2 else (_SHRINKAGE, _GROWTH)
        best, chosen = -np.inf, box[side]
        for edge in range(max(box[side] - int(before * length), 0), min(box[side] + int(after * length), limit) + 1):
            outline[side] = edge
            merit = _total(sums, outline) - _LEAST_FILL * _area(outline)
            if merit > best:
                best, chosen = merit, edge
        outline[side] = chosen


@kernel
def _compare(flags: Array, grey: Array, usual: Array, box: Array) -> tuple[float, float, float, float, float]:
    """On a grid: `changed`, `stirring`, `likeness`, `edge_gain` and `brightening`."""
    count, (height, width) = _GRID**2, flags.shape
    changed = stirring = one = other = ones = others = product = edges = usual_edges = 0.0
    for sample in range(count):
        x = box[0] + int((box[2] - box[0]) * (sample % _GRID + 0.5) / _GRID)
        y = box[1] + int((box[3] - box[1]) * (sample // _GRID + 0.5) / _GRID)
        changed, stirring = changed + ((flags[y, x] & CHANGED) > 0), stirring + ((flags[y, x] & MOVING) > 0)
        now, before, right, below = float(grey[y, x]), float(usual[y, x]), min(x + 2, width - 1), min(y + 2, height - 1)
        one, other, ones, others = one + now, other + before, ones + now**2, others + before**2
        product += now * before
        edges += abs(grey[y, right] - now) + abs(grey[below, x] - now) + _FAINT
        usual_edges += abs(usual[y, right] - before) + abs(usual[below, x] - before) + _FAINT
    faint = count * _FAINT**2
    scatter = ((ones - one**2 / count + faint) * (others - other**2 / count + faint)) ** 0.5
    likeness = min((product - one * other / count + faint) / scatter, _MOST_LIKENESS)
    gain, brightening = np.log(edges / usual_edges), np.log((one + faint) / (max(other, 0.0) + faint))
    return changed / count, stirring / count, likeness, _coarse(gain), _coarse(brightening)


@kernel
def _coarse(value: float) -> float:
    return round(value / _GAIN_STEP) * _GAIN_STEP

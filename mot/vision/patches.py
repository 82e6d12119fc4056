"""Whether a box shows the same thing in two small grey pictures, whatever the light."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel

_GRID = 12
SAMPLES = _GRID**2
SAME = 0.93
"""The likeness from which two patches show the same."""
_FAINT = 2.0  # Grey levels: a flatter box shows nothing that could be recognised.


@kernel
def samples_of(grey: Array, xyxy: Array) -> Array:
    """N x `SAMPLES` values on a grid over the part of each of N x 4 boxes that is in view."""
    samples, (height, width) = np.empty((len(xyxy), SAMPLES), np.float32), grey.shape
    for index in range(len(xyxy)):
        left, top = max(xyxy[index, 0], 0.0), max(xyxy[index, 1], 0.0)
        right, bottom = min(xyxy[index, 2], width), min(xyxy[index, 3], height)
        for sample in range(SAMPLES):
            x = left + (right - left) * (sample % _GRID + 0.5) / _GRID
            y = top + (bottom - top) * (sample // _GRID + 0.5) / _GRID
            samples[index, sample] = grey[min(max(int(y), 0), height - 1), min(max(int(x), 0), width - 1)]
    return samples


@kernel
def likenesses(first: Array, second: Array) -> Array:
    """The correlation of each row with its like, which no change of light alters; near 0 for flat rows."""
    likeness = np.empty(len(first))
    for row in range(len(first)):
        one = other = ones = others = product = 0.0
        for sample in range(SAMPLES):
            a, b = float(first[row, sample]), float(second[row, sample])
            one, other, ones, others, product = one + a, other + b, ones + a * a, others + b * b, product + a * b
        count, faint = SAMPLES, SAMPLES * _FAINT**2
        spread = (ones - one**2 / count + faint) * (others - other**2 / count + faint)
        likeness[row] = (product - one * other / count) / spread**0.5
    return likeness

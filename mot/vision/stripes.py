"""Colour by horizontal stripes: what tells two people apart at a glance."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.vision.frame import Frame

STRIPES = 6
LEVELS = 10
SHAPE = (STRIPES, 3, LEVELS)

_GRID = (7, 6)  # Columns and rows of the pixels sampled from each stripe.
_CORE = (0.2, 0.04, 0.8, 0.9)  # The part of a box that is mostly target.
_SHADE_SOFTENING = 0.2  # Chroma is relative to brightness, except near black, where it is noise.
_CHROMA_SOFTENING = 14.0  # Most clothes are nearly grey, so chroma bins are finest around zero.


def stripe_colours(frame: Frame, xyxy: Array) -> Array:
    """N x `SHAPE`: each stripe's soft histograms of brightness, red-green and yellow-blue; zero outside the image."""
    return _stripe_colours(frame.reduced, np.ascontiguousarray(xyxy * frame.reduced_scale))


def stripe_gaps(first: Array, second: Array, first_rows: Array, second_rows: Array) -> Array:
    """One colour distance for each pair of rows: the mean of those of brightness and chroma."""
    distances = stripe_distances(first, second, first_rows, second_rows)
    return (distances[0] + distances[1]) / 2


@kernel
def stripe_distances(first: Array, second: Array, first_rows: Array, second_rows: Array) -> Array:
    """For each pair of rows, 3 values: the Hellinger distance of brightness, that of chroma, and the mean colour's gap.

    Each is a mean over the stripes that both have; NaN if there are none.
    """
    distances = np.zeros((3, len(first_rows)))
    for pair in range(len(first_rows)):
        one, other = first[first_rows[pair]], second[second_rows[pair]]
        shared = 0
        for stripe in range(STRIPES):
            if one[stripe, 0].sum() == 0 or other[stripe, 0].sum() == 0:
                continue
            shared += 1
            squared_gap = 0.0
            for channel in range(3):
                likeness = gap = 0.0
                for level in range(LEVELS):
                    likeness += np.sqrt(one[stripe, channel, level] * other[stripe, channel, level])
                    gap += level * (one[stripe, channel, level] - other[stripe, channel, level])
                distances[min(channel, 1), pair] += np.sqrt(max(1 - likeness, 0.0)) / (2 if channel else 1)
                squared_gap += (gap / LEVELS) ** 2
            distances[2, pair] += np.sqrt(squared_gap)
        for measure in range(3):
            distances[measure, pair] = distances[measure, pair] / shared if shared else np.nan
    return distances


@kernel
def blend_stripes(templates: Array, seen: Array, seen_rows: Array, rates: Array) -> None:
    """Move each template by its rate towards its row of `seen` (-1 for none). A stripe's first sight is copied."""
    for index in range(len(templates)):
        row = seen_rows[index]
        for stripe in range(STRIPES):
            if row < 0 or seen[row, stripe, 0].sum() == 0:
                continue
            rate = rates[index] if templates[index, stripe, 0].sum() > 0 else 1.0
            for channel in range(3):
                for level in range(LEVELS):
                    old = templates[index, stripe, channel, level]
                    templates[index, stripe, channel, level] = old + rate * (seen[row, stripe, channel, level] - old)


@kernel
def _stripe_colours(bgr: Array, xyxy: Array) -> Array:
    columns, rows = _GRID
    histograms = np.zeros((len(xyxy), STRIPES, 3, LEVELS), np.float32)
    for index in range(len(xyxy)):
        left, top, right, bottom = xyxy[index]
        for stripe in range(STRIPES):
            histogram, total = histograms[index, stripe], 0.0
            for row in range(rows):
                down = (stripe + (row + 0.5) / rows) / STRIPES
                y = top + (bottom - top) * (_CORE[1] + (_CORE[3] - _CORE[1]) * down)
                for column in range(columns):
                    across = (column + 0.5) / columns
                    x = left + (right - left) * (_CORE[0] + (_CORE[2] - _CORE[0]) * across)
                    if 0 <= x < bgr.shape[1] and 0 <= y < bgr.shape[0]:
                        weight = 1 - (2 * across - 1) ** 2
                        _vote(histogram, bgr[int(y), int(x)], weight)
                        total += weight
            for channel in range(3):
                for level in range(LEVELS):
                    histogram[channel, level] /= max(total, 1e-9)
    return histograms


@kernel
def _vote(histogram: Array, pixel: Array, weight: float) -> None:
    blue, green, red = np.float64(pixel[0]), np.float64(pixel[1]), np.float64(pixel[2])
    gain = 1 / (_SHADE_SOFTENING + (red + green + blue) / 300)
    red_green, yellow_blue = gain * (red - green), gain * ((red + green) / 2 - blue)
    values = (
        np.sqrt((red + green + blue) / 765.5),
        0.5 + 0.5 * red_green / (abs(red_green) + _CHROMA_SOFTENING),
        0.5 + 0.5 * yellow_blue / (abs(yellow_blue) + _CHROMA_SOFTENING),
    )
    for channel in range(3):
        position = values[channel] * (LEVELS - 1)
        level = int(position)
        histogram[channel, level] += weight * (level + 1 - position)
        histogram[channel, level + 1] += weight * (position - level)

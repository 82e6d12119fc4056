"""From a model's table of predictions to boxes in the pixels of its canvas."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mot.boxes import Array, from_centres
from mot.detectors.neural.layouts import Layout
from mot.detectors.neural.outputs import BOX_COLUMNS
from mot.errors import InputError
from mot.kernels import kernel
from mot.records import Detections, meaning_of

LABEL_COLUMN = BOX_COLUMNS + 1
SCORE_SLACK = 0.02  # A quantised score may lie this far outside 0 to 1.
STRIDE_SETS = ((8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32), (4, 8, 16, 32, 64), (16, 32))  # Commonest first.

_LARGEST_LOG_SIZE = 10
_UNNAMED_SHARE = 0.1
_SURE = 0.5
_SAME_OBJECT = 0.5  # The share of a box that lies in another, which is at most
_MOST_LARGER = 6.0  # ... this many times as large.
_FAINTEST = 0.001


def decode(table: Array, layout: Layout, size: tuple[int, int], classes: Array, min_confidence: float) -> Detections:
    """The confident predictions for a canvas of `size`, best first, each with the best of the chosen `classes`."""
    confidence, labels = _scores(table, layout, classes)
    rows = np.flatnonzero(confidence >= min_confidence)
    rows = rows[np.isfinite(table[rows]).all(1)]
    _check(confidence[rows], labels[rows], layout)
    rows = rows[np.isin(labels[rows], classes)]
    rows = rows[np.argsort(-confidence[rows], kind="stable")]
    boxes = _boxes(table, rows, layout, size)
    return Detections(boxes, confidence[rows].astype(np.float64), labels[rows].astype(np.int64))


def decode_weak(
    table: Array, layout: Layout, size: tuple[int, int], classes: Array, rivals: Sequence[list[int]], least: float
) -> Detections:
    """The same down to an objectness of `least`, with their `meaning`, from a table with a score for each class.

    A network may call a car from above a suitcase, so a share of its objectness speaks for the chosen classes, unless
    it names one of the `rivals`. Those are two lists of classes, of which the second counts only where it is sure.
    """
    scores = table[:, layout.first_class_column :][:, : layout.classes]
    rows = np.flatnonzero((table[:, BOX_COLUMNS] if layout.has_objectness else scores.max(1)) >= least)
    rows = rows[np.isfinite(table[rows]).all(1)]
    scores = scores[rows] * (table[rows, BOX_COLUMNS, None] if layout.has_objectness else 1)
    objectness = table[rows, BOX_COLUMNS] if layout.has_objectness else scores.max(1, initial=0)
    wanted, labels = scores[:, classes].max(1), classes[scores[:, classes].argmax(1)]
    _check(wanted, labels, layout)
    rival, animal = (scores[:, numbers].max(1, initial=0) for numbers in rivals)
    rival = np.maximum(rival, animal * (animal > _SURE))
    chance = np.maximum(wanted, _UNNAMED_SHARE * (objectness - rival)).astype(np.float64)
    xyxy = _boxes(table, rows, layout, size)
    lead = _rival_leads(*(np.ascontiguousarray(values, np.float32) for values in (xyxy.T, wanted, rival)))
    found = Detections(xyxy, chance, labels, meaning=meaning_of(chance, objectness, lead))
    return found[np.argsort(-chance, kind="stable")]


@kernel
def _rival_leads(sides: Array, wanted: Array, rival: Array) -> Array:
    """The log of the best `rival` score over the best `wanted` one, among all of 4 x N boxes on each one's object."""
    left, top, right, bottom = sides[0], sides[1], sides[2], sides[3]
    leads, areas, zero = np.empty(len(left)), np.empty_like(left), np.float32(0)
    # Numbers that are not negative have the order of their bits, and the greatest of whole numbers is vectorised.
    wanted_bits, rival_bits, bits = wanted.view(np.int32), rival.view(np.int32), np.empty(2, np.int32)
    for one in range(len(left)):
        areas[one] = (right[one] - left[one]) * (bottom[one] - top[one])
    for one in range(len(left)):
        least, largest = np.float32(_SAME_OBJECT) * areas[one], np.float32(_MOST_LARGER) * areas[one]
        most_wanted = most_rival = none = np.int32(0)
        for other in range(len(left)):
            width = max(min(right[one], right[other]) - max(left[one], left[other]), zero)
            shared = width * (min(bottom[one], bottom[other]) - max(top[one], top[other]))
            is_same = (shared >= least) & (areas[other] <= largest)
            of_wanted, of_rival = wanted_bits[other], rival_bits[other]
            most_wanted = max(most_wanted, of_wanted if is_same else none)
            most_rival = max(most_rival, of_rival if is_same else none)
        bits[0], bits[1] = most_wanted, most_rival
        most = bits.view(np.float32)
        leads[one] = np.log((most[1] + _FAINTEST) / (most[0] + _FAINTEST))
    return leads


@kernel
def voted(kept: Array, every: Array, votes: Array, min_overlap: float) -> Array:
    """Box voting: each of the `kept` boxes as the mean of all that overlap it. A weak score says little of the fit."""
    means = np.zeros((len(kept), 4))
    for one in range(len(kept)):
        left, top, right, bottom, total = kept[one, 0], kept[one, 1], kept[one, 2], kept[one, 3], 0.0
        for other in range(len(every)):
            width = max(min(right, every[other, 2]) - max(left, every[other, 0]), 0.0)
            shared = width * (min(bottom, every[other, 3]) - max(top, every[other, 1]))
            area = (every[other, 2] - every[other, 0]) * (every[other, 3] - every[other, 1])
            if shared > min_overlap * ((right - left) * (bottom - top) + area - shared):
                total += votes[other]
                for side in range(4):
                    means[one, side] += votes[other] * every[other, side]
        for side in range(4):
            means[one, side] = means[one, side] / total if total > 0 else kept[one, side]
    return means


@lru_cache(maxsize=32)
def _cells_of(size: tuple[int, int], count: int) -> Array | None:
    """The column, row and stride of each cell, for the usual strides that cut a canvas of `size` into `count`."""
    strides = next((each for each in STRIDE_SETS if count_cells(size, each) == count), None)
    return None if strides is None else np.concatenate([_level(size, stride) for stride in strides])


def count_cells(size: tuple[int, int], strides: tuple[int, ...]) -> int:
    return sum(math.prod(_grid_shape(size, stride)) for stride in strides)


def _grid_shape(size: tuple[int, int], stride: int) -> tuple[int, int]:
    return math.ceil(size[1] / stride), math.ceil(size[0] / stride)


def _level(size: tuple[int, int], stride: int) -> Array:
    row, column = np.indices(_grid_shape(size, stride)).reshape(2, -1)
    return np.column_stack([column, row, np.full_like(row, stride)])


def _scores(table: Array, layout: Layout, classes: Array) -> tuple[Array, Array]:
    if layout.has_labels:
        return table[:, BOX_COLUMNS], table[:, LABEL_COLUMN]
    scores = table[:, layout.first_class_column + classes]
    return scores.max(1) * (table[:, BOX_COLUMNS] if layout.has_objectness else 1), classes[scores.argmax(1)]


def _check(confidence: Array, labels: Array, layout: Layout) -> None:
    """A wrong layout may show only once the model sees something."""
    if (confidence > 1 + SCORE_SLACK).any():
        raise InputError(f"gives a score of {confidence.max():g}")
    strange = labels[(labels != np.floor(labels)) | (labels >= layout.classes)]
    if len(strange):
        raise InputError(f"gives a class of {strange[0]:g}")


def _boxes(table: Array, rows: Array, layout: Layout, size: tuple[int, int]) -> Array:
    values = table[rows, :BOX_COLUMNS].astype(np.float64)
    if layout.units == "shares":
        values *= np.tile(size, 2)
    if layout.has_corners and layout.head != "obb":
        return values
    centre, extent = np.hsplit(values, 2)
    if layout.units == "cells":
        cells = _cells_of(size, len(table))
        if cells is None:
            raise InputError(f"gives {len(table)} rows, which are not the cells of {size[0]} x {size[1]} pixels")
        cell, stride = np.hsplit(cells[rows], [2])
        centre, extent = (centre + cell) * stride, np.exp(np.minimum(extent, _LARGEST_LOG_SIZE)) * stride
    if layout.head == "obb":
        angle = table[rows, -1:].astype(np.float64)
        extent = np.abs(extent * np.cos(angle)) + np.abs(extent[:, ::-1] * np.sin(angle))
    return from_centres(centre, extent)

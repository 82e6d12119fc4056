"""Regions that the ground truth leaves unlabelled, where a result is neither right nor wrong."""

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.evaluation.rules import match
from mot.io.tables.table import BoxTable

_MOST_INSIDE = 0.5


def lies_inside(xyxy: Array, regions: Array) -> Array:
    """For each of N x 4 boxes, whether more than half of it lies inside one of the M x 4 `regions`."""
    return boxes.intersection(xyxy[:, None], regions).max(axis=1, initial=0) > _MOST_INSIDE * boxes.areas(xyxy)


def without_ignored(
    result: BoxTable, truth: BoxTable, ignored: BoxTable | None, excused_height: float | None = None
) -> BoxTable:
    """`result` less its boxes that match no label, and lie inside an ignored region or are `excused_height` at most."""
    ignored = ignored or truth[:0]
    is_small = boxes.heights(result.xyxy) <= (-1 if excused_height is None else excused_height)
    kept = np.ones(len(result), bool)
    for number in np.union1d(np.intersect1d(result.frame, ignored.frame), result.frame[is_small]).tolist():
        rows = result.rows(number)
        dropped = is_small[rows] | lies_inside(result.xyxy[rows], ignored.xyxy[ignored.rows(number)])
        if dropped.any():
            dropped[match(boxes.iou_matrix(truth.xyxy[truth.rows(number)], result.xyxy[rows]))[1]] = False
            kept[rows] = ~dropped
    return result if kept.all() else result[kept]

"""How the boxes of one frame hide and repeat each other."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel


@kernel
def shared_area(first: Array, second: Array) -> float:
    width = min(first[2], second[2]) - max(first[0], second[0])
    return width * max(min(first[3], second[3]) - max(first[1], second[1]), 0.0) if width > 0 else 0.0


@kernel
def area(box: Array) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


@kernel
def iou(first: Array, second: Array) -> float:
    shared = shared_area(first, second)
    return shared / (area(first) + area(second) - shared)


@kernel
def overlap_of_states(first: Array, second: Array) -> float:
    """Intersection over union of two boxes that are given by centre and size."""
    shared = 1.0
    for axis in range(2):
        extent = (first[axis + 2] + second[axis + 2]) / 2 - abs(first[axis] - second[axis])
        shared *= max(min(extent, first[axis + 2], second[axis + 2]), 0.0)
    return shared / (first[2] * first[3] + second[2] * second[3] - shared)


@kernel
def cover_by_stronger(xyxy: Array, strength: Array) -> Array:
    """For each box, its greatest intersection over union with a stronger one."""
    cover = np.zeros(len(xyxy))
    for one in range(len(xyxy)):
        for other in range(one):
            shared = shared_area(xyxy[one], xyxy[other])
            if shared > 0 and strength[one] != strength[other]:
                weaker = one if strength[one] < strength[other] else other
                cover[weaker] = max(cover[weaker], iou(xyxy[one], xyxy[other]))
    return cover


@kernel
def crowding(xyxy: Array, counts: Array) -> Array:
    """3 x N, with only the targets that `counts` marks as the others.

    The share of each target that others in front of it (whose feet are lower) hide; its greatest intersection over
    union with another; and the greatest share of it that any one other holds.
    """
    measures = np.zeros((3, len(xyxy)))
    for other in range(len(xyxy)):
        if not counts[other]:
            continue
        for one in range(len(xyxy)):
            shared = shared_area(xyxy[one], xyxy[other])
            if shared == 0 or one == other:
                continue
            share = shared / area(xyxy[one])
            if xyxy[other, 3] > xyxy[one, 3]:
                measures[0, one] += share * (1 - measures[0, one])
            measures[1, one] = max(measures[1, one], iou(xyxy[one], xyxy[other]))
            measures[2, one] = max(measures[2, one], share)
    return measures

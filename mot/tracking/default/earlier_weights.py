"""Two fixed rules for weights with frames that have no `box` score, as in an earlier release's checkpoint.

Today's weights have learned both from examples.
"""

import numpy as np

from mot.boxes import Array
from mot.records import CHANCE
from mot.tracking.step import Step

_WEAK = 0.1  # A chance.
_SAME_OBJECT = 0.8  # Intersection over union.


def drop_weak_boxes(step: Step) -> None:
    if step.detections.meaning is not None:
        step.revise_detections(step.detections.xyxy, step.detections.meaning[:, CHANCE] >= _WEAK)


def same_object_shares(overlap: Array, pair_score: Array, own_score: Array) -> Array:
    """For each pair, so that an own box does not outbid a good detection of its object, which would start a twin."""
    return ((overlap > _SAME_OBJECT) & (pair_score > 0)) * np.maximum(own_score, 0)

"""How a target's height depends on where its feet are, for each class."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import ClassStatistics
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.targets import Identity

_MEMORY = 3000.0  # Boxes.
_PRIOR_COUNT = 20.0
_LEAST_SCATTER = 0.08


@kernel
def note_height(kind: ClassStatistics, box: Array, weight: float) -> None:
    moments, foot, height = kind.height_moments, box[3], box[3] - box[1]
    terms = (1.0, foot, height, foot * foot, foot * height, height * height, abs(_log_gap(moments, foot, height)))
    for term in range(7):
        moments[term] += weight * (terms[term] - moments[term] / _MEMORY)


@kernel
def note_heights(
    classes: Rows[ClassStatistics], identities: Rows[Identity], detection: Array, grades: Rows[Grades], xyxy: Array
) -> None:
    """Of each reported target's `detection`."""
    for row, index in enumerate(detection):
        if index >= 0 and identities[row].reported:
            note_height(classes[grades[index].class_row], xyxy[index], min(grades[index].trust, 1.0))


@kernel
def perspective_gaps(classes: Rows[ClassStatistics], class_row: Array, xyxy: Array) -> Array:
    """How much taller each box is than those of its class that stood there, in deviations."""
    gaps = np.zeros(len(xyxy))
    for index in range(len(xyxy)):
        moments = classes[class_row[index]].height_moments
        scatter = max(moments[6] / max(moments[0], 1.0), _LEAST_SCATTER)
        gaps[index] = _log_gap(moments, xyxy[index, 3], xyxy[index, 3] - xyxy[index, 1]) / scatter
    return gaps


@kernel
def _log_gap(moments: Array, foot: float, height: float) -> float:
    count = moments[0]
    if count < 1:
        return 0.0
    mean_foot, mean_height = moments[1] / count, moments[2] / count
    # The added variance keeps the slope calm while all targets have stood on one line.
    variance = moments[3] / count - mean_foot**2 + (0.02 * mean_height) ** 2
    slope = (moments[4] / count - mean_foot * mean_height) / variance
    expected = max(mean_height + slope * (foot - mean_foot), 0.1 * mean_height)
    return count / (count + _PRIOR_COUNT) * np.log(height / expected)

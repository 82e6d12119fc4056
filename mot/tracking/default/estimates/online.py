"""All that has been measured of one stream, and how it is told to the score and to users."""

from typing import Any, NamedTuple

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.records import Detections
from mot.storage.state import Stateful
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import AGILITY, NOISE, PARKED, RESTLESSNESS, WANDER, ClassStatistics
from mot.tracking.default.estimates.detector import Grades, grade_scores, miss_rate
from mot.tracking.default.estimates.scale import ScoreScale
from mot.tracking.default.settings import MotionSettings

_HORIZON = 0.5  # Seconds over which a class's unpredictability is stated.
_INSTANT = 0.04  # Seconds. A detector's error often lasts a few frames, and is then measured as wander.
_NO_MEANING = np.zeros((0, 4))
_DIGITS = 4


class Conditions(NamedTuple):
    """A summary of each class's statistics.

    noise: the scatter of the detector's boxes, in heights.
    unpredictability: how far, in heights, a target strays from its predicted place in half a second.
    """

    noise: Array
    unpredictability: Array
    miss_rate: Array


class OnlineEstimates(Stateful, tag="default.world"):
    def __init__(self) -> None:
        self.classes = ClassStatistics()
        self.scale = ScoreScale()

    def grade(self, detections: Detections, priors: MotionSettings, scan_interval: float) -> Grades:
        """Learn from one scan's scores, and return what they mean."""
        grades, scores = Grades(len(detections)), detections.confidence
        if len(detections):
            ranks, class_row = self.scale.ranks(scores), self.classes.rows_of(detections.class_id, priors)
            meaning = _NO_MEANING if detections.meaning is None else detections.meaning
            scale = self.scale.packed()
            grade_scores(grades.rows, self.classes.rows, class_row, scores, ranks, meaning, scale, scan_interval)
        return grades

    def conditions(self) -> Conditions:
        return conditions_of(self.classes.rows)

    def summary(self) -> list[dict[str, Any]]:
        """What has been measured of each class that has had a steady target."""
        classes, conditions = self.classes, self.conditions()
        figures = {
            "speed": np.hypot(*classes.speed[:, :2].T),
            "agility": np.hypot(*classes.dynamics[:, :2, AGILITY].T),
            "unpredictability": conditions.unpredictability,
            "growth": classes.speed[:, 3],
            "parked_share": classes.mode_shares[:, PARKED],
            "box_noise": conditions.noise,
            "miss_rate": conditions.miss_rate,
            "good_score": classes.top_sums[:, 0] / np.maximum(classes.top_sums[:, 1], 1e-300),
            "junk_share": 1 - (classes.vouched.sum(axis=1) + 1) / (classes.judged.sum(axis=1) + 1),
        }
        return [
            {
                "class_id": int(classes.class_id[row]),
                **{name: round(float(values[row]), _DIGITS) for name, values in figures.items()},
                "scores": self.scale.kind,
            }
            for row in classes.fits.nonzero()[0]
        ]


@kernel
def conditions_of(classes: Rows[ClassStatistics]) -> Conditions:
    table = np.zeros((3, len(classes)))
    for row in range(len(classes)):
        for axis in range(4):
            values = classes[row].dynamics[axis]
            table[0, row] += (values[NOISE] ** 2 + values[WANDER] ** 2 * _INSTANT) ** 0.5 / 4
            slowing = 1 + (values[RESTLESSNESS] * _HORIZON) ** 2 / 3
            if axis < 2:
                table[1, row] += values[WANDER] ** 2 * _HORIZON + values[AGILITY] ** 2 * _HORIZON**3 / 3 / slowing
        table[1, row], table[2, row] = table[1, row] ** 0.5, miss_rate(classes[row])
    return Conditions(table[0], table[1], table[2])

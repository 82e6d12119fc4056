"""A step as the default preset sees it."""

from dataclasses import dataclass

from mot.boxes import Array
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.default.estimates.online import OnlineEstimates
from mot.tracking.default.settings import MotionSettings
from mot.tracking.step import Step


@dataclass(frozen=True)
class Situation:
    """`grades` are those of the step's detections. `packed` is `settings` for kernels."""

    step: Step
    estimates: OnlineEstimates
    grades: Grades
    settings: MotionSettings
    packed: Array

    def class_rows(self) -> Array:
        """Where each target's class is in `estimates.classes`."""
        return self.estimates.classes.rows_of(self.step.targets.identity.class_id.copy(), self.settings)

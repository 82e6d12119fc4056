"""The targets as the scores see them."""

import numpy as np

from mot.boxes import Array
from mot.tracking.camera.places import PLACE_CUES
from mot.tracking.cue_table import locate
from mot.tracking.default.cues.box_cues import SHOWN_CUES
from mot.tracking.default.cues.target_cues import PICTURE_CUES, TargetCues, measure_targets
from mot.tracking.default.situation import Situation
from mot.tracking.step import Step
from mot.vision.stripes import SHAPE, stripe_colours, stripe_gaps

_OF_BOXES = TargetCues.names()
TARGET_CUES = (*_OF_BOXES, *PICTURE_CUES)

_ROW_OF = {name: row for row, name in enumerate(TARGET_CUES)}
_OF_PIXELS = {"colour_drift", "resemblance"}  # Measured only if they are asked for.
_LOOSE_FIT = (0.6, 0.8)  # From a box that no outline bears out to one that has its own.


class TargetView:
    """The targets as they stand now. Make a new view once they have changed.

    `cues` are those that need no frame, as kernels read them.
    """

    def __init__(self, situation: Situation) -> None:
        step, targets, stream = situation.step, situation.step.targets, situation.step.stream
        self.situation, self.step, self.targets = situation, step, targets
        self.class_row, self.xyxy = situation.class_rows(), targets.motion.box.copy()
        cues, self._lacks_pixels, estimates = TargetCues(len(targets)), True, situation.estimates
        of_step = (step.time, step.interval, stream.scan_interval, _scans_of_this_view(step), *stream.size)
        tables = (targets.motion.rows, targets.evidence.rows, targets.rest.rows, targets.identity.rows)
        measure_targets(
            cues.rows, *tables, estimates.classes.rows, self.class_row, (*of_step, estimates.scale.boundedness)
        )
        self.cues, self._cues = cues, cues.by_name()
        if step.frame is not None:
            self._add_picture_cues()

    def __len__(self) -> int:
        return len(self.class_row)

    def cue(self, name: str) -> Array:
        if self._lacks_pixels and name in _OF_PIXELS:
            self._measure_pixels()
        return self._cues[_ROW_OF[name]]

    def table(self, names: tuple[str, ...]) -> Array:
        """Cues x targets, for those of the `names` that are a target's cues."""
        if self._lacks_pixels and not _OF_PIXELS.isdisjoint(names):
            self._measure_pixels()
        return self._cues.take(locate(names, TARGET_CUES)[1], axis=0)

    @property
    def unit(self) -> Array:
        """Each target's height in pixels, or its width if that is more."""
        state = self.targets.motion.state
        return np.maximum(state[:, 2], state[:, 3])

    def _add_picture_cues(self) -> None:
        camera, targets, cues = self.step.camera, self.targets, np.full((len(TARGET_CUES), len(self)), np.nan)
        cues[: len(_OF_BOXES)], self._cues = self._cues, cues
        if camera is None or not camera.background.is_steady:
            return
        motion, first, place = targets.motion, _ROW_OF[SHOWN_CUES[0]], _ROW_OF[PLACE_CUES[0]]
        cues[first:place] = targets.appearance.shown.T
        of_place = camera.places.cues(motion.state, motion.course, targets.evidence.usual_chance, self.step.stream.size)
        cues[place : place + len(PLACE_CUES)] = of_place.T
        cues[-2], cues[-1] = targets.appearance.usual_foreground, cues[first] - targets.appearance.usual_foreground
        cues[_ROW_OF["loose"]] = np.interp(np.fmax(cues[_ROW_OF["fit"]], 0), _LOOSE_FIT, (1, 0))

    def _measure_pixels(self) -> None:
        if not len(self):  # With no target, the frame need not be converted.
            return
        rows, colours = np.arange(len(self)), stripe_colours(self.step.image(), self.xyxy)
        self._cues[_ROW_OF["colour_drift"]] = stripe_gaps(self.targets.template("stripes", SHAPE), colours, rows, rows)
        if (camera := self.step.camera) and camera.background.is_steady:
            features = camera.classifier.features(self.step.image(), self.xyxy)
            self._cues[_ROW_OF["resemblance"]] = camera.classifier.margins(features)
        self._lacks_pixels = False


def _scans_of_this_view(step: Step) -> float:
    since_break = np.inf if step.camera is None else 1 + (step.time - step.camera.broke_at) / step.stream.scan_interval
    return float(min(step.stream.scans, since_break))
